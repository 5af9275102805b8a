//! The exact evaluation of physical densities.

use super::model::DensityModel;
use super::peak_search::PeakSearch;
use super::permanent::PermanentLoad;
use super::solution::Solution;
use crate::error::{Error, ErrorKind, Result};
use crate::fem::interpolation::ModulusLaw;
use crate::linalg::columns::{ColumnSet, Columns, OnColumn};
use crate::loads::exact::Exact;
use crate::loads::sampling::interval::{self, Interval};
use crate::optimise::assessment::{Assessment, Fields};
use crate::optimise::peaks::worst_case;
use crate::optimise::progress::{Progress, Reporter};
use crate::parallel::ranks;
use crate::problem::choices::LinearSolver;
use crate::problem::settings::Settings;
use crate::solver::fallback::GridSolver;
use crate::solver::solid_cells::SolidCells;
use crate::solver::{Accuracy, OnSolved, Solved};

/// What a design is analysed for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The grey field that a run ends on: displacements, and the governing case's fields.
    Result,
    /// The part cut from that: stresses too, and the fields of the case with the largest.
    Part,
    /// A design that the user gave: displacements and stresses.
    Given,
}

/// So many basis solutions are small beside the solver, on any grid.
const FEW_COLUMNS: usize = 8;

impl Purpose {
    /// The memory for more basis solutions than that. Past it, the cases are solved one by one.
    fn basis_bytes(self) -> usize {
        if self == Self::Given { 1 << 30 } else { 200 << 20 }
    }
}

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
    /// Tried before the solver, for as long as it serves.
    solid_cells: Option<SolidCells<'a>>,
    law: ModulusLaw,
    moduli: Vec<f64>,
    permanent_load: PermanentLoad,
}

impl<'a> Evaluator<'a> {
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
        let loads = permanent_load.expand(&subset);
        if let Some(solid_cells) = &self.solid_cells
            && solid_cells.evaluate(&*loads, &mut folded)?
        {
            return Ok(());
        }
        self.solid_cells = None;
        self.solver
            .evaluate(&self.moduli, &*loads, accuracy, &mut folded)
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

    /// The columns to solve: a basis if that pays and fits, and else the cases.
    fn columns(&self, purpose: Purpose, search: &mut PeakSearch) -> Exact<'a> {
        let loads = &self.model.loads;
        let exact = Exact::new(loads);
        // The peaks of a combined case take all basis solutions at once, so each rank must solve them all.
        let (ranks, count) = (ranks::rank_and_size().1, exact.columns().count());
        let fits = count <= FEW_COLUMNS || count * search.bytes_per_column() <= purpose.basis_bytes();
        if exact.compressed() && fits && 3 * count * ranks <= loads.count() {
            search.expect_basis();
            return exact;
        }
        Exact::case_by_case(loads)
    }

    /// Each case's compliance and peaks.
    fn cases(&mut self, purpose: Purpose, reporter: &mut Reporter) -> Result<Assessment> {
        let model = self.model;
        let mut search = PeakSearch::new(model, self.densities, purpose != Purpose::Result);
        let mut exact = self.columns(purpose, &mut search);
        let (columns, shared) = (exact.columns(), !exact.compressed());
        let total = columns.count();
        let own = if shared {
            ColumnSet::own(total)
        } else {
            ColumnSet::all(0..total)
        };
        let accuracy = if shared {
            Accuracy::Compliance
        } else {
            Accuracy::Displacement
        };
        let outcome = self.solve(columns, own, accuracy, &mut |solved| {
            exact.receive(solved.column, solved.compliance, solved.displacement);
            search.receive(
                solved.column,
                Solution {
                    model,
                    field: solved.field,
                },
            );
            let is_last = solved.column == own.column(own.count - 1);
            reporter.report(Progress::Evaluating {
                solved: if is_last { total } else { solved.column + 1 },
                total,
            })
        });
        // A run outlives a part that cannot be solved, so all ranks must know of it.
        match outcome {
            Err(error) if purpose != Purpose::Part || error.kind() != ErrorKind::Solve => return Err(error),
            _ if purpose == Purpose::Part && ranks::any(outcome.is_err()) => {
                return Err(Error::solve("the part cannot be solved"));
            }
            _ => {}
        }
        let [displacements, stresses] = search.finish();
        if shared {
            ranks::sum(&mut exact.compliances);
        }
        Ok(Assessment {
            case_compliance: exact.compliances,
            displacements,
            stresses,
            ..Assessment::default()
        })
    }

    fn fields(&mut self, case: usize) -> Result<Option<Fields>> {
        let (model, densities, mut fields) = (self.model, self.densities, None);
        let law = self.law;
        self.solve(
            &model.loads.cases,
            ColumnSet::all(case..case + 1),
            Accuracy::Compliance,
            &mut |solved| {
                fields = Some(
                    Solution {
                        model,
                        field: solved.field,
                    }
                    .fields(case, law, densities),
                );
                Ok(())
            },
        )?;
        Ok(fields)
    }
}

impl Assessor<'_> {
    pub fn assess(&mut self, densities: &[f64], purpose: Purpose, reporter: &mut Reporter) -> Result<Assessment> {
        let model = self.model;
        let law = model.modulus_law(self.settings.last_penalty());
        // The factor leaves out the empty cells, so they must be as good as empty.
        let may_factorise =
            purpose == Purpose::Part && self.settings.solver == LinearSolver::Auto && model.material.void_ratio <= 1e-9;
        let columns = Exact::new(&model.loads)
            .columns()
            .count()
            .min(self.settings.estimate.unwrap_or(usize::MAX));
        let mut evaluator = Evaluator {
            model,
            densities,
            solver: self.solver,
            solid_cells: may_factorise
                .then(|| SolidCells::new(&model.system, densities, columns))
                .flatten(),
            law,
            moduli: law.moduli(densities),
            permanent_load: PermanentLoad::new(model, densities),
        };
        let assessment = match self.settings.estimate {
            Some(solves) if purpose != Purpose::Given && solves < Exact::new(&model.loads).columns().count() => {
                Assessment {
                    estimate: Some(evaluator.estimate(solves, self.settings.seed, reporter)?),
                    ..Assessment::default()
                }
            }
            _ => evaluator.cases(purpose, reporter)?,
        };
        let shown = match purpose {
            Purpose::Result => assessment.governing_case(),
            Purpose::Part => worst_case(&assessment.stresses),
            Purpose::Given => None,
        };
        let fields = shown
            .filter(|_| ranks::is_root())
            .map_or(Ok(None), |case| evaluator.fields(case))?;
        // A change of solver for the part alone says nothing about the run.
        let warnings = std::mem::take(&mut self.solver.warnings);
        reporter.warn(warnings.into_iter().filter(|_| purpose != Purpose::Part));
        let volume_fraction = model.volume_fraction_of(densities);
        Ok(Assessment {
            adapter: self.solver.adapter.clone(),
            volume_fraction: Some(volume_fraction),
            greyness: Some(model.greyness(densities)),
            mass: model
                .material
                .mass_density
                .map(|density| density * volume_fraction * model.material_volume()),
            fields,
            ..assessment
        })
    }
}
