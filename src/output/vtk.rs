//! VTK's XML formats. Arrays are inline base64, which every ParaView build reads.

use crate::grid::{Grid, flatten, indices};
use crate::truss::Bars;
use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use std::io::{self, BufWriter, Write};

/// A named quantity with `components` values for each cell or point, in our own order.
pub struct Array<'a> {
    pub name: &'static str,
    pub components: usize,
    pub values: &'a [f64],
}

fn data(
    to: &mut dyn Write,
    kind: &str,
    name: &str,
    components: usize,
    count: usize,
    words: impl Iterator<Item = [u8; 8]>,
) -> io::Result<()> {
    write!(to, r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">"#)?;
    let mut encoder = BufWriter::new(EncoderWriter::new(&mut *to, &STANDARD));
    std::iter::once((8 * count as u64).to_le_bytes()).chain(words).try_for_each(|word| encoder.write_all(&word))?;
    encoder.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
    writeln!(to, "</DataArray>")
}

/// `order` lists our numbers in VTK's order.
fn section(
    to: &mut dyn Write,
    tag: &str,
    arrays: &[Array],
    order: impl Iterator<Item = usize> + Clone,
) -> io::Result<()> {
    let Some(first) = arrays.first() else { return Ok(()) };
    writeln!(to, r#"<{tag} {}="{}">"#, if first.components == 3 { "Vectors" } else { "Scalars" }, first.name)?;
    for Array { name, components, values } in arrays {
        let words =
            order.clone().flat_map(|item| &values[item * components..][..*components]).map(|value| value.to_le_bytes());
        data(to, "Float64", name, *components, values.len(), words)?;
    }
    writeln!(to, "</{tag}>")
}

fn open(to: &mut dyn Write, kind: &str) -> io::Result<()> {
    writeln!(
        to,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">"
    )
}

pub fn write_grid(to: &mut dyn Write, grid: &Grid, cells: &[Array], nodes: &[Array]) -> io::Result<()> {
    let [nx, ny, nz] = grid.nodes().map(|n| n - 1);
    let (extent, [origin, spacing]) =
        (format!("0 {nx} 0 {ny} 0 {nz}"), [grid.origin, grid.spacing].map(|[x, y, z]| format!("{x:e} {y:e} {z:e}")));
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

pub fn write_bars(to: &mut dyn Write, bars: &Bars, cells: &[Array], nodes: &[Array]) -> io::Result<()> {
    const LINE: usize = 3;
    let (points, count) = (bars.nodes.len(), bars.ends.len());
    open(to, "UnstructuredGrid")?;
    writeln!(to, "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{count}\">")?;
    section(to, "PointData", nodes, 0..points)?;
    section(to, "CellData", cells, 0..count)?;
    writeln!(to, "<Points>")?;
    data(to, "Float64", "points", 3, 3 * points, bars.nodes.iter().flatten().map(|value| value.to_le_bytes()))?;
    writeln!(to, "</Points>\n<Cells>")?;
    let lists = [
        ("connectivity", bars.ends.concat()),
        ("offsets", (1..=count).map(|bar| 2 * bar).collect()),
        ("types", vec![LINE; count]),
    ];
    for (name, numbers) in lists {
        data(to, "Int64", name, 1, numbers.len(), numbers.iter().map(|&number| (number as u64).to_le_bytes()))?;
    }
    writeln!(to, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}
