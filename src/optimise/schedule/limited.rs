//! The schedule under limits. The penalty parameter μ and the projection's sharpness rise over a fixed number of steps,
//! while the steps shorten. A last phase restores feasibility: it solves the cases that bind, until every case passes.

use super::profile::RunProfile;
use crate::optimise::stage::{LagrangianStage, Stage};
use crate::optimise::update::step::{AdamControl, StepControl};
use crate::problem::definition::settings::{LimitSettings, Settings};

/// The constants that differ between kinds of problem.
struct Tuning {
    /// On a large grid and on a small one.
    steps: [f64; 2],
    /// μ at the start, when it has risen, and after the cooling.
    mu: [f64; 3],
    /// The μ of global constraints is this times the root of that.
    global: f64,
    /// The share of the limits that is aimed at, first and last. The run nears its limits from the safe side.
    targets: [f64; 2],
    /// A factor on the move limit, and the share of that which is left after the cooling.
    step: f64,
    cooled_rate: f64,
    /// As in [`AdamControl`].
    square_decay: f64,
    boost: f64,
    /// As in [`LagrangianStage`].
    kappa: f32,
    stiffness: f64,
    /// The share of the steps over which the penalty goes through its list. A local ratio means little at a low one.
    penalising: f64,
}

const EXACT: Tuning = Tuning {
    steps: [500.0, 1100.0],
    boost: 3.0,
    penalising: 0.0,
    mu: [20.0, 1000.0, 1000.0],
    global: 0.7,
    targets: [0.9, 0.985],
    step: 1.5,
    cooled_rate: 0.3,
    square_decay: 0.95,
    kappa: 2.0,
    stiffness: 0.0,
};
/// A large μ would mottle the design with the noise of the draws, and that noise shortens Adam's steps. The compliance
/// has far less noise, so it leads the layout. It goes as the inverse cube of a grey design's volume, so with a weight
/// of under a third the stresses still set that volume.
const SAMPLED: Tuning = Tuning {
    steps: [500.0, 680.0],
    mu: [3.0, 200.0, 600.0],
    step: 2.5,
    cooled_rate: 0.1,
    square_decay: 0.99,
    stiffness: 0.25,
    ..EXACT
};
/// Without local limits, the layout forms as it does for the stiffest design.
const GLOBAL: Tuning = Tuning {
    steps: [500.0, 800.0],
    penalising: 0.4,
    mu: [10.0, 100.0, 100.0],
    targets: [0.99, 0.993],
    cooled_rate: 0.1,
    square_decay: 0.99,
    ..EXACT
};
/// A truss is scaled to its limits at the end, so it needs no margin.
const TRUSS: Tuning = Tuning {
    steps: [700.0; 2],
    boost: 0.0,
    mu: [1.0, 100.0, 100.0],
    global: 2.5,
    targets: [0.998; 2],
    step: 1.0,
    kappa: 0.0,
    ..GLOBAL
};

/// Up to so many elements a run takes its most steps. Beyond, they fall with the root of the count.
const FEW_ELEMENTS: f64 = 1e4;

// Stretches of the run, as shares of its steps.
const COARSE_UNTIL: f64 = 0.45;
const SHARPENING: [f64; 2] = [0.0, 0.7];
const MU_RISES: [f64; 2] = [0.0, 0.8];
const TARGET_RISES: [f64; 2] = [0.5, 0.9];
const STIFFNESS_FADES: [f64; 2] = [0.3, 0.6];
const COOLING: [f64; 2] = [0.75, 1.0];
/// When the part is checked before the restoration. Its shape has settled by then, and the steps can still follow.
const PART_CHECKS: [f64; 3] = [0.7, 0.82, 0.94];
/// In the restoration it is checked at least once in so many steps, since it may pass while margins hold its model back.
const RESTORATION_CHECKS: usize = 40;
/// A given start has its layout already.
const GIVEN_START: f64 = 0.4;

/// Between these sharpnesses a design turns from a grey field into a part with a surface.
const CONTOUR: [f64; 2] = [4.0, 16.0];

/// Factors on the solver's tolerance, and the margins for a switch of the governing case, first and last.
const TOLERANCES: [f64; 2] = [3.0, 0.1];
const SWITCH_MARGINS: [f64; 2] = [0.1, 0.02];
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
            passed,
            restoration_steps: 0,
            coarse_levels,
            elements: profile.elements,
        }
    }

    fn tuning(&self, settings: &Settings) -> &'static Tuning {
        match (self.has_local_limits, self.sampled) {
            _ if settings.truss => &TRUSS,
            (false, _) => &GLOBAL,
            (true, true) => &SAMPLED,
            (true, false) => &EXACT,
        }
    }

    fn length(&self, settings: &Settings) -> f64 {
        let [fewest, most] = self.tuning(settings).steps;
        let steps = (most * (FEW_ELEMENTS / self.elements as f64).sqrt()).clamp(fewest, most);
        steps.round().min(4.0 * settings.stage_steps as f64)
    }

    fn is_part_due(&self, settings: &Settings) -> bool {
        let step = self.passed..self.passed + 1.0 / self.length(settings);
        // The shares sum only within rounding.
        let is_listed = PART_CHECKS.iter().any(|due| step.contains(&(due + 1e-6)));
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

    fn level(&self, passed: f64) -> usize {
        (self.coarse_levels as f64 * (1.0 - passed / COARSE_UNTIL))
            .ceil()
            .max(0.0) as usize
    }

    /// Through the problem's list.
    fn sharpness(&self, settings: &Settings) -> f64 {
        let place = share(SHARPENING, self.passed) * settings.sharpness.len().saturating_sub(1) as f64;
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
            level: self.level(passed),
            tolerance_scale: ramp(TOLERANCES, [0.5, 1.0], passed),
            contour: share(CONTOUR.map(f64::ln), self.sharpness(settings).ln()),
            lagrangian: LagrangianStage {
                mu: mu as f32,
                kappa: tuning.kappa,
                global_mu: tuning.global * mu.sqrt(),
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

    /// Before the stage's factor on the size of a step, which is `scale`.
    pub fn control(&self, settings: &Settings, scale: f64) -> StepControl {
        let longest = if settings.truss {
            ramp(TRUSS_STEPS, [0.2, 0.9], self.passed)
        } else {
            f64::INFINITY
        };
        let (tuning, rate) = (self.tuning(settings), self.rate(settings));
        let adam = AdamControl {
            square_decay: tuning.square_decay,
            boost: tuning.boost * (1.0 - rate * scale),
            damps_faint: settings.limits.as_ref().is_some_and(LimitSettings::seeks_modes),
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
        (0..100).for_each(|part| steps[self.level(f64::from(part) / 100.0)] += self.length(settings) / 100.0);
        steps
    }

    /// `costs` has that of a step on each grid.
    pub fn done(&self, costs: &[f64]) -> f64 {
        let until = |passed: f64| {
            (0..(200.0 * passed) as u32)
                .map(|part| costs[self.level(f64::from(part) / 200.0)])
                .sum::<f64>()
        };
        0.9 * until(self.passed) / until(1.0) + 0.1 * (self.restoration_steps as f64 / MOST_RESTORATION_STEPS).min(1.0)
    }
}
