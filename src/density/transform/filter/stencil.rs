//! Convolution as a sum over neighbours, for narrow filters.

use super::kernel::Kernel;
use crate::geometry::band::{Band, lines_last};
use crate::geometry::grid::indices;
use crate::parallel::chunks::CHUNK;
use crate::parallel::simd::{Pack, vectorised};
use pulp::Simd;
use rayon::prelude::*;
use std::ops::Range;

/// Registers summed at once, and the most values in one.
const REGISTERS: usize = 6;
const MOST_LANES: usize = 8;

pub struct Stencil {
    /// Across planes, across lines and along them.
    half_width: [usize; 3],
    /// Strides of a copy with zeros around it.
    row: usize,
    plane: usize,
    /// Distances from the lowest corner of the neighbourhood in that copy, with their weights.
    taps: Vec<(usize, f64)>,
}

/// At most a register of neighbouring cells: where their neighbourhood starts in the padded copy, and their places.
type Stretch = (usize, Range<usize>);

impl Stencil {
    pub fn new(kernel: Kernel) -> Self {
        let cells = kernel.grid.cells;
        let (shape, half_width) = (lines_last(cells, cells), lines_last(cells, kernel.half_width));
        let row = shape[2] + half_width[2];
        let plane = (shape[1] + half_width[1]) * row;
        let tap = |at: [usize; 3]| {
            let offset = lines_last(cells, std::array::from_fn(|a| at[a].abs_diff(half_width[a])));
            (at[0] * plane + at[1] * row + at[2], kernel.weight(offset))
        };
        let taps = indices(half_width.map(|r| 2 * r + 1))
            .map(tap)
            .filter(|tap| tap.1 > 0.0)
            .collect();
        Self {
            half_width,
            row,
            plane,
            taps,
        }
    }

    /// Writes only the `wanted` planes.
    pub fn apply(
        &self,
        from: &Band,
        value: impl Fn(usize) -> f64 + Sync,
        (band, wanted): (&Band, Range<usize>),
        to: &mut [f64],
    ) {
        let ([count, rows, len], half_width) = (band.shape(), self.half_width);
        let planes = (wanted.len().max(1))
            .div_ceil(rayon::current_num_threads())
            .min(16.max(4 * CHUNK / (rows * len)))
            .max(CHUNK / 4 / (rows * len));
        let margin = half_width[1] * self.row + half_width[2];
        band.split_in(wanted, to, planes)
            .into_par_iter()
            .for_each_init(Vec::new, |padded, (planes, first, to)| {
                let start =
                    |line: usize| (line / rows + half_width[0] - planes.start) * self.plane + line % rows * self.row;
                padded.clear();
                padded.resize(
                    (planes.len() + 2 * half_width[0]) * self.plane + 2 * margin + MOST_LANES,
                    0.0,
                );
                for (line, run) in
                    from.runs_in(planes.start.saturating_sub(half_width[0])..count.min(planes.end + half_width[0]))
                {
                    let to = &mut padded[start(line) + margin..][run.along()];
                    to.iter_mut()
                        .zip(run.places())
                        .for_each(|(to, place)| *to = value(place));
                }
                let runs = band.runs_in(planes.clone()).map(|(line, run)| {
                    (
                        start(line) - half_width[0] * self.plane + run.start,
                        run.first - first..run.places().end - first,
                    )
                });
                vectorised!(|simd| self.sum_runs(simd, padded, runs, to));
            });
    }

    #[inline(always)]
    fn sum_runs<S: Simd>(&self, simd: S, padded: &[f64], runs: impl Iterator<Item = Stretch>, to: &mut [f64]) {
        let (mut stretches, mut count): ([Stretch; REGISTERS], _) = (Default::default(), 0);
        for (start, places) in runs {
            for first in places.clone().step_by(Pack::<S, f64>::LANES) {
                stretches[count] = (
                    start + first - places.start,
                    first..places.end.min(first + Pack::<S, f64>::LANES),
                );
                count = (count + 1) % REGISTERS;
                if count == 0 {
                    self.sum(simd, padded, &stretches, to);
                }
            }
        }
        self.sum(simd, padded, &stretches, to);
    }

    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, padded: &[f64], stretches: &[Stretch; REGISTERS], to: &mut [f64]) {
        let len = self.taps[self.taps.len() - 1].0 + Pack::<S, f64>::LANES;
        let windows: [&[f64]; REGISTERS] = std::array::from_fn(|n| &padded[stretches[n].0..][..len]);
        let mut sums = [Pack::zero(simd); REGISTERS];
        for &(distance, weight) in &self.taps {
            let weight = Pack::splat(simd, weight);
            for (sum, window) in sums.iter_mut().zip(windows) {
                *sum = weight.mul_add(Pack::load(simd, window, distance), *sum);
            }
        }
        for (sum, (_, places)) in sums.into_iter().zip(stretches) {
            if places.len() == Pack::<S, f64>::LANES {
                sum.store(to, places.start);
            } else {
                to[places.clone()]
                    .iter_mut()
                    .zip(sum.lanes())
                    .for_each(|(to, &sum)| *to = sum);
            }
        }
    }
}
