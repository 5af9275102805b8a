//! The first coarse operator, from the moduli and the [`Assembly`] tables. Twin of `assemble.wgsl`.
//!
//! Away from supports all nodes use one table, so whole lines are summed at once. The few nodes next to a support are
//! then done again, one by one.

use super::transfer::Transfer;
use crate::parallel::simd::{Pack, auto_vectorised, vectorised};
use crate::solver::multigrid::assembly::{Assembly, width};
use crate::solver::multigrid::lattice::{Field, Lattice};
use pulp::Simd;
use rayon::prelude::*;

pub struct Assembler {
    assembly: Assembly,
    /// For each stencil slot, the cells that add to it: where their moduli start among the gathered ones, and where
    /// their block starts in the table.
    terms: Vec<Vec<(usize, usize)>>,
    /// For each coarse plane, the nodes next to a support, as in [`Transfer::places`].
    held: Vec<Vec<(u32, u32)>>,
}

/// The cells under a coarse node of a plane: their numbers in the tables, and their distances from that node's fine place.
fn cells_under(assembly: &Assembly, transfer: &Transfer, plane: usize) -> Vec<(usize, usize)> {
    let fine = &transfer.fine;
    let start = |cell: [isize; 3]| {
        let layer = (plane * transfer.factor[0])
            .checked_add_signed(cell[0])
            .filter(|&layer| layer < fine.planes())?;
        // Two rows before the first lie outside the halo, in the empty last row of the layer before.
        Some(fine.start(1, layer as isize, 0).wrapping_add_signed(fine.shift(cell)))
    };
    assembly
        .cells
        .iter()
        .enumerate()
        .filter_map(|(number, &cell)| Some((number, start(cell)?)))
        .collect()
}

impl Assembler {
    pub fn new(assembly: Assembly, transfer: &Transfer, coarse: &Lattice) -> Self {
        let factor = transfer.factor.map(|f| f as isize);
        let block = coarse.dim * coarse.dim;
        let dim = coarse.dim;
        let gathered = |[x, y, z]: [isize; 3]| {
            let line = ((x + factor[0]) * factor[1] + y.rem_euclid(factor[1])) * factor[2] + z.rem_euclid(factor[2]);
            (coarse.halo + line as usize * coarse.pitch).wrapping_add_signed(coarse.shift([
                0,
                y.div_euclid(factor[1]),
                z.div_euclid(factor[2]),
            ]))
        };
        let of_slot = |slot: usize| {
            let all = assembly
                .cells
                .iter()
                .enumerate()
                .map(|(number, &cell)| (gathered(cell), number * width(dim) + slot * block));
            all.filter(|term| assembly.tables[term.1..][..block].iter().any(|&entry| entry != 0.0))
                .collect()
        };
        let of_plane = |plane: usize| {
            let cells = cells_under(&assembly, transfer, plane);
            transfer
                .places
                .iter()
                .copied()
                .filter(|place| {
                    cells
                        .iter()
                        .any(|cell| assembly.patterns.data()[cell.1 + place.0 as usize] != 0)
                })
                .collect()
        };
        let terms = (0..crate::solver::multigrid::stencil::lines(dim) / block)
            .map(of_slot)
            .collect();
        Self {
            terms,
            held: (0..coarse.planes()).into_par_iter().map(of_plane).collect(),
            assembly,
        }
    }

    pub fn assemble(&self, transfer: &Transfer, moduli: &Field, operator: &mut Field) {
        let (coarse, [x, y, z]) = (operator.lattice, transfer.factor);
        let scratch = || vec![0.0; coarse.halo + 2 * x * y * z * coarse.pitch];
        operator.each_plane_with(8, scratch, |gathered, plane, to| {
            // Each child of the coarse cells below and above the plane becomes a line in the coarse layout.
            for (line, child) in gathered[coarse.halo..]
                .chunks_exact_mut(coarse.pitch)
                .zip(crate::geometry::grid::indices([2 * x, y, z]))
            {
                let layer = ((plane * x + child[0]) as isize - x as isize).clamp(-1, transfer.fine.planes() as isize);
                let from = moduli.shifted(layer, 0, transfer.fine.place(child) as isize);
                transfer
                    .places
                    .iter()
                    .for_each(|&(fine, place)| line[place as usize] = from[fine as usize]);
            }
            match coarse.dim {
                2 => vectorised!(|simd| self.free_lines::<_, 4>(simd, &coarse, gathered, to)),
                _ => vectorised!(|simd| self.free_lines::<_, 9>(simd, &coarse, gathered, to)),
            }
            auto_vectorised(
                #[inline(always)]
                || self.held_nodes(transfer, moduli, &coarse, plane, to),
            );
        });
    }

    #[inline(always)]
    fn free_lines<S: Simd, const BLOCK: usize>(&self, simd: S, coarse: &Lattice, gathered: &[f32], to: &mut [f32]) {
        for (terms, to) in self.terms.iter().zip(to.chunks_exact_mut(BLOCK * coarse.pitch)) {
            for place in (0..coarse.used()).step_by(Pack::<S, f32>::LANES) {
                let mut sums = [Pack::zero(simd); BLOCK];
                for &(moduli, block) in terms {
                    let moduli = Pack::load(simd, gathered, moduli + place);
                    for (sum, &entry) in sums.iter_mut().zip(&self.assembly.tables[block..][..BLOCK]) {
                        *sum = moduli.mul_add(Pack::splat(simd, entry), *sum);
                    }
                }
                for (line, sum) in sums.iter().enumerate() {
                    sum.store(to, line * coarse.pitch + place);
                }
            }
        }
    }

    #[inline(always)]
    fn held_nodes(&self, transfer: &Transfer, moduli: &Field, coarse: &Lattice, plane: usize, to: &mut [f32]) {
        let assembly = &self.assembly;
        let width = width(coarse.dim);
        let cells = cells_under(assembly, transfer, plane);
        let moduli = moduli.data();
        let patterns = assembly.patterns.data();
        let mut sum = vec![0.0; width];
        for &(fine, place) in &self.held[plane] {
            sum.fill(0.0);
            for (number, at) in cells
                .iter()
                .map(|cell| (cell.0, cell.1 + fine as usize))
                .filter(|cell| moduli[cell.1] > 0.0)
            {
                crate::parallel::simd::axpy(
                    &mut sum,
                    moduli[at],
                    &assembly.tables[(patterns[at] as usize * assembly.cells.len() + number) * width..],
                );
            }
            to.chunks_exact_mut(coarse.pitch)
                .zip(&sum)
                .for_each(|(line, &value)| line[place as usize] = value);
        }
    }
}
