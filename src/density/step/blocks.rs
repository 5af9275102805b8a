//! What a run under limits asks of the solver, and what it makes of an exact evaluation.

use crate::density::model::DensityModel;
use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::structure::Survey;
use crate::optimise::limits::draw::Draw;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::verdict::utilisation;
use crate::problem::definition::settings::Settings;
use crate::solver::multigrid::kernels::MOST_STRESS_COLUMNS;
use crate::solver::multigrid::plan::Blocks;

/// The solver keeps the loads' solutions and their adjoints, and before them those of any compliance.
pub fn kept_slots(settings: &Settings) -> usize {
    settings
        .limits
        .map_or(0, |limits| 2 + usize::from(limits.needs_compliance()))
}

impl DensityModel {
    /// What the steps of a run ask the solver for.
    pub fn blocks(&self, settings: &Settings, estimator: &Estimator) -> Blocks {
        let weighted = estimator.columns(&self.loads);
        let columns = settings.limits.map_or(weighted, |limits| {
            let least = if limits.needs_compliance() {
                weighted.min(MOST_STRESS_COLUMNS)
            } else {
                1
            };
            Draw::new(&self.loads, settings).columns.max(least)
        });
        Blocks {
            columns,
            recurring: !estimator.is_sampled(),
            kept: kept_slots(settings),
        }
    }

    /// The right-hand sides of a step.
    pub fn solves_in_a_step(&self, settings: &Settings, estimator: &Estimator) -> usize {
        let weighted = estimator.columns(&self.loads);
        settings.limits.map_or(weighted, |limits| {
            2 * Draw::new(&self.loads, settings).loads() + weighted * usize::from(limits.needs_compliance())
        })
    }
}

/// For a design on this band.
pub fn survey(assessment: &Assessment, band: &Band) -> Survey {
    let elements = assessment
        .envelope
        .as_ref()
        .map(|envelope| band.taken_from(&envelope.band, &envelope.values, Governing::default()));
    Survey {
        elements: elements.unwrap_or_default(),
        gauges: assessment.gauges.clone(),
        faint: Vec::new(),
        utilisation: utilisation(&assessment.limits),
        solves: assessment.solves,
    }
}
