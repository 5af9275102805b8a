//! Limits on stress, displacement and compliance in every load case, as one augmented Lagrangian.
//!
//! Its objective is the volume, or with a given volume the compliance. A constraint on a ratio r adds a term whose slope
//! by ln r is its *pressure*, max(0, λ + μ ln r). All terms are in the units of the volume, so no constant depends on
//! the problem's units or size.

pub mod cases;
pub mod checks;
pub mod draw;
pub mod multipliers;

use super::interface::analysis::Analysis;
use super::interface::linearisation::Linearisation;
use super::response::Response;
use super::response::state::ResponseState;
use crate::error::Result;
use crate::parallel::chunks::each_pair;
use crate::problem::definition::settings::LimitSettings;
use cases::{Terms, overall_ascent, overall_pressure};
use draw::Draw;
use multipliers::{Constraint, Multipliers, Pressing};

/// The weight of a step in the running mean of a sampled compliance.
const COMPLIANCE_WEIGHT: f64 = 0.2;
/// Where the compliance is minimised, this makes the volume's multiplier about 1.
const COMPLIANCE_PRESSURE: f64 = 0.6;

pub struct Lagrangian {
    pub limits: LimitSettings,
    /// The problem's measure of compliance, if that is minimised or limited.
    pub compliance: Option<Box<dyn Response>>,
}

impl Response for Lagrangian {
    fn evaluate(&self, analysis: &mut Analysis, state: &mut ResponseState) -> Result<Linearisation> {
        let mut multipliers = state.limits.take().unwrap_or_default();
        let outcome = self.with(&mut multipliers, analysis, state);
        state.limits = Some(multipliers);
        outcome
    }
}

impl Lagrangian {
    fn with(
        &self,
        multipliers: &mut Multipliers,
        analysis: &mut Analysis,
        state: &mut ResponseState,
    ) -> Result<Linearisation> {
        let (count, volume, stage) = (
            analysis.design.len(),
            analysis.material().designed,
            analysis.stage.limits,
        );
        multipliers.elements.resize(
            if self.limits.stress.is_some() { count } else { 0 },
            Constraint::default(),
        );
        multipliers
            .gauges
            .resize(analysis.loads.gauges.nodes.len(), Constraint::default());
        let draw = Draw::new(analysis.loads, analysis.settings);
        let mut gradient = if self.limits.has_volume {
            vec![0.0; count]
        } else {
            analysis.volume().weights.to_vec()
        };
        if let Some(pull) = analysis.faint_cell_slopes() {
            each_pair(&mut gradient, &pull, |sum, slope| sum + slope);
        }
        if self.limits.stress.is_some() || !multipliers.gauges.is_empty() {
            Terms::new(analysis, multipliers, draw, volume).add_to(&mut gradient)?;
        }
        let mut excess =
            f64::from(Multipliers::excess(&multipliers.elements).max(Multipliers::excess(&multipliers.gauges)));
        if let Some(response) = &self.compliance {
            let compliance = response.evaluate(analysis, state)?;
            let weight = if multipliers.mean_compliance > 0.0 && state.estimator.is_sampled() {
                COMPLIANCE_WEIGHT * analysis.rate
            } else {
                1.0
            };
            multipliers.mean_compliance += weight * (compliance.value - multipliers.mean_compliance);
            let mean = multipliers.mean_compliance.max(f64::MIN_POSITIVE);
            let pressure = self.limits.compliance.map_or(COMPLIANCE_PRESSURE, |limit| {
                let (own, stage) = ((mean / limit).ln(), Pressing::from(stage));
                excess = excess.max(own);
                let pressure = overall_pressure(multipliers.compliance, own, stage);
                overall_ascent(&mut multipliers.compliance, own, stage);
                pressure
            });
            each_pair(&mut gradient, &compliance.gradient, |sum, slope| {
                sum + pressure * volume / mean * slope
            });
        }
        analysis.utilisation = excess.exp();
        checks::look(multipliers, analysis, self.limits.has_volume)?;
        Ok(Linearisation::new(volume, gradient))
    }
}
