//! The exact evaluation of physical densities.

use super::compression::CompressionSearch;
use super::exact_solves::{ExactSolution, ExactSolves};
use super::images::Images;
use super::mode_search::ModeSearch;
use super::peak_search::PeakSearch;
use super::reactions::ReactionSearch;
use super::scope::Scope;
use super::solution::Solution;
use super::stability::StabilitySearch;
use super::stress_sites::{CellCentres, StressSites};
use crate::density::evaluate::combinations::CombinationSolves;
use crate::density::model::DensityModel;
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::band::Banded;
use crate::linalg::columns::{ColumnSet, Columns, Generated, LoadPairs, OnColumn};
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::outcome::peaks::worst_carrying;
use crate::optimise::outcome::stability::Stability;
use crate::optimise::outcome::verdict::all_met;

use crate::loads::body::Folded;
use crate::loads::exact::Exact;
use crate::loads::groups::Parts;
use crate::loads::matrix::{FactorRow, Loads};
use crate::loads::sampling::interval::{self, Interval};
use crate::optimise::outcome::assessment::{Assessment, Fields};
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::parallel::ranks;
use crate::problem::definition::settings::Settings;
use crate::problem::file::choices::LinearSolver;
use crate::solver::Accuracy;
use crate::solver::multigrid::field::Field;
use crate::solver::selection::GridSolver;
use crate::warning::Warning;
use std::collections::HashMap;

/// What a design is analysed for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The grey field that a run ends on: displacements, the governing case's fields, and stresses under limits.
    Result,
    /// The same in the middle of a run under limits, as its steps solve it.
    Steps { penalty: f64 },
    /// The part that is made: stresses too, and the fields of the case with the largest.
    Part,
    /// A design that the user gave: displacements and stresses.
    Given,
}

/// So many basis solutions are small beside the solver, on any grid.
const FEW_COLUMNS: usize = 8;
/// Up to so many cells times solves, the full accuracy takes under a second.
const LEAST_SURVEY: usize = 1_000_000;

impl Purpose {
    /// A run outlives a part that cannot be solved, and a check a given design. So all ranks must know of it.
    fn agreed(self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(error) if !matches!(error.kind(), ErrorKind::Solve | ErrorKind::Input) => Err(error),
            _ if matches!(self, Self::Part | Self::Given) => ranks::all().agreed(outcome),
            outcome => outcome,
        }
    }

    fn accuracy(self, with_stress: bool, is_survey: bool) -> Accuracy {
        match self {
            Self::Given => Accuracy::Repeatable,
            _ if is_survey => Accuracy::Survey,
            _ if with_stress => Accuracy::Stress,
            _ => Accuracy::Compliance,
        }
    }

    /// The memory for more basis solutions than that. Past it, the cases are solved one by one.
    fn basis_bytes(self) -> usize {
        if self == Self::Given { 1 << 30 } else { 200 << 20 }
    }
}

/// Solves single cases of a design again.
pub trait CaseSolutions {
    fn under(&mut self, pattern: &Pattern) -> Result<Solution<'_>>;
}

/// Corrects the figures of a design before its limits are judged.
pub type Refine<'a> = dyn FnMut(&mut Assessment, &mut dyn CaseSolutions) -> Result<()> + 'a;

pub struct Assessor<'a> {
    pub model: &'a DensityModel,
    pub settings: &'a Settings,
    pub solver: &'a mut GridSolver,
    pub scope: Scope,
}

/// The solution of the case that is likely to be shown: its number, what it is ranked by, and its field.
type Shown = (usize, f64, Field<f64>);

/// One design, ready to be solved for.
struct Evaluator<'a> {
    model: &'a DensityModel,
    densities: &'a Banded,
    solves: ExactSolves<'a>,
    /// None if no stress is looked for.
    sites: Option<&'a dyn StressSites>,
    shown: Option<Shown>,
    /// The last other case that was solved again, and its field.
    latest: Option<(Pattern, Field<f64>)>,
    /// Whether the cases were solved only to [`Accuracy::Survey`].
    is_survey: bool,
    /// How much each case compresses the design, if that is wanted.
    compressions: Option<Vec<f64>>,
}

/// Keeps the solution of a case if it ranks over the one that is `shown`.
fn keep_if_foremost(shown: &mut Option<Shown>, solved: &ExactSolution, (case, rank): (usize, f64), purpose: Purpose) {
    // The earlier one goes first, so that two are never held at once.
    shown.take_if(|shown| solved.column == 0 || rank > shown.1);
    if purpose != Purpose::Given && shown.is_none() {
        *shown = Some((case, rank, solved.solution.field.clone()));
    }
}

