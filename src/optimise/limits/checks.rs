//! The exact checks of every case that a run under limits makes: of the design, and of the part cut from it.

use super::multipliers::Multipliers;
use super::terms::Terms;
use crate::error::Result;
use crate::optimise::interface::analysis::DesignAnalysis;
use crate::optimise::interface::structure::Subject;
use crate::optimise::outcome::verdict::{PART_EXCESS, utilisation};

/// Steps of the restoration between two checks of the design, at least.
const CHECK_EVERY: usize = 4;
/// The ratio to a local limit that the part is brought down to.
const PART_RATIO: f32 = 1.14;
/// A part that is this far over the limit has lost a member to the cut.
const BROKEN: f32 = 1.5;
/// A design that is this much under its target wastes material.
const SLACK: f64 = 0.015;

/// How a design stands to its limits.
#[derive(Clone, Copy, Default)]
pub struct Feasibility {
    /// The largest ratio to any limit, as far as it is known.
    pub utilisation: f64,
    /// Whether the design was found to meet its limits in every case, which ends the run.
    pub is_verified: bool,
}

pub struct ExactChecks<'a, 'b> {
    pub terms: &'a Terms,
    pub analysis: &'a mut DesignAnalysis<'b>,
    pub multipliers: &'a mut Multipliers,
}

impl ExactChecks<'_, '_> {
    /// Makes those that are due, for a design in which the step has found this `utilisation`.
    pub fn make(&mut self, mut utilisation: f64, minimises_volume: bool) -> Result<Feasibility> {
        let (stage, mut is_verified) = (self.analysis.stage.lagrangian, false);
        if stage.is_restoring {
            self.multipliers.check_in = self.multipliers.check_in.saturating_sub(1);
            if self.multipliers.check_in == 0 && utilisation <= 1.0 {
                self.multipliers.check_in = CHECK_EVERY;
                utilisation = self.check_design()?.unwrap_or(utilisation);
                let is_wasteful = minimises_volume && utilisation < f64::from(stage.log_target).exp() - SLACK;
                is_verified = utilisation <= 1.0 && (!stage.checks_part || !is_wasteful && self.check_part()?);
            }
        } else if stage.checks_part {
            self.check_part()?;
        }
        Ok(Feasibility {
            utilisation,
            is_verified,
        })
    }

    /// Gives the constraints their exact ratios, and returns the largest ratio to any limit.
    fn check_design(&mut self) -> Result<Option<f64>> {
        let Some(check) = self.analysis.check(Subject::Design)? else {
            return Ok(None);
        };
        for term in self.terms.of_cases() {
            let sites = self.multipliers.of(term, self.analysis.loads).sites();
            let ratios = term.1.exact_ratios(&check.exact, &check.band);
            sites.iter_mut().zip(ratios).for_each(|(site, ratio)| site.set(ratio));
        }
        Ok(Some(utilisation(&check.exact.limits)))
    }

    /// The part's stepped edges raise its local ratios, most of all in thin members that run aslant. Tightens the limits
    /// there, and tells whether the part may stay as it is.
    pub fn check_part(&mut self) -> Result<bool> {
        let (loads, mut holds) = (self.analysis.loads, true);
        if self.terms.local(loads).count() == 0 || !self.analysis.structure.has_part() {
            return Ok(true);
        }
        let Some(check) = self.analysis.check(Subject::Part)? else {
            return Ok(false);
        };
        for (name, term) in self.terms.local(loads) {
            let local = self.multipliers.local.entry(name.to_owned()).or_default();
            let ratios = term.exact_ratios(&check.exact, &check.band);
            let worst = ratios.iter().map(|ratio| ratio.value).fold(0.0, f32::max);
            if worst > BROKEN {
                // Its worst places only bend for want of the lost member, which the penalty on gaps does not bring back.
                local.tighten_loaded(&check.faint);
            } else {
                local.tighten(&ratios, PART_RATIO);
            }
            holds &= f64::from(worst) <= PART_EXCESS;
        }
        Ok(holds)
    }
}
