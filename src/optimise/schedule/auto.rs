//! The pace of `auto`: optimality criteria with momentum, on a short continuation that avoids poor local minima.
//! docs/method.md gives the reason for each part.

use crate::optimise::structure::Stage;
use crate::optimise::update::oc::{self, Change};
use crate::parallel::chunks::{CHUNK, raise};
use crate::parallel::simd::auto_vectorised;
use crate::problem::file::Objective;
use crate::problem::settings::Settings;
use rayon::prelude::*;

/// The filter starts this many times as wide, so that the layout forms before its details.
const BLUR: f64 = 2.0;
/// The gain in a step, as a share of the compliance, under which a phase hurries on.
const SLOW: f64 = 1e-3;
/// A sampled gradient is far less accurate than a solve, so its solves may miss this many times as much.
const SLACK: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    /// A few steps at the first penalty find the load paths. More would grow fine members that are later a burden.
    Form,
    /// From a penalty of 2 to the last, while the filter narrows to its own radius.
    Penalise,
    /// One above the last penalty and back, which clears away grey members.
    Overshoot,
    /// With a projection: through its list of sharpnesses.
    Sharpen,
    /// Exact: until the compliance stands still. Sampled: for as long as there is progress.
    Hold,
    /// Sampled: ever shorter steps on an ever longer mean.
    Cool,
}

#[derive(Clone)]
pub struct Auto {
    pub sampled: bool,
    pub phase: Phase,
    /// How much of the phase has passed, from 0 to 1.
    pub clock: f64,
    pub steps: usize,
    /// A running mean of the gain in a step.
    pub gain: f64,
    /// The compliances of the `Hold` phase.
    pub held: Vec<f64>,
    pub previous: Vec<f32>,
    /// A running mean of the optimality ratios, if they are sampled.
    pub average: Vec<f32>,
}

impl Auto {
    /// A `given_start` start has its layout already.
    pub fn new(sampled: bool, given_start: bool) -> Self {
        let phase = if given_start { Phase::Sharpen } else { Phase::Form };
        Self {
            sampled,
            phase,
            clock: 0.0,
            steps: 0,
            gain: 1e-2,
            held: Vec::new(),
            previous: Vec::new(),
            average: Vec::new(),
        }
    }

    /// The steps of a phase at full length.
    fn length(&self, phase: Phase, settings: &Settings) -> f64 {
        let first = settings.penalty[0];
        let last = settings.last_penalty();
        match phase {
            Phase::Form => 16.0,
            Phase::Penalise if first < last => 50.0,
            Phase::Penalise => 30.0,
            Phase::Overshoot if last > 1.0 => 100.0,
            Phase::Overshoot => 40.0,
            Phase::Sharpen => 30.0 * settings.sharpness.len().saturating_sub(1) as f64,
            Phase::Hold => return settings.stage_steps as f64,
            // The weights of the worst cases take longer to settle than a design.
            Phase::Cool if self.sampled && settings.objective == Objective::Worst => 320.0,
            Phase::Cool if self.sampled => 80.0,
            Phase::Cool => 0.0,
        }
        .min(settings.stage_steps as f64)
    }

    pub fn stage(&self, settings: &Settings) -> Stage {
        let first = settings.penalty[0];
        let last = settings.last_penalty();
        let clock = self.clock;
        let (below_last, radius_scale, sharpened) = match self.phase {
            Phase::Form => (last - first, 1.0, 0),
            // The filter narrows in four steps, over the first two fifths.
            Phase::Penalise => (
                (last - first.max(2.0).min(last)) * (1.0 - clock),
                (4.0 - 10.0 * clock).max(0.0).ceil() / 4.0,
                0,
            ),
            Phase::Overshoot if last > 1.0 => ((2.0 * clock - 1.0).abs() - 1.0, 0.0, 0),
            Phase::Overshoot => (0.0, 0.0, 0),
            Phase::Sharpen => (
                0.0,
                0.0,
                1 + (clock * settings.sharpness.len().saturating_sub(1) as f64) as usize,
            ),
            Phase::Hold | Phase::Cool => (0.0, 0.0, usize::MAX),
        };
        // Sixteenths are quick powers.
        let penalty = (last - (16.0 * below_last).round() / 16.0).max(1.0);
        Stage {
            radius_scale: 1.0 + radius_scale * (BLUR - 1.0),
            sharpness: settings.sharpness_at(sharpened),
            tolerance_scale: self.slack(settings),
            ..Stage::plain(penalty)
        }
    }

