//! The exact evaluation of physical densities.

use super::displacement::{PeakDisplacement, fields};
use super::model::DensityModel;
use super::permanent::PermanentLoad;
use crate::error::{ErrorKind, Result};
use crate::linalg::columns::{ColumnSet, Columns, OnColumn};
use crate::loads::exact::Exact;
use crate::loads::sampling::interval::{self, Interval};
use crate::optimise::assessment::{Assessment, Thresholded};
use crate::optimise::progress::{Progress, Reporter};
use crate::parallel::ranks;
use crate::problem::settings::Settings;
use crate::solver::fallback::GridSolver;
use crate::solver::{Accuracy, OnSolved, Solved};

pub struct Assessor<'a> {
    pub model: &'a DensityModel,
    pub settings: &'a Settings,
    pub solver: &'a mut GridSolver,
}

/// One design, ready to be solved for.
struct Evaluator<'a> {
    model: &'a DensityModel,
    densities: &'a [f64],
    solver: &'a mut GridSolver,
    moduli: Vec<f64>,
    permanent_load: PermanentLoad,
}

impl Evaluator<'_> {
    /// Solves a share of the columns, and hands them on under their own numbers.
    fn solve(
        &mut self,
        columns: &dyn Columns,
        share: ColumnSet,
        accuracy: Accuracy,
        each: &mut OnSolved,
    ) -> Result<()> {
        let permanent_load = &self.permanent_load;
        let subset = share.of(columns);
        let mut folded = |solved: Solved| {
            each(Solved {
                column: share.column(solved.column),
                displacement: &permanent_load.fold(solved.displacement),
                ..solved
            })
        };
        self.solver
            .evaluate(&self.moduli, &*permanent_load.expand(&subset), accuracy, &mut folded)
            .map(drop)
    }

    /// From few solves, which every rank makes.
    fn estimate(&mut self, total: usize, seed: u64, reporter: &mut Reporter) -> Result<Interval> {
        let loads = &self.model.loads;
        let mut solve = |columns: &dyn Columns, before: usize, each: &mut OnColumn| {
            self.solve(
                columns,
                ColumnSet::all(0..columns.count()),
                Accuracy::Compliance,
                &mut |solved| {
                    each(solved.column, solved.compliance, solved.displacement);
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
        let ranks = ranks::rank_and_size().1;
        let basis_pays = ranks == 1 || 3 * loads.rank.value * ranks <= loads.count();
        if detail && !(basis_pays && PeakDisplacement::fits(model, &exact)) {
            exact = Exact::case_by_case(loads);
        }
        let shared = !(detail && exact.compressed());
        let columns = exact.columns();
        let total = columns.count();
        let own = if shared {
            ColumnSet::own(total)
        } else {
            ColumnSet::all(0..total)
        };
        let accuracy = if exact.compressed() {
            Accuracy::Displacement
        } else {
            Accuracy::Compliance
        };
        let mut peaks = detail.then(|| PeakDisplacement::new(model, densities, exact.compressed()));
        self.solve(columns, own, accuracy, &mut |solved| {
            exact.receive(solved.column, solved.compliance, solved.displacement);
            if let Some(peaks) = &mut peaks {
                peaks.receive(solved.column, solved.field);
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
        let mut displacements = peaks.map(PeakDisplacement::finish).unwrap_or_default();
        if shared {
            ranks::sum(&mut exact.compliances);
            ranks::sum(&mut displacements);
        }
        Ok((exact.compliances, displacements))
    }
}

impl Assessor<'_> {
    /// With `detail`, also each case's largest displacement and the governing case's fields.
    pub fn assess(&mut self, densities: &[f64], detail: bool, reporter: &mut Reporter) -> Result<Assessment> {
        let model = self.model;
        let material = model.modulus_law(self.settings.last_penalty());
        let mut evaluator = Evaluator {
            model,
            densities,
            solver: self.solver,
            moduli: material.moduli(densities),
            permanent_load: PermanentLoad::new(model, densities),
        };
        let mut assessment = Assessment {
            volume_fraction: Some(model.volume_fraction_of(densities)),
            greyness: Some(model.greyness(densities)),
            ..Assessment::default()
        };
        match self.settings.estimate {
            Some(solves) if solves < Exact::new(&model.loads).columns().count() => {
                assessment.estimate = Some(evaluator.estimate(solves, self.settings.seed, reporter)?);
            }
            _ => (assessment.case_compliance, assessment.case_displacement) = evaluator.cases(detail, reporter)?,
        }
        if detail
            && ranks::is_root()
            && let Some(case) = assessment.governing_case()
        {
            evaluator.solve(
                &model.loads.cases,
                ColumnSet::all(case..case + 1),
                Accuracy::Compliance,
                &mut |solved| {
                    assessment.fields = Some(fields(model, material, densities, solved.field));
                    Ok(())
                },
            )?;
        }
        reporter.warn(std::mem::take(&mut self.solver.warnings));
        Ok(Assessment {
            adapter: self.solver.adapter.clone(),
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
            Err(error) if error.kind() == ErrorKind::Solve && ranks::rank_and_size().1 == 1 => {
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
