//! The schedule of `auto`: momentum, on a short continuation that avoids poor local minima. `tuning.rs` has its constants.

use super::sample_size::SampleSize;
use super::tuning::*;
use crate::optimise::stage::Stage;
use crate::optimise::update::step::{Change, Inertia, Measured, StepControl};
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    /// A few steps at the first penalty find the load paths.
    Form,
    /// After a jump in the penalty, on to the last one, while the filter narrows to its own radius.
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

/// Of the `Hold` phase, in which new bars keep a truss from standing still.
const MOST_ADDING_STEPS: usize = 150;

const PHASES: [Phase; 6] = [
    Phase::Form,
    Phase::Penalise,
    Phase::Overshoot,
    Phase::Sharpen,
    Phase::Hold,
    Phase::Cool,
];

pub struct Auto {
    pub sampled: bool,
    pub phase: Phase,
    /// How much of the phase has passed, from 0 to 1.
    pub passed: f64,
    pub steps: usize,
    /// A running mean of the gain in a step.
    pub gain: f64,
    /// The objective at each step of the `Hold` phase.
    pub held: Vec<f64>,
    /// How many grids are coarser than the problem's own.
    pub coarse_levels: usize,
    /// None if their number is fixed.
    pub samples: Option<SampleSize>,
    /// Whether it began after release 0.2.0.
    pub is_retuned: bool,
    /// Whether it began on coarser grids than it now has, which led it astray.
    pub is_restarted: bool,
}

fn rounded(power: f64) -> f64 {
    (POWER_DIVISIONS * power).round() / POWER_DIVISIONS
}

/// These steer by the compliances themselves, which a loose solve gives too low and few samples too roughly.
fn needs_values(settings: &Settings) -> bool {
    settings.objective == Objective::Worst || settings.compliance_limit.is_some()
}

impl Auto {
    /// A given start has its layout already.
    pub fn new(settings: &Settings, sampled: bool, given_start: bool, levels: usize) -> Self {
        let phase = if given_start { Phase::Sharpen } else { Phase::Form };
        Self {
            sampled,
            phase,
            passed: 0.0,
            steps: 0,
            gain: FIRST_GAIN,
            held: Vec::new(),
            coarse_levels: if given_start { 0 } else { levels - 1 },
            samples: (sampled && settings.adapts_samples && !needs_values(settings)).then(SampleSize::default),
            is_retuned: true,
            is_restarted: false,
        }
    }

    /// From the start again, on the grid of this `level`.
    pub fn restart(&mut self, settings: &Settings, level: usize) {
        *self = Self {
            is_restarted: true,
            ..Self::new(settings, self.sampled, false, level + 1)
        };
    }