    fn slack(&self, settings: &Settings) -> f64 {
        // The other goals steer by the compliances themselves, which a loose solve gives too low.
        let plain = settings.objective != Objective::Worst && settings.compliance_limit.is_none();
        match self.phase {
            _ if !(self.sampled && plain) => 1.0,
            // These solves are short anyway.
            Phase::Form => 1.0,
            Phase::Cool => SLACK.powf(1.0 - self.clock),
            _ => SLACK,
        }
    }

    /// How boldly the goal may be steered: less as the steps cool.
    pub fn pace(&self) -> f64 {
        if self.phase == Phase::Cool {
            0.25f64.powf(self.clock)
        } else {
            1.0
        }
    }

    /// The exponents of the ratio and of the last change, and the weight of a new sample in the mean.
    fn gains(&self, settings: &Settings) -> [f64; 3] {
        let cool = if self.phase == Phase::Cool { self.clock } else { 0.0 };
        // With more momentum, the design and the weights of the worst cases would swing against each other for ever.
        let most: f64 = if settings.objective == Objective::Worst {
            0.5
        } else {
            0.875
        };
        let sixteenths = |power: f64| (16.0 * power).round() / 16.0;
        if self.sampled {
            // The largest compliance feels the noise in each case, which a mean over the cases would hide.
            let calm = self.pace()
                * if settings.objective == Objective::Worst {
                    0.5
                } else {
                    1.0
                };
            let exponent = if calm < 1.0 {
                sixteenths(settings.exponent * calm).max(0.0625)
            } else {
                settings.exponent
            };
            return [
                exponent,
                sixteenths(most.min(0.75) * (1.0 - 2.0 * cool).max(0.0)),
                (0.5 * 0.2f64.powf(cool)).max(1.0 / (1.0 + self.steps as f64)),
            ];
        }
        // A rise means that the momentum has overshot.
        let overshot = matches!(self.held[..], [.., before, last] if last > before);
        [settings.exponent, if overshot { 0.0 } else { most }, 1.0]
    }

    /// As [`oc::propose`].
    pub fn propose(&mut self, settings: &Settings, design: &[f64], gradient: &mut [f64], weights: &[f64]) {
        if self.previous.is_empty() {
            self.previous = design.iter().map(|&x| x as f32).collect();
            self.average = vec![0.0; if self.sampled { design.len() } else { 0 }];
        }
        let [exponent, momentum, novelty] = self.gains(settings);
        let conversion = oc::Ratios::new(design, gradient, weights);
        let stage = self.stage(settings);
        // Unbounded momentum, with the lag of the mean, makes thin material oscillate.
        let most_carry = if self.sampled { 1.1 } else { 1.25 };
        let mut averages = self.average.chunks_mut(CHUNK);
        let pieces: Vec<_> = gradient
            .chunks_mut(CHUNK)
            .zip(self.previous.chunks_mut(CHUNK))
            .map(|piece| (piece, averages.next().unwrap_or_default()))
            .collect();
        let gains = pieces
            .into_par_iter()
            .enumerate()
            .map(|(number, ((ratios, previous), average))| {
                let design = &design[number * CHUNK..][..ratios.len()];
                let weights = &weights[number * CHUNK..][..ratios.len()];
                auto_vectorised(
                    #[inline(always)]
                    || {
                        let mut carry: Vec<f64> = design
                            .iter()
                            .zip(&*previous)
                            .map(|(x, &before)| x - f64::from(before))
                            .collect();
                        // This step's gradient is independent of the last step's noise, so their product is an unbiased slope.
                        let gain = -conversion.scale * crate::parallel::simd::dot(ratios, &carry);
                        conversion.apply(ratios, weights);
                        for (ratio, mean) in ratios.iter_mut().zip(average) {
                            *mean += novelty as f32 * (ratio.min(1e30) as f32 - *mean);
                            *ratio = f64::from(*mean);
                        }
                        for ((carry, &x), before) in carry.iter_mut().zip(design).zip(previous) {
                            *carry = (x / (f64::from(*before) + 1e-30)).clamp(1.0 / most_carry, most_carry);
                            *before = x as f32;
                        }
                        raise(ratios, exponent * stage.step_scale());
                        raise(&mut carry, momentum);
                        ratios
                            .iter_mut()
                            .zip(design)
                            .zip(carry)
                            .for_each(|((ratio, x), carry)| *ratio *= x.max(1e-30) * carry);
                        gain
                    },
                )
            });
        let gain: f64 = gains.collect::<Vec<_>>().iter().sum();
        // The compliance is about the penalty times smaller than the sum that `scale` makes equal to the volume.
        let gain = gain * stage.penalty / conversion.volume.max(f64::MIN_POSITIVE);
        self.gain += if self.sampled {
            0.1 * (gain - self.gain)
        } else {
            0.5 * (gain.abs() - self.gain)
        };
    }

