//! The augmented Lagrangian of a design: its volume or another objective, plus the penalties of all terms.

use super::cases::CaseSolves;
use super::checks::{ExactChecks, Feasibility};
use super::constraint::Weights;
use super::global::Global;
use super::multipliers::Multipliers;
use super::term::Aim;
use super::term::Form;
use super::terms::Terms;
use crate::error::Result;
use crate::optimise::interface::analysis::DesignAnalysis;
use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::response::state::ResponseState;
use crate::parallel::chunks::each_pair;

/// The weight of a step in the running mean of a sampled value.
const MEAN_WEIGHT: f64 = 0.2;
/// The factor on the logarithm of a value that is minimised. It makes the multiplier of a given volume about 1.
const OBJECTIVE_WEIGHT: f64 = 0.6;

/// A limit with solves of its own is looked at only in every so many steps while its ratio is under this.
const SLACK_EVERY: usize = 5;
const SLACK: f64 = 0.7;

/// The logarithm of a constraint's last ratio, if that was far under its limit.
fn slack(global: &Global, aim: Aim) -> Option<f64> {
    let Aim::Under(limit) = aim else { return None };
    let log_ratio = (global.mean / limit).ln() + global.margin;
    (global.multiplier == 0.0 && global.mean > 0.0 && log_ratio < SLACK.ln()).then_some(log_ratio)
}

pub struct Lagrangian {
    pub terms: Terms,
    /// If not, the volume is given, and some term is minimised.
    pub minimises_volume: bool,
}

impl Lagrangian {
    /// The Lagrangian for the multipliers as they were. It updates them, and makes the exact checks that are due.
    pub fn evaluate(
        &self,
        analysis: &mut DesignAnalysis,
        responses: &mut ResponseState,
        multipliers: &mut Multipliers,
    ) -> Result<(Linearisation, Feasibility)> {
        let weights = Weights {
            stage: analysis.stage.lagrangian,
            volume: analysis.structure.volumes(analysis.design).designed,
            element_volumes: analysis.structure.element_volumes(analysis.design),
        };
        let (lagrangian, log_ratio) = self.linearise(analysis, &weights, responses, multipliers)?;
        let mut checks = ExactChecks {
            terms: &self.terms,
            analysis,
            responses,
            multipliers,
        };
        Ok((lagrangian, checks.make(log_ratio.exp())?))
    }

    /// The same without the checks, and the logarithm of the largest ratio.
    pub fn linearise(
        &self,
        analysis: &mut DesignAnalysis,
        weights: &Weights,
        responses: &mut ResponseState,
        multipliers: &mut Multipliers,
    ) -> Result<(Linearisation, f64)> {
        let (structure, design) = (&mut *analysis.structure, analysis.design);
        let (mut value, mut gradient) = if self.minimises_volume {
            (structure.volumes(design).dilated, structure.volume().weights.to_vec())
        } else {
            (0.0, vec![0.0; design.len()])
        };
        let mut log_ratio;
        (value, log_ratio) =
            CaseSolves::new(&self.terms, analysis, weights, multipliers).add_to(value, &mut gradient)?;
        for term in &self.terms.0 {
            let Form::OfDesign(response, aim) = term.form() else {
                continue;
            };
            let global = multipliers.global.entry(term.name().to_owned()).or_default();
            let is_due = response.uses_estimator() || analysis.step.is_multiple_of(SLACK_EVERY);
            if let Some(last) = slack(global, aim).filter(|_| !is_due) {
                log_ratio = log_ratio.max(last);
                continue;
            }
            let own = response.evaluate(analysis, responses)?;
            let is_noisy = global.mean > 0.0 && response.uses_estimator() && responses.estimator.is_sampled();
            global.mean += if is_noisy { MEAN_WEIGHT * analysis.rate } else { 1.0 } * (own.size - global.mean);
            let mean = global.mean.max(f64::MIN_POSITIVE);
            let (penalty, estimate) = match aim {
                Aim::Least(share) => {
                    let weight = share * OBJECTIVE_WEIGHT;
                    (weight * (mean.ln() + (own.value - own.size) / mean), weight)
                }
                Aim::Under(limit) => {
                    log_ratio = log_ratio.max((mean / limit).ln() + global.margin);
                    global.update((mean / limit).ln(), weights.stage)
                }
            };
            value += weights.volume * penalty;
            let factor = estimate * weights.volume / mean;
            each_pair(&mut gradient, &own.gradient, |sum, slope| sum + factor * slope);
        }
        Ok((Linearisation::new(value, gradient), log_ratio))
    }
}
