//! VTK's XML formats. SavedArrays are inline base64, which every ParaView build reads.

use super::results::{Content, Results, content};
use crate::geometry::bars::Bars;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::grid::{Grid, flatten, indices};
use crate::optimise::assessment::Fields;
use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use std::io::{self, BufWriter, Write};

pub fn grid_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    matches!(results.physical, PhysicalDesign::Grid(..))
        .then(|| content(|to| write(to, results.physical, results.fields)))
}

pub fn bars_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    matches!(results.physical, PhysicalDesign::Bars(..))
        .then(|| content(|to| write(to, results.physical, results.fields)))
}

pub fn extension(physical: &PhysicalDesign) -> &'static str {
    if matches!(physical, PhysicalDesign::Grid(..)) {
        "vti"
    } else {
        "vtu"
    }
}

pub fn write(to: &mut dyn Write, physical: &PhysicalDesign, fields: Option<&Fields>) -> io::Result<()> {
    let nodes: Vec<_> = fields
        .iter()
        .map(|fields| Array::new("displacement", 3, &fields.displacement))
        .collect();
    match physical {
        PhysicalDesign::Grid(grid, densities) => {
            let stress = fields.map(|fields| Array::new("von_mises", 1, &fields.stress));
            write_grid(
                to,
                grid,
                &[Array::new("density", 1, densities)]
                    .into_iter()
                    .chain(stress)
                    .collect::<Vec<_>>(),
                &nodes,
            )
        }
        PhysicalDesign::Bars(bars, areas) => {
            let sizes: Vec<f32> = fields
                .iter()
                .flat_map(|fields| &fields.stress)
                .map(|stress| stress.abs())
                .collect();
            let stresses = fields.iter().flat_map(|fields| {
                [
                    Array::new("stress", 1, &fields.stress),
                    Array::new("von_mises", 1, &sizes),
                ]
            });
            write_bars(
                to,
                bars,
                &[Array::new("area", 1, areas)]
                    .into_iter()
                    .chain(stresses)
                    .collect::<Vec<_>>(),
                &nodes,
            )
        }
    }
}

/// A named quantity with some values for each cell or point, in our own order.
struct Array<'a> {
    name: &'static str,
    kind: &'static str,
    components: usize,
    /// The bytes of one cell or point, and of all.
    item: usize,
    bytes: &'a [u8],
}

impl<'a> Array<'a> {
    fn new<T: crate::parallel::simd::Real>(name: &'static str, components: usize, values: &'a [T]) -> Self {
        let kind = if size_of::<T>() == 8 { "Float64" } else { "Float32" };
        Self {
            name,
            kind,
            components,
            item: components * size_of::<T>(),
            bytes: bytemuck::cast_slice(values),
        }
    }

    /// `order` lists our numbers in VTK's order.
    fn write(&self, to: &mut dyn Write, mut order: impl Iterator<Item = usize>) -> io::Result<()> {
        let Self {
            name,
            kind,
            components,
            item,
            bytes,
        } = *self;
        write!(
            to,
            r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">"#
        )?;
        let mut encoder = BufWriter::new(EncoderWriter::new(&mut *to, &STANDARD));
        encoder.write_all(&(bytes.len() as u64).to_le_bytes())?;
        order.try_for_each(|number| encoder.write_all(&bytes[number * item..][..item]))?;
        encoder.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
        writeln!(to, "</DataArray>")
    }
}

fn section(
    to: &mut dyn Write,
    tag: &str,
    arrays: &[Array],
    order: impl Iterator<Item = usize> + Clone,
) -> io::Result<()> {
    let Some(first) = arrays.first() else { return Ok(()) };
    writeln!(
        to,
        r#"<{tag} {}="{}">"#,
        if first.components == 3 { "Vectors" } else { "Scalars" },
        first.name
    )?;
    arrays.iter().try_for_each(|array| array.write(to, order.clone()))?;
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
    // VTK counts x fastest.
    let order =
        |shape: [usize; 3]| indices([shape[2], shape[1], shape[0]]).map(move |[k, j, i]| flatten(shape, [i, j, k]));
    section(to, "PointData", nodes, order(grid.nodes()))?;
    section(to, "CellData", cells, order(grid.cells))?;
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
    section(to, "PointData", nodes, 0..points)?;
    section(to, "CellData", cells, 0..count)?;
    writeln!(to, "<Points>")?;
    Array::new("points", 3, bars.nodes.as_flattened()).write(to, 0..points)?;
    writeln!(to, "</Points>\n<Cells>")?;
    let lists = [
        ("connectivity", bars.ends.concat()),
        ("offsets", (1..=count).map(|bar| 2 * bar).collect()),
        ("types", vec![LINE; count]),
    ];
    for (name, numbers) in lists {
        let numbers: Vec<u64> = numbers.into_iter().map(|number| number as u64).collect();
        Array {
            name,
            kind: "Int64",
            components: 1,
            item: 8,
            bytes: bytemuck::cast_slice(&numbers),
        }
        .write(to, 0..numbers.len())?;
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
