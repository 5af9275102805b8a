//! The update under limits: Adam (Kingma and Ba, 2015), which steps each variable by the mean of its slope over that
//! slope's typical size. It is steady under the noise of drawn cases and of constraints that come and go, where the
//! asymptotes of MMA would close in.

use super::step::{AdamControl, Change};
use crate::optimise::interface::structure::Bounds;
use crate::parallel::chunks::{CHUNK, for_each_chunk, sums};
use rayon::prelude::*;

/// Their β₁: the share of the mean slope that a step keeps.
const MOMENTUM: f64 = 0.9;
/// Slopes count between these, in units of the volume's. The square must fit an f32.
const FLATTEST: f64 = 1e-6;
const STEEPEST: f64 = 1e9;
/// Each step corrects the volume's multiplier until it meets the budget. This share of the correction is kept.
const KEPT_CORRECTION: f64 = 0.1;
/// The multiplier is negative where more material does harm, as mass does to a frequency.
const LEAST_MULTIPLIER: f64 = -10.0;
/// Under this one, faint slopes take shorter steps. Else material that does nothing would spread as a grey haze.
const SMALL_MULTIPLIER: f64 = 0.02;

#[derive(Clone, Default)]
pub struct Adam {
    /// For each variable, the running means of its slope and of the square.
    pub moments: Vec<[f32; 2]>,
    pub steps: usize,
    /// The multiplier of the volume, if that is given.
    pub multiplier: f64,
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
    /// Turns the gradient into the step, and returns how far a unit of the multiplier takes each variable back.
    fn directions(&mut self, gradient: &mut [f64], step: AdamStep) -> Vec<f64> {
        let (weights, by_factors) = (step.weights, step.bounds.upper.is_infinite());
        self.steps += 1;
        let decays = [MOMENTUM, step.control.square_decay];
        let [mean_share, square_share] = decays.map(|decay: f64| 1.0 - decay.powi(self.steps.min(100_000) as i32));
        let (multiplier, boost) = (self.multiplier, step.control.boost);
        let is_damped = step.budget.is_some() || step.control.damps_faint;
        let floor = f64::from(is_damped) * 0.5 * (SMALL_MULTIPLIER - multiplier).max(0.0);
        let mut responses = vec![0.0; gradient.len()];
        let variables = gradient
            .par_iter_mut()
            .zip(&mut responses)
            .zip(self.moments.par_iter_mut().zip(weights));
        variables
            .with_min_len(CHUNK)
            .filter(|variable| *variable.1.1 > 0.0)
            .for_each(|((step, to), (moments, &weight))| {
                let unit = if by_factors { weight } else { 1.0 };
                let slope = ((*step + multiplier * weight) / unit).clamp(-STEEPEST, STEEPEST);
                let [mean, square] =
                    [0, 1].map(|n| decays[n] * f64::from(moments[n]) + (1.0 - decays[n]) * [slope, slope * slope][n]);
                *moments = [mean as f32, square as f32];
                let size = (square / square_share).sqrt() + FLATTEST + floor;
                let steadiness = mean / mean_share / size;
                let gain = 1.0 + boost * steadiness.powi(4).min(1.0);
                (*step, *to) = (-gain * steadiness, gain * weight / unit / size);
            });
        responses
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
        if budget.is_some() && self.multiplier == 0.0 {
            let [gain, cost] = sums([design, gradient, weights], |[x, slope, weight]| {
                [-x * slope, x * weight]
            });
            self.multiplier = (gain / cost.max(f64::MIN_POSITIVE)).max(0.1);
        }
        let (multiplier, responses) = (self.multiplier, self.directions(gradient, step));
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
        let mut correction = 0.0;
        if let Some(budget) = budget {
            let mut bracket = [-4.0, 4.0].map(|end| end * multiplier.max(1.0));
            for _ in 0..28 {
                correction = 0.5 * (bracket[0] + bracket[1]);
                let [used] = sums([design, gradient, &responses, weights], |[x, step, back, weight]| {
                    [weight * moved(x, step - correction * back, weight)]
                });
                bracket[usize::from(used < budget)] = correction;
            }
            self.multiplier = (multiplier + KEPT_CORRECTION * correction).max(LEAST_MULTIPLIER);
        }
        let chunks = for_each_chunk(design, |range, design| {
            let step = |(x, at): (&mut f64, usize)| {
                let next = moved(*x, gradient[at] - correction * responses[at], weights[at]);
                next - std::mem::replace(x, next)
            };
            Change::of_chunk(&design.iter_mut().zip(range).map(step).collect::<Vec<_>>())
        });
        Change::of_chunks(&chunks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step(weights: &[f64], budget: Option<f64>, upper: f64, length: f64, boost: f64) -> AdamStep<'_> {
        let (bounds, control) = (
            Bounds { lower: 0.0, upper },
            AdamControl {
                square_decay: 0.95,
                boost,
                damps_faint: false,
            },
        );
        AdamStep {
            weights,
            budget,
            bounds,
            length,
            control,
        }
    }

    /// Without their bias, the means of the slopes a and b are (βa + b) / (1 + β).
    #[test]
    fn two_steps_are_those_of_kingma_and_ba() {
        let second = (0.9 * 3.0 - 1.0) / 1.9 / f64::sqrt((0.95 * 9.0 + 1.0) / 1.95);
        for (upper, boost, expected) in [
            (1.0, 0.0, 0.5 - 0.1 - 0.1 * second),
            (1.0, 1.0, 0.5 - 0.2 - 0.1 * second * (1.0 + second.powi(4))),
            (f64::INFINITY, 0.0, 0.5 / 1.1 / (1.0 + 0.1 * second)),
        ] {
            let (mut adam, mut design) = (Adam::default(), [0.5; 2]);
            for slope in [3.0, -1.0] {
                adam.update(&mut design, &mut [slope; 2], step(&[1.0, 0.0], None, upper, 0.1, boost));
            }
            assert!((design[0] - expected).abs() < 1e-6 && design[1] == 0.5, "{design:?}");
        }
    }

    /// The least Σ c / x for Σ wx = 1 has x in proportion to √(c / w), and the multiplier (Σ √(cw))².
    #[test]
    fn the_steps_meet_a_budget_and_reach_the_optimum_with_its_multiplier() {
        let (costs, weights) = ([1.0, 8.0, 3.0], [1.0, 2.0, 3.0]);
        for upper in [1.0, f64::INFINITY] {
            let (mut adam, mut design) = (Adam::default(), [1.0 / 6.0; 3]);
            for number in 0..1000 {
                let mut gradient = [0, 1, 2].map(|n| -costs[n] / (design[n] * design[n]));
                let length = 0.02 * 0.99f64.powi(number);
                adam.update(
                    &mut design,
                    &mut gradient,
                    step(&weights, Some(1.0), upper, length, 0.0),
                );
                assert!((crate::parallel::simd::dot(&design, &weights) - 1.0).abs() < 1e-5);
            }
            let optimum = [0.125, 0.25, 0.125];
            assert!((0..3).all(|n| (design[n] - optimum[n]).abs() < 1e-4), "{design:?}");
            assert!((adam.multiplier / 64.0 - 1.0).abs() < 1e-3, "{}", adam.multiplier);
        }
    }
}
