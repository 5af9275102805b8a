//! Exact solves for one design, on as few of its cells as that allows.

use super::solution::{REACH, Solution};
use super::void_share::VoidShare;
use crate::density::model::DensityModel;
use crate::density::model::modal_cells::ModalCells;
use crate::error::{ErrorKind, Result};
use crate::fem::interpolation::ModulusLaw;
use crate::geometry::band::{Band, Banded};
use crate::linalg::columns::Columns;
use crate::loads::body::{DesignLoads, Folded, GroupLoads};
use crate::solver::direct::band_factor::BandFactor;
use crate::solver::multigrid::cuts::Cuts;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::lattice::Lattice;
use crate::solver::selection::{ActiveCells, GridSolver};
use crate::solver::{Accuracy, Solved, Solver};
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

/// A cell is left out if it is at most so many times as stiff as void.
const AS_VOID: f64 = 10.0;
/// If the cells left out might hold more than this share of a compliance, all cells are solved.
const MOST_VOID_SHARE: f64 = 5e-5;
/// Nor are any left out of a design that has no cell so many times as stiff as void.
const LEAST_CONTRAST: f64 = 1e4;

pub struct ExactSolves<'a> {
    model: &'a DensityModel,
    solver: &'a mut GridSolver,
    /// While a factor is to be tried before the solver: for how many columns, and whether the design is grey.
    factor_for: Option<(usize, bool)>,
    /// That of the last group, if it has one.
    factor: Option<(usize, Option<BandFactor<'a>>)>,
    /// Of the cells that the solver takes.
    pub moduli: Banded,
    /// They stay as they are if more cells must be solved, so that each site keeps its rank.
    pub cuts: Cuts,
    /// Of all cells that are not empty.
    densities: &'a Banded,
    law: ModulusLaw,
    /// At the nodes, if any load acts on them.
    pub masses: Vec<f64>,
    /// Whether all cells are solved if the empty ones would hold some energy. Around a real part they hold none.
    pub heeds_void: bool,
    loads: DesignLoads,
}

pub struct ExactSolution<'a> {
    pub column: usize,
    pub group: usize,
    pub folded: &'a Folded<'a>,
    pub solution: Solution<'a>,
    pub moduli: &'a Banded,
    /// The loads that it is among, and its number there.
    pub loads: (&'a GroupLoads<'a>, usize),
}

pub type OnExact<'a> = dyn FnMut(ExactSolution) -> Result<()> + 'a;

fn moduli_of(model: &DensityModel, densities: &Banded, law: ModulusLaw) -> Banded {
    let mut values = law.moduli(&densities.values);
    model.apply_inserts(&densities.band, &mut values, |insert| insert.modulus);
    Banded {
        band: densities.band.clone(),
        values,
    }
}

/// A free body's field without its rigid motion.
fn centred(model: &DensityModel, field: &Field<f64>, folded: &Folded) -> Option<Field<f64>> {
    let ((frame, motion), mut centred) = (folded.drift?, Field::zeros(&field.lattice));
    centred.fill(|node, axis| field.at(node)[axis] - frame.displacement(&motion, model.grid.node_point(node))[axis]);
    Some(centred)
}

/// The field as a [`Solution`] has it, unless that is the solver's own. Ranks that share it take a `wide` lattice.
fn prepared(
    model: &DensityModel,
    field: &Field<f64>,
    folded: &Folded,
    wide: Option<&Arc<Lattice>>,
) -> Option<Field<f64>> {
    let widened = wide.map(|wide| field.moved_to(wide));
    centred(model, widened.as_ref().unwrap_or(field), folded).or(widened)
}

impl<'a> ExactSolves<'a> {
    /// All ranks must call this together.
    pub fn new(
        model: &'a DensityModel,
        solver: &'a mut GridSolver,
        densities: &'a Banded,
        law: ModulusLaw,
        has_limits: bool,
    ) -> Self {
        let all_moduli = moduli_of(model, densities, law);
        let Banded { band, values } = &all_moduli;
        let void = model.material.void_ratio;
        // Whatever has weight, or may be over a limit, must be solved for.
        let counts = |place: usize| (has_limits || model.has_weight()) && densities.values[place] > 0.0;
        let stiff = band.select(|place, _| values[place] > AS_VOID * void || counts(place));
        let may_leave_out = model.may_leave_out_void()
            && !stiff.is_whole()
            && values.iter().any(|&modulus| modulus > LEAST_CONTRAST * void);
        let solved = may_leave_out.then(|| model.supported(&stiff)).flatten();
        let solved = solved.filter(|solved| !model.has_weight() || solved.len() == stiff.len());
        let moduli = all_moduli.over(solved.unwrap_or_else(|| Band::whole(model.grid.cells)), void);
        let own = model
            .loads
            .has_inertia()
            .then(|| moduli.band.taken_from(&densities.band, &densities.values, 0.0));
        let masses = model.masses(&moduli.band, &own.unwrap_or_default());
        solver.share(&model.systems, &moduli.band);
        Self {
            model,
            cuts: solver.shared_cuts().cloned().unwrap_or(Cuts::none([0, 1, 2])),
            solver,
            factor_for: None,
            factor: None,
            heeds_void: true,
            loads: model.design_loads(masses.clone(), &moduli.band, &moduli.values),
            masses,
            moduli,
            densities,
            law,
        }
    }

