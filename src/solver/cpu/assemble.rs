//! The first coarse operator, from the moduli and the [`Assembly`] tables. Twin of `assemble.wgsl`.

use super::transfer::Transfer;
use crate::simd::{Pack, vectorised};
use crate::solver::assembly::{Assembly, width};
use crate::solver::lattice::Field;
use pulp::Simd;
use rayon::prelude::*;

pub fn assemble(assembly: &Assembly, transfer: &Transfer, moduli: &Field, operator: &mut Field) {
    let (pitch, lines, dim) = (operator.lattice.pitch, operator.lines, operator.lattice.dim);
    operator.par_planes().for_each(|(plane, to)| {
        let fine = &transfer.fine;
        let cells: Vec<(usize, usize)> = (assembly.cells.iter().enumerate())
            .filter_map(|(number, &cell)| {
                let layer =
                    (plane * transfer.factor[0]).checked_add_signed(cell[0]).filter(|&layer| layer < fine.planes())?;
                Some((number, fine.start(1, layer as isize, 0).wrapping_add_signed(fine.shift(cell))))
            })
            .collect();
        let mut terms = Vec::with_capacity(cells.len());
        let mut sum = [0.0; width(3)];
        let (moduli, patterns) = (moduli.data(), assembly.patterns.data());
        for &(fine_place, place) in &transfer.places {
            terms.clear();
            for &(number, start) in &cells {
                // Two rows before the first lie outside the halo, but there the zeros of a spare plane or of a last row stand.
                let at = start + fine_place as usize;
                if moduli[at] > 0.0 {
                    terms.push((moduli[at], (patterns[at] as usize * assembly.cells.len() + number) * width(dim)));
                }
            }
            match dim {
                2 => vectorised!(|simd| combine::<_, 2>(simd, &assembly.tables, &terms, &mut sum[..width(2)])),
                _ => vectorised!(|simd| combine::<_, 9>(simd, &assembly.tables, &terms, &mut sum)),
            }
            for (line, &value) in sum[..lines].iter().enumerate() {
                to[line * pitch + place as usize] = value;
            }
        }
    });
}

/// Sums multiples of tables, `N` registers at a time.
#[inline(always)]
fn combine<S: Simd, const N: usize>(simd: S, tables: &[f32], terms: &[(f32, usize)], to: &mut [f32]) {
    let lanes = Pack::<S, f32>::LANES;
    for (part, to) in to.chunks_exact_mut(N * lanes).enumerate() {
        let mut sums = [Pack::zero(simd); N];
        for &(modulus, start) in terms {
            let (modulus, table) = (Pack::splat(simd, modulus), &tables[start + part * N * lanes..][..N * lanes]);
            for (n, sum) in sums.iter_mut().enumerate() {
                *sum = modulus.mul_add(Pack::load(simd, table, n * lanes), *sum);
            }
        }
        for (n, sum) in sums.iter().enumerate() {
            sum.store(to, n * lanes);
        }
    }
}
