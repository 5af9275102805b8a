//! The search for the least material: the steps minimise the objective as ever, while its value steers the volume.

use crate::optimise::stage::Stage;
use crate::problem::definition::settings::Settings;

/// The share of the limit that is aimed at, so that the final design is as a rule just under it.
pub const AIM: f64 = 0.998;
/// The exponent of the miss in one step. Compliance goes about as the inverse square of the volume, so this closes
/// about a third of the gap.
const GAIN: f64 = 0.15;
/// The volume changes no faster than the design can follow.
const STEP_RANGE: [f64; 2] = [0.97, 1.03];
/// The run starts half full, so twice that fills the domain.
const SCALE_RANGE: [f64; 2] = [0.004, 2.0];
/// Under this penalty the compliance promises too much, and over the last one too little.
const LEAST_PENALTY: f64 = 2.0;

/// The factor on the volume for the next step, after one at `stage` has reached the value `objective`.
pub fn next_volume_scale(settings: &Settings, stage: Stage, objective: f64, rate: f64) -> f64 {
    let last = settings.last_penalty();
    let representative = (last.min(LEAST_PENALTY)..=last).contains(&stage.penalty);
    match settings.compliance_limit {
        // A truss is simply scaled at the end.
        Some(limit) if representative && !settings.truss => {
            let factor = (objective / (AIM * limit))
                .powf(GAIN * rate)
                .clamp(STEP_RANGE[0], STEP_RANGE[1]);
            (stage.volume_scale * factor).clamp(SCALE_RANGE[0], SCALE_RANGE[1])
        }
        _ => stage.volume_scale,
    }
}
