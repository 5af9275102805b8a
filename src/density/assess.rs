//! The exact evaluation of physical densities.

use super::material::Material;
use super::model::Model;
use super::response::{Reach, fields};
use crate::error::Result;
use crate::loads::exact::Exact;
use crate::loads::interval;
use crate::method::Assessment;
use crate::progress::{Progress, Reporter};
use crate::settings::Settings;
use crate::solver::Accuracy;
use crate::solver::engine::Engine;
use crate::sparse::Columns;

pub struct Assessor<'a> {
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub engine: &'a mut Engine,
}

impl Assessor<'_> {
    /// With `detail`, also each case's largest displacement and the governing case's fields.
    pub fn assess(&mut self, densities: &[f64], detail: bool, reporter: &mut Reporter) -> Result<Assessment> {
        let (model, loads) = (self.model, &self.model.loads);
        let moduli = Material::of(model, self.settings.last_penalty()).moduli(densities);
        let mut assessment =
            Assessment { volume_fraction: Some(model.volume_fraction_of(densities)), ..Assessment::default() };
        let mut exact = Exact::new(loads);
        match self.settings.estimate.filter(|&solves| solves < exact.columns().count()) {
            Some(solves) => {
                let mut solve =
                    |columns: &dyn Columns, before: usize, each: &mut crate::optimise::structure::Responses| {
                        self.engine.solve(&moduli, columns, Accuracy::Compliance, &mut |solved| {
                            each(solved.column, solved.compliance, solved.response);
                            reporter.report(Progress::Evaluating { solved: before + solved.column + 1, total: solves })
                        })?;
                        Ok(())
                    };
                assessment.estimate = Some(interval::estimate(loads, solves, self.settings.seed, &mut solve)?);
            }
            None => {
                // Largest displacements of combined cases take all basis fields at once; without room, each case is solved.
                if detail && !Reach::fits(model, &exact) {
                    exact = Exact::case_by_case(loads);
                }
                let (columns, accuracy) =
                    (exact.columns(), if exact.compressed() { Accuracy::Displacement } else { Accuracy::Compliance });
                let mut reach = Reach::new(model, densities, exact.compressed());
                self.engine.solve(&moduli, columns, accuracy, &mut |solved| {
                    exact.absorb(solved.column, solved.compliance, solved.response);
                    solved.displacement.filter(|_| detail).into_iter().for_each(|u| reach.absorb(solved.column, u));
                    reporter.report(Progress::Evaluating { solved: solved.column + 1, total: columns.count() })
                })?;
                assessment.case_compliance = exact.compliances;
                if detail {
                    assessment.case_displacement = reach.finish();
                    let case = assessment.governing_case().unwrap_or(0);
                    self.engine.solve(
                        &moduli,
                        &vec![loads.cases.dense(case)],
                        Accuracy::Compliance,
                        &mut |solved| {
                            assessment.fields = solved.displacement.map(|u| fields(model, &moduli, u));
                            Ok(())
                        },
                    )?;
                }
            }
        }
        reporter.warn(std::mem::take(&mut self.engine.warnings));
        Ok(Assessment { adapter: self.engine.adapter.clone(), ..assessment })
    }
}
