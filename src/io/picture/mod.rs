//! PNG pictures.

mod frame;
pub mod glyphs;
pub mod image;
pub mod mode;
mod raster;
pub mod scene;
pub mod setup;
mod support_glyphs;
pub mod truss;

use super::solid::struts;
use crate::geometry::cut_sheet::top_face;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::mesh::Mesh;
use crate::optimise::outcome::member::Member;
use image::{Colour, Image};

pub const STEEL: Colour = [132, 170, 214];
pub const INK: Colour = [28, 52, 84];

/// One body with the axes.
pub fn solid(mesh: &Mesh, dim: usize) -> Image {
    let (image, axes) = scene::draw(
        &[scene::Part {
            mesh,
            colour: if dim == 3 { STEEL } else { INK },
            cover: 1.0,
            shadow: true,
        }],
        dim,
    );
    image.with_axes(axes, dim)
}

/// `part` is the surface of a grid's design. A truss is coloured by its `members`, if they are known.
pub fn of_design(physical: &PhysicalDesign, part: Option<&Mesh>, members: &[Member]) -> Image {
    match (physical, part) {
        (PhysicalDesign::Grid(grid, _), Some(part)) if grid.dim == 3 => solid(part, 3),
        (PhysicalDesign::Grid(..), plate) => solid(&plate.map(top_face).unwrap_or_default(), 2),
        (PhysicalDesign::Bars(bars, areas), _) if members.is_empty() => {
            solid(&struts::to_draw(bars, areas).0, bars.dim)
        }
        (PhysicalDesign::Bars(bars, areas), _) => truss::draw(bars, areas, members),
    }
}
