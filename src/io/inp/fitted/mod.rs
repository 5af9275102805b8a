//! Quadratic triangles or tetrahedra that follow a part, with the problem's supports and loads on them.

mod gmsh;
pub mod mesh;
pub mod transfer;

use crate::error::Result;
use crate::figures::brief;
use crate::geometry::cut_sheet::loops_at;
use crate::geometry::grid::Grid;
use crate::geometry::mesh::Mesh;
use crate::geometry::solid::Solid;
use gmsh::Triangles;
use mesh::FittedMesh;

/// The longest edge in 2D and in 3D, in cells.
const LONGEST: [f64; 2] = [0.5, 1.0];
/// A mesh whose volume differs from the part's by more has lost or gained some of it.
const MISFIT: f64 = 0.02;

/// Of each body of a part that is `wanted`.
pub fn of_part(grid: &Grid, part: &Mesh, wanted: impl Fn(&FittedMesh) -> bool) -> Result<FittedMesh> {
    let (bodies, cavities) = part.bodies_and_cavities();
    let mut whole = FittedMesh {
        dim: grid.dim,
        ..FittedMesh::default()
    };
    for solid in bodies.into_iter().map(Solid::new) {
        let mut body = solid.mesh.clone();
        let within = cavities.iter().filter(|cavity| solid.contains(cavity.vertices[0], 0.0));
        within.for_each(|cavity| body.append(cavity));
        let own = of_body(grid, &body)?;
        if wanted(&own) {
            whole.append(own);
        }
    }
    Ok(whole)
}

fn of_body(grid: &Grid, body: &Mesh) -> Result<FittedMesh> {
    let longest = LONGEST[grid.dim - 2] * grid.smallest_spacing();
    let checked = |mut mesh: FittedMesh| {
        mesh.untangle();
        let share = mesh.measure() * if grid.dim == 2 { grid.spacing[2] } else { 1.0 } / body.volume();
        match (share - 1.0).abs() <= MISFIT {
            true => Ok(mesh),
            false => Err(gmsh::failed(&format!(
                "its elements hold {}% of the part",
                brief((100.0 * share).round())
            ))),
        }
    };
    if grid.dim == 2 {
        return gmsh::triangles(&loops_at(body, 0.0), longest).and_then(checked);
    }
    let meshed = |triangles| gmsh::tetrahedra(body, longest, triangles).and_then(checked);
    meshed(Triangles::Gmsh).or_else(|error| meshed(Triangles::Own).or(Err(error)))
}
