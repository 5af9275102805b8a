//! The exact evaluation of physical densities.

use super::material::Material;
use super::model::Model;
use crate::error::Result;
use crate::loads::exact::Exact;
use crate::method::Assessment;
use crate::progress::{Progress, Reporter};
use crate::settings::Settings;
use crate::solver::Accuracy;
use crate::solver::engine::Engine;
use crate::sparse::Columns;

pub fn assess(
    model: &Model,
    settings: &Settings,
    engine: &mut Engine,
    densities: &[f64],
    reporter: &mut Reporter,
) -> Result<Assessment> {
    let moduli = Material::of(model, settings.last_penalty()).moduli(densities);
    let mut exact = Exact::new(&model.loads);
    let (columns, accuracy) =
        (exact.columns(), if exact.compressed() { Accuracy::Displacement } else { Accuracy::Compliance });
    let outcome = engine.solve(&moduli, columns, accuracy, &mut |solved| {
        exact.absorb(solved.column, solved.compliance, solved.response);
        reporter.report(Progress::Evaluating { solved: solved.column + 1, total: columns.count() })
    });
    reporter.warn(std::mem::take(&mut engine.warnings));
    outcome?;
    let volume_fraction = Some(model.volume_fraction_of(densities));
    Ok(Assessment {
        case_compliance: exact.compliances,
        volume_fraction,
        adapter: engine.adapter.clone(),
        ..Assessment::default()
    })
}
