//! Schedules: the continuation, the size of each step, and when to stop.

pub mod auto;
pub mod damping;
pub mod limited;
pub mod paper;
pub mod tuning;

use super::stage::Stage;
use super::update::step::{Change, StepControl};
use crate::problem::choices::Algorithm;
use crate::problem::settings::Settings;
use auto::Auto;
use limited::Limited;
use paper::Paper;

pub enum Schedule {
    Paper(Paper),
    Auto(Auto),
    Limited(Limited),
}

impl Schedule {
    /// A given start goes straight to the last penalty.
    pub fn new(settings: &Settings, sampled: bool, given_start: bool, levels: usize) -> Self {
        if settings.limits.is_some() {
            Self::Limited(Limited::new(sampled, given_start, levels))
        } else if settings.algorithm == Algorithm::Auto {
            Self::Auto(Auto::new(sampled, given_start, levels))
        } else {
            Self::Paper(Paper::new(
                settings,
                sampled,
                if given_start { settings.penalty.len() - 1 } else { 0 },
            ))
        }
    }

    pub fn stage(&self, settings: &Settings) -> Stage {
        match self {
            Self::Paper(paper) => paper.stage(settings),
            Self::Auto(auto) => auto.stage(settings),
            Self::Limited(limited) => limited.stage(settings),
        }
    }

    pub fn control(&self, settings: &Settings) -> StepControl {
        let control = match self {
            Self::Paper(paper) => StepControl::plain(paper.move_limit, settings.exponent),
            Self::Auto(auto) => auto.control(settings),
            Self::Limited(limited) => limited.control(settings),
        };
        let scale = self.stage(settings).step_scale();
        StepControl {
            move_limit: control.move_limit * scale,
            exponent: control.exponent * scale,
            ..control
        }
    }

    /// How fast responses may adapt, at most 1: no faster than the design can follow.
    pub fn rate(&self, settings: &Settings) -> f64 {
        match self {
            Self::Paper(paper) => (paper.move_limit / settings.move_limit.min(1.0)).min(1.0),
            Self::Auto(auto) => auto.rate(),
            Self::Limited(limited) => limited.rate(settings),
        }
    }

    /// Notes an update. Under limits the `objective` is the largest ratio to any. At the end of the run, tells whether it converged.
    pub fn advance(&mut self, settings: &Settings, design: &[f64], objective: f64, change: Change) -> Option<bool> {
        match self {
            Self::Paper(paper) => paper.advance(settings, design, change),
            Self::Auto(auto) => auto.advance(settings, objective, change),
            Self::Limited(limited) => limited.advance(settings, objective),
        }
    }

    /// The steps that a whole run is likely to take on each grid.
    pub fn expected_steps(&self, settings: &Settings) -> Vec<f64> {
        match self {
            Self::Paper(_) => vec![Paper::expected_steps(settings)],
            Self::Auto(auto) => auto.expected_steps(settings),
            Self::Limited(limited) => limited.expected_steps(settings),
        }
    }

    /// A rough share of the run that is done. `levels` has the cost of a step on each grid.
    pub fn done(&self, settings: &Settings, levels: &[f64]) -> f64 {
        match self {
            Self::Paper(paper) => paper.done(settings),
            Self::Auto(auto) => auto.done(settings, levels),
            Self::Limited(limited) => limited.done(levels),
        }
    }
}
