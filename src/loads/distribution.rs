//! Spreads a force over the nodes of a grid by the shape functions, so that it means the same on every mesh.

use super::nodal::Distribution;
use crate::geometry::grid::{Grid, Zone, boxed, corner_of, flatten, indices};
use crate::geometry::shape::{Shape, TOLERANCE, describe_domain};
use crate::linalg::sparse::Entry;
use std::ops::Range;

const PARTLY_OUTSIDE: &str = "partly outside the domain";
const PARTLY_VOID: &str = "partly in a void";

/// The part of a region within one cell, along one axis.
#[derive(Clone)]
struct Piece {
    cell: usize,
    /// Its length in cells (1 for a single value), and its middle from 0 to 1.
    length: f64,
    middle: f64,
    /// The cells that can take it: two for a value on a grid plane.
    carriers: Range<usize>,
}

pub fn distribute(grid: &Grid, zones: &[Zone], shape: &Shape) -> Result<Distribution, String> {
    let outside = || {
        format!(
            "the load lies outside the domain; move it in ({})",
            describe_domain(grid)
        )
    };
    let extent = shape.extent();
    let ranges: [[f64; 2]; 3] = std::array::from_fn(|a| extent[a].map(|end| (end - grid.origin[a]) / grid.spacing[a]));
    let protrudes = (0..grid.dim).any(|a| {
        ranges[a]
            .iter()
            .any(|end| end.is_finite() && !(-1e-3..=grid.cells[a] as f64 + 1e-3).contains(end))
    });
    let (mut shares, in_void) = match shape {
        Shape::Box(_) => over_box(grid, zones, ranges).ok_or_else(outside)?,
        // A shape is a means to pick material, such as the rim of a hole, so its part in a void is no surprise.
        _ => (over_shape(grid, zones, shape), false),
    };
    let total: f64 = shares.iter().map(|entry| entry.1).sum();
    if total <= 0.0 {
        return Err(match shape {
            Shape::Box(_) => "the load lies in a void, where nothing can carry it; move it onto the material".to_owned(),
            _ if shape.cells_near(grid).iter().any(Range::is_empty) => outside(),
            _ => "the region selects nothing: it lies in a void or outside the domain, or is too thin for the grid; move or widen it".to_owned(),
        });
    }
    shares.iter_mut().for_each(|entry| entry.1 /= total);
    Ok(Distribution {
        shares,
        caveat: if protrudes {
            Some(PARTLY_OUTSIDE)
        } else {
            in_void.then_some(PARTLY_VOID)
        },
    })
}

fn pieces([from, to]: [f64; 2], cells: usize) -> Vec<Piece> {
    // Rounding in a position must not put a crumb of load on the next node.
    let [from, to] = [from, to].map(|end| {
        if (end - end.round()).abs() < 1e-9 {
            end.round()
        } else {
            end
        }
    });
    if to < -TOLERANCE || from > cells as f64 + TOLERANCE {
        return Vec::new();
    }
    let from = from.clamp(0.0, cells as f64);
    let to = to.clamp(0.0, cells as f64);
    if to - from <= TOLERANCE {
        let cell = (from as usize).min(cells - 1);
        let carriers = (from - TOLERANCE).floor() as usize..((from + TOLERANCE) as usize + 1).min(cells);
        return vec![Piece {
            cell,
            length: 1.0,
            middle: from - cell as f64,
            carriers,
        }];
    }
    let piece = |cell: usize| {
        let low = (from - cell as f64).max(0.0);
        let high = (to - cell as f64).min(1.0);
        Piece {
            cell,
            length: high - low,
            middle: 0.5 * (low + high),
            carriers: cell..cell + 1,
        }
    };
    (from as usize..to.ceil() as usize).map(piece).collect()
}

/// A shape function's integral over a box within a cell is its value at the middle, times the measure.
fn add_shares(grid: &Grid, cell: [usize; 3], middle: [f64; 3], measure: f64, shares: &mut Vec<Entry>) {
    for corner in 0..1 << grid.dim {
        let value: f64 = (0..grid.dim)
            .map(|a| {
                if corner >> a & 1 == 1 {
                    middle[a]
                } else {
                    1.0 - middle[a]
                }
            })
            .product();
        if value > 0.0 {
            shares.push((flatten(grid.nodes(), corner_of(cell, corner)), measure * value));
        }
    }
}

/// The shares, and whether part of the box is void. None if it misses the grid.
fn over_box(grid: &Grid, zones: &[Zone], ranges: [[f64; 2]; 3]) -> Option<(Vec<Entry>, bool)> {
    let pieces: [Vec<Piece>; 3] =
        std::array::from_fn(|a| pieces(if a < grid.dim { ranges[a] } else { [0.0; 2] }, grid.cells[a]));
    let (mut shares, mut in_void) = (Vec::new(), false);
    for index in indices([0, 1, 2].map(|a| pieces[a].len())) {
        let piece = [0, 1, 2].map(|a| &pieces[a][index[a]]);
        if boxed(piece.map(|p| p.carriers.clone())).any(|cell| zones[flatten(grid.cells, cell)] != Zone::Void) {
            add_shares(
                grid,
                piece.map(|p| p.cell),
                piece.map(|p| p.middle),
                piece.iter().map(|p| p.length).product(),
                &mut shares,
            );
        } else {
            in_void = true;
        }
    }
    (in_void || !shares.is_empty()).then_some((shares, in_void))
}

/// Integrates over the material in the shape by sampling. A shape that only touches the material, such as a pin in its
/// hole, loads the nodes that it touches.
fn over_shape(grid: &Grid, zones: &[Zone], shape: &Shape) -> Vec<Entry> {
    let extent = shape.extent();
    let near = shape.cells_near(grid);
    // At least 4 samples across a cell, and more across a shape of few cells.
    let samples: [usize; 3] = std::array::from_fn(|a| {
        if a < grid.dim {
            (24 / near[a].len().max(1)).max(4)
        } else {
            1
        }
    });
    let mut shares = Vec::new();
    for cell in boxed(near).filter(|&cell| zones[flatten(grid.cells, cell)] != Zone::Void) {
        let clipped: [[f64; 2]; 3] = std::array::from_fn(|a| match a < grid.dim {
            true => extent[a].map(|end| ((end - grid.origin[a]) / grid.spacing[a] - cell[a] as f64).clamp(0.0, 1.0)),
            false => [0.0, 1.0],
        });
        let measure: f64 = (0..3).map(|a| clipped[a][1] - clipped[a][0]).product();
        let mut local = Vec::new();
        for sample in indices(samples).filter(|_| measure > 1e-12) {
            let middle: [f64; 3] = std::array::from_fn(|a| {
                clipped[a][0] + (clipped[a][1] - clipped[a][0]) * (sample[a] as f64 + 0.5) / samples[a] as f64
            });
            if shape.contains(grid.point(std::array::from_fn(|a| cell[a] as f64 + middle[a])), 0.0) {
                add_shares(grid, cell, middle, measure, &mut local);
            }
        }
        shares.extend(
            grid.corners(cell)
                .map(|node| {
                    (
                        node,
                        local.iter().filter(|entry| entry.0 == node).map(|entry| entry.1).sum(),
                    )
                })
                .filter(|entry: &Entry| entry.1 > 0.0),
        );
    }
    if shares.is_empty() {
        let touched = shape
            .nodes(grid)
            .into_iter()
            .filter(|&node| grid.cells_around(node).any(|cell| zones[cell] != Zone::Void));
        shares.extend(touched.map(|node| (flatten(grid.nodes(), node), 1.0)));
    }
    shares
}