/// A case's compliance, and twice its elastic energy.
fn energies(
    loads: &Loads,
    case: usize,
    Folded {
        compliance,
        displacement,
        ..
    }: &Folded,
) -> [f64; 2] {
    let forces = loads.matrix.column(case).iter().copied();
    [
        *compliance,
        loads.elastic_energy(forces, |row| displacement[row], *compliance),
    ]
}

impl<'a> Evaluator<'a> {
    /// From few solves, which every rank makes.
    fn estimate(&mut self, total: usize, seed: u64, reporter: &mut Reporter) -> Result<Interval> {
        let loads = &self.model.loads;
        let mut solve = |columns: &dyn Columns, before: usize, each: &mut OnColumn| {
            let parts = Parts::new(loads, LoadPairs::self_adjoint(columns));
            // Only a column that has parts in several groups is gathered.
            let (mut compliances, mut gathered) = (vec![0.0; parts.count()], HashMap::<usize, Vec<f64>>::new());
            self.solves
                .solve(&parts.of(columns), Accuracy::Compliance, &mut |solved| {
                    let (column, rows, mut displacement) = (
                        parts.column(solved.column),
                        parts.rows(solved.column),
                        &*solved.folded.displacement,
                    );
                    compliances[solved.column] = solved.folded.compliance;
                    if loads.supports.len() > 1 {
                        let whole = gathered.entry(column).or_insert_with(|| vec![0.0; loads.matrix.rows]);
                        whole[rows.clone()].copy_from_slice(&displacement[rows]);
                        displacement = whole;
                    }
                    let own = (0..parts.count()).filter(|&part| parts.column(part) == column);
                    each(column, own.map(|part| compliances[part]).sum(), displacement);
                    let solved = before + (solved.column + 1) * columns.count() / parts.count();
                    reporter.report(Progress::Evaluating { solved, total })
                })
        };
        interval::estimate(loads, total, seed, &mut solve)
    }

