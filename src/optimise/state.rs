//! All that a run carries from one step to the next, besides what the structure saves.

use super::limits::multipliers::Multipliers;
use super::outcome::history::{Step, Timings};
use super::response::state::ResponseState;
use super::schedule::Schedule;
use super::stage::Stage;
use super::update::Updater;
use crate::problem::definition::settings::Settings;

pub struct State {
    pub design: Vec<f64>,
    pub responses: ResponseState,
    pub multipliers: Multipliers,
    pub schedule: Schedule,
    pub updater: Updater,
    /// The volume over the first one.
    pub volume_scale: f64,
    pub history: Vec<Step>,
    pub timings: Timings,
    /// Set at the end: whether the run converged.
    pub ended: Option<bool>,
}

impl State {
    pub fn stage(&self, settings: &Settings) -> Stage {
        Stage {
            volume_scale: self.volume_scale,
            ..self.schedule.stage(settings)
        }
    }

    /// All zeros before the first step.
    pub fn last(&self) -> Step {
        self.history.last().copied().unwrap_or_default()
    }
}
