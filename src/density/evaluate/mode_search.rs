//! Finds the lowest modes of one design. The search is in f32, and each value is then its mode's quotient in f64.

use super::cut_bending::excess_stiffness;
use super::exact_solves::ExactSolves;
use super::solution::{on_first, own_part};
use crate::density::model::DensityModel;
use crate::density::model::modal_cells::ModalCells;
use crate::error::Result;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::unflatten;
use crate::linalg::columns::{Columns, Generated};
use crate::linalg::lobpcg::Goal;
use crate::linalg::vector::{norm, scale};
use crate::loads::body::{Folded, GroupLoads};
use crate::loads::matrix::{FactorRow, Loads};
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::outcome::stability::Mode;
use crate::parallel::simd::axpy;
use crate::solver::cg::Tolerance;
use crate::solver::modes::buckling::{Buckling, Slope, SolvedCase};
use crate::solver::modes::energies::Energies;
use crate::solver::modes::search::{Search, search};
use crate::solver::multigrid::cuts::Cuts;
use crate::solver::multigrid::field::{Field, Scaled};
use crate::solver::multigrid::form::Form;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::{Accuracy, BlockLoads, Solver};
use std::f64::consts::TAU;
use std::sync::Arc;

/// The modes beyond those that are wanted. They speed the search, and catch a mode that would else be passed over.
const GUARDS: usize = 2;
const EXACT: Goal = Goal {
    wanted: 1,
    tolerance: 3e-5,
    delay: 4,
    floor: 0.0,
};
/// Enough to tell that a factor is far from 1, and with a bound on the effort.
const ROUGH: Goal = Goal {
    tolerance: 0.03,
    ..EXACT
};
/// A factor only falls as its search goes on, so one under these is sure to buckle, and needs just a few digits.
const NEAR_ONE: [f64; 2] = [0.95, 1.5];
const FEW_DIGITS: Goal = Goal {
    tolerance: 3e-3,
    ..EXACT
};
const MOST_ROUGH_ROUNDS: usize = 200;

pub struct ModeSearch<'a, 'b> {
    pub model: &'a DensityModel,
    pub solves: &'b mut ExactSolves<'a>,
    /// Whether the densities are the shares of a solid.
    pub is_solid: bool,
}

pub struct Found {
    /// μ, in the problem's units.
    pub value: f64,
    /// The factor in that which makes up for cut cells.
    pub correction: f64,
    /// For a pattern of a combination: the μ that its mode has under each component.
    pub influence: Vec<f64>,
    field: Field,
}

/// What a mode's value follows from.
struct Quotient<'a> {
    model: &'a DensityModel,
    hierarchy: &'a Hierarchy,
    cells: &'a ModalCells,
    cuts: &'a Cuts,
    form: Form<f64>,
    is_solid: bool,
}

impl Quotient<'_> {
    fn of(&self, field: Field, whole: &Form) -> Found {
        let energies = Energies::new(self.hierarchy, &self.cells.moduli, &self.form, &field.cast(1.0).values);
        let energies = energies.with_low_rank(whole, &field);
        let excess = || {
            excess_stiffness(
                self.model,
                (&self.hierarchy.band, self.cells, self.cuts),
                &field,
                &energies,
            )
        };
        let correction = if self.is_solid { excess() } else { 1.0 };
        Found {
            value: correction * energies.quotient() * whole.unit,
            correction,
            influence: Vec::new(),
            field,
        }
    }
}

/// Every case starts from noise of its own, so its modes depend on no other.
fn buckling_modes(
    solver: &mut dyn Solver,
    hierarchy: &Hierarchy,
    buckling: &Buckling,
    case: usize,
    is_rough: bool,
) -> Result<Vec<Field>> {
    let mut modes = Vec::new();
    let mut improve = |goal: Goal, guards: usize| {
        let own = Search {
            goal: Goal {
                floor: buckling.floor,
                ..goal
            },
            count: 1 + guards,
            draw: case,
            most_rounds: is_rough.then_some(MOST_ROUGH_ROUNDS),
        };
        search(solver, hierarchy, &buckling.form, &mut modes, own).map(|found| found.values)
    };
    let rough = if is_rough {
        improve(ROUGH, 1)?.first().map_or(0.0, |value| value.recip())
    } else {
        1.0
    };
    if (NEAR_ONE[0]..NEAR_ONE[1]).contains(&rough) {
        improve(EXACT, GUARDS)?;
    } else if rough > 0.0 && rough < NEAR_ONE[0] {
        improve(FEW_DIGITS, 1)?;
    }
    Ok(modes)
}

