//! The paper's schedule: a stage for each penalty, ended by a small change; with damping when the loads are sampled.

use super::damping::Window;
use crate::optimise::stage::Stage;
use crate::optimise::update::step::Change;
use crate::problem::definition::settings::Settings;

pub struct Paper {
    pub stage: usize,
    pub steps: usize,
    pub move_limit: f64,
    pub window: Option<Window>,
}

impl Paper {
    pub fn new(settings: &Settings, damped: bool, stage: usize) -> Self {
        Self {
            stage,
            steps: 0,
            move_limit: settings.move_limit,
            window: damped.then(Window::default),
        }
    }

    /// Each penalty at the first sharpness, then each further sharpness at the last penalty.
    pub fn stage(&self, settings: &Settings) -> Stage {
        let penalty = self.stage.min(settings.penalty.len() - 1);
        Stage {
            sharpness: settings.sharpness_at(self.stage - penalty),
            ..Stage::plain(settings.penalty[penalty])
        }
    }

    fn stages(settings: &Settings) -> usize {
        settings.penalty.len() + settings.sharpness.len().saturating_sub(1)
    }

    /// Notes an update. At the end of the last stage, tells whether that converged.
    pub fn advance(&mut self, settings: &Settings, design: &[f64], change: Change) -> Option<bool> {
        self.steps += 1;
        let ratio = self
            .window
            .as_mut()
            .and_then(|window| window.ratio(design, change.length, settings.window));
        // The window is kept: emptying it here takes several times the steps for next to no gain.
        if ratio.is_some_and(|ratio| ratio < settings.step_tolerance) {
            self.move_limit /= settings.gamma;
        }
        let converged = change.largest < settings.tolerance * self.stage(settings).step_scale();
        if converged || self.steps >= settings.stage_steps {
            *self = Self::new(settings, self.window.is_some(), self.stage + 1);
        }
        (self.stage == Self::stages(settings)).then_some(converged)
    }

    /// A stage of a grid takes about 250 steps.
    pub fn expected_steps(settings: &Settings) -> f64 {
        (Self::stages(settings) * settings.stage_steps.min(250)) as f64
    }

    pub fn done(&self, settings: &Settings) -> f64 {
        (self.stage as f64 + self.steps as f64 / settings.stage_steps as f64) / Self::stages(settings) as f64
    }
}
