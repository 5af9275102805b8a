//! How the steps of a run are paced.

pub mod auto;
pub mod damping;
pub mod paper;

use super::structure::Stage;
use super::update::oc::{self, Change};
use crate::problem::choices::Algorithm;
use crate::problem::settings::Settings;
use auto::Auto;
use paper::Paper;

#[derive(Clone)]
pub enum Schedule {
    Paper(Paper),
    Auto(Auto),
}

impl Schedule {
    /// A `given_start` start goes straight to the last penalty.
    pub fn new(settings: &Settings, sampled: bool, given_start: bool) -> Self {
        if settings.algorithm == Algorithm::Auto {
            Self::Auto(Auto::new(sampled, given_start))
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
        }
    }

    pub fn move_limit(&self, settings: &Settings) -> f64 {
        let limit = match self {
            Self::Paper(paper) => paper.move_limit,
            Self::Auto(_) => settings.move_limit,
        };
        limit * self.stage(settings).step_scale()
    }

    /// How boldly the goal may be steered, at most 1: no faster than the design can follow.
    pub fn pace(&self, settings: &Settings) -> f64 {
        match self {
            Self::Paper(paper) => (paper.move_limit / settings.move_limit.min(1.0)).min(1.0),
            Self::Auto(auto) => auto.pace(),
        }
    }

    /// As [`oc::propose`].
    pub fn propose(&mut self, settings: &Settings, design: &[f64], gradient: &mut [f64], weights: &[f64]) {
        match self {
            Self::Paper(paper) => oc::propose(
                design,
                gradient,
                weights,
                settings.exponent * paper.stage(settings).step_scale(),
            ),
            Self::Auto(auto) => auto.propose(settings, design, gradient, weights),
        }
    }

    /// Notes an update. At the end of the run, tells whether it converged.
    pub fn advance(&mut self, settings: &Settings, design: &[f64], compliance: f64, moved: Change) -> Option<bool> {
        match self {
            Self::Paper(paper) => paper.advance(settings, design, moved),
            Self::Auto(auto) => auto.advance(settings, compliance, moved),
        }
    }

    /// A rough share of the run that is done.
    pub fn done(&self, settings: &Settings) -> f64 {
        match self {
            Self::Paper(paper) => paper.done(settings),
            Self::Auto(auto) => auto.done(settings),
        }
    }
}
