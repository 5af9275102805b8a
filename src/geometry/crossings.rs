//! Where a surface of small triangles passes through itself.

use super::grid::{Grid, boxed, flatten};
use super::mesh::{Mesh, edges};
use crate::linalg::vector::{Point, bounds, cross, dot, sub, unit};
use rayon::prelude::*;

/// Triangles within 60° of one direction are a single sheet.
const ONE_SHEET: f64 = 0.5;

/// The corners of the triangles that cross others, with repeats. A triangle should be about as large as a cell.
pub fn vertices(grid: &Grid, mesh: &Mesh) -> Vec<u32> {
    let cells = |(number, &triangle): (usize, &[u32; 3])| {
        let corners = bounds(mesh.corners(triangle)).map(|corner| grid.in_cells(corner));
        let [low, high] = corners.map(|at| [0, 1, 2].map(|a| (at[a] as usize).min(grid.cells[a] - 1)));
        boxed([0, 1, 2].map(|a| low[a]..high[a] + 1)).map(move |cell| (flatten(grid.cells, cell), number as u32))
    };
    let mut placed: Vec<(usize, u32)> = mesh.triangles.par_iter().enumerate().flat_map_iter(cells).collect();
    placed.par_sort_unstable();
    let in_cell = |own: &[(usize, u32)]| {
        let triangles = || own.iter().map(|entry| mesh.triangles[entry.1 as usize]);
        let (first, mut found) = (unit(mesh.normal(mesh.triangles[own[0].1 as usize])), Vec::new());
        if triangles().any(|triangle| dot(unit(mesh.normal(triangle)), first) < ONE_SHEET) {
            for (a, b) in triangles().flat_map(|a| triangles().map(move |b| (a, b))) {
                if edges(a).into_iter().any(|edge| pierces(mesh, edge, b)) {
                    found.extend(a.into_iter().chain(b));
                }
            }
        }
        found
    };
    placed.par_chunk_by(|a, b| a.0 == b.0).flat_map_iter(in_cell).collect()
}

fn pierces(mesh: &Mesh, edge: [u32; 2], triangle: [u32; 3]) -> bool {
    // Each edge comes once in each direction.
    if edge[0] > edge[1] || edge.iter().any(|end| triangle.contains(end)) {
        return false;
    }
    let [from, to] = edge.map(|end| mesh.vertices[end as usize]);
    let ([a, b, c], along) = (mesh.corners(triangle).map(|corner| sub(corner, from)), sub(to, from));
    let normal = cross(sub(b, a), sub(c, a));
    let side = |start: Point, end: Point| dot(cross(start, end), along) * dot(normal, along) > 0.0;
    dot(a, normal) * dot(sub(a, along), normal) < 0.0 && side(a, b) && side(b, c) && side(c, a)
}