    /// A basis of the cases, if it is cheaper than so many of them and fits.
    fn basis(&self, exact: Exact<'a>, cases: usize, purpose: Purpose, search: &PeakSearch) -> Option<Exact<'a>> {
        // The peaks of a combined case take all basis solutions at once, so each rank must solve them all.
        let (ranks, count) = (ranks::of_columns().size, exact.columns().count());
        let fits = count <= FEW_COLUMNS || count * search.bytes_per_column() <= purpose.basis_bytes();
        let pays = 3 * count <= cases && 3 * count * ranks <= self.model.loads.count();
        (exact.compressed() && fits && pays).then_some(exact)
    }

    /// Each case's compliance and peaks.
    fn cases(&mut self, exact: Exact<'a>, purpose: Purpose, reporter: &mut Reporter) -> Result<Assessment> {
        let (model, images) = (self.model, Images::new(self.model, self.densities));
        let mut search = PeakSearch::new(model, self.densities, self.sites, &self.solves.cuts);
        let multiples = images.multiples();
        let mut basis = self.basis(exact, images.sources.len(), purpose, &search);
        let sources = Generated(images.sources.len(), |source: usize| {
            model.loads.matrix.dense(images.sources[source])
        });
        let columns = basis.as_ref().map_or(&sources as &dyn Columns, |basis| basis.columns());
        let is_long = columns.count() > FEW_COLUMNS && columns.count() * self.solves.moduli.band.len() > LEAST_SURVEY;
        self.is_survey = is_long && basis.is_none() && !model.terms.limit_cases();
        let (own, accuracy) = match basis {
            Some(_) => (ColumnSet::all(0..columns.count()), Accuracy::Displacement),
            None => (
                ColumnSet::own(columns.count()),
                purpose.accuracy(self.sites.is_some(), self.is_survey),
            ),
        };
        basis.iter().for_each(|_| search.expect_basis());
        let (total, mut compliances) = (columns.count(), vec![[0.0; 2]; sources.count()]);
        let mut reactions = ReactionSearch::new(model, &self.solves.masses, &images.images, total);
        let mut compression = self
            .compressions
            .take()
            .map(|_| CompressionSearch::new(model, self.densities, total, basis.is_some()));
        let outcome = self.solves.solve(&own.of(columns), accuracy, &mut |solved| {
            let column = own.column(solved.column);
            let like = if basis.is_some() { &[][..] } else { &multiples[column] };
            let stress = search.receive(column, solved.solution, like);
            compression
                .iter_mut()
                .for_each(|own| own.receive(column, solved.solution));
            reactions.receive(
                column,
                &solved,
                like.iter().map(|own| own.axes).chain(basis.as_ref().map(|_| 0)),
            );
            if let Some(basis) = &mut basis {
                basis.receive(column, solved.folded.compliance, &solved.folded.displacement);
            } else {
                let case = images.sources[column];
                compliances[column] = energies(&model.loads, case, solved.folded);
                let rank = stress
                    .filter(|_| purpose == Purpose::Part)
                    .unwrap_or(compliances[column][1]);
                keep_if_foremost(&mut self.shown, &solved, (case, rank), purpose);
            }
            let solved = (solved.column + 1) * total / own.count;
            reporter.report(Progress::Evaluating { solved, total })
        });
        purpose.agreed(outcome)?;
        let mut found = search.finish();
        self.compressions = compression.map(|own| own.finish(&images));
        found.reactions = reactions.finish(basis.is_none().then_some(&images));
        if let Some(basis) = basis {
            found.case_compliance = basis.compliances;
        } else {
            ranks::of_columns().sum(compliances.as_flattened_mut());
            images.complete(&model.grid, &compliances, &mut found);
        }
        Ok(Assessment { solves: total, ..found })
    }

    /// Adds those of the combinations.
    fn combinations(
        &mut self,
        to: &mut Assessment,
        (purpose, is_rough): (Purpose, bool),
        reporter: &mut Reporter,
    ) -> Result<()> {
        let is_long = self.model.loads.matrix.count() * self.solves.moduli.band.len() > LEAST_SURVEY;
        let is_rough = is_long && is_rough;
        self.solves.heeds_void &= !is_rough;
        let accuracy = match purpose {
            // The work of one component on another's solution has an error of first order.
            Purpose::Given => Accuracy::Displacement,
            _ if is_rough => Accuracy::Survey,
            _ => Accuracy::Stress,
        };
        let solves = CombinationSolves {
            model: self.model,
            densities: self.densities,
            solves: &mut self.solves,
            sites: self.sites,
            accuracy,
            is_proof: !is_rough,
            agreed: &|outcome| purpose.agreed(outcome),
        };
        solves.add_to(to, reporter)
    }

    fn stability(
        &mut self,
        (scope, governing): (&Scope, &[Pattern]),
        purpose: Purpose,
        reporter: &mut Reporter,
    ) -> Result<Stability> {
        self.latest = None;
        let search = StabilitySearch {
            search: ModeSearch {
                model: self.model,
                solves: &mut self.solves,
                is_solid: purpose == Purpose::Part,
            },
            densities: self.densities,
            compressions: self.compressions.as_deref().unwrap_or_default(),
            governing,
            agreed: &|outcome| purpose.agreed(outcome),
        };
        search.find(scope, reporter)
    }

    /// Makes sure that the solution of a pattern is kept.
    fn solve_again(&mut self, pattern: &Pattern, accuracy: Accuracy) -> Result<()> {
        if self.kept(pattern).is_ok() {
            return Ok(());
        }
        let (column, latest) = (
            self.model.loads.columns_of(std::slice::from_ref(pattern)),
            &mut self.latest,
        );
        *latest = None;
        let accuracy = if self.is_survey { Accuracy::Survey } else { accuracy };
        self.solves.solve(&column, accuracy, &mut |solved| {
            *latest = Some((pattern.clone(), solved.solution.field.clone()));
            Ok(())
        })
    }

    fn kept(&self, pattern: &Pattern) -> Result<Solution<'_>> {
        let shown = self.shown.iter().filter(|own| own.0 == pattern.case).map(|own| &own.2);
        let mut all = shown.chain(self.latest.iter().filter(|own| own.0 == *pattern).map(|own| &own.1));
        let field = all.next().ok_or_else(|| Error::solve("a load case has no solution"))?;
        Ok(Solution {
            model: self.model,
            field,
            cuts: &self.solves.cuts,
            temperature: self.model.loads.factor(pattern, FactorRow::Temperature),
        })
    }

    /// They are made in the memory that the solver leaves.
    fn fields(&mut self, pattern: &Pattern) -> Result<Option<Fields>> {
        self.shown.take_if(|shown| shown.0 != pattern.case);
        self.solve_again(pattern, Accuracy::Compliance)?;
        self.solves.forget();
        Ok(self.kept(pattern)?.fields(pattern.case, &self.solves.moduli))
    }
}

impl CaseSolutions for Evaluator<'_> {
    fn under(&mut self, pattern: &Pattern) -> Result<Solution<'_>> {
        self.solve_again(pattern, Accuracy::Stress)?;
        self.kept(pattern)
    }
}

