//! VTK's XML formats. Arrays are inline base64, which every ParaView build reads.

use super::{Content, Results, content};
use crate::fem::stress::Governing;
use crate::geometry::band::Banded;
use crate::geometry::bars::Bars;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::grid::{Grid, flatten, indices};
use crate::optimise::outcome::assessment::Fields;
use crate::optimise::outcome::stability::Mode;
use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use bytemuck::Pod;
use rayon::prelude::*;
use std::io::{self, Write};

pub fn grid_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    matches!(results.physical, PhysicalDesign::Grid(..))
        .then(|| content(|to| write(to, results.physical, results.fields, (results.envelope, results.modes))))
}

pub fn bars_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    matches!(results.physical, PhysicalDesign::Bars(..))
        .then(|| content(|to| write(to, results.physical, results.fields, (results.envelope, results.modes))))
}

pub fn extension(physical: &PhysicalDesign) -> &'static str {
    if matches!(physical, PhysicalDesign::Grid(..)) {
        "vti"
    } else {
        "vtu"
    }
}

/// The arrays of a stress limit. Cases count from 1, as in cases.csv, and 0 marks where stress does not count.
fn limit_arrays<'a>(envelope: &'a Banded<Governing>) -> [Array<'a>; 2] {
    let case = |element| {
        Some(envelope.at(element))
            .filter(|peak| peak.value > 0.0)
            .map_or(0, |peak| peak.case + 1)
    };
    [
        Array::new("stress_ratio", "Float32", 1, |element| envelope.at(element).value),
        Array::new("governing_case", "UInt32", 1, case),
    ]
}

/// `buckling_mode`, and `vibration_mode_1` and on.
fn mode_arrays<'a>(modes: &'a [Mode]) -> impl Iterator<Item = Array<'a>> {
    let before = usize::from(modes.first().is_some_and(|mode| mode.pattern.is_some()));
    modes.iter().enumerate().map(move |(number, mode)| {
        let name = mode.pattern.as_ref().map_or_else(
            || format!("vibration_mode_{}", number + 1 - before),
            |_| "buckling_mode".to_owned(),
        );
        Array::new(&name, "Float32", 3, move |node| match &mode.grid {
            Some(grid) => mode.displacement(grid, grid.point_of(node)).map(|part| part as f32),
            None => mode.shape.at(node),
        })
    })
}

pub fn write(
    to: &mut dyn Write,
    physical: &PhysicalDesign,
    fields: Option<&Fields>,
    (envelope, modes): (Option<&Banded<Governing>>, &[Mode]),
) -> io::Result<()> {
    let mut nodes: Vec<_> = fields
        .iter()
        .map(|fields| Array::new("displacement", "Float32", 3, |node| fields.displacement.at(node)))
        .collect();
    nodes.extend(mode_arrays(modes));
    match physical {
        PhysicalDesign::Grid(grid, densities) => {
            let stress = fields.map(|fields| Array::new("von_mises", "Float32", 1, |cell| fields.stress.at(cell)));
            write_grid(
                to,
                grid,
                &[Array::new("density", "Float64", 1, |cell| densities.at(cell))]
                    .into_iter()
                    .chain(stress)
                    .chain(envelope.into_iter().flat_map(limit_arrays))
                    .collect::<Vec<_>>(),
                &nodes,
            )
        }
        PhysicalDesign::Bars(bars, areas) => {
            let stresses = fields.iter().flat_map(|fields| {
                [
                    Array::new("stress", "Float32", 1, |bar| fields.stress.at(bar)),
                    Array::new("von_mises", "Float32", 1, |bar| fields.stress.at(bar).abs()),
                ]
            });
            write_bars(
                to,
                bars,
                &[Array::new("area", "Float64", 1, |bar| areas[bar])]
                    .into_iter()
                    .chain(stresses)
                    .chain(envelope.into_iter().flat_map(limit_arrays))
                    .collect::<Vec<_>>(),
                &nodes,
            )
        }
    }
}

/// A named quantity with some values for each cell or point, in our own order.
struct Array<'a> {
    name: String,
    kind: &'static str,
    components: usize,
    /// The bytes of one cell or point.
    item: usize,
    append: Append<'a>,
}

/// Adds the bytes of the cells or points with some numbers.
type Append<'a> = Box<dyn Fn(&[usize], &mut Vec<u8>) + Sync + 'a>;

