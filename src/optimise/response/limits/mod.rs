//! Limits on stress, displacement and compliance in every load case, as one augmented Lagrangian.
//!
//! Its objective is the volume, or with a given volume the compliance. A constraint on a ratio r adds a term whose slope
//! by ln r is its *pressure*, max(0, λ + μ ln r). All terms are in the units of the volume, so no constant depends on
//! the problem's units or size.

pub mod draw;

mod terms;

use super::Response;
use super::multipliers::{Constraint, Multipliers, Pressing};
use super::state::ResponseState;
use crate::error::Result;
use crate::optimise::analysis::Analysis;
use crate::optimise::linearisation::Linearisation;

use crate::parallel::chunks::each_pair;
use crate::problem::settings::LimitSettings;
use draw::Draw;

use terms::{Terms, overall_ascent, overall_pressure};

/// Closing steps between two exact evaluations, at least.
const SURVEY_EVERY: usize = 4;
/// The weight of a step in the running mean of a sampled compliance.
const COMPLIANCE_WEIGHT: f64 = 0.2;
/// Where the compliance is minimised, this makes the volume's multiplier about 1.
const COMPLIANCE_PRESSURE: f64 = 0.6;
/// The ratio to the stress limit that the part is brought down to.
const PART_RATIO: f32 = 1.12;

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
        if stage.is_closing {
            verify(multipliers, analysis)?;
        } else if stage.mends_part {
            mend_part(multipliers, analysis)?;
        }
        Ok(Linearisation::new(volume, gradient))
    }
}

/// Solves every case exactly, once the design passes as far as the steps know.
fn verify(multipliers: &mut Multipliers, analysis: &mut Analysis) -> Result<()> {
    multipliers.survey_in = multipliers.survey_in.saturating_sub(1);
    if multipliers.survey_in > 0 || analysis.utilisation > 1.0 {
        return Ok(());
    }
    multipliers.survey_in = SURVEY_EVERY;
    if let Some(survey) = analysis.survey(false)? {
        let peaks = [
            (&mut multipliers.elements, survey.elements),
            (&mut multipliers.gauges, survey.gauges),
        ];
        for (constraints, peaks) in peaks {
            constraints
                .iter_mut()
                .zip(peaks)
                .for_each(|(constraint, peak)| constraint.set(peak));
        }
        analysis.utilisation = survey.utilisation;
    }
    analysis.is_verified = analysis.utilisation <= 1.0;

    Ok(())
}

/// The steps of the part's cells raise its stress, most of all in thin members that run aslant. Tightens the limit
/// there.
fn mend_part(multipliers: &mut Multipliers, analysis: &mut Analysis) -> Result<()> {
    if multipliers.elements.is_empty() {
        return Ok(());
    }
    let peaks = analysis.survey(true)?.map_or(Vec::new(), |survey| survey.elements);
    multipliers
        .elements
        .iter_mut()
        .zip(&peaks)
        .for_each(|(element, peak)| element.tighten(peak.value, PART_RATIO.ln()));
    Ok(())
}