/// The value that a slope has under each component. Only the signs and the order matter, so the solve is loose.
fn influence(
    loads: &Loads,
    (hierarchy, solver): (&Hierarchy, &mut dyn Solver),
    slope: &Slope,
    unloaded: &GroupLoads,
) -> Result<Vec<f64>> {
    let (adjoint, mut listed) = (
        Scaled {
            field: Field::zeros(hierarchy.fine()),
            scale: 0.0,
        },
        Vec::new(),
    );
    let forces = BlockLoads {
        fields: std::slice::from_ref(&slope.load),
        ..BlockLoads::listed(unloaded)
    };
    solver.solve_from(&mut [adjoint], forces, Tolerance::Energy(1e-5), &mut |_, _, own| {
        listed = own.to_vec()
    })?;
    let folded = folded_slope(loads, hierarchy, (slope, &mut listed), (unloaded, 0));
    Ok(loads.matrix.project(&folded.displacement).split_off(loads.listed()))
}

/// A slope by the rows of the loads. The solver has `listed` its adjoint as that of an unloaded column.
pub fn folded_slope<'a>(
    loads: &Loads,
    hierarchy: &Hierarchy,
    (slope, listed): (&Slope, &'a mut [f64]),
    (unloaded, column): (&GroupLoads, usize),
) -> Folded<'a> {
    if let Some(moved) = &slope.moved {
        axpy(
            &mut listed[..hierarchy.system.loaded.len()],
            1.0,
            &hierarchy.at_loaded(&moved.values),
        );
    }
    let mut folded = unloaded.fold(column, 0.0, listed);
    if let Some(row) = loads.row_of(FactorRow::Temperature) {
        folded.displacement.to_mut()[unloaded.group * loads.stride() + row] += slope.by_temperature;
    }
    folded
}

impl ModeSearch<'_, '_> {
    /// Each case's displacements and temperature, and its forces if a rigid region moves with them.
    fn solved(&mut self, cases: &[Pattern], accuracy: Accuracy) -> Result<Vec<(Scaled, f64, Vec<f64>)>> {
        let (model, mut solved) = (self.model, Vec::new());
        self.solves
            .solve(&model.loads.columns_of(cases), accuracy, &mut |own| {
                let moves = !model.systems[own.group].supports.motions.is_empty();
                let forces = if moves {
                    own.loads.0.dense(own.loads.1)
                } else {
                    Vec::new()
                };
                solved.truncate(own.column);
                solved.push((Scaled::of(own.solution.field), own.solution.temperature, forces));
                Ok(())
            })?;
        Ok(solved)
    }

