//! Where cells join what a solid keeps apart: across a slit, between two bodies, or between a body and a support.

use crate::density::model::DensityModel;
use crate::figures::describe;
use crate::geometry::cut_cells::{CutCells, Facet};
use crate::geometry::grid::{Grid, unflatten};
use crate::geometry::mesh::Mesh;
use crate::geometry::solid::Solid;
use crate::linalg::vector::{dot, sub};
use crate::warning::Warning;
use rayon::prelude::*;

/// A body touches the nodes within this share of a cell.
const TOUCHING: f64 = 0.1;
/// The cosine of 18°, within which two faces are parallel.
const PARALLEL: f64 = 0.95;
/// A slit has so many welded facets within two cells, in 2D and in 3D. A small hole or the tip of a notch has fewer.
const SLIT_FACETS: [usize; 2] = [8, 32];

/// A body that takes a load and touches no support carries nothing, whatever its cells do.
pub fn unsupported_body(model: &DensityModel, bodies: Vec<Mesh>) -> Option<Warning> {
    let (grid, loaded, held) = (&model.grid, model.loads.forced_nodes(), model.loads.attached_nodes());
    if bodies.len() == 1 && model.loads.supports.iter().all(|supports| supports.is_free) {
        return None;
    }
    let touches = |body: &Solid, &node: &usize| {
        let mut point = grid.node_point(unflatten(grid.nodes(), node));
        if grid.dim == 2 {
            point[2] = 0.5 * grid.spacing[2];
        }
        body.contains(point, TOUCHING * grid.smallest_spacing().min(grid.spacing[2]))
    };
    bodies.into_iter().map(Solid::new).find_map(|body| {
        let is_held = held.iter().any(|node| touches(&body, node));
        let node = loaded.iter().find(|node| !is_held && touches(&body, node))?;
        let at = describe(grid.node_point(unflatten(grid.nodes(), *node)), grid.dim);
        Some(Warning::UnsupportedBody { at })
    })
}

/// Two faces that look at each other from cells with a common node move as one.
pub fn welded_slit(grid: &Grid, cut: &CutCells) -> Option<Warning> {
    let is_welded = |facet: &&Facet| {
        let mut others = grid
            .neighbourhood(unflatten(grid.cells, facet.cell))
            .flat_map(|cell| cut.facets_in(cell));
        others.any(|other| {
            dot(facet.normal, other.normal) < -PARALLEL && dot(sub(other.at, facet.at), facet.normal) > 0.0
        })
    };
    let welded: Vec<usize> = cut
        .facets()
        .par_iter()
        .filter(is_welded)
        .map(|facet| facet.cell)
        .collect();
    let count =
        |cell: usize| welded.partition_point(|&other| other <= cell) - welded.partition_point(|&other| other < cell);
    let cell = welded.iter().find(|&&cell| {
        grid.within_rings(unflatten(grid.cells, cell), 2)
            .map(count)
            .sum::<usize>()
            >= SLIT_FACETS[grid.dim - 2]
    })?;
    let at = describe(grid.cell_centre(unflatten(grid.cells, *cell)), grid.dim);
    Some(Warning::WeldedSlit { at })
}