impl<'a> Array<'a> {
    fn new<T: Pod>(name: &str, kind: &'static str, components: usize, value: impl Fn(usize) -> T + Sync + 'a) -> Self {
        let append = move |numbers: &[usize], to: &mut Vec<u8>| {
            numbers
                .iter()
                .for_each(|&number| to.extend_from_slice(bytemuck::bytes_of(&value(number))));
        };
        Self {
            name: name.to_owned(),
            kind,
            components,
            item: size_of::<T>(),
            append: Box::new(append),
        }
    }

    /// Our numbers count a box of this `shape` with x slowest, and VTK's with x fastest.
    fn write(&self, to: &mut dyn Write, shape: [usize; 3]) -> io::Result<()> {
        const LINES_AT_ONCE: usize = 256;
        let Self {
            ref name,
            kind,
            components,
            item,
            ..
        } = *self;
        write!(
            to,
            r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">"#
        )?;
        let mut encoder = EncoderWriter::new(&mut *to, &STANDARD);
        encoder.write_all(&((item * shape.iter().product::<usize>()) as u64).to_le_bytes())?;
        let lines: Vec<_> = indices([shape[2], shape[1], 1]).collect();
        for lines in lines.chunks(LINES_AT_ONCE) {
            let of_line = |&[k, j, _]: &[usize; 3]| {
                let mut bytes = Vec::with_capacity(item * shape[0]);
                (self.append)(
                    &(0..shape[0]).map(|i| flatten(shape, [i, j, k])).collect::<Vec<_>>(),
                    &mut bytes,
                );
                bytes
            };
            encoder.write_all(&lines.par_iter().map(of_line).collect::<Vec<_>>().concat())?;
        }
        encoder.finish()?;
        drop(encoder);
        writeln!(to, "</DataArray>")
    }
}

fn section(to: &mut dyn Write, tag: &str, arrays: &[Array], shape: [usize; 3]) -> io::Result<()> {
    let Some(first) = arrays.first() else { return Ok(()) };
    writeln!(
        to,
        r#"<{tag} {}="{}">"#,
        if first.components == 3 { "Vectors" } else { "Scalars" },
        first.name
    )?;
    arrays.iter().try_for_each(|array| array.write(to, shape))?;
    writeln!(to, "</{tag}>")
}

fn open(to: &mut dyn Write, kind: &str) -> io::Result<()> {
    writeln!(
        to,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">"
    )
}

fn write_grid(to: &mut dyn Write, grid: &Grid, cells: &[Array], nodes: &[Array]) -> io::Result<()> {
    let [nx, ny, nz] = grid.nodes().map(|n| n - 1);
    let extent = format!("0 {nx} 0 {ny} 0 {nz}");
    let [origin, spacing] = [grid.origin, grid.spacing].map(|[x, y, z]| format!("{x:e} {y:e} {z:e}"));
    open(to, "ImageData")?;
    writeln!(
        to,
        "<ImageData WholeExtent=\"{extent}\" Origin=\"{origin}\" Spacing=\"{spacing}\">\n<Piece Extent=\"{extent}\">"
    )?;

    section(to, "PointData", nodes, grid.nodes())?;
    section(to, "CellData", cells, grid.cells)?;
    writeln!(to, "</Piece>\n</ImageData>\n</VTKFile>")
}

fn write_bars(to: &mut dyn Write, bars: &Bars, cells: &[Array], nodes: &[Array]) -> io::Result<()> {
    const LINE: usize = 3;
    let (points, count) = (bars.nodes.len(), bars.ends.len());
    open(to, "UnstructuredGrid")?;
    writeln!(
        to,
        "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{count}\">"
    )?;
    section(to, "PointData", nodes, [points, 1, 1])?;
    section(to, "CellData", cells, [count, 1, 1])?;
    writeln!(to, "<Points>")?;
    Array::new("points", "Float64", 3, |node| bars.nodes[node]).write(to, [points, 1, 1])?;
    writeln!(to, "</Points>\n<Cells>")?;
    let lists = [
        ("connectivity", bars.ends.concat()),
        ("offsets", (1..=count).map(|bar| 2 * bar).collect()),
        ("types", vec![LINE; count]),
    ];
    for (name, numbers) in lists {
        Array::new(name, "Int64", 1, |entry| numbers[entry] as u64).write(to, [numbers.len(), 1, 1])?;
    }
    writeln!(to, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}

/// A `.pvd` file, with each step as a time.
pub fn write_series(to: &mut dyn Write, mut files: impl Iterator<Item = (usize, String)>) -> io::Result<()> {
    open(to, "Collection")?;
    writeln!(to, "<Collection>")?;
    files.try_for_each(|(step, file)| writeln!(to, r#"<DataSet timestep="{step}" part="0" file="{file}"/>"#))?;
    writeln!(to, "</Collection>\n</VTKFile>")
}
