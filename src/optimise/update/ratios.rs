//! Optimality ratios: how much each variable gains for its volume. They exist where the volume is the only constraint.
//!
//! Damping, the mean over sampled steps and momentum all act on these. None of them moves a point at which all free
//! variables have the same ratio, so none changes the optimum.

use super::step::{Inertia, Measured, StepControl};
use crate::parallel::chunks::{CHUNK, for_each_chunk, raise, sums};
use crate::parallel::simd::{auto_vectorised, dot};
use rayon::prelude::*;

/// What steps with [`Inertia`] carry over. Both arrays are empty before the first.
#[derive(Default)]
pub struct Momentum {
    pub previous: Vec<f32>,
    /// A running mean of the ratios, if they are sampled.
    pub average: Vec<f32>,
}

/// The parts of the factor by which a variable should grow, up to a multiple that all variables share.
#[derive(Clone, Copy)]
pub struct Growth {
    /// The ratio to the step's exponent.
    pub damped_ratio: f64,
    /// What momentum adds.
    pub carried: f64,
}

/// Replaces each slope in `gradient` by `finish(growth, variable, weight)`. The variables have `weights` in
/// the volume, and an `upper` bound.
pub fn growths(
    design: &[f64],
    gradient: &mut [f64],
    (weights, upper): (&[f64], f64),
    control: StepControl,
    momentum: &mut Momentum,
    finish: impl Fn(Growth, f64, f64) -> f64 + Sync,
) -> Option<Measured> {
    let conversion = Ratios::new(design, gradient, weights);
    let Some(inertia) = control.inertia else {
        for_each_chunk(
            gradient,
            #[inline(always)]
            |range, ratios| {
                let weights = &weights[range.clone()];
                conversion.apply(ratios, weights);
                raise(ratios, control.exponent);
                for ((ratio, &x), &w) in ratios.iter_mut().zip(&design[range]).zip(weights) {
                    *ratio = finish(
                        Growth {
                            damped_ratio: *ratio,
                            carried: 1.0,
                        },
                        x,
                        w,
                    );
                }
            },
        );
        return None;
    };
    let chunks: Vec<_> = gradient
        .chunks_mut(CHUNK)
        .zip(momentum.chunks(design, inertia))
        .collect();
    let gains = chunks.into_par_iter().enumerate().map(|(number, (ratios, mut chunk))| {
        let weights = &weights[number * CHUNK..][..ratios.len()];
        auto_vectorised(
            #[inline(always)]
            || {
                let gain = -conversion.scale * chunk.slope_along_last_step(ratios);
                conversion.apply(ratios, weights);
                let scatter = chunk.scatter(ratios, weights, upper);
                chunk.average(ratios, inertia);
                raise(ratios, control.exponent);
                let carried = chunk.carried(inertia);
                for (((ratio, carried), &x), &w) in ratios.iter_mut().zip(carried).zip(chunk.design).zip(weights) {
                    *ratio = finish(
                        Growth {
                            damped_ratio: *ratio,
                            carried,
                        },
                        x,
                        w,
                    );
                }
                [gain, scatter]
            },
        )
    });
    let gains: Vec<_> = gains.collect();
    let mean = |n: usize| gains.iter().map(|own| own[n]).sum::<f64>() / conversion.volume.max(f64::MIN_POSITIVE);
    Some(Measured {
        gain: mean(0) * inertia.penalty,
        variance: mean(1),
    })
}

impl Momentum {
    fn chunks<'a>(&'a mut self, design: &'a [f64], inertia: Inertia) -> impl Iterator<Item = MomentumChunk<'a>> {
        if self.previous.is_empty() {
            self.previous = design.iter().map(|&x| x as f32).collect();
            self.average = vec![0.0; inertia.sample_weight.map_or(0, |_| design.len())];
        }
        let mut averages = self.average.chunks_mut(CHUNK);
        design
            .chunks(CHUNK)
            .zip(self.previous.chunks_mut(CHUNK))
            .map(move |(design, previous)| MomentumChunk {
                design,
                previous,
                average: averages.next().unwrap_or_default(),
            })
    }
}