    fn tuning(&self) -> &'static Tuning {
        match (self.is_retuned, self.coarse_levels > 0 || self.is_restarted) {
            (true, false) => &ONE_GRID,
            (true, true) => &COARSE_TO_FINE,
            (false, is_refined) => &OF_EARLY_RELEASES[usize::from(is_refined)],
        }
    }

    /// The steps of a phase at full length.
    fn length(&self, phase: Phase, settings: &Settings) -> f64 {
        let last = settings.last_penalty();
        let steps = match phase {
            Phase::Form => self.tuning().form_steps,
            Phase::Penalise if settings.penalty[0] < last => PENALISE_STEPS,
            Phase::Penalise => NARROW_ONLY_STEPS,
            Phase::Overshoot if last > 1.0 => OVERSHOOT_STEPS,
            Phase::Overshoot => CONVEX_OVERSHOOT_STEPS,
            Phase::Sharpen => STEPS_PER_SHARPNESS * settings.sharpness.len().saturating_sub(1) as f64,
            Phase::Hold => f64::INFINITY,
            Phase::Cool if !self.sampled => 0.0,
            Phase::Cool if settings.objective == Objective::Worst => WORST_CASE_COOL_STEPS,
            Phase::Cool => COOL_STEPS,
        };
        (steps * self.shortening(phase)).min(settings.stage_steps as f64)
    }

    pub fn stage(&self, settings: &Settings) -> Stage {
        let (first, last, passed) = (settings.penalty[0], settings.last_penalty(), self.passed);
        let below_last = match self.phase {
            Phase::Form => last - first,
            // The first step on a finer grid is compared with the last on the coarser one.
            Phase::Penalise if passed == 0.0 && self.coarse_levels > 1 => last - first,
            Phase::Penalise => (last - first.max(self.tuning().penalise_from).min(last)) * (1.0 - passed),
            Phase::Overshoot if last > 1.0 => OVERSHOOT * ((2.0 * passed - 1.0).abs() - 1.0),
            _ => 0.0,
        };
        let widening = match self.phase {
            Phase::Form => 1.0,
            Phase::Penalise => (NARROWINGS - NARROWINGS_PER_PHASE * passed).max(0.0).ceil() / NARROWINGS,
            _ => 0.0,
        };
        let sharpened = match self.phase {
            Phase::Form | Phase::Penalise | Phase::Overshoot => 0,
            Phase::Sharpen => 1 + (passed * settings.sharpness.len().saturating_sub(1) as f64) as usize,
            Phase::Hold | Phase::Cool => usize::MAX,
        };
        Stage {
            radius_scale: 1.0 + widening * (self.tuning().wide_filter - 1.0),
            sharpness: settings.sharpness_at(sharpened),
            tolerance_scale: self.tolerance_scale(settings),
            stops_early: self.sampled && self.tuning().stops_early,
            level: self.level(self.phase, passed),
            is_settling: self.cooled() > 0.0 || self.held.len() > MOST_ADDING_STEPS,
            ..Stage::plain((last - rounded(below_last)).max(1.0))
        }
    }

    /// The grid at some point of a phase. The coarsest finds the load paths, and any others share the rise in penalty.
    fn level(&self, phase: Phase, passed: f64) -> usize {
        match phase {
            Phase::Form => self.coarse_levels,
            Phase::Penalise if self.coarse_levels > 1 => {
                ((self.coarse_levels - 1) as f64 * (1.0 - passed)).ceil().max(1.0) as usize
            }
            Phase::Penalise => self.coarse_levels,
            _ => 0,
        }
    }

    fn shortening(&self, phase: Phase) -> f64 {
        match phase {
            Phase::Overshoot => self.tuning().overshoot[usize::from(self.sampled)],
            Phase::Cool => self.tuning().cooling,
            _ => 1.0,
        }
    }

    fn tolerance_scale(&self, settings: &Settings) -> f64 {
        // The first solves are short anyway.
        if !self.sampled || needs_values(settings) || self.phase == Phase::Form {
            return 1.0;
        }
        self.tuning().loose_solves.powf(1.0 - self.cooled())
    }

    /// How much of the cooling has passed.
    fn cooled(&self) -> f64 {
        if self.phase == Phase::Cool { self.passed } else { 0.0 }
    }

    pub fn rate(&self) -> f64 {
        COOLED_RATE.powf(self.cooled())
    }

    /// Before the stage's factor on the size of a step.
    pub fn control(&self, settings: &Settings) -> StepControl {
        let penalty = self.stage(settings).penalty;
        let (exponent, inertia) = if self.sampled {
            self.sampled_step(settings, penalty)
        } else {
            (settings.exponent, self.exact_inertia(settings, penalty))
        };
        StepControl {
            adam: None,
            move_limit: settings.move_limit,
            exponent,
            inertia: Some(inertia),
        }
    }

    fn exact_inertia(&self, settings: &Settings, penalty: f64) -> Inertia {
        let momentum = match self.held[..] {
            // A rise means that the momentum has overshot.
            [.., before, last] if last > before => 0.0,
            _ if settings.objective == Objective::Worst => WORST_CASE_MOMENTUM,
            _ => EXACT_MOMENTUM,
        };
        Inertia {
            momentum,
            largest_factor: EXACT_LARGEST_FACTOR,
            sample_weight: None,
            penalty,
        }
    }

    /// The exponent and the inertia.
    fn sampled_step(&self, settings: &Settings, penalty: f64) -> (f64, Inertia) {
        let (momentum, factor) = match settings.objective {
            Objective::Worst => (WORST_CASE_MOMENTUM, WORST_CASE_EXPONENT * self.rate()),
            _ => (SAMPLED_MOMENTUM, self.rate()),
        };
        let exponent = if factor < 1.0 {
            rounded(settings.exponent * factor).max(1.0 / POWER_DIVISIONS)
        } else {
            settings.exponent
        };
        // The first steps take a plain mean, since there is nothing older.
        let plain_mean = 1.0 / (1.0 + self.steps as f64);
        let inertia = Inertia {
            momentum: rounded(momentum * (1.0 - self.cooled() / MOMENTUM_FADES_BY).max(0.0)),
            largest_factor: SAMPLED_LARGEST_FACTOR,
            sample_weight: Some((SAMPLE_WEIGHT * COOLED_SAMPLE_WEIGHT.powf(self.cooled())).max(plain_mean)),
            penalty,
        };
        (exponent, inertia)
    }

    /// Notes an update. At the end of the run, tells whether it converged.
    pub fn advance(&mut self, settings: &Settings, objective: f64, change: Change) -> Option<bool> {
        self.steps += 1;
        self.gain += match change.measured {
            Some(Measured { gain, .. }) if self.sampled => SAMPLED_GAIN_WEIGHT * (gain - self.gain),
            Some(Measured { gain, .. }) => EXACT_GAIN_WEIGHT * (gain.abs() - self.gain),
            None => 0.0,
        };
        self.adapt_samples(settings, change);
        let holding = self.phase == Phase::Hold;
        let speed = if self.sampled || holding {
            1.0
        } else {
            (SLOW_GAIN / self.gain).clamp(1.0, LARGEST_SPEED_UP)
        };
        self.passed += speed / self.length(self.phase, settings).max(1.0);
        if holding {
            self.held.push(objective);
        }
        let stationary = holding && self.is_stationary(settings, change);
        // The shares of a phase sum to 1 only within rounding.
        if self.passed < 1.0 - 1e-9 && !stationary {
            return None;
        }
        self.phase = match self.phase {
            Phase::Form => Phase::Penalise,
            Phase::Penalise => Phase::Overshoot,
            Phase::Overshoot if settings.sharpness.len() > 1 => Phase::Sharpen,
            Phase::Overshoot | Phase::Sharpen => Phase::Hold,
            Phase::Hold if self.sampled => Phase::Cool,
            Phase::Hold => return Some(stationary),
            Phase::Cool => return Some(self.held.len() < settings.stage_steps),
        };
        self.passed = 0.0;
        None
    }

    fn adapt_samples(&mut self, settings: &Settings, change: Change) {
        let [layout, overshoot, end] = self.tuning().allowed_noise;
        let late = self.tuning().most_late_samples.min(settings.samples);
        let (allowed, most) = match self.phase {
            Phase::Form | Phase::Penalise => (layout, settings.samples),
            Phase::Overshoot | Phase::Sharpen => (overshoot, late),
            Phase::Hold | Phase::Cool => (end, late),
        };
        if let (Some(size), Some(measured)) = (&mut self.samples, change.measured) {
            size.adapt(measured.variance, allowed, most);
        }
    }

    fn is_stationary(&self, settings: &Settings, change: Change) -> bool {
        let (tolerance, held) = (settings.tolerance, self.held.len() as f64);
        if self.sampled {
            return held >= self.tuning().most_held
                || self.gain < tolerance / GAIN_DIVISOR * (1.0 + held / GAIN_RELAXES_IN);
        }
        let share = if settings.last_penalty() > 1.0 {
            AGREEMENT * (1.0 + (held / AGREEMENT_RELAXES_IN).powi(2))
        } else {
            CONVEX_AGREEMENT
        };
        let agree = |window: &[f64; AGREEING_STEPS]| {
            let last = window[AGREEING_STEPS - 1];
            window
                .iter()
                .map(|other| (other / last - 1.0).abs())
                .fold(0.0, f64::max)
                < tolerance * share
        };
        let still = change.largest < tolerance / CHANGE_DIVISOR * self.stage(settings).step_scale();
        self.held.last_chunk().is_some_and(agree) || self.held.len() >= LEAST_HOLD_STEPS && still
    }

    /// Each phase's expected steps, in equal parts that each lie on one grid: the phase, where the part starts in it,
    /// its steps and its grid.
    fn parts(&self, settings: &Settings) -> impl Iterator<Item = (Phase, f64, f64, usize)> {
        let count = self.coarse_levels.saturating_sub(1).max(1);
        PHASES.into_iter().flat_map(move |phase| {
            let steps = if phase == Phase::Hold {
                EXPECTED_HOLD_STEPS.min(self.tuning().most_held)
            } else {
                self.length(phase, settings)
            };
            (0..count).map(move |part| {
                let start = part as f64 / count as f64;
                (
                    phase,
                    start,
                    steps / count as f64,
                    self.level(phase, start + 0.5 / count as f64),
                )
            })
        })
    }

    /// The steps that a whole run is likely to take on each grid.
    pub fn expected_steps(&self, settings: &Settings) -> Vec<f64> {
        let mut steps = vec![0.0; self.coarse_levels + 1];
        self.parts(settings).for_each(|part| steps[part.3] += part.2);
        steps
    }

    /// `costs` has that of a step on each grid.
    pub fn done(&self, settings: &Settings, costs: &[f64]) -> f64 {
        let (mut done, mut all) = (0.0, 0.0);
        for (phase, start, steps, level) in self.parts(settings) {
            let ahead = self.phase as usize as f64 + self.passed - (phase as usize as f64 + start);
            done += steps * costs[level] * (ahead * self.coarse_levels.saturating_sub(1).max(1) as f64).clamp(0.0, 1.0);
            all += steps * costs[level];
        }
        done / all
    }
}
