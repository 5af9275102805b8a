//! Schedules: the continuation, the size of each step, and when to stop.

pub mod auto;
pub mod damping;
pub mod least_material;
pub mod limited;
pub mod paper;
pub mod profile;
pub mod sample_size;
pub mod tuning;

use super::stage::Stage;
use super::update::step::{Change, StepControl};
use crate::problem::definition::settings::Settings;
use crate::problem::file::choices::Algorithm;
use auto::Auto;
use limited::Limited;
use paper::Paper;
use profile::RunProfile;

pub enum Schedule {
    Paper(Paper),
    Auto(Auto),
    Limited(Limited),
}

/// What a step has found.
#[derive(Clone, Copy)]
pub struct Merit {
    /// The objective times the factor on the volume, since under a compliance limit the objective alone stands still.
    pub objective: f64,
    /// The largest ratio to any limit.
    pub utilisation: f64,
}

impl Schedule {
    /// A given start goes straight to the last penalty.
    pub fn new(settings: &Settings, profile: RunProfile) -> Self {
        let RunProfile {
            sampled,
            given_start,
            levels,
            ..
        } = profile;
        if settings.limits.is_some() {
            Self::Limited(Limited::new(profile))
        } else if settings.algorithm == Algorithm::Auto {
            Self::Auto(Auto::new(settings, sampled, given_start, levels))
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
        let scale = self.stage(settings).step_scale();
        let control = match self {
            Self::Paper(paper) => StepControl::plain(paper.move_limit, settings.exponent),
            Self::Auto(auto) => auto.control(settings),
            Self::Limited(limited) => limited.control(settings, scale),
        };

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

    /// Those of the next step, if the run adapts their number.
    pub fn samples(&self, settings: &Settings) -> Option<usize> {
        match self {
            Self::Auto(auto) if settings.adapts_samples => auto.samples.map(|size| size.count),
            Self::Limited(limited) if settings.adapts_samples => limited.samples(settings),
            _ => (!settings.adapts_samples).then_some(settings.samples),
        }
    }

    /// Notes an update. At the end of the run, tells whether it converged.
    pub fn advance(&mut self, settings: &Settings, design: &[f64], merit: Merit, change: Change) -> Option<bool> {
        match self {
            Self::Paper(paper) => paper.advance(settings, design, change),
            Self::Auto(auto) => auto.advance(settings, merit.objective, change),
            Self::Limited(limited) => limited.advance(settings, merit.utilisation),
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
            Self::Limited(limited) => limited.done(settings, levels),
        }
    }
}
