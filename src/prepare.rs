//! Chooses the method.

use crate::error::Result;
use crate::method::Model;
use crate::optimise::estimator;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::file::Method;
use crate::progress::Reporter;
use crate::settings::Settings;
use crate::{density, truss};

/// Checks a problem with its options, and tells of what is doubtful in it.
pub fn prepare(problem: &Problem, options: &Options, reporter: &mut Reporter) -> Result<(Box<dyn Model>, Settings)> {
    let (settings, cells, mut warnings) =
        (Settings::new(&problem.file, options)?, options.cells.as_deref(), Vec::new());
    let model: Result<Box<dyn Model>> = match problem.file.method {
        Method::Density => density::model::Model::new(problem, cells, &mut warnings).map(|model| Box::new(model) as _),
        Method::Truss => truss::model::Model::new(problem, cells, &mut warnings).map(|model| Box::new(model) as _),
    };
    if settings.samples == 1
        && model
            .as_ref()
            .is_ok_and(|model| estimator(model.loads(), &settings).is_sampled() && model.loads().rank.value > 1)
    {
        warnings.push(
            "optimizer.samples: with one sample a run may stop early on a poor design; use at least 2".to_owned(),
        );
    }
    reporter.warn(warnings);
    Ok((model.map_err(|error| error.within(&problem.source))?, settings))
}