impl Assessor<'_> {
    pub fn assess(&mut self, densities: &Banded, purpose: Purpose, reporter: &mut Reporter) -> Result<Assessment> {
        let with_stress = purpose != Purpose::Result || self.model.terms.limit_cases();
        let centres = with_stress.then(|| CellCentres::new(self.model, densities));
        let sites = centres.as_ref().map(|centres| centres as &dyn StressSites);
        let design = match purpose {
            Purpose::Steps { penalty } => (densities, penalty),
            _ => (densities, self.settings.last_penalty()),
        };
        self.assess_at(design, sites, purpose, &mut |_, _| Ok(()), reporter)
    }

    /// A cell that a solid cuts is as stiff as its share of it.
    pub fn assess_solid(
        &mut self,
        shares: &Banded,
        sites: &dyn StressSites,
        refine: &mut Refine,
        reporter: &mut Reporter,
    ) -> Result<Assessment> {
        self.assess_at((shares, 1.0), Some(sites), Purpose::Part, refine, reporter)
    }

    /// Only the lowest modes of such a solid, which takes no solve of the cases that are not searched.
    pub fn stability_of_solid(&mut self, shares: &Banded, reporter: &mut Reporter) -> Result<Stability> {
        let model = self.model;
        let solves = &mut ExactSolves::new(model, self.solver, shares, model.modulus_law(1.0), true);
        solves.heeds_void = false;
        let search = StabilitySearch {
            search: ModeSearch {
                model,
                solves,
                is_solid: true,
            },
            densities: shares,
            compressions: &[],
            governing: &[],
            agreed: &|outcome| Purpose::Part.agreed(outcome),
        };
        search.find(&self.scope, reporter)
    }

    fn assess_at(
        &mut self,
        (densities, penalty): (&Banded, f64),
        sites: Option<&dyn StressSites>,
        purpose: Purpose,
        refine: &mut Refine,
        reporter: &mut Reporter,
    ) -> Result<Assessment> {
        let (model, law) = (self.model, self.model.modulus_law(penalty));
        let mut solves = ExactSolves::new(model, self.solver, densities, law, self.settings.limits.is_some());
        solves.heeds_void = purpose != Purpose::Part;
        let exact = Exact::new(&model.loads);
        let columns = exact.columns().count();
        if self.settings.solver == LinearSolver::Auto {
            solves.try_factor(
                columns.min(self.settings.estimate.unwrap_or(usize::MAX)),
                purpose != Purpose::Part,
            );
        }
        let mut evaluator = Evaluator {
            model,
            densities,
            solves,
            sites,
            shown: None,
            latest: None,
            is_survey: false,
            compressions: self.scope.ranks_cases().then(Vec::new),
        };
        let mut assessment = match self.settings.estimate {
            Some(solves) if purpose != Purpose::Given && solves < columns => Assessment {
                estimate: Some(evaluator.estimate(solves, self.settings.seed, reporter)?),
                ..Assessment::default()
            },
            _ => evaluator.cases(exact, purpose, reporter)?,
        };
        if model.loads.has_combinations() && assessment.estimate.is_none() {
            evaluator.combinations(&mut assessment, (purpose, self.scope.only_steers), reporter)?;
        }
        refine(&mut assessment, &mut evaluator)?;
        assessment.name_cases(&model.loads);
        let others_hold = all_met(&model.terms.judge(&model.loads, &assessment)) != Some(false);
        assessment.stability = evaluator.stability(
            (&self.scope.after_cases(others_hold), &assessment.patterns),
            purpose,
            reporter,
        )?;
        let shown = match purpose {
            Purpose::Result => assessment.governing_case(),
            Purpose::Part => worst_carrying(&model.loads, &assessment.stresses),
            Purpose::Steps { .. } | Purpose::Given => None,
        };
        let fields = shown
            .filter(|_| ranks::of_columns().is_first())
            .map(|case| evaluator.fields(&model.loads.numbered(case, &assessment.patterns)))
            .transpose()?
            .flatten();
        drop(evaluator);
        Ok(Assessment {
            fields,
            ..self.completed(assessment, densities, purpose, reporter)
        })
    }

    /// With the verdict, and the figures that take no solve.
    fn completed(
        &mut self,
        assessment: Assessment,
        densities: &Banded,
        purpose: Purpose,
        reporter: &mut Reporter,
    ) -> Assessment {
        let model = self.model;
        self.solver.forget();
        // A change of solver for the part alone says nothing about the run.
        let warnings = std::mem::take(&mut self.solver.warnings);
        let is_told = |warning: &Warning| purpose != Purpose::Part || matches!(warning, Warning::SplitToFit { .. });
        reporter.warn(warnings.into_iter().filter(is_told));
        let volume_fraction = model.volume_fraction_of(&densities.values);
        Assessment {
            adapter: self.solver.adapter(),
            workload: self.solver.workload,
            limits: model.terms.judge(&model.loads, &assessment),
            volume_fraction: Some(volume_fraction),
            greyness: Some(model.greyness(&densities.values)),
            mass: model.mass_of(densities, volume_fraction * model.material_volume()),
            ..assessment
        }
    }
}
