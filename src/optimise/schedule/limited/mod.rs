//! The schedule under limits. The penalty parameter μ and the projection's sharpness rise over a fixed number of steps,
//! while the steps shorten. A last phase restores feasibility: it solves the cases that bind, until every case passes.

mod tuning;

use super::profile::RunProfile;
use super::tuning::{COARSE_TO_FINE, SAMPLE_WEIGHT, SAMPLED_LARGEST_FACTOR, SAMPLED_MOMENTUM};
use crate::optimise::stage::{LagrangianStage, Stage};
use crate::optimise::update::step::{AdamControl, Inertia, StepControl};
use crate::problem::definition::settings::Settings;
use tuning::{EXACT, GLOBAL, SAMPLED, STIFFEST, TRUSS, Tuning};

/// Up to so many elements a run takes its most steps. Beyond, they fall with the root of the count.
const FEW_ELEMENTS: f64 = 1e4;
/// Beyond so many, the share of them that is on the finest grid falls likewise.
const MANY_ELEMENTS: f64 = 2e5;

// Stretches of the run, as shares of its steps.
const MU_RISES: [f64; 2] = [0.0, 0.8];
const TARGET_RISES: [f64; 2] = [0.5, 0.9];
const STIFFNESS_FADES: [f64; 2] = [0.3, 0.6];
const MODE_WEIGHT_RISES: [f64; 2] = [0.6, 1.0];
const COOLING: [f64; 2] = [0.75, 1.0];
/// A check of the part is worth its cost only if so many steps follow it.
const STEPS_AFTER_CHECK: f64 = 20.0;
/// In the restoration the part is checked at least once in so many steps, since it may pass while margins hold its model back.
const RESTORATION_CHECKS: usize = 40;
/// A given start has its layout already.
const GIVEN_START: f64 = 0.4;

/// Between these sharpnesses a design turns from a grey field into a part with a surface.
const CONTOUR: [f64; 2] = [4.0, 16.0];

/// A grey design buckles and vibrates far sooner than its part will, and would be all braces. So while the layout forms,
/// a limit on modes weighs at most the first of these beside the compliance. The bound then rises to the second.
const MODE_WEIGHTS: [f64; 2] = [0.2, 10.0];
/// The share of the textbook's update λ ← λ + μg that a global multiplier takes in a step, in a run of at least so many
/// steps. A shorter run must learn it faster.
const GLOBAL_UPDATE: (f64, f64) = (0.025, 300.0);

/// The margins for a switch of the governing case, first and last.
const SWITCH_MARGINS: [f64; 2] = [0.1, 0.02];
/// For the optimality criteria: a factor on the move limit and the exponent, which make both those of a run without limits.
const OC_STEP: [f64; 2] = [2.0, 0.5];
/// A bar's area changes by at most this share in a step, first and last.
const TRUSS_STEPS: [f64; 2] = [0.2, 0.01];

const MOST_RESTORATION_STEPS: f64 = 250.0;
/// Under this ratio it may take twice as many, since the falling target will soon have made up for the excess.
const NEARLY_RESTORED: f64 = 1.1;
/// In the restoration, μ doubles in so many steps, twice.
const DOUBLING_STEPS: f64 = 50.0;
/// The target falls by this share in each of its steps, so that a part that just fails in one place after another passes.
const TARGET_FALLS: f64 = 2e-4;
/// The short steps of the restoration cannot save a design that is this far over a limit.
const BEYOND_RESTORATION: f64 = 1.5;

pub struct Limited {
    /// Whether the steps see only some of the cases.
    pub sampled: bool,
    pub has_local_limits: bool,
    pub limits_cases: bool,
    /// How much of the steps before the restoration has passed, from 0 to 1.
    pub passed: f64,
    pub restoration_steps: usize,
    /// How many grids are coarser than the problem's own.
    pub coarse_levels: usize,
    pub elements: usize,
}

/// A value that goes from one to another by equal factors, while `passed` goes through `span`.
fn ramp([from, to]: [f64; 2], span: [f64; 2], passed: f64) -> f64 {
    from * (to / from).powf(share(span, passed))
}

fn share([start, end]: [f64; 2], passed: f64) -> f64 {
    ((passed - start) / (end - start)).clamp(0.0, 1.0)
}

