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

/// A limit on modes takes solves of its own. So for each such logarithm by which it is slack, it goes unseen for one
/// more step, up to so many.
const SLACK_PER_STEP: f64 = 0.1;
const MOST_UNSEEN_STEPS: usize = 4;

/// The logarithm of a constraint's last ratio, if that is slack enough to stand for this step's.
fn slack(global: &Global, aim: Aim, step: usize) -> Option<f64> {
    let Aim::Under(limit) = aim else { return None };
    let log_ratio = global.log_ratio_to(limit);
    let unseen = ((-log_ratio / SLACK_PER_STEP) as usize).min(MOST_UNSEEN_STEPS);
    (global.multiplier == 0.0 && global.mean > 0.0 && !step.is_multiple_of(1 + unseen)).then_some(log_ratio)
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
            let is_modal = term.form().of_modes().is_some();
            if let Some(last) = slack(global, aim, analysis.step).filter(|_| is_modal) {
                log_ratio = log_ratio.max(last);
                continue;
            }
            let own = response.evaluate(analysis, responses)?;
            let is_noisy = global.mean > 0.0 && !is_modal && responses.estimator.is_sampled();
            global.mean += if is_noisy { MEAN_WEIGHT * analysis.rate } else { 1.0 } * (own.size - global.mean);
            let mean = global.mean.max(f64::MIN_POSITIVE);
            let (penalty, estimate) = match aim {
                Aim::Least(share) => {
                    let weight = share * OBJECTIVE_WEIGHT;
                    (weight * (mean.ln() + (own.value - own.size) / mean), weight)
                }
                Aim::Under(limit) => {
                    log_ratio = log_ratio.max(global.log_ratio_to(limit));
                    let (penalty, estimate) = global.update((mean / limit).ln(), weights.stage);
                    (
                        penalty,
                        global.bound(estimate, weights.stage.most_mode_weight.filter(|_| is_modal)),
                    )
                }
            };
            value += weights.volume * penalty;
            let factor = estimate * weights.volume / mean;
            each_pair(&mut gradient, &own.gradient, |sum, slope| sum + factor * slope);
        }
        Ok((Linearisation::new(value, gradient), log_ratio))
    }
}