    /// The worst mode of each of some cases of one group, unless it cannot buckle. If `is_rough`, a factor far from 1
    /// is only estimated.
    pub fn buckling(&mut self, cases: &[Pattern], is_rough: bool) -> Result<Vec<Option<Found>>> {
        let (model, is_solid) = (self.model, self.is_solid);
        let mut solved = self.solved(
            cases,
            if is_rough {
                Accuracy::Compliance
            } else {
                Accuracy::Stress
            },
        )?;
        let (cells, cuts) = (self.solves.modal_cells(), &self.solves.cuts.clone());
        let (group, zeros) = (
            model.loads.group(cases[0].case),
            Generated(1, |_| vec![0.0; model.loads.matrix.rows]),
        );
        self.solves.with_solver(group, |hierarchy, solver, design| {
            let of_case = |(&Pattern { case, .. }, (displacement, temperature, forces)): (
                &Pattern,
                &mut (Scaled, f64, Vec<f64>),
            )| {
                displacement.field.move_to(hierarchy.fine());
                let solved = SolvedCase {
                    displacement,
                    temperature: *temperature,
                    forces,
                };
                let buckling = Buckling::new(hierarchy, cells.stressed(), solved);
                let modes = buckling_modes(solver, hierarchy, &buckling, case, is_rough)?;
                let Buckling { form, floor, .. } = &buckling;
                let quotient = Quotient {
                    model,
                    hierarchy,
                    cells: &cells,
                    cuts,
                    form: form.cast(),
                    is_solid,
                };
                // Without cut cells, the first mode stays the worst.
                let found = modes
                    .into_iter()
                    .take(if is_solid { usize::MAX } else { 1 })
                    .map(|mode| quotient.of(mode, form));
                let mut worst = found
                    .filter(|own| own.value > *floor)
                    .max_by(|a, b| a.value.total_cmp(&b.value));
                if let Some(own) = worst.as_mut().filter(|_| case >= model.loads.listed()) {
                    let energies = Energies::new(hierarchy, &cells.moduli, form, &own.field.values)
                        .with_low_rank(form, &own.field);
                    let slope = buckling.slope(&[(&own.field, own.value / energies.form)]);
                    own.influence = influence(
                        &model.loads,
                        (hierarchy, solver),
                        &slope,
                        &design.of_group(group, &zeros, 0..1),
                    )?;
                }
                Ok(worst)
            };
            cases.iter().zip(&mut solved).map(of_case).collect()
        })
    }

    /// The lowest modes under the supports of a group.
    pub fn vibrations(&mut self, group: usize, wanted: usize) -> Result<Vec<Found>> {
        let (model, is_solid, cells) = (self.model, self.is_solid, self.solves.modal_cells());
        let cuts = &self.solves.cuts.clone();
        self.solves.with_solver(group, |hierarchy, solver, _| {
            let (vibration, mut modes) = (cells.vibration(model, hierarchy), Vec::new());
            let own = Search {
                goal: Goal { wanted, ..EXACT },
                count: wanted + GUARDS.max(wanted / 4),
                draw: 0,
                most_rounds: None,
            };
            search(solver, hierarchy, &vibration.form, &mut modes, own)?;
            let quotient = Quotient {
                model,
                hierarchy,
                cells: &cells,
                cuts,
                form: vibration.form.cast(),
                is_solid,
            };
            let mut found: Vec<_> = modes
                .iter()
                .map(|mode| quotient.of(vibration.centred(mode), &vibration.form))
                .collect();
            found.retain(|own| own.value > 0.0);
            found.sort_by(|a, b| b.value.total_cmp(&a.value));
            found.truncate(wanted);
            Ok(found)
        })
    }
}

impl Found {
    /// At some `nodes`. It is a mode of vibration unless it has a pattern. Of the ranks that share the grid, only the
    /// first gets its shape.
    pub fn into_mode(self, model: &DensityModel, (nodes, cuts): (&Arc<Band>, &Cuts), pattern: Option<Pattern>) -> Mode {
        let grid = model.grid;
        let own = own_part(cuts, nodes);
        let sizes = own
            .numbers()
            .map(|node| [node as f64, norm(self.field.at(unflatten(grid.nodes(), node)))]);
        let larger = |a: &[f64; 2], b: &[f64; 2]| a[1].total_cmp(&b[1]).then(a[0].total_cmp(&b[0]));
        let all = cuts.ranks.listed(sizes.max_by(larger).as_slice()).concat();
        let [peak, size] = all.into_iter().max_by(larger).unwrap_or_default();
        let factor = size.max(f64::MIN_POSITIVE).recip();
        let values = on_first(cuts, nodes, |node| {
            scale(self.field.at(node), factor).map(|part| part as f32)
        });
        Mode {
            value: if pattern.is_some() {
                self.value.recip()
            } else {
                (TAU * self.value.sqrt()).recip()
            },
            pattern,
            at: grid.point_of(peak as usize),
            grid: Some(grid),
            bowed: None,
            shape: values.map_or_else(
                || Banded::list(Vec::new()),
                |values| Banded {
                    band: nodes.clone(),
                    values,
                },
            ),
        }
    }
}
