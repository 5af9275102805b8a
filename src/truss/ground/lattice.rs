//! The nodes of a grid as those of a ground structure.

use super::voids::Voids;
use crate::error::{Error, Result};
use crate::geometry::grid::{Grid, flatten, indices};
use crate::parallel::memory;
use std::ops::Range;

/// Bytes for each bar over a whole run: geometry, design vectors, matrix pattern and values.
pub const BAR_BYTES: f64 = 520.0;

/// Nodes in a void are left out. The others keep the grid's order.
pub struct Lattice {
    pub grid: Grid,
    pub level: usize,
    pub indices: Vec<[usize; 3]>,
    /// For each node of the grid, and one more, how many of ours come before it.
    before: Vec<usize>,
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

/// Refuses a grid whose bars up to a level do not fit in memory.
pub fn require_memory(grid: &Grid, level: usize) -> Result<()> {
    let free = memory::available() as f64;
    if bytes(grid, level) <= free {
        return Ok(());
    }
    let fitting = (1..level).take_while(|&lower| bytes(grid, lower) <= free).last();
    let cure = fitting.map_or("use fewer cells".to_owned(), |fit| {
        format!("level {fit} would fit, with {:.0} bars, and so may member adding, which auto uses unless something needs every bar", count(grid, fit))
    });
    let ([need, free], bars) = (
        [bytes(grid, level), free].map(|bytes| memory::describe(bytes as u64)),
        count(grid, level),
    );
    let place = if fitting.is_some() { "domain.level" } else { "domain" };
    Err(Error::input(
        place,
        format!("level {level} makes {bars:.0} bars, which need about {need} of memory, and {free} is free; {cure}"),
    ))
}

impl Lattice {
    pub fn new(grid: Grid, level: usize, voids: &Voids) -> Self {
        let (mut kept, mut before) = (Vec::new(), vec![0]);
        for node in indices(grid.nodes()) {
            kept.extend(Some(node).filter(|&node| !voids.hold(grid.node_point(node))));
            before.push(kept.len());
        }
        Self {
            grid,
            level,
            indices: kept,
            before,
        }
    }

    pub fn number(&self, node: [usize; 3]) -> Option<usize> {
        let at = flatten(self.grid.nodes(), node);
        (self.before[at + 1] > self.before[at]).then_some(self.before[at])
    }

    /// The later nodes that lie within so many cells of one, along every axis.
    pub fn later(&self, node: usize, reach: usize) -> Vec<Range<usize>> {
        let (at, shape, mut ranges) = (self.indices[node], self.grid.nodes(), Vec::<Range<usize>>::new());
        let [_, rows, line] = [0, 1, 2].map(|a| at[a].saturating_sub(reach)..(at[a] + reach + 1).min(shape[a]));
        // Whole lines follow each other without a gap.
        let stride = if line.len() == shape[2] { rows.len() } else { 1 };
        for i in at[0]..(at[0] + reach + 1).min(shape[0]) {
            for j in rows.clone().step_by(stride) {
                let (first, last) = (
                    flatten(shape, [i, j, line.start]),
                    flatten(shape, [i, j + stride - 1, line.end - 1]),
                );
                let own = self.before[first].max(node + 1)..self.before[last + 1];
                match ranges.last_mut() {
                    _ if own.is_empty() => {}
                    Some(before) if before.end == own.start => before.end = own.end,
                    _ => ranges.push(own),
                }
            }
        }
        ranges
    }

    /// The cells between two nodes along each axis.
    fn offset(&self, ends: [usize; 2]) -> [usize; 3] {
        std::array::from_fn(|a| self.indices[ends[0]][a].abs_diff(self.indices[ends[1]][a]))
    }

    /// Into how many bars the nodes between two others cut their line.
    pub fn pieces(&self, ends: [usize; 2]) -> usize {
        self.offset(ends).into_iter().fold(0, gcd)
    }

    /// Whether each of those bars is within the level.
    pub fn reaches(&self, ends: [usize; 2]) -> bool {
        self.offset(ends)
            .into_iter()
            .all(|cells| cells <= self.level * self.pieces(ends))
    }
}
