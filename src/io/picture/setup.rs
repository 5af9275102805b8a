//! A picture of a problem before it is optimised: domain, zones, supports and loads.

use super::glyphs::glyphs;
use super::image::Colour;
use super::scene::{Part, draw};
use crate::geometry::design::{DesignSpace, ZoneShapes};
use crate::geometry::grid::{Grid, Zone, indices, unflatten};
use crate::geometry::mesh::Mesh;
use crate::geometry::shape::Shape;
use crate::geometry::surface::of_cells;
use crate::linalg::vector::{norm, sub};
use crate::loads::matrix::Loads;
use rayon::prelude::*;

const SPACE: Colour = [176, 204, 240];
const SOLID: Colour = [72, 88, 110];
const VOID: Colour = [232, 150, 40];
const OUTLINE: Colour = [120, 132, 146];

/// The design space, the solid cells, and the void cells that are cut out of the domain.
fn cells(grid: &Grid, zones: &[Zone], shapes: &ZoneShapes) -> [Mesh; 3] {
    let surface = |wanted: &(dyn Fn(usize) -> bool + Sync)| {
        of_cells(grid, &(0..zones.len()).into_par_iter().map(wanted).collect::<Vec<_>>())
    };
    let is_cut_out = |cell: usize| {
        let holds = |shape: &Shape| shape.contains(grid.cell_centre(unflatten(grid.cells, cell)), 0.0);
        zones[cell] == Zone::Void && shapes.void.iter().any(holds) && shapes.outline.iter().all(holds)
    };
    [
        surface(&|cell| zones[cell] != Zone::Void),
        surface(&|cell| zones[cell] == Zone::Solid),
        surface(&is_cut_out),
    ]
}

/// The edges of a grid's box, or the shortest candidate bars. They show the lattice and its holes; all would make a blot.
fn lines(space: &DesignSpace, dim: usize) -> Mesh {
    let (mut mesh, [low, high]) = (Mesh::default(), space.bounds());
    let size = norm(sub(high, low));
    if let DesignSpace::Bars(bars) = space {
        let mut order: Vec<(f64, &[usize; 2])> = bars.lengths().into_iter().zip(&bars.ends).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, ends) in order.iter().take((4 * bars.nodes.len()).clamp(100, 20_000)) {
            mesh.rod(bars.nodes[ends[0]], bars.nodes[ends[1]], 6e-4 * size);
        }
    } else {
        let corners = Mesh::cuboid([low, high]).vertices;
        for [n, a, _] in indices([1 << dim, dim, 1]).filter(|at| at[0] >> at[1] & 1 == 0) {
            mesh.rod(corners[n], corners[n | 1 << a], 5e-4 * size);
        }
    }
    mesh
}

pub fn write(to: &mut dyn std::io::Write, space: &DesignSpace, loads: &Loads) -> std::io::Result<()> {
    let dim = loads.dim;
    let ([design, solid, void], lines_name) = match *space {
        DesignSpace::Grid(grid, zones, shapes) => (cells(grid, zones, shapes), "grid"),
        DesignSpace::Bars(_) => (Default::default(), "shortest bars"),
    };
    let (lines, glyphs) = (lines(space, dim), glyphs(space, loads));
    let [design_cover, void_cover, solid_cover] = if dim == 3 { [0.5, 0.3, 0.6] } else { [1.0, 0.3, 1.0] };
    let layers = [
        ("void", &void, VOID, void_cover),
        ("design space", &design, SPACE, design_cover),
        ("solid", &solid, SOLID, solid_cover),
        (lines_name, &lines, OUTLINE, 1.0),
    ];
    let symbols = glyphs
        .iter()
        .map(|glyphs| (glyphs.name, &glyphs.mesh, glyphs.colour, 1.0));
    let shown = layers
        .into_iter()
        .chain(symbols)
        .filter(|layer| !layer.1.triangles.is_empty());
    let (legend, parts): (Vec<_>, Vec<_>) = shown
        .map(|(name, mesh, colour, cover)| {
            (
                (name, colour),
                Part {
                    mesh,
                    colour,
                    cover,
                    shadow: false,
                },
            )
        })
        .unzip();
    let (image, axes) = draw(&parts, dim);
    image.with_axes(axes, dim).with_legend(&legend).write_png(to)
}
