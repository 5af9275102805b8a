//! A last level of some thousand nodes, factorised as a sparse matrix in f64.
//!
//! Coarser cells are far too stiff for thin walls in bending. Ending the cycle before them saves many iterations.

use crate::error::Result;
use crate::geometry::grid::corner_of;
use crate::linalg::cholesky::Cholesky;
use crate::parallel::pool::distribute;
use crate::solver::multigrid::kernels::unconverged;
use crate::solver::multigrid::lattice::{Lattice, TILE, signed, word};
use crate::solver::multigrid::levels::Level;
use crate::solver::multigrid::stencil;
use faer::Mat;
use std::array::from_fn;

/// The matrix comes rounded to f32, and is singular where its cells hold only slivers. So neighbours are tied by springs
/// of this share of their coupling, which unlike springs to the ground leave a slender part as soft as it is.
const TIES: [f64; 3] = [1e-6, 1e-4, 1e-2];

/// With more entries than this for a place of the finest level, a factor's solves cost more than they save.
const ENTRIES_PER_PLACE: usize = 4;
/// The time of a factorisation grows faster than its entries, and is about a second at this many.
const MOST_ENTRIES: usize = 1 << 24;
/// A factor has at least about so many blocks for each cell.
const BLOCKS_PER_CELL: usize = 60;

pub struct SparseLevel {
    /// The corners of the active cells, each with its place, by which they ascend.
    nodes: Vec<(usize, [isize; 3])>,
    cholesky: Cholesky,
}

fn active_cells(lattice: &Lattice) -> impl Iterator<Item = [usize; 3]> {
    lattice.first_nodes().flat_map(move |(tile, first)| {
        let lanes = (0..TILE).filter(move |lane| lattice.tiles[tile].cells >> lane & 1 == 1);
        lanes.map(move |lane| from_fn(|a| first[a] as usize + usize::from(a + 1 == lattice.frame.dim) * lane))
    })
}

impl SparseLevel {
    /// Cuts the `levels` short at the finest one that is worth a factor, if any before the last is.
    pub fn ending(levels: &mut Vec<Level>) -> Option<Self> {
        let (fine, dim) = (&levels[0].lattice, levels[0].lattice.frame.dim);
        let most = MOST_ENTRIES.min(ENTRIES_PER_PLACE * fine.len(1));
        let (level, factor) = (2..levels.len() - 1).find_map(|level| {
            let lattice = &levels[level].lattice;
            let cells: usize = lattice.tiles.iter().map(|tile| tile.cells.count_ones() as usize).sum();
            let factor = (BLOCKS_PER_CELL * dim * dim * cells <= most).then(|| Self::new(lattice).ok())??;
            (factor.bytes() <= 8 * most as u64).then_some((level, factor))
        })?;
        levels.truncate(level + 1);
        Some(factor)
    }

    pub fn bytes(&self) -> u64 {
        self.cholesky.bytes()
    }

    fn new(lattice: &Lattice) -> Result<Self> {
        let dim = lattice.frame.dim;
        let corners = |cell: [usize; 3]| {
            let nodes = (0..1 << dim).map(move |corner| signed(corner_of(cell, corner)));
            nodes.map(|node| (lattice.place(node), node))
        };
        let mut nodes: Vec<_> = active_cells(lattice).flat_map(corners).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let points: Vec<_> = nodes.iter().map(|node| node.1.map(|i| i as f64)).collect();
        let number = |(place, _)| nodes.partition_point(|other| other.0 < place);
        let cells = active_cells(lattice).map(|cell| corners(cell).map(number));
        let cholesky = Cholesky::new(dim, &points, &vec![0; nodes.len()], cells)?.on_one_thread();
        Ok(Self { nodes, cholesky })
    }

    pub fn factorise(&mut self, lattice: &Lattice, operator: &[f32]) -> Result<()> {
        let is_sound = TIES.into_iter().any(|tie| {
            self.assemble(lattice, operator, tie);
            self.cholesky.factorise(1e-6 * tie)
        });
        is_sound
            .then_some(())
            .ok_or_else(|| unconverged("found the coarsest multigrid level singular"))
    }

    fn assemble(&mut self, lattice: &Lattice, operator: &[f32], tie: f64) {
        let dim = lattice.frame.dim;
        let value = |place: usize, slot: usize, a: usize, b: usize| {
            f64::from(operator[word(stencil::lines(dim), stencil::line(dim, slot, a, b), place)])
        };
        let is_idle = |place: usize, a: usize| value(place, 0, a, a) == 0.0;
        self.cholesky.clear();
        for (number, &(place, node)) in self.nodes.iter().enumerate() {
            // The diagonal blocks are as the difference form has them, so that translations stay free of force.
            let own = |place: usize, [a, b]: [usize; 2], block: &dyn Fn(usize, usize) -> f64| {
                f64::from(!is_idle(place, a) && !is_idle(place, b)) * 0.5 * (block(a, b) + block(b, a))
            };
            let row_sum = |a, b| value(place, stencil::row_sum(dim), a, b);
            self.cholesky.add(&[number], |a, b| own(place, [a, b], &row_sum));
            for slot in 1..=stencil::forward(dim) {
                let there = lattice.place(from_fn(|a| node[a] + stencil::offset(dim, slot)[a]));
                let Ok(other) = self.nodes.binary_search_by_key(&there, |node| node.0) else {
                    continue;
                };
                let spring = tie * (0..dim).map(|a| value(place, slot, a, a).abs()).sum::<f64>();
                let block = |a: usize, b: usize| {
                    let is_tied = a == b && !is_idle(place, a) && !is_idle(there, a);
                    value(place, slot, a, b) - f64::from(is_tied) * spring
                };
                let entry = |row: usize, column: usize| match (row < dim, column < dim) {
                    (true, false) => block(row, column - dim),
                    (false, true) => block(column, row - dim),
                    (true, true) => -own(place, [row, column], &block),
                    (false, false) => -own(there, [row - dim, column - dim], &block),
                };
                self.cholesky.add(&[number, other], entry);
            }
        }
    }

    /// Writes A⁻¹b in the `active` columns. They go in two halves on any number of threads, which keeps their bits.
    pub fn solve(&self, lattice: &Lattice, active: &[usize], b: &[f32], to: &mut [f32]) {
        let (dim, len) = (lattice.frame.dim, lattice.len(lattice.frame.dim));
        let site = |row: usize| word(dim, row % dim, self.nodes[row / dim].0);
        let numbered = b.chunks(len).zip(to.chunks_mut(len)).enumerate();
        let mut columns: Vec<_> = numbered
            .filter(|own| active.contains(&own.0))
            .map(|own| own.1)
            .collect();
        distribute(columns.chunks_mut(active.len().div_ceil(2).max(1)), |columns| {
            let load = |row, column: usize| f64::from(columns[column].0[site(row)]);
            let mut solutions = Mat::from_fn(dim * self.nodes.len(), columns.len(), load);
            self.cholesky.solve(&mut solutions);
            for (column, (_, x)) in columns.iter_mut().enumerate() {
                for (row, &value) in solutions.col_as_slice(column).iter().enumerate() {
                    x[site(row)] = value as f32;
                }
            }
        });
    }
}
