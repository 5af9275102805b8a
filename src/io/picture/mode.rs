//! A design in the shape of a mode, over its outline at rest.

use super::image::{Colour, Image};
use super::scene::{self, Part};
use crate::geometry::band::Banded;
use crate::geometry::bars::Bars;
use crate::geometry::cut_sheet::top_face;
use crate::geometry::grid::Grid;
use crate::geometry::mesh::Mesh;
use crate::geometry::points::extent;
use crate::geometry::surface;
use crate::io::solid::struts;
use crate::linalg::vector::{add, norm, padded, scale, sub};
use crate::linalg::vector::{perpendiculars, turn, unit};
use crate::optimise::outcome::stability::Mode;

const MOVED: Colour = [214, 110, 50];
const AT_REST: Colour = [176, 186, 198];
/// The largest displacement, as a share of the domain's diagonal.
const AMPLITUDE: f64 = 0.05;

/// A mode is local if less than this share of the surface moves by that share of the most.
const LOCAL: [f64; 2] = [0.1, 0.1];

/// It has a vertex in every cell. The part's own surface has none along a straight edge, which could then not bend.
pub fn surface(grid: &Grid, densities: &Banded) -> Mesh {
    match grid.dim {
        2 => top_face(&surface::matched(&Grid { dim: 3, ..*grid }, densities)),
        _ => surface::of_equal_volume(grid, densities),
    }
}

pub fn on_grid(grid: &Grid, at_rest: &Mesh, mode: &Mode) -> Image {
    let ([low, high], dim) = (grid.bounds(), grid.dim);
    let size = AMPLITUDE * norm(padded(&sub(high, low)[..dim]));
    let motions: Vec<_> = at_rest
        .vertices
        .iter()
        .map(|&point| mode.displacement(grid, point))
        .collect();
    let moves = |triangle: &&[u32; 3]| triangle.iter().any(|&vertex| norm(motions[vertex as usize]) > LOCAL[1]);
    let moving: Vec<_> = at_rest.triangles.iter().filter(moves).copied().collect();
    // One member may lie behind others, so it is drawn alone, inside the translucent whole.
    let is_local = dim == 3 && (moving.len() as f64) < LOCAL[0] * at_rest.triangles.len() as f64;
    let moved = Mesh {
        vertices: at_rest
            .vertices
            .iter()
            .zip(motions)
            .map(|(&point, motion)| add(point, scale(motion, size)))
            .collect(),
        triangles: if is_local { moving } else { at_rest.triangles.clone() },
    };
    draw(at_rest, &moved, dim, is_local)
}

pub fn on_truss(bars: &Bars, areas: &[f64], mode: &Mode) -> Image {
    const PIECES: usize = 12;
    let (size, mut moved) = (AMPLITUDE * extent(&bars.nodes), Mesh::default());
    if let Some([from, to]) = mode.bowed {
        let along = sub(to, from);
        let across = if bars.dim == 2 {
            turn(unit(along), 2, 90.0)
        } else {
            perpendiculars(unit(along))[0]
        };
        let at = |piece: usize| {
            let share = piece as f64 / PIECES as f64;
            add(
                add(from, scale(along, share)),
                scale(
                    across,
                    (0.2 * norm(along)).min(size) * (std::f64::consts::PI * share).sin(),
                ),
            )
        };
        (0..PIECES).for_each(|piece| moved.rod(at(piece), at(piece + 1), 0.08 * size));
    } else {
        let nodes = (0..)
            .zip(&bars.nodes)
            .map(|(node, &point)| add(point, scale(mode.shape.at(node).map(f64::from), size)));
        moved = struts::to_draw(
            &Bars {
                nodes: nodes.collect(),
                ..bars.clone()
            },
            areas,
        )
        .0;
    }
    draw(&struts::to_draw(bars, areas).0, &moved, bars.dim, mode.bowed.is_some())
}

fn draw(at_rest: &Mesh, moved: &Mesh, dim: usize, is_local: bool) -> Image {
    let parts = [
        Part {
            mesh: at_rest,
            colour: AT_REST,
            cover: if dim == 2 { 1.0 } else { 0.3 },
            shadow: false,
        },
        Part {
            mesh: moved,
            colour: MOVED,
            cover: 1.0,
            shadow: !is_local,
        },
    ];
    let (image, axes) = scene::draw(&parts, dim);
    image.with_axes(axes, dim)
}
