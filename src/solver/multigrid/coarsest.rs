//! The coarsest level's matrix, factorised on the host in f64.

use super::kernels::unconverged;
use super::lattice::{Lattice, signed, word};
use super::stencil;
use crate::error::Result;
use crate::geometry::grid::{flatten, indices, unflatten};
use crate::parallel::simd::{Pack, auto_vectorised, axpy, vectorised};
use pulp::Simd;
use std::array::from_fn;

/// Columns solved together.
pub const BATCH: usize = 8;

/// One unknown of a batch of columns.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Row(pub [f64; BATCH]);

/// A Cholesky factor in band form. At a few hundred unknowns a general sparse factor spends more on its
/// bookkeeping than this does on arithmetic.
pub struct Coarsest {
    /// The unknowns' words in a vector, in the order of elimination: the longest axis slowest, for the narrowest band.
    /// Those that are not stored share the words of zeros, and their solution is zero.
    pub sites: Vec<usize>,
    /// Each node's position in that order.
    position: Vec<usize>,
    band: usize,
    /// Column j of L from its diagonal down, at `j * band`; the diagonal is stored as its reciprocal.
    factor: Vec<f64>,
}

impl Coarsest {
    pub fn new(lattice: &Lattice) -> Self {
        let (dim, nodes) = (lattice.frame.dim, lattice.frame.nodes);
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&a| std::cmp::Reverse(nodes[a]));
        let shape = axes.map(|a| nodes[a]);
        let position: Vec<usize> = indices(nodes)
            .map(|node| flatten(shape, axes.map(|a| node[a])))
            .collect();
        let mut dofs: Vec<usize> = (0..lattice.frame.dofs()).collect();
        dofs.sort_by_key(|dof| position[dof / dim]);
        let band = ((flatten(shape, [1, 1, dim - 2]) + 1) * dim - 1).next_multiple_of(4) + 1;
        let factor = vec![0.0; dofs.len() * band];
        Self {
            sites: dofs
                .iter()
                .map(|&dof| word(dim, dof % dim, lattice.place(signed(unflatten(nodes, dof / dim)))))
                .collect(),
            position,
            band,
            factor,
        }
    }

    /// The matrix comes rounded to f32, and supports can make it singular. The least shift of the diagonal that
    /// gives a sound factor is used.
    pub fn factorise(&mut self, lattice: &Lattice, operator: &[f32]) -> Result<()> {
        for shift in [1e-9, 1e-7, 1e-5, 1e-3] {
            self.assemble(lattice, operator);
            if auto_vectorised(
                #[inline(always)]
                || self.eliminate(shift),
            ) {
                return Ok(());
            }
        }
        Err(unconverged("found the coarsest multigrid level singular"))
    }

    fn assemble(&mut self, lattice: &Lattice, operator: &[f32]) {
        let (dim, nodes) = (lattice.frame.dim, lattice.frame.nodes);
        self.factor.fill(0.0);
        for (node, &here) in indices(nodes).zip(&self.position) {
            let value = |toward, a, b| f64::from(stencil::entry(lattice, operator, signed(node), toward, [a, b]));
            for [a, b, _] in indices([dim, dim, 1]) {
                // The diagonal block as the difference form has it, so that translations stay free of force.
                let row_sum = stencil::line(dim, stencil::row_sum(dim), a, b);
                let mut own = f64::from(operator[word(stencil::lines(dim), row_sum, lattice.place(signed(node)))]);
                for toward in stencil::neighbourhood(dim).skip(1) {
                    let entry = value(toward, a, b);
                    if entry == 0.0 {
                        continue;
                    }
                    let there = self.position[flatten(nodes, from_fn(|a| node[a].wrapping_add_signed(toward[a])))];
                    own -= entry;
                    if there > here {
                        self.factor[(here * dim + a) * self.band + (there - here) * dim + b - a] = entry;
                    }
                }
                let idle = value([0; 3], a, a) == 0.0 || value([0; 3], b, b) == 0.0;
                if !idle {
                    self.factor[(here * dim + a.min(b)) * self.band + a.abs_diff(b)] +=
                        if a == b { own } else { 0.5 * own };
                }
            }
        }
    }

    #[inline(always)]
    fn eliminate(&mut self, shift: f64) -> bool {
        let band = self.band;
        for j in 0..self.sites.len() {
            let (done, rest) = self.factor.split_at_mut(j * band);
            let column = &mut rest[..band];
            let diagonal = column[0];
            if diagonal == 0.0 {
                // No free fine unknown depends on this one.
                column.fill(0.0);
                continue;
            }
            for back in 1..band.min(j + 1) {
                let earlier = &done[(j - back) * band + back..];
                axpy(&mut column[..band - back], -earlier[0], earlier);
            }
            let pivot = column[0] + shift * diagonal;
            if !(pivot > 0.5 * shift * diagonal.abs() && pivot.is_finite()) {
                return false;
            }
            let inverse = pivot.sqrt().recip();
            column.iter_mut().for_each(|value| *value *= inverse);
            column[0] = inverse;
        }
        true
    }

    /// The 4 x 4 blocks left of the diagonal in a row of the factor.
    pub fn reach(&self) -> usize {
        (self.band - 1) / 4
    }

    /// The factor for some unknowns, ascending, which couple with no others. Each row of blocks has the inverse of the one on
    /// the diagonal, and then those leftward. A block is stored by columns.
    pub fn by_blocks(&self, unknowns: &[usize]) -> Vec<[[f32; 4]; 4]> {
        let entry = |row: usize, column: usize| match (unknowns.get(row), unknowns.get(column)) {
            (Some(&i), Some(&j)) if (j..j + self.band).contains(&i) => self.factor[j * self.band + i - j],
            _ => 0.0,
        };
        let mut blocks = Vec::new();
        for first in (0..unknowns.len()).step_by(4) {
            let mut inverse = [[0.0; 4]; 4];
            for [column, row, _] in indices([4, 4, 1]) {
                let known: f64 = (0..row)
                    .map(|k| entry(first + row, first + k) * inverse[column][k])
                    .sum();
                inverse[column][row] = (f64::from(row == column) - known) * entry(first + row, first + row);
            }
            blocks.push(inverse.map(|column| column.map(|value| value as f32)));
            let left = |back: usize| {
                let column = |number: usize| (first + number).wrapping_sub(4 * back);
                from_fn(|number| from_fn(|row| entry(first + row, column(number)) as f32))
            };
            blocks.extend((1..=self.reach()).map(left));
        }
        blocks
    }

    /// Zeros for each unknown, and room for the band to run over.
    pub fn batch(&self) -> Vec<Row> {
        vec![Row([0.0; BATCH]); self.sites.len() + self.band]
    }

    /// x ← L⁻¹x.
    pub fn forward(&self, x: &mut [Row]) {
        vectorised!(|simd| self.forward_with(simd, x));
    }

    #[inline(always)]
    fn forward_with<S: Simd>(&self, simd: S, x: &mut [Row]) {
        for lane in (0..BATCH).step_by(Pack::<S, f64>::LANES) {
            for (j, column) in self.factor.chunks_exact(self.band).enumerate() {
                let solved = Pack::load(simd, &x[j].0, lane) * Pack::splat(simd, column[0]);
                solved.store(&mut x[j].0, lane);
                let negative = Pack::zero(simd) - solved;
                for (row, &entry) in x[j + 1..].iter_mut().zip(&column[1..]) {
                    negative
                        .mul_add(Pack::splat(simd, entry), Pack::load(simd, &row.0, lane))
                        .store(&mut row.0, lane);
                }
            }
        }
    }

    /// x ← L⁻ᵀx.
    pub fn backward(&self, x: &mut [Row]) {
        vectorised!(|simd| self.backward_with(simd, x));
    }

    #[inline(always)]
    fn backward_with<S: Simd>(&self, simd: S, x: &mut [Row]) {
        for lane in (0..BATCH).step_by(Pack::<S, f64>::LANES) {
            for (j, column) in self.factor.chunks_exact(self.band).enumerate().rev() {
                // The rows solved last come last, so that the others need not wait for them.
                let mut sums = [Pack::zero(simd); 4];
                for (rows, entries) in x[j + 1..j + self.band]
                    .as_chunks::<4>()
                    .0
                    .iter()
                    .zip(column[1..].as_chunks::<4>().0)
                    .rev()
                {
                    for n in 0..4 {
                        sums[n] = Pack::load(simd, &rows[n].0, lane).mul_add(Pack::splat(simd, entries[n]), sums[n]);
                    }
                }
                let rest = Pack::load(simd, &x[j].0, lane) - ((sums[0] + sums[1]) + (sums[2] + sums[3]));
                (rest * Pack::splat(simd, column[0])).store(&mut x[j].0, lane);
            }
        }
    }
}
