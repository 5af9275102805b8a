//! A region that is given as an array over the domain's box.

use super::npy;
use crate::error::{Result, require};
use crate::geometry::faces::faces_near;
use crate::geometry::grid::{Grid, Zone, indices, unflatten};
use crate::geometry::mesh::Mesh;
use crate::geometry::patch::Patch;
use crate::geometry::shape::Shape;
use crate::geometry::solid::Solid;
use crate::geometry::surface;
use std::sync::Arc;

/// The array marks nodes if it has one more entry along each axis than the grid, or the file, has cells. Otherwise it
/// marks cells of its own, which need not be the grid's.
pub fn shape(bytes: &[u8], name: &str, grid: &Grid, file_cells: Option<&[usize]>) -> Result<Shape> {
    let (shape, values) = npy::parse(bytes, name)?;
    require!(
        shape.len() == grid.dim,
        name,
        "has the shape {shape:?}, but the problem is {}D; give an entry for each cell",
        grid.dim
    );
    require!(
        values.iter().all(|value| value.is_finite()),
        name,
        "holds a value that is not a number; give true and false, or 1 and 0"
    );
    let marked: Vec<bool> = values.iter().map(|&value| value >= 0.5).collect();
    require!(
        marked.contains(&true),
        name,
        "marks nothing; set the entries of the region to true"
    );
    let own_cells = file_cells.unwrap_or(&grid.cells[..grid.dim]);
    let of_nodes = shape
        .iter()
        .zip(own_cells)
        .all(|(entries, cells)| *entries == cells + 1);
    let is_transposed = shape != own_cells && shape.iter().rev().eq(own_cells);
    require!(
        !is_transposed,
        name,
        "has the shape {shape:?}, but the grid has {own_cells:?} cells; its axes are reversed, so give its transpose"
    );
    let cells = std::array::from_fn(|a| shape.get(a).map_or(1, |entries| entries - usize::from(of_nodes)));
    let own = Grid {
        cells,
        spacing: std::array::from_fn(|a| grid.size()[a] / cells[a] as f64),
        ..*grid
    };
    if of_nodes {
        let points = indices(own.nodes())
            .zip(marked)
            .filter(|node| node.1)
            .map(|node| own.node_point(node.0))
            .collect();
        return Ok(Shape::of_patch(Arc::new(Patch {
            points,
            ..Patch::default()
        })));
    }
    Ok(Shape::Mesh {
        solid: Arc::new(solid(&own, &marked)),
        offset: [0.0; 3],
    })
}

fn solid(grid: &Grid, marked: &[bool]) -> Solid {
    if grid.dim == 3 {
        return Solid::new(cell_faces(grid, marked));
    }
    let sheet = surface::of_cells(grid, marked);
    Solid::of_sheet(
        &sheet
            .triangles
            .iter()
            .map(|&triangle| sheet.corners(triangle))
            .collect::<Vec<_>>(),
    )
}

/// The surface of the marked cells, with all its steps.
fn cell_faces(grid: &Grid, marked: &[bool]) -> Mesh {
    let zones: Vec<Zone> = marked
        .iter()
        .map(|&is_marked| if is_marked { Zone::Solid } else { Zone::Void })
        .collect();
    let (mut mesh, mut numbers) = (Mesh::default(), std::collections::HashMap::new());
    for face in faces_near(grid, &zones, &Shape::Box([[f64::NEG_INFINITY, f64::INFINITY]; 3])) {
        let vertex = |node: usize| {
            *numbers
                .entry(node)
                .or_insert_with(|| mesh.push_vertex(grid.node_point(unflatten(grid.nodes(), node))))
        };
        let corners: Vec<u32> = face.nodes(grid).map(vertex).collect();
        // The corners come in the order of the two other axes, which are left-handed about y.
        let [b, d] = if face.upper == (face.axis != 1) { [1, 2] } else { [2, 1] };
        mesh.triangles
            .extend([[0, b, 3], [0, 3, d]].map(|triangle| triangle.map(|corner| corners[corner])));
    }
    mesh
}
