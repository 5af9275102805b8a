//! Convolution for wide filters: Fourier transforms within each x-plane, and a sum over planes.
//!
//! The kernel is even, so its spectrum is real and two planes can travel as the real and the imaginary part of one.

use super::kernel::Kernel;
use crate::geometry::band::Band;
use crate::parallel::simd::auto_vectorised;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

pub struct Spectral {
    cells: [usize; 3],
    /// The padded lengths along y and z, and the transforms along them.
    lengths: [usize; 2],
    forward: [Arc<dyn Fft<f64>>; 2],
    inverse: [Arc<dyn Fft<f64>>; 2],
    /// The kernel's spectrum for each distance between planes.
    gains: Vec<Vec<f64>>,
}

struct Scratch {
    rows: Vec<Complex64>,
    spectrum: Vec<Complex64>,
    fft: Vec<Complex64>,
}

/// The next length with only small prime factors.
fn smooth(least: usize) -> usize {
    let reduce = |mut n: usize, prime: usize| {
        while n.is_multiple_of(prime) {
            n /= prime;
        }
        n
    };
    (least..)
        .find(|&n| [2, 3, 5].into_iter().fold(n, reduce) == 1 && (n == 1 || n % 2 == 0))
        .unwrap_or(least)
}

impl Spectral {
    pub fn new(kernel: Kernel) -> Self {
        let cells = kernel.grid.cells;
        let half_width = kernel.half_width;
        let mut planner = FftPlanner::new();
        let lengths = [1, 2].map(|a| smooth(cells[a] + half_width[a]));
        let forward = lengths.map(|n| planner.plan_fft_forward(n));
        let inverse = lengths.map(|n| planner.plan_fft_inverse(n));
        let [ny, nz] = lengths;

        let mut spectral = Self {
            cells,
            lengths,
            forward,
            inverse,
            gains: Vec::new(),
        };
        let mut scratch = spectral.scratch();
        for distance in 0..=half_width[0] {
            for (at, value) in scratch.rows.iter_mut().enumerate() {
                let offset = [distance, (at / nz).min(ny - at / nz), (at % nz).min(nz - at % nz)];
                *value = if offset[1] <= half_width[1] && offset[2] <= half_width[2] {
                    kernel.weight(offset)
                } else {
                    0.0
                }
                .into();
            }
            let mut spectrum = vec![Complex64::ZERO; ny * nz];
            spectral.transform(ny, &mut scratch, &mut spectrum);
            spectral
                .gains
                .push(spectrum.iter().map(|gain| gain.re / (ny * nz) as f64).collect());
        }
        spectral
    }

    fn scratch(&self) -> Scratch {
        let plane = vec![Complex64::ZERO; self.lengths[0] * self.lengths[1]];
        let fft = self
            .forward
            .iter()
            .chain(&self.inverse)
            .map(|fft| fft.get_inplace_scratch_len())
            .max()
            .unwrap_or(0);
        Scratch {
            rows: plane.clone(),
            spectrum: plane,
            fft: vec![Complex64::ZERO; fft],
        }
    }

    /// Transforms the first `rows` rows of `scratch.rows`, with zeros after them. The result has y fastest.
    fn transform(&self, rows: usize, scratch: &mut Scratch, to: &mut [Complex64]) {
        let [ny, nz] = self.lengths;
        self.forward[1].process_with_scratch(&mut scratch.rows[..rows * nz], &mut scratch.fft);
        for (k, column) in to.chunks_exact_mut(ny).enumerate() {
            column[..rows]
                .iter_mut()
                .zip(scratch.rows.chunks_exact(nz))
                .for_each(|(to, row)| *to = row[k]);
            column[rows..].fill(Complex64::ZERO);
        }
        self.forward[0].process_with_scratch(to, &mut scratch.fft);
    }

    /// The transform of each pair of planes, with the empty ones that the kernel reaches at both ends.
    fn spectra(&self, from: &Band, value: impl Fn(usize) -> f64 + Sync) -> Vec<Complex64> {
        let ([cx, cy, _], [ny, nz]) = (self.cells, self.lengths);
        let half = cx.div_ceil(2);
        let half_width = self.gains.len() - 1;
        // Not kept: it would take room during the solve.
        let mut spectra: Vec<Complex64> = bytemuck::zeroed_vec((half + 2 * half_width) * ny * nz);
        spectra.par_chunks_mut(ny * nz).enumerate().for_each_init(
            || self.scratch(),
            |scratch, (number, spectrum)| {
                let planes =
                    [number, number + half].map(|plane| plane.checked_sub(half_width).filter(|&plane| plane < cx));
                scratch.rows[..cy * nz].fill(Complex64::ZERO);
                for (part, plane) in planes.into_iter().enumerate() {
                    for (line, run) in plane.into_iter().flat_map(|plane| from.runs_in(plane..plane + 1)) {
                        for (to, place) in scratch.rows[line % from.shape()[1] * nz..][run.along()]
                            .iter_mut()
                            .zip(run.places())
                        {
                            *if part == 0 { &mut to.re } else { &mut to.im } = value(place);
                        }
                    }
                }
                self.transform(cy, scratch, spectrum);
            },
        );
        spectra
    }

    pub fn apply(&self, from: &Band, value: impl Fn(usize) -> f64 + Sync, band: &Band, to: &mut [f64]) {
        let ([cx, cy, _], [ny, nz]) = (self.cells, self.lengths);
        let half = cx.div_ceil(2);
        let half_width = self.gains.len() - 1;
        let spectra = self.spectra(from, value);
        let mut low = band.split(to, 1);
        let mut high = low.split_off(half).into_iter();
        let pairs: Vec<_> = low.into_iter().map(|low| [Some(low), high.next()]).collect();
        pairs.into_par_iter().enumerate().for_each_init(
            || self.scratch(),
            |scratch, (plane, pair)| {
                let at = |number: usize| &spectra[number * ny * nz..][..ny * nz];
                scratch.spectrum.fill(Complex64::ZERO);
                auto_vectorised(
                    #[inline(always)]
                    || {
                        for (distance, gains) in self.gains.iter().enumerate() {
                            let pair = at(plane + half_width - distance)
                                .iter()
                                .zip(at(plane + half_width + distance));
                            let once = if distance == 0 { 0.5 } else { 1.0 };
                            for ((sum, gain), (before, after)) in scratch.spectrum.iter_mut().zip(gains).zip(pair) {
                                *sum += (before + after) * (once * gain);
                            }
                        }
                    },
                );
                self.inverse[0].process_with_scratch(&mut scratch.spectrum, &mut scratch.fft);
                for (j, row) in scratch.rows.chunks_exact_mut(nz).take(cy).enumerate() {
                    row.iter_mut()
                        .zip(scratch.spectrum.chunks_exact(ny))
                        .for_each(|(to, column)| *to = column[j]);
                }
                self.inverse[1].process_with_scratch(&mut scratch.rows[..cy * nz], &mut scratch.fft);
                for (part, (planes, first, to)) in pair.into_iter().flatten().enumerate() {
                    for (line, run) in band.runs_in(planes) {
                        let sums = &scratch.rows[line % band.shape()[1] * nz..][run.along()];
                        to[run.first - first..]
                            .iter_mut()
                            .zip(sums)
                            .for_each(|(to, sum)| *to = [sum.re, sum.im][part]);
                    }
                }
            },
        );
    }
}