struct MomentumChunk<'a> {
    design: &'a [f64],
    previous: &'a mut [f32],
    average: &'a mut [f32],
}

impl MomentumChunk<'_> {
    /// This step's gradient is independent of the last step's noise, so their product is unbiased.
    #[inline(always)]
    fn slope_along_last_step(&self, gradient: &[f64]) -> f64 {
        let step: Vec<f64> = self
            .design
            .iter()
            .zip(&*self.previous)
            .map(|(x, &before)| x - f64::from(before))
            .collect();
        dot(gradient, &step)
    }

    /// For [`Measured::variance`]. The difference over the mean stands for the logarithm, and no outlier rules it.
    #[inline(always)]
    fn scatter(&self, ratios: &[f64], weights: &[f64], upper: f64) -> f64 {
        let square = |((ratio, &mean), x): ((&f64, &f32), &f64)| {
            let apart = 2.0 * (ratio - f64::from(mean)) / (ratio + f64::from(mean));
            f64::from(mean > 0.0) * x * (1.0 - x / upper) * apart * apart
        };
        let squares: Vec<f64> = ratios.iter().zip(&*self.average).zip(self.design).map(square).collect();
        dot(&squares, &weights[..squares.len()])
    }

    /// Takes the ratios into their running mean, and replaces them by it.
    #[inline(always)]
    fn average(&mut self, ratios: &mut [f64], inertia: Inertia) {
        let Some(weight) = inertia.sample_weight else { return };
        for (ratio, mean) in ratios.iter_mut().zip(&mut *self.average) {
            *mean += weight as f32 * (ratio.min(1e30) as f32 - *mean);
            *ratio = f64::from(*mean);
        }
    }

    /// The factors that momentum adds. The design then becomes the previous one.
    #[inline(always)]
    fn carried(&mut self, inertia: Inertia) -> Vec<f64> {
        let Inertia {
            largest_factor,
            momentum,
            ..
        } = inertia;
        let mut factors = vec![0.0; self.design.len()];
        for ((factor, &x), before) in factors.iter_mut().zip(self.design).zip(&mut *self.previous) {
            *factor = (x / (f64::from(*before) + 1e-30)).clamp(1.0 / largest_factor, largest_factor);
            *before = x as f32;
        }
        raise(&mut factors, momentum);
        factors
    }
}

/// Turns a gradient into optimality ratios, -gradient / weight, with a mean of about 1 over the volume. Any factor would
/// do in one step; this one makes the steps comparable, and independent of the units.
#[derive(Clone, Copy)]
struct Ratios {
    scale: f64,
    /// Under self-weight, material can do harm. The volume is fixed, so a multiple of its gradient may be taken off to
    /// make most ratios positive without moving the optimum.
    shift: f64,
    volume: f64,
}

impl Ratios {
    fn new(design: &[f64], gradient: &[f64], weights: &[f64]) -> Self {
        let [slope, volume, harm, harmful] = sums([gradient, weights, design], |[g, w, x]| {
            if g > 0.0 {
                [g * x, w * x, g * x, w * x]
            } else {
                [-g * x, w * x, 0.0, 0.0]
            }
        });
        let shift = if harmful > 0.0 { 2.0 * harm / harmful } else { 0.0 };
        Self {
            scale: volume / (slope + shift * volume).max(1e-290),
            shift,
            volume,
        }
    }

    #[inline(always)]
    fn apply(self, gradient: &mut [f64], weights: &[f64]) {
        // The floor lets unstrained parts take up volume that the others cannot.
        gradient.iter_mut().zip(weights).for_each(|(g, &w)| {
            *g = if w > 0.0 {
                ((self.shift - *g / w) * self.scale).max(1e-30)
            } else {
                1.0
            }
        });
    }
}
