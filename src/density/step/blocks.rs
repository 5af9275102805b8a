//! The blocks of right-hand sides that the steps of a run ask the solver for.

use crate::density::model::DensityModel;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::limits::draw::Draw;
use crate::problem::definition::settings::Settings;
use crate::solver::PairSlots;
use crate::solver::multigrid::kernels::MOST_STRESS_COLUMNS;
use crate::solver::multigrid::plan::Blocks;

/// A search for modes takes at least so many vectors through the cycle together.
const MODES_AT_ONCE: usize = 3;

/// The columns that this gives an exact evaluation.
pub fn for_modes(settings: &Settings) -> usize {
    MODES_AT_ONCE * usize::from(settings.buckling || settings.modes > 0 || settings.seeks_modes())
}

impl DensityModel {
    /// Those of the drawn cases and their adjoints.
    pub fn case_slots(&self) -> PairSlots {
        if self.terms.use_estimator() {
            PairSlots::AFTER_COMPLIANCE
        } else {
            PairSlots::ALONE
        }
    }

    /// The columns that a step solves for the weighted compliance, and how it draws cases if it is under limits.
    fn solves(&self, settings: &Settings, estimator: &Estimator) -> (usize, Option<Draw>) {
        let draw = (!self.terms.0.is_empty()).then(|| Draw::new(&self.loads, settings, &self.terms));
        let is_needed = draw.is_none() || self.terms.use_estimator();
        (usize::from(is_needed) * estimator.columns(&self.loads), draw)
    }

    pub fn blocks(&self, settings: &Settings, estimator: &Estimator) -> Blocks {
        let (weighted, draw) = self.solves(settings, estimator);
        Blocks {
            columns: draw.map_or(weighted, |draw| {
                draw.columns
                    .max(weighted.clamp(1, MOST_STRESS_COLUMNS))
                    .max(MODES_AT_ONCE * usize::from(settings.seeks_modes()))
            }),
            recurring: !estimator.is_sampled(),
            kept: draw.map_or(0, |_| self.case_slots().kept()),
        }
    }

    pub fn solves_in_a_step(&self, settings: &Settings, estimator: &Estimator) -> usize {
        let (weighted, draw) = self.solves(settings, estimator);
        weighted + draw.map_or(0, |draw| 2 * draw.loads())
    }
}
