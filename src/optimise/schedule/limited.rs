//! The schedule under limits. The Lagrangian and the projection steepen over a fixed number of steps, while the steps
//! shorten. The run then closes on the cases that bind, until every case passes.

use super::profile::Outset;
use crate::optimise::stage::{LimitStage, Stage};
use crate::optimise::update::step::{AdamControl, StepControl};
use crate::problem::definition::settings::Settings;

/// The constants that differ between kinds of problem.
struct Tuning {
    /// On a large grid and on a small one.
    steps: [f64; 2],
    /// μ at the start, when it has risen, and after the cooling.
    steepness: [f64; 3],
    /// The factor on its root for a limit on the whole design.
    overall: f64,
    /// The share of the limits that is aimed at, first and last. The run nears its limits from the safe side.
    aims: [f64; 2],
    /// A factor on the move limit, and the share of that which is left after the cooling.
    step: f64,
    cooled_rate: f64,
    /// As in [`AdamControl`].
    memory: f64,
    boost: f64,
    /// As in [`LimitStage`].
    urgency: f64,
    /// The share of the steps over which the penalty goes through its list. A stress means little at a low one.
    penalising: f64,
    /// Steps between two looks at the part, each of which solves every case.
    mend_every: usize,
    /// Closing steps in which the run does not yet settle for any design that passes, as a share of the other steps.
    polishing: f64,
}

const EXACT: Tuning = Tuning {
    steps: [600.0, 1600.0],
    boost: 3.0,
    penalising: 0.0,
    polishing: 0.15,
    steepness: [10.0, 1000.0, 1000.0],
    overall: 0.7,
    aims: [0.9, 0.995],
    step: 1.5,
    cooled_rate: 0.3,
    memory: 0.95,
    urgency: 2.0,
    mend_every: 20,
};
/// A steep Lagrangian would mottle the design with the noise of the draws, and that noise shortens Adam's steps.
const SAMPLED: Tuning = Tuning {
    steps: [500.0, 680.0],
    boost: 3.0,
    penalising: 0.0,
    polishing: 0.02,
    steepness: [3.0, 100.0, 300.0],
    overall: 0.7,
    aims: [0.9, 0.97],
    step: 2.5,
    cooled_rate: 0.1,
    memory: 0.99,
    urgency: 2.0,
    mend_every: 50,
};
/// Without a stress limit there are no hot spots, and the layout forms as it does for the stiffest design.
const DISPLACEMENT: Tuning = Tuning {
    steps: [500.0, 800.0],
    penalising: 0.4,
    polishing: 0.05,
    steepness: [10.0, 100.0, 100.0],
    aims: [0.99, 0.993],
    cooled_rate: 0.1,
    memory: 0.99,
    ..EXACT
};
/// A truss is scaled to its limits at the end, so it needs no margin.
const TRUSS: Tuning = Tuning {
    steps: [700.0; 2],
    boost: 0.0,
    steepness: [1.0, 100.0, 100.0],
    overall: 2.5,
    aims: [0.998; 2],
    step: 1.0,
    urgency: 0.0,
    ..DISPLACEMENT
};

/// Up to so many elements a run takes its most steps. Beyond, they fall with the root of the count.
const FEW_ELEMENTS: f64 = 1e4;

// Stretches of the run, as shares of its steps.
const COARSE_UNTIL: f64 = 0.45;
const SHARPENING: [f64; 2] = [0.0, 0.7];
const STEEPENING: [f64; 2] = [0.0, 0.8];
const AIM_RISES: [f64; 2] = [0.5, 0.9];
const COOLING: [f64; 2] = [0.75, 1.0];
const MENDING_FROM: f64 = 0.6;
/// A given start has its layout already.
const GIVEN_START: f64 = 0.4;

/// Factors on the solver's tolerance, and the margins of a takeover, first and last.
const TOLERANCES: [f64; 2] = [3.0, 0.1];
const TAKEOVERS: [f64; 2] = [0.1, 0.02];
/// A bar's area changes by at most this share in a step, first and last.
const TRUSS_STEPS: [f64; 2] = [0.2, 0.01];

/// Besides those that polish.
const MOST_CLOSING_STEPS: f64 = 250.0;
/// While closing, μ doubles in so many steps, twice.
const DOUBLING_STEPS: f64 = 50.0;
/// So long after the polishing, the aim falls by this share a step. It adds material everywhere, so it comes last.
const AIM_FALLS: f64 = 2e-4;
/// A crisp edge has no slope by which to grow. Over these steps after the polishing, it softens by this factor.
const SOFTENING: [f64; 2] = [60.0, 100.0];
const SOFTENED: f64 = 0.4;
/// The short steps of the closing cannot mend a design that is this far over a limit.
const HOPELESS: f64 = 1.5;

