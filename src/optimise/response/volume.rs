//! By how much the volume exceeds the one allowed.

use super::Response;
use super::state::ResponseState;
use crate::error::Result;
use crate::optimise::interface::analysis::DesignAnalysis;
use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::interface::structure::LinearVolume;
use crate::parallel::chunks::sums;
use crate::problem::definition::settings::Settings;

struct Volume;

/// Under a compliance limit alone, the search for the least material steers its budget.
pub fn new(settings: &Settings) -> Option<Box<dyn Response>> {
    settings.has_volume().then(|| Box::new(Volume) as _)
}

impl Response for Volume {
    fn evaluate(&self, analysis: &mut DesignAnalysis, _: &mut ResponseState) -> Result<Linearisation> {
        let LinearVolume { weights, budget } = analysis.structure.volume();
        let [volume] = sums([analysis.design, &weights], |[x, w]| [x * w]);
        Ok(Linearisation {
            value: volume - budget,
            size: budget,
            gradient: weights,
            budget: Some(budget),
        })
    }
}
