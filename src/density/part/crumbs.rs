//! Takes small loose bodies and cavities out of a part.

use super::pieces::CRUMB_SHARE;
use crate::density::model::DensityModel;
use crate::geometry::grid::{Zone, boxed, flatten};
use crate::geometry::mesh::Mesh;
use crate::geometry::shape::Shape;
use crate::geometry::solid::Solid;

/// Whether a small body was asked for as solid, or may join a load to a support.
fn is_needed(model: &DensityModel, [loaded, held]: &[Vec<usize>; 2], body: &Solid) -> bool {
    let (grid, [low, high]) = (&model.grid, body.bounds);
    let cells = boxed(Shape::Box(std::array::from_fn(|a| [low[a], high[a]])).cells_near(grid));
    let nodes = || cells.clone().flat_map(|cell| grid.corners(cell));
    let is_solid = |cell| {
        let mut centre = grid.cell_centre(cell);
        if grid.dim == 2 {
            centre[2] = 0.5 * grid.spacing[2];
        }
        model.zones[flatten(grid.cells, cell)] == Zone::Solid && body.contains(centre, 0.0)
    };
    cells.clone().any(is_solid)
        || nodes().any(|node| held.binary_search(&node).is_ok())
            && nodes().any(|node| loaded.binary_search(&node).is_ok())
}

/// Also gives the number of bodies that are left.
pub fn without_crumbs(model: &DensityModel, mesh: Mesh) -> (Mesh, usize) {
    let (bodies, cavities) = mesh.bodies_and_cavities();
    let (sliver, least) = (
        0.05 * model.grid.spacing.iter().product::<f64>(),
        CRUMB_SHARE * mesh.volume(),
    );
    let (mut kept, small): (Vec<_>, Vec<_>) = bodies.into_iter().partition(|body| body.volume() >= least);
    let (nodes, mut crumbs) = ([model.loads.forced_nodes(), model.loads.attached_nodes()], Vec::new());
    for body in small.into_iter().map(Solid::new) {
        if body.mesh.volume() >= sliver && is_needed(model, &nodes, &body) {
            kept.push(body.mesh);
        } else {
            crumbs.push(body);
        }
    }
    if kept.is_empty() {
        return (mesh, crumbs.len());
    }
    let mut whole = Mesh::default();
    kept.iter().for_each(|body| whole.append(body));
    for cavity in cavities.iter().filter(|cavity| cavity.volume() < -sliver) {
        if !crumbs.iter().any(|crumb| crumb.contains(cavity.vertices[0], 0.0)) {
            whole.append(cavity);
        }
    }
    (whole, kept.len())
}