    /// Notes an update. At the end of the run, tells whether it converged.
    pub fn advance(&mut self, settings: &Settings, compliance: f64, moved: Change) -> Option<bool> {
        self.steps += 1;
        let hurry = if self.sampled || self.phase == Phase::Hold {
            1.0
        } else {
            (SLOW / self.gain.max(1e-12)).clamp(1.0, 8.0)
        };
        self.clock += hurry / self.length(self.phase, settings).max(1.0);
        let mut settled = false;
        if self.phase == Phase::Hold {
            self.held.push(compliance);
            settled = self.settled(settings, moved);
        }
        if self.clock < 1.0 - 1e-9 && !settled {
            return None;
        }
        self.phase = match self.phase {
            Phase::Form => Phase::Penalise,
            Phase::Penalise => Phase::Overshoot,
            Phase::Overshoot if settings.sharpness.len() > 1 => Phase::Sharpen,
            Phase::Overshoot | Phase::Sharpen => Phase::Hold,
            Phase::Hold if self.sampled => Phase::Cool,
            Phase::Hold => return Some(settled),
            Phase::Cool => return Some(self.held.len() < settings.stage_steps),
        };
        self.clock = 0.0;
        None
    }

    fn settled(&self, settings: &Settings, moved: Change) -> bool {
        const WINDOW: usize = 10;
        if self.sampled {
            return self.gain < settings.tolerance / 50.0 * (1.0 + self.held.len() as f64 / 4.0);
        }
        // A convex problem has one optimum, and it is worth reaching.
        let share = settings.tolerance
            * if settings.last_penalty() > 1.0 {
                0.025 * (1.0 + (self.held.len() as f64 / 30.0).powi(2))
            } else {
                1e-3
            };
        let spread = |window: &[f64; WINDOW]| {
            window
                .iter()
                .map(|other| (other / window[WINDOW - 1] - 1.0).abs())
                .fold(0.0, f64::max)
        };
        self.held.last_chunk().is_some_and(|window| spread(window) < share)
            || self.held.len() > 2 && moved.largest < settings.tolerance / 10.0 * self.stage(settings).step_scale()
    }

    pub fn done(&self, settings: &Settings) -> f64 {
        let phases = [
            Phase::Form,
            Phase::Penalise,
            Phase::Overshoot,
            Phase::Sharpen,
            Phase::Hold,
            Phase::Cool,
        ];
        let length = |&phase: &Phase| {
            if phase == Phase::Hold {
                20.0
            } else {
                self.length(phase, settings)
            }
        };
        let passed: f64 = phases
            .iter()
            .take_while(|&&phase| phase != self.phase)
            .map(length)
            .sum();
        (passed + self.clock * length(&self.phase)) / phases.iter().map(length).sum::<f64>()
    }
}
