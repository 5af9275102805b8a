//! Chooses the method.

use super::options::Options;
use crate::error::Result;
use crate::optimise::model::Model;
use crate::optimise::progress::Reporter;
use crate::optimise::state::estimator;
use crate::problem::file::Method;
use crate::problem::settings::Settings;
use crate::problem::source::Problem;
use crate::{density, truss};

/// Checks a problem with its options, and tells of what is doubtful in it.
pub fn prepare(problem: &Problem, options: &Options, reporter: &mut Reporter) -> Result<(Box<dyn Model>, Settings)> {
    let settings = Settings::new(&problem.file, options)?;
    let cells = options.cells.as_deref();
    let mut warnings = Vec::new();
    let model: Result<Box<dyn Model>> = match problem.file.method {
        Method::Density => density::model::Model::new(problem, cells, &mut warnings).map(|model| Box::new(model) as _),
        Method::Truss => truss::model::Model::new(problem, cells, &mut warnings).map(|model| Box::new(model) as _),
    };
    reporter.warn(warnings);
    let model = model.map_err(|error| error.within(&problem.source))?;
    let loads = model.loads();
    if settings.samples == 1 && loads.rank.value > 1 && estimator(loads, &settings).is_sampled() {
        reporter.warn([
            "optimizer.samples: with one sample a run may stop early on a poor design; use at least 2".to_owned(),
        ]);
    }
    Ok((model, settings))
}