pub struct Limited {
    /// Whether the steps see only some of the cases.
    pub sampled: bool,
    /// How much of the steps before the closing has passed, from 0 to 1.
    pub passed: f64,
    pub closing_steps: usize,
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
    pub fn new(
        Outset {
            sampled,
            given_start,
            levels,
            elements,
        }: Outset,
    ) -> Self {
        let (passed, coarse_levels) = if given_start {
            (GIVEN_START, 0)
        } else {
            (0.0, levels - 1)
        };
        Self {
            sampled,
            passed,
            closing_steps: 0,
            coarse_levels,
            elements,
        }
    }

    fn tuning(&self, settings: &Settings) -> &'static Tuning {
        match settings.limits.and_then(|limits| limits.stress) {
            _ if settings.truss => &TRUSS,
            None => &DISPLACEMENT,
            Some(_) if self.sampled => &SAMPLED,
            Some(_) => &EXACT,
        }
    }

    fn length(&self, settings: &Settings) -> f64 {
        let [fewest, most] = self.tuning(settings).steps;
        let steps = (most * (FEW_ELEMENTS / self.elements as f64).sqrt()).clamp(fewest, most);
        steps.round().min(4.0 * settings.stage_steps as f64)
    }

    /// The closing steps that have passed since the polishing ended; negative until then.
    fn overdue(&self, settings: &Settings) -> f64 {
        self.closing_steps as f64 - (self.tuning(settings).polishing * self.length(settings)).round()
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

    /// Through the problem's list. Sampled steps leave out the last of the default ones, at which peaks of stress stick.
    fn sharpness(&self, settings: &Settings) -> f64 {
        let left_out = usize::from(
            self.sampled
                && settings
                    .limits
                    .is_some_and(|limits| limits.stress.is_some() && !limits.has_sharpness),
        );
        let place = share(SHARPENING, self.passed) * settings.sharpness.len().saturating_sub(1 + left_out) as f64;
        ramp(
            [place.floor(), place.ceil()].map(|place| settings.sharpness_at(place as usize)),
            [0.0, 1.0],
            place.fract(),
        )
    }

    pub fn stage(&self, settings: &Settings) -> Stage {
        let (tuning, passed, closing) = (self.tuning(settings), self.passed, self.closing_steps as f64);
        let ([first, risen, cooled], is_closing) = (tuning.steepness, passed >= 1.0);
        let overdue = self.overdue(settings);
        let doublings = (closing / DOUBLING_STEPS).min(2.0);
        let steepness =
            ramp([first, risen], STEEPENING, passed) * ramp([1.0, cooled / risen], COOLING, passed) * doublings.exp2();
        let step = (passed * self.length(settings)).round() as usize;
        Stage {
            sharpness: self.sharpness(settings) * ramp([1.0, SOFTENED], SOFTENING, overdue),
            level: self.level(passed),
            tolerance_scale: ramp(TOLERANCES, [0.5, 1.0], passed),
            limits: LimitStage {
                steepness,
                overall_steepness: tuning.overall * steepness.sqrt(),
                urgency: tuning.urgency,
                aim: ramp(tuning.aims, AIM_RISES, passed) * (1.0 - AIM_FALLS * (overdue - DOUBLING_STEPS).max(0.0)),
                takeover: if is_closing {
                    0.0
                } else {
                    ramp(TAKEOVERS, [0.3, 1.0], passed)
                },

                // Under a moving load the optimum is a grey sheet, unless half density counts as nearly solid.
                dilation: if self.sampled {
                    1.0 - share(AIM_RISES, passed)
                } else {
                    0.0
                },
                polishes: if is_closing {
                    overdue < 0.0
                } else {
                    passed >= MENDING_FROM && step.is_multiple_of(tuning.mend_every)
                },
                is_closing,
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
            memory: tuning.memory,
            boost: tuning.boost * (1.0 - rate * scale),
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
        self.closing_steps += 1;
        (self.overdue(settings) >= MOST_CLOSING_STEPS || self.closing_steps == 1 && utilisation > HOPELESS)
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
        0.9 * until(self.passed) / until(1.0) + 0.1 * (self.closing_steps as f64 / MOST_CLOSING_STEPS).min(1.0)
    }
}