/// Whether the run seeks the stiffest design of a given volume.
fn seeks_stiffness(settings: &Settings) -> bool {
    settings.has_volume() && settings.objective.is_compliance()
}

impl Limited {
    pub fn new(profile: RunProfile) -> Self {
        let (passed, coarse_levels) = if profile.given_start {
            (GIVEN_START, 0)
        } else {
            (0.0, profile.levels - 1)
        };
        Self {
            sampled: profile.sampled,
            has_local_limits: profile.has_local_limits,
            limits_cases: profile.limits_cases,
            passed,
            restoration_steps: 0,
            coarse_levels,
            elements: profile.elements,
        }
    }

    fn tuning(&self, settings: &Settings) -> &'static Tuning {
        match (self.has_local_limits, self.sampled) {
            _ if settings.truss => &TRUSS,
            _ if !self.limits_cases && seeks_stiffness(settings) => &STIFFEST,
            (false, _) => &GLOBAL,
            (true, true) => &SAMPLED,
            (true, false) => &EXACT,
        }
    }

    fn full_length(&self, settings: &Settings) -> f64 {
        let [fewest, most] = self.tuning(settings).steps;
        let steps = (most * (FEW_ELEMENTS / self.elements as f64).sqrt()).clamp(fewest, most);
        steps.round()
    }

    fn length(&self, settings: &Settings) -> f64 {
        self.full_length(settings).min(4.0 * settings.stage_steps as f64)
    }

    fn is_part_due(&self, settings: &Settings) -> bool {
        let (length, listed) = (self.length(settings), self.tuning(settings).part_checks);
        let is_worth = |&&due: &&f64| due == listed[0] || (1.0 - due) * length >= STEPS_AFTER_CHECK;
        // The shares sum only within rounding.
        let is_now = |due: &f64| (self.passed..self.passed + 1.0 / length).contains(&(due + 1e-6));
        let is_listed = listed.iter().filter(is_worth).any(is_now);
        !settings.truss && (is_listed || (self.restoration_steps + 1).is_multiple_of(RESTORATION_CHECKS))
    }

    fn penalty(&self, settings: &Settings) -> f64 {
        let (until, last) = (self.tuning(settings).penalising, settings.last_penalty());
        if self.passed < until {
            settings.penalty[0] + (last - settings.penalty[0]) * self.passed / until
        } else {
            last
        }
    }

    fn level(&self, settings: &Settings, passed: f64) -> usize {
        let [most, least] = self.tuning(settings).coarse;
        let coarse = (1.0 - (1.0 - least) * (MANY_ELEMENTS / self.elements as f64).sqrt()).clamp(least, most);
        (self.coarse_levels as f64 * (1.0 - passed / coarse)).ceil().max(0.0) as usize
    }

    /// Through the problem's list.
    fn sharpness(&self, settings: &Settings) -> f64 {
        let place =
            share(self.tuning(settings).sharpening, self.passed) * settings.sharpness.len().saturating_sub(1) as f64;
        ramp(
            [place.floor(), place.ceil()].map(|place| settings.sharpness_at(place as usize)),
            [0.0, 1.0],
            place.fract(),
        )
    }

    pub fn stage(&self, settings: &Settings) -> Stage {
        let (tuning, passed) = (self.tuning(settings), self.passed);
        let ([first, risen, cooled], is_restoring) = (tuning.mu, passed >= 1.0);
        let doublings = (self.restoration_steps as f64 / DOUBLING_STEPS).min(2.0);
        let mu =
            ramp([first, risen], MU_RISES, passed) * ramp([1.0, cooled / risen], COOLING, passed) * doublings.exp2();
        let target = ramp(tuning.targets, TARGET_RISES, passed) * (1.0 - TARGET_FALLS * self.restoration_steps as f64);
        Stage {
            sharpness: self.sharpness(settings),
            level: self.level(settings, passed),
            is_settling: passed > COOLING[0],
            tolerance_scale: ramp(tuning.tolerances, [0.5, 1.0], passed),
            contour: share(CONTOUR.map(f64::ln), self.sharpness(settings).ln()),
            lagrangian: LagrangianStage {
                mu: mu as f32,
                kappa: tuning.kappa,
                global_mu: tuning.global * mu.sqrt(),
                global_share: GLOBAL_UPDATE.0 * (GLOBAL_UPDATE.1 / self.full_length(settings)).max(1.0),
                most_mode_weight: (seeks_stiffness(settings) && !is_restoring)
                    .then(|| ramp(MODE_WEIGHTS, MODE_WEIGHT_RISES, passed)),
                log_target: target.ln() as f32,
                switch_margin: f32::from(!is_restoring) * ramp(SWITCH_MARGINS, [0.3, 1.0], passed) as f32,
                is_restoring,
                stiffness: f64::from(!settings.has_volume())
                    * tuning.stiffness
                    * (1.0 - share(STIFFNESS_FADES, passed)),
                checks_part: self.is_part_due(settings),
            },
            ..Stage::plain(self.penalty(settings))
        }
    }

    pub fn rate(&self, settings: &Settings) -> f64 {
        ramp([1.0, self.tuning(settings).cooled_rate], COOLING, self.passed)
    }

    /// If the run chooses their number. Only the compliance is sampled then, as late in a run without limits.
    pub fn samples(&self, settings: &Settings) -> Option<usize> {
        (self.tuning(settings).by_oc > 0.0).then(|| settings.samples.min(COARSE_TO_FINE.most_late_samples))
    }

    /// Before the stage's factor on the size of a step, which is `scale`.
    pub fn control(&self, settings: &Settings, scale: f64) -> StepControl {
        let longest = if settings.truss {
            ramp(TRUSS_STEPS, [0.2, 0.9], self.passed)
        } else {
            f64::INFINITY
        };
        let (tuning, rate) = (self.tuning(settings), self.rate(settings));
        if self.passed < tuning.by_oc {
            let inertia = Inertia {
                momentum: SAMPLED_MOMENTUM,
                largest_factor: SAMPLED_LARGEST_FACTOR,
                sample_weight: Some(SAMPLE_WEIGHT),
                penalty: self.penalty(settings),
            };
            return StepControl {
                inertia: Some(inertia),
                ..StepControl::plain(OC_STEP[0] * settings.move_limit, OC_STEP[1])
            };
        }
        let adam = AdamControl {
            square_decay: tuning.square_decay,
            boost: tuning.boost * (1.0 - rate * scale),
            damps_faint: settings.seeks_modes(),
        };
        StepControl {
            adam: Some(adam),
            ..StepControl::plain(
                (tuning.step * settings.move_limit).min(longest) * rate,
                settings.exponent,
            )
        }
    }

    /// Notes a step that has not ended the run by passing in every case. At the end, tells whether it converged.
    pub fn advance(&mut self, settings: &Settings, utilisation: f64) -> Option<bool> {
        if self.passed < 1.0 {
            // The shares sum to 1 only within rounding.
            self.passed = Some(self.passed + 1.0 / self.length(settings))
                .filter(|&passed| passed < 1.0 - 1e-9)
                .unwrap_or(1.0);
            return (self.passed == 1.0 && settings.truss).then_some(true);
        }
        self.restoration_steps += 1;
        let patience = if utilisation < NEARLY_RESTORED { 2.0 } else { 1.0 };
        (self.restoration_steps as f64 >= patience * MOST_RESTORATION_STEPS
            || self.restoration_steps == 1 && utilisation > BEYOND_RESTORATION)
            .then_some(false)
    }

    /// The steps that a whole run is likely to take on each grid.
    pub fn expected_steps(&self, settings: &Settings) -> Vec<f64> {
        let mut steps = vec![0.0; self.coarse_levels + 1];
        (0..100).for_each(|part| steps[self.level(settings, f64::from(part) / 100.0)] += self.length(settings) / 100.0);
        steps
    }

    /// `costs` has that of a step on each grid.
    pub fn done(&self, settings: &Settings, costs: &[f64]) -> f64 {
        let until = |passed: f64| {
            (0..(200.0 * passed) as u32)
                .map(|part| costs[self.level(settings, f64::from(part) / 200.0)])
                .sum::<f64>()
        };
        0.9 * until(self.passed) / until(1.0) + 0.1 * (self.restoration_steps as f64 / MOST_RESTORATION_STEPS).min(1.0)
    }
}
