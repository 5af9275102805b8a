//! The update under limits: Adam (Kingma and Ba, 2015), which steps each variable by the mean of its slope over that
//! slope's typical size. It is steady under the noise of drawn cases and of constraints that come and go, where the
//! asymptotes of MMA would close in.

use super::step::{AdamControl, Change};
use crate::optimise::interface::structure::Bounds;
use crate::parallel::chunks::{CHUNK, for_each_chunk, sums};
use rayon::prelude::*;

/// The share of the mean slope that a step keeps.
const MOMENTUM: f64 = 0.9;
/// Slopes count between these, in units of the volume's. The square must fit an f32.
const FLATTEST: f64 = 1e-6;
const STEEPEST: f64 = 1e9;
/// The share of a step's surcharge on the volume that the price keeps.
const PRICE_RATE: f64 = 0.1;

#[derive(Clone, Default)]
pub struct Adam {
    /// For each variable, the running means of its slope and of the square.
    pub moments: Vec<[f32; 2]>,
    pub steps: usize,
    /// The multiplier of the volume, if that is given.
    pub price: f64,
}

#[derive(Clone, Copy)]
pub struct AdamStep<'a> {
    /// The slopes of the volume. A variable of zero weight stays as it is.
    pub weights: &'a [f64],
    /// What `weights · design` is to be, if the step is long enough for that.
    pub budget: Option<f64>,
    pub bounds: Bounds,
    /// How far a variable of steady slope moves, without the boost.
    pub length: f64,
    pub control: AdamControl,
}

impl Adam {
    /// Turns the gradient into the step, and returns how far a unit of price takes each variable back.
    fn directions(&mut self, gradient: &mut [f64], step: AdamStep) -> Vec<f64> {
        let (weights, by_factors) = (step.weights, step.bounds.upper.is_infinite());
        self.steps += 1;
        let decays = [MOMENTUM, step.control.memory];
        let [mean_share, square_share] = decays.map(|decay: f64| 1.0 - decay.powi(self.steps.min(100_000) as i32));
        let (price, boost) = (self.price, step.control.boost);
        let mut yields = vec![0.0; gradient.len()];
        let variables = gradient
            .par_iter_mut()
            .zip(&mut yields)
            .zip(self.moments.par_iter_mut().zip(weights));
        variables
            .with_min_len(CHUNK)
            .filter(|variable| *variable.1.1 > 0.0)
            .for_each(|((step, to), (moments, &weight))| {
                let unit = if by_factors { weight } else { 1.0 };
                let slope = ((*step + price * weight) / unit).clamp(-STEEPEST, STEEPEST);
                let [mean, square] =
                    [0, 1].map(|n| decays[n] * f64::from(moments[n]) + (1.0 - decays[n]) * [slope, slope * slope][n]);
                *moments = [mean as f32, square as f32];
                let size = (square / square_share).sqrt() + FLATTEST;
                let steadiness = mean / mean_share / size;
                let gain = 1.0 + boost * steadiness.powi(4).min(1.0);
                (*step, *to) = (-gain * steadiness, gain * weight / unit / size);
            });
        yields
    }

    /// A variable without an upper bound moves by factors, and its slope counts for a unit of its volume.
    pub fn update(&mut self, design: &mut [f64], gradient: &mut [f64], step: AdamStep) -> Change {
        let AdamStep {
            weights,
            budget,
            bounds,
            length,
            ..
        } = step;
        let by_factors = bounds.upper.is_infinite();
        self.moments.resize(design.len(), [0.0; 2]);
        if budget.is_some() && self.price == 0.0 {
            let [gain, cost] = sums([design, gradient, weights], |[x, slope, weight]| {
                [-x * slope, x * weight]
            });
            self.price = (gain / cost.max(f64::MIN_POSITIVE)).max(0.1);
        }
        let (price, yields) = (self.price, self.directions(gradient, step));
        let most = 2.0 + step.control.boost;
        let moved = |x: f64, step: f64, weight: f64| {
            let step = length * step.clamp(-most, most);
            let next = if by_factors {
                x * (1.0 + step.max(0.0)) / (1.0 - step.min(0.0))
            } else {
                x + step
            };
            if weight > 0.0 {
                next.max(bounds.lower).min(bounds.upper)
            } else {
                x
            }
        };
        let mut surcharge = 0.0;
        if let Some(budget) = budget {
            let mut bracket = [-4.0, 4.0].map(|end| end * price.max(1.0));
            for _ in 0..28 {
                surcharge = 0.5 * (bracket[0] + bracket[1]);
                let [used] = sums([design, gradient, &yields, weights], |[x, step, back, weight]| {
                    [weight * moved(x, step - surcharge * back, weight)]
                });
                bracket[usize::from(used < budget)] = surcharge;
            }
            self.price = (price + PRICE_RATE * surcharge).max(1e-3);
        }
        let chunks = for_each_chunk(design, |range, design| {
            let step = |(x, at): (&mut f64, usize)| {
                let next = moved(*x, gradient[at] - surcharge * yields[at], weights[at]);
                next - std::mem::replace(x, next)
            };
            Change::of_chunk(&design.iter_mut().zip(range).map(step).collect::<Vec<_>>())
        });
        Change::of_chunks(&chunks)
    }
}
