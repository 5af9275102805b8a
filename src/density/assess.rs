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
use crate::summary::{Interval, Thresholded};
use crate::team::{self, Share};

pub struct Assessor<'a> {
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub engine: &'a mut Engine,
}

/// One design, ready to be solved for.
struct Specimen<'a> {
    model: &'a Model,
    densities: &'a [f64],
    engine: &'a mut Engine,
    moduli: Vec<f64>,
    standing: Standing<'a>,
}

impl Specimen<'_> {
    /// Solves a share of the columns, and hands them on under their own numbers.
    fn solve(&mut self, columns: &dyn Columns, share: Share, accuracy: Accuracy, each: &mut Receiver) -> Result<()> {
        let standing = &self.standing;
        let subset = share.of(columns);
        let mut folded = |solved: Solved| {
            each(Solved {
                column: share.column(solved.column),
                response: &standing.fold(solved.response),
                ..solved
            })
        };
        self.engine
            .solve(&self.moduli, &standing.expand(&subset), accuracy, &mut folded)
            .map(drop)
    }

    /// From few solves, which every rank makes.
    fn estimate(&mut self, total: usize, seed: u64, reporter: &mut Reporter) -> Result<Interval> {
        let loads = &self.model.loads;
        let mut solve = |columns: &dyn Columns, before: usize, each: &mut Responses| {
            self.solve(
                columns,
                Share::all(0..columns.count()),
                Accuracy::Compliance,
                &mut |solved| {
                    each(solved.column, solved.compliance, solved.response);
                    reporter.report(Progress::Evaluating {
                        solved: before + solved.column + 1,
                        total,
                    })
                },
            )
        };
        interval::estimate(loads, total, seed, &mut solve)
    }

    /// Each case's compliance and, with `detail`, its largest displacement.
    fn cases(&mut self, detail: bool, reporter: &mut Reporter) -> Result<(Vec<f64>, Vec<f64>)> {
        let Self { model, densities, .. } = *self;
        let loads = &model.loads;
        let mut exact = Exact::new(loads);
        // The largest displacement of a combined case takes all basis fields at once, so each rank must solve them all.
        let ranks = team::place().1;
        let basis_pays = ranks == 1 || 3 * loads.rank.value * ranks <= loads.count();
        if detail && !(basis_pays && Reach::fits(model, &exact)) {
            exact = Exact::case_by_case(loads);
        }
        let shared = !(detail && exact.compressed());
        let columns = exact.columns();
        let total = columns.count();
        let own = if shared {
            Share::own(total)
        } else {
            Share::all(0..total)
        };
        let accuracy = if exact.compressed() {
            Accuracy::Displacement
        } else {
            Accuracy::Compliance
        };
        let mut reach = detail.then(|| Reach::new(model, densities, exact.compressed()));
        self.solve(columns, own, accuracy, &mut |solved| {
            exact.absorb(solved.column, solved.compliance, solved.response);
            if let (Some(reach), Some(u)) = (&mut reach, solved.displacement) {
                reach.absorb(solved.column, u);
            }
            reporter.report(Progress::Evaluating {
                solved: if solved.column == own.column(own.count - 1) {
                    total
                } else {
                    solved.column + 1
                },
                total,
            })
        })?;
        let mut displacements = reach.map(Reach::finish).unwrap_or_default();
        if shared {
            team::sum(&mut exact.compliances);
            team::sum(&mut displacements);
        }
        Ok((exact.compliances, displacements))
    }
}

impl Assessor<'_> {
    /// With `detail`, also each case's largest displacement and the governing case's fields.
    pub fn assess(&mut self, densities: &[f64], detail: bool, reporter: &mut Reporter) -> Result<Assessment> {
        let model = self.model;
        let material = Material::of(model, self.settings.last_penalty());
        let mut specimen = Specimen {
            model,
            densities,
            engine: self.engine,
            moduli: material.moduli(densities),
            standing: Standing::new(model, densities),
        };
        let mut assessment = Assessment {
            volume_fraction: Some(model.volume_fraction_of(densities)),
            greyness: Some(model.greyness(densities)),
            ..Assessment::default()
        };
        match self.settings.estimate {
            Some(solves) if solves < Exact::new(&model.loads).columns().count() => {
                assessment.estimate = Some(specimen.estimate(solves, self.settings.seed, reporter)?);
            }
            _ => (assessment.case_compliance, assessment.case_displacement) = specimen.cases(detail, reporter)?,
        }
        if detail
            && team::leads()
            && let Some(case) = assessment.governing_case()
        {
            specimen.solve(
                &model.loads.cases,
                Share::all(case..case + 1),
                Accuracy::Compliance,
                &mut |solved| {
                    assessment.fields = solved.displacement.map(|u| fields(model, material, densities, u));
                    Ok(())
                },
            )?;
        }
        reporter.warn(std::mem::take(&mut self.engine.warnings));
        Ok(Assessment {
            adapter: self.engine.adapter.clone(),
            ..assessment
        })
    }

    /// The part that is made: solid from half density up, and empty below.
    pub fn thresholded(
        &mut self,
        densities: &[f64],
        grey: &Assessment,
        reporter: &mut Reporter,
    ) -> Result<Option<Thresholded>> {
        let crisp: Vec<f64> = densities.iter().map(|&density| f64::from(density >= 0.5)).collect();
        let cure = "refine the grid or raise the volume, so that the members are at least a cell wide";
        let found = match self.assess(&crisp, false, reporter) {
            Err(error) if error.kind() == ErrorKind::Solve && team::place().1 == 1 => {
                reporter.warn([format!(
                    "the thresholded design falls apart, and has no compliance; {cure}"
                )]);
                return Ok(None);
            }
            found => found?,
        };
        let weakened = found
            .case_compliance
            .iter()
            .zip(&grey.case_compliance)
            .position(|(crisp, grey)| *crisp > 2.0 * grey);
        reporter.warn(weakened.map(|case| {
            format!(
                "the thresholded design barely carries load case \"{}\"; {cure}",
                self.model.loads.names[case]
            )
        }));
        let compliance = found.estimate.map_or_else(
            || self.model.loads.mean(&found.case_compliance),
            |estimate| estimate.value,
        );
        let volume_fraction = self.model.volume_fraction_of(&crisp);
        Ok(Some(Thresholded {
            compliance,
            estimated: found.estimate.is_some(),
            volume_fraction,
            case_compliance: found.case_compliance,
        }))
    }
}
