//! The exact evaluation of physical densities.

use super::material::Material;
use super::model::Model;
use super::response::{Reach, fields};
use super::standing::Standing;
use crate::error::{ErrorKind, Result};
use crate::loads::exact::Exact;
use crate::loads::interval;
use crate::method::Assessment;
use crate::progress::{Progress, Reporter};
use crate::settings::Settings;
use crate::solver::engine::Engine;
use crate::solver::{Accuracy, Receiver, Solved};
use crate::sparse::{Columns, Responses};
use crate::summary::Thresholded;
use crate::team;
use std::ops::Range;

pub struct Assessor<'a> {
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub engine: &'a mut Engine,
}

/// One design, ready to be solved for.
struct Specimen<'a> {
    engine: &'a mut Engine,
    moduli: Vec<f64>,
    standing: Standing<'a>,
}

impl Specimen<'_> {
    /// Solves the columns in `range`, and hands them on under their own numbers.
    fn solve(
        &mut self,
        columns: &dyn Columns,
        range: Range<usize>,
        accuracy: Accuracy,
        each: &mut Receiver,
    ) -> Result<()> {
        let (standing, subset) = (&self.standing, team::subset(columns, &range));
        let mut folded = |solved: Solved| {
            each(Solved { column: range.start + solved.column, response: &standing.fold(solved.response), ..solved })
        };
        self.engine.solve(&self.moduli, &standing.expand(&subset), accuracy, &mut folded).map(drop)
    }
}

impl Assessor<'_> {
    /// With `detail`, also each case's largest displacement and the governing case's fields.
    pub fn assess(&mut self, densities: &[f64], detail: bool, reporter: &mut Reporter) -> Result<Assessment> {
        let (model, loads) = (self.model, &self.model.loads);
        let moduli = Material::of(model, self.settings.last_penalty()).moduli(densities);
        let mut specimen = Specimen { engine: self.engine, moduli, standing: Standing::new(model, densities) };
        let (volume_fraction, greyness) = (Some(model.volume_fraction_of(densities)), Some(model.greyness(densities)));
        let (mut assessment, mut exact) =
            (Assessment { volume_fraction, greyness, ..Assessment::default() }, Exact::new(loads));
        if let Some(total) = self.settings.estimate.filter(|&solves| solves < exact.columns().count()) {
            // Few solves: every rank makes them all.
            let mut solve = |columns: &dyn Columns, before: usize, each: &mut Responses| {
                specimen.solve(columns, 0..columns.count(), Accuracy::Compliance, &mut |solved| {
                    each(solved.column, solved.compliance, solved.response);
                    reporter.report(Progress::Evaluating { solved: before + solved.column + 1, total })
                })
            };
            assessment.estimate = Some(interval::estimate(loads, total, self.settings.seed, &mut solve)?);
        } else {
            // The largest displacement of a combined case takes all basis fields at once, in one process.
            if detail
                && !(Reach::fits(model, &exact)
                    && (team::place().1 == 1 || 3 * loads.rank.value * team::place().1 <= loads.count()))
            {
                exact = Exact::case_by_case(loads);
            }
            let (columns, accuracy) =
                (exact.columns(), if exact.compressed() { Accuracy::Displacement } else { Accuracy::Compliance });
            let (shared, mut reach) =
                (!(detail && exact.compressed()), Reach::new(model, densities, exact.compressed()));
            let own = if shared { team::share(columns.count()) } else { 0..columns.count() };
            specimen.solve(columns, own.clone(), accuracy, &mut |solved| {
                exact.absorb(solved.column, solved.compliance, solved.response);
                solved.displacement.filter(|_| detail).into_iter().for_each(|u| reach.absorb(solved.column, u));
                reporter.report(Progress::Evaluating {
                    solved: (solved.column + 1 - own.start) * columns.count() / own.len(),
                    total: columns.count(),
                })
            })?;
            (assessment.case_compliance, assessment.case_displacement) =
                (exact.compliances, if detail { reach.finish() } else { Vec::new() });
            [&mut assessment.case_compliance, &mut assessment.case_displacement]
                .into_iter()
                .filter(|_| shared)
                .for_each(|values| team::sum(values));
            if let Some(case) = assessment.governing_case().filter(|_| detail && team::leads()) {
                let material = Material::of(model, self.settings.last_penalty());
                specimen.solve(&loads.cases, case..case + 1, Accuracy::Compliance, &mut |solved| {
                    assessment.fields = solved.displacement.map(|u| fields(model, material, densities, u));
                    Ok(())
                })?;
            }
        }
        reporter.warn(std::mem::take(&mut self.engine.warnings));
        Ok(Assessment { adapter: self.engine.adapter.clone(), ..assessment })
    }

    /// The part that is made: solid from half density up, and empty below.
    pub fn thresholded(
        &mut self,
        densities: &[f64],
        grey: &Assessment,
        reporter: &mut Reporter,
    ) -> Result<Option<Thresholded>> {
        let crisp: Vec<f64> = densities.iter().map(|&density| f64::from(u8::from(density >= 0.5))).collect();
        let cure = "refine the grid or raise the volume, so that the members are at least a cell wide";
        let found = match self.assess(&crisp, false, reporter) {
            Err(error) if error.kind() == ErrorKind::Solve && team::place().1 == 1 => {
                reporter.warn([format!("the thresholded design falls apart, and has no compliance; {cure}")]);
                return Ok(None);
            }
            found => found?,
        };
        let weakened =
            found.case_compliance.iter().zip(&grey.case_compliance).position(|(crisp, grey)| *crisp > 2.0 * grey);
        reporter.warn(weakened.map(|case| {
            format!("the thresholded design barely carries load case \"{}\"; {cure}", self.model.loads.names[case])
        }));
        let compliance =
            found.estimate.map_or_else(|| self.model.loads.mean(&found.case_compliance), |estimate| estimate.value);
        let volume_fraction = self.model.volume_fraction_of(&crisp);
        Ok(Some(Thresholded {
            compliance,
            estimated: found.estimate.is_some(),
            volume_fraction,
            case_compliance: found.case_compliance,
        }))
    }
}