    /// Has the active cells factorised, if that solves so many columns sooner than the solver would. Ranks cannot share
    /// a factor.
    pub fn try_factor(&mut self, columns: usize, is_grey: bool) {
        let is_apt = self.cuts.ranks.is_alone() && (!is_grey || !self.solver.uses_gpu(&self.model.grid));
        self.factor_for = is_apt.then_some((columns, is_grey));
    }

    /// Frees the solver and the factor.
    pub fn forget(&mut self) {
        (self.factor_for, self.factor) = (None, None);
        self.solver.forget();
    }

    pub fn modal_cells(&self) -> ModalCells {
        let Banded { band, values } = &self.moduli;
        let densities = band.taken_from(&self.densities.band, &self.densities.values, 0.0);
        ModalCells::new(self.model, band, densities, values.clone())
    }

    /// Lends the solver of a group, with the moduli. A change of solver repeats the `work`.
    pub fn with_solver<R>(
        &mut self,
        group: usize,
        mut work: impl FnMut(&Hierarchy, &mut dyn Solver, &DesignLoads) -> Result<R>,
    ) -> Result<R> {
        let cells = ActiveCells {
            system: &self.model.systems[group],
            band: &self.moduli.band,
        };
        self.solver.run(cells, |hierarchy, solver| {
            solver.set_moduli(&self.moduli.values)?;
            work(hierarchy, solver, &self.loads)
        })
    }

    /// No column may be of two groups. `each` may see them anew from the first, after a change of solver or of cells.
    pub fn solve(&mut self, columns: &dyn Columns, accuracy: Accuracy, each: &mut OnExact) -> Result<()> {
        // Free expansion holds energy that the compliance is a small difference of.
        let accuracy = if self.model.loads.is_self_strained() {
            Accuracy::Displacement
        } else {
            accuracy
        };
        let (runs, mut done) = (self.model.loads.runs(columns), 0);
        while let Some((group, range)) = runs.get(done).filter(|run| !run.1.is_empty()) {
            done = if self.solve_group(*group, (columns, range.clone()), accuracy, each)? {
                done + 1
            } else {
                0
            };
        }
        Ok(())
    }

    fn factorise(&mut self, group: usize) {
        let (model, loads) = (self.model, &self.model.loads);
        if self.factor.take_if(|own| own.0 != group).is_some() || self.factor.is_none() {
            let new = |(columns, is_grey): (usize, bool)| {
                BandFactor::new(
                    &model.systems[group],
                    &self.moduli,
                    columns.min(loads.columns_in(group).count()),
                    is_grey,
                )
            };
            self.factor = Some((group, self.factor_for.and_then(new)));
        }
    }

    /// False if all columns must be solved anew.
    fn solve_group(
        &mut self,
        group: usize,
        (columns, range): (&dyn Columns, Range<usize>),
        accuracy: Accuracy,
        each: &mut OnExact,
    ) -> Result<bool> {
        self.factorise(group);
        let (model, system, moduli) = (self.model, &self.model.systems[group], &self.moduli);
        let loads = &self.loads.of_group(group, columns, range);
        let (fixed, band) = (&system.supports.fixed, &moduli.band);
        let void_share = self.heeds_void.then(|| VoidShare::new(model, fixed, band));
        let (cuts, wide) = (&self.cuts, self.cuts.wide_lattice(&model.grid, band, REACH));
        let (mut void_counts, mut starts) = (false, 0);
        let mut checked = |Solved {
                               column,
                               compliance,
                               displacement,
                               field,
                           }: Solved| {
            starts += usize::from(column == 0 && loads.range.start > 0);
            let in_void = void_share.as_ref().map_or(0.0, |own| own.of(field, cuts));
            void_counts = in_void > MOST_VOID_SHARE * compliance.abs();
            if void_counts || starts > 1 {
                return Ok(ControlFlow::Break(()));
            }
            let folded = &loads.fold(column, compliance, displacement);
            let prepared = prepared(model, field, folded, wide.as_ref());
            let solution = Solution {
                model,
                field: prepared.as_ref().unwrap_or(field),
                cuts,
                temperature: folded.temperature,
            };
            let (column, loads) = (loads.range.start + column, (loads, column));
            each(ExactSolution {
                column,
                group,
                folded,
                solution,
                moduli,
                loads,
            })
            .map(ControlFlow::Continue)
        };
        let cells = ActiveCells { system, band };
        let outcome = match &self.factor {
            Some((_, Some(factor))) => factor.evaluate(loads, &mut checked),
            _ => self
                .solver
                .evaluate(cells, &moduli.values, loads, accuracy, &mut checked)
                .map(|_| true),
        };
        let needs_void = match outcome {
            Ok(true) if !void_counts => return Ok(starts <= 1),
            Ok(_) => void_counts,
            Err(error) if error.kind() == ErrorKind::Solve && !moduli.band.is_whole() => true,
            Err(error) => return Err(error),
        };
        if needs_void {
            self.moduli = moduli_of(model, self.densities, self.law)
                .over(Band::whole(model.grid.cells), model.material.void_ratio);
            self.loads = model.design_loads(self.masses.clone(), &self.moduli.band, &self.moduli.values);
            self.solver.forget();
        }
        (self.factor_for, self.factor) = (None, None);
        Ok(false)
    }
}
