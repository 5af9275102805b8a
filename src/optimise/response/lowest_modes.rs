//! One over the least buckling factor, or the longest period of vibration.
//!
//! Modes cross, and the largest of their ratios then has no slope. So the value is a norm of all, whose slope is the same
//! for any basis of a repeated eigenvalue. Its size is the largest ratio itself.

use super::Response;
use super::state::ResponseState;
use crate::error::Result;
use crate::optimise::interface::analysis::DesignAnalysis;
use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::interface::structure::ModeKind;

/// The norm's power is this times the μ of global constraints, so that it sharpens as the steps shorten.
const SHARPNESS: f64 = 3.0;
const POWERS: [f64; 2] = [8.0, 40.0];

pub struct LowestModes(pub ModeKind);

impl Response for LowestModes {
    fn evaluate(&self, analysis: &mut DesignAnalysis, _: &mut ResponseState) -> Result<Linearisation> {
        let power = (SHARPNESS * analysis.stage.lagrangian.global_mu).clamp(POWERS[0], POWERS[1]);
        let (ratios, mut gradient) = analysis.lowest_modes(self.0, power)?;
        gradient.iter_mut().for_each(|slope| *slope *= ratios.norm);
        Ok(Linearisation {
            size: ratios.largest,
            ..Linearisation::new(ratios.norm, gradient)
        })
    }

    fn uses_estimator(&self) -> bool {
        false
    }
}
