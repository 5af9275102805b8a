//! PNG pictures.

pub mod glyphs;
pub mod image;
mod raster;
pub mod scene;
pub mod setup;

use super::solid::struts;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::grid::Grid;
use image::{Colour, Image, blend};

pub const STEEL: Colour = [132, 170, 214];
pub const INK: Colour = [28, 52, 84];

/// A 2D density field, y upward, interpolated between the cell centres.
pub fn sheet(grid: &Grid, densities: &[f64]) -> Image {
    const MARGIN: usize = 80;
    let (size, [nx, ny, _]) = (grid.size(), grid.cells);
    let scale = (1440.0 / size[0]).min(940.0 / size[1]);
    let [width, height] = [0, 1].map(|a| ((size[a] * scale).round() as usize).max(1));
    let mut image = Image::new(width + 2 * MARGIN, height + 2 * MARGIN);
    for [row, column, _] in crate::geometry::grid::indices([height, width, 1]) {
        let between = |pixel: usize, pixels: usize, cells: usize| {
            let at = ((pixel as f64 + 0.5) / pixels as f64 * cells as f64 - 0.5).clamp(0.0, cells as f64 - 1.0);
            [(at as usize, 1.0 - at.fract()), (at.ceil() as usize, at.fract())]
        };
        let across = between(column, width, nx);
        let up = between(height - 1 - row, height, ny);
        let density = across
            .iter()
            .flat_map(|(i, u)| up.iter().map(move |(j, v)| u * v * densities[i * ny + j]))
            .sum();
        image.pixels[(row + MARGIN) * image.width + column + MARGIN] = blend([246, 248, 250], INK, density);
    }
    image.with_axes([[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]], 2)
}

/// One body with the axes.
pub fn solid(mesh: &crate::geometry::mesh::Mesh, dim: usize) -> Image {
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

/// `part` is the surface of a 3D grid's design.
pub fn of_design(physical: &PhysicalDesign, part: Option<&crate::geometry::mesh::Mesh>) -> Image {
    match (physical, part) {
        (PhysicalDesign::Grid(..), Some(part)) => solid(part, 3),
        (PhysicalDesign::Grid(grid, densities), None) => sheet(grid, &densities.spread()),
        (PhysicalDesign::Bars(bars, areas), _) => solid(&struts::to_draw(bars, areas).0, bars.dim),
    }
}
