//! Convolution as a sum over neighbours, for narrow filters.

use super::kernel::Kernel;
use crate::geometry::grid::indices;
use crate::parallel::chunks::CHUNK;
use crate::parallel::simd::{Pack, vectorised};
use pulp::Simd;
use rayon::prelude::*;

/// Values summed at once, in several registers.
const BLOCK: usize = 32;

pub struct Stencil {
    kernel: Kernel,
    /// Strides of a copy with zeros around it.
    row: usize,
    plane: usize,
    /// Distances from the lowest corner of the neighbourhood in that copy, with their weights.
    taps: Vec<(usize, f64)>,
}

impl Stencil {
    pub fn new(kernel: Kernel) -> Self {
        let cells = kernel.grid.cells;
        let half_width = kernel.half_width;
        let row = cells[2] + half_width[2];
        let plane = (cells[1] + half_width[1]) * row;
        let tap = |at: [usize; 3]| {
            (
                at[0] * plane + at[1] * row + at[2],
                kernel.weight(std::array::from_fn(|a| at[a].abs_diff(half_width[a]))),
            )
        };
        Self {
            kernel,
            row,
            plane,
            taps: indices(half_width.map(|r| 2 * r + 1))
                .map(tap)
                .filter(|tap| tap.1 > 0.0)
                .collect(),
        }
    }

    pub fn apply(&self, value: impl Fn(usize) -> f64 + Sync, to: &mut [f64]) {
        let [nx, ny, nz] = self.kernel.grid.cells;
        let half_width = self.kernel.half_width;
        let planes = nx
            .div_ceil(rayon::current_num_threads())
            .min(16.max(4 * CHUNK / (ny * nz)))
            .max(CHUNK / 4 / (ny * nz));
        let scratch = || (Vec::new(), vec![0.0; (ny * self.row).next_multiple_of(BLOCK)]);
        to.par_chunks_mut(planes * ny * nz)
            .enumerate()
            .for_each_init(scratch, |(padded, sums), (task, to)| {
                let first = task * planes;
                padded.clear();
                padded.resize(
                    (planes + 2 * half_width[0]) * self.plane + half_width[1] * self.row + 2 * half_width[2] + BLOCK,
                    0.0,
                );
                // A 2D grid has rows of one cell, which join up into one run.
                let run = if self.row == 1 { ny } else { nz };
                for i in first.saturating_sub(half_width[0])..nx.min(first + planes + half_width[0]) {
                    let plane = &mut padded
                        [(i + half_width[0] - first) * self.plane + half_width[1] * self.row + half_width[2]..];
                    for (j, row) in plane.chunks_mut(self.row.max(run)).take(ny * nz / run).enumerate() {
                        row[..run]
                            .iter_mut()
                            .enumerate()
                            .for_each(|(k, to)| *to = value(i * ny * nz + j * run + k));
                    }
                }
                for (local, to) in to.chunks_mut(ny * nz).enumerate() {
                    vectorised!(|simd| self.sum(simd, &padded[local * self.plane..], sums));
                    to.chunks_mut(run)
                        .zip(sums.chunks(self.row.max(run)))
                        .for_each(|(to, sums)| to.copy_from_slice(&sums[..run]));
                }
            });
    }

    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, padded: &[f64], to: &mut [f64]) {
        let lanes = Pack::<S, f64>::LANES;
        for (block, to) in to.chunks_exact_mut(4 * lanes).enumerate() {
            let mut sums = [Pack::zero(simd); 4];
            for &(distance, weight) in &self.taps {
                let values = &padded[block * 4 * lanes + distance..][..4 * lanes];
                let weight = Pack::splat(simd, weight);
                for (n, sum) in sums.iter_mut().enumerate() {
                    *sum = weight.mul_add(Pack::load(simd, values, n * lanes), *sum);
                }
            }
            for (n, sum) in sums.iter().enumerate() {
                sum.store(to, n * lanes);
            }
        }
    }
}
