//! Ground structures: the candidate bars between the nodes of a grid or of a list.

use crate::error::{Error, Result};
use crate::geometry::bars::Bars;
use crate::geometry::grid::{Grid, flatten, indices};
use crate::geometry::points::close_pairs;
use crate::geometry::shape::Shape;
use crate::linalg::vector::{Point, add, dot, norm, scale, sub, unit};
use crate::parallel::memory;

/// Bytes for each candidate bar over a whole run: geometry, design vectors, matrix pattern and values.
pub const BAR_BYTES: f64 = 520.0;

/// Keeps the nodes and bars clear of the void zones, by `tolerance`.
pub struct Voids<'a> {
    pub shapes: &'a [Shape],
    pub tolerance: f64,
}

impl Voids<'_> {
    pub fn hold(&self, point: Point) -> bool {
        self.shapes.iter().any(|shape| shape.contains(point, self.tolerance))
    }

    pub fn cross(&self, from: Point, to: Point) -> bool {
        let along = sub(to, from);
        self.shapes.iter().any(|shape| {
            // The stretch of the bar within the shape's box.
            let (mut enter, mut leave) = (0f64, 1f64);
            for (axis, [low, high]) in shape.extent().into_iter().enumerate() {
                let [a, b] = [low - self.tolerance, high + self.tolerance].map(|end| (end - from[axis]) / along[axis]);
                enter = enter.max(a.min(b));
                leave = leave.min(a.max(b));
            }
            let at = |share: f64| add(from, scale(along, share));
            enter <= leave
                && match *shape {
                    Shape::Box(_) => true,
                    Shape::Sphere { centre, .. } => shape.contains(
                        at((dot(sub(centre, from), along) / dot(along, along)).clamp(0.0, 1.0)),
                        self.tolerance,
                    ),
                    _ => (0..=256).any(|n| shape.contains(at(enter + (leave - enter) * f64::from(n) / 256.0), 0.0)),
                }
        })
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The bars of a grid without voids, counted without listing them: pairs of nodes whose offset is a multiple of g
/// have a closed form, and inclusion and exclusion over g leaves those with no node between.
pub fn count(grid: &Grid, level: usize) -> f64 {
    let nodes = grid.nodes();
    let span = nodes.map(|n| level.min(n - 1).min(1 << 20));
    let most = span.into_iter().max().unwrap_or(0);
    let mut exactly = vec![0.0; most + 1];
    for g in (1..=most).rev() {
        let along = |a: usize| {
            let n = nodes[a] as f64;
            let k = (span[a] / g) as f64;
            n * (2.0 * k + 1.0) - g as f64 * k * (k + 1.0)
        };
        exactly[g] = (along(0) * along(1) * along(2) - grid.node_count() as f64) / 2.0
            - (2 * g..=most).step_by(g).map(|multiple| exactly[multiple]).sum::<f64>();
    }
    exactly[1]
}

/// An upper estimate of a run's memory: the bars, and a banded factor.
fn bytes(grid: &Grid, level: usize) -> f64 {
    let mut nodes = grid.nodes();
    nodes.sort_unstable();
    let dofs = (grid.node_count() * grid.dim) as f64;
    let band = (grid.dim * nodes[0]) as f64 * nodes[1].min(20 * level.min(1 << 20) * nodes[0]) as f64 * level as f64;
    BAR_BYTES * count(grid, level) + 12.0 * dofs * band.min(dofs)
}

pub fn of_grid(grid: &Grid, level: usize, voids: &Voids) -> Result<Bars> {
    let shape = grid.nodes();

    let free = memory::available() as f64;
    if bytes(grid, level) > free {
        let fitting = (1..level).take_while(|&lower| bytes(grid, lower) <= free).last();
        let cure = fitting.map_or("even level 1 does not fit, so use fewer cells".to_owned(), |fit| {
            format!("level {fit} would fit, with {:.0} bars", count(grid, fit))
        });
        let [need, free] = [bytes(grid, level), free].map(|bytes| memory::describe(bytes as u64));
        return Err(Error::input(
            "domain.level",
            format!(
                "level {level} makes {:.0} bars, which need about {need} of memory, and {free} is free; {cure}",
                count(grid, level)
            ),
        ));
    }
    let mut bars = Bars {
        dim: grid.dim,
        ..Bars::default()
    };
    let mut number_of = |node| {
        let point = Some(grid.node_point(node)).filter(|&point| !voids.hold(point))?;
        bars.nodes.push(point);
        Some(bars.nodes.len() - 1)
    };
    let numbers: Vec<Option<usize>> = indices(shape).map(&mut number_of).collect();
    let span = shape.map(|n| level.min(n - 1));
    let offsets = indices(span.map(|r| 2 * r + 1)).map(|at| std::array::from_fn(|a| at[a] as isize - span[a] as isize));
    let offsets: Vec<[isize; 3]> = offsets
        .filter(|offset: &[isize; 3]| *offset > [0; 3] && offset.iter().fold(0, |g, d| gcd(g, d.unsigned_abs())) == 1)
        .collect();
    for (node, from) in indices(shape)
        .zip(&numbers)
        .filter_map(|(node, number)| Some((node, (*number)?)))
    {
        let others = offsets
            .iter()
            .map(|offset| std::array::from_fn(|a| node[a].wrapping_add_signed(offset[a])));
        let others = others
            .filter(|other: &[usize; 3]| (0..3).all(|a| other[a] < shape[a]))
            .filter_map(|other| numbers[flatten(shape, other)]);
        bars.ends.extend(
            others
                .filter(|&to| !voids.cross(bars.nodes[from], bars.nodes[to]))
                .map(|to| [from, to]),
        );
    }
    Ok(bars)
}

pub fn unobstructed_pairs(nodes: &[Point]) -> Result<Vec<[usize; 2]>> {
    let pairs = nodes.len() as f64 * (nodes.len() as f64 - 1.0) / 2.0;
    memory::require(
        ((BAR_BYTES + 200.0) * pairs) as u64,
        "domain.nodes",
        &format!("joining them all makes up to {pairs:.0} bars, so list the bars"),
    )?;
    let mut ends = Vec::new();
    for (from, &origin) in nodes.iter().enumerate() {
        let directions = nodes.iter().map(|&node| unit(sub(node, origin))).collect::<Vec<_>>();
        let mut hidden = vec![false; nodes.len()];
        for [a, b] in close_pairs(&directions, 1e-7) {
            hidden[if norm(sub(nodes[a], origin)) < norm(sub(nodes[b], origin)) {
                b
            } else {
                a
            }] = true;
        }
        ends.extend((from + 1..nodes.len()).filter(|&to| !hidden[to]).map(|to| [from, to]));
    }
    Ok(ends)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counting_listing_and_pairing_agree() {
        for (cells, level) in [([16, 4, 1], 16), ([5, 7, 1], 2), ([3, 2, 6], 4), ([4, 4, 4], 4)] {
            let grid = Grid {
                dim: if cells[2] == 1 { 2 } else { 3 },
                cells,
                origin: [0.3, 0.0, 0.0],
                spacing: [0.7, 1.0, 1.3],
            };
            let bars = of_grid(
                &grid,
                level,
                &Voids {
                    shapes: &[],
                    tolerance: 0.0,
                },
            )
            .unwrap();
            assert_eq!(bars.ends.len() as f64, count(&grid, level));
            if cells.iter().all(|&n| n <= level) {
                assert_eq!(unobstructed_pairs(&bars.nodes).unwrap(), bars.ends);
            }
        }
    }
}
