//! The stresses of a grid under some loads, and the gradient of a function of them and of the displacements.

use crate::density::model::cells::DesignCells;
use crate::density::model::permanent::{PermanentLoad, SelfWeightTerm};
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::geometry::grid::Zone;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::optimise::interface::structure::{Slopes, StressRequest};
use crate::solver::cg::Tolerance;
use crate::solver::selection::{ActiveCells, GridSolver};
use crate::solver::sensitivity::adjoint::LimitSolves;
use std::sync::Arc;

/// What the loads' solves and the adjoints' have in common.
struct Stiffness {
    moduli: Vec<f64>,
    slots: usize,
    tolerance: Tolerance,
}

impl Stiffness {
    fn solves<'a>(&'a self, loads: &'a dyn Columns, request: StressRequest<'a>) -> LimitSolves<'a> {
        LimitSolves {
            moduli: &self.moduli,
            loads,
            cases: request.cases,
            slots: self.slots,
            tolerance: self.tolerance,
        }
    }
}

/// One design on its way through [`LimitSolves`].
pub struct StressSolves {
    /// The cells that the solver takes, their moduli, and their peaks as if they were solid, in the solver's `unit`.
    solved: Arc<Band>,
    stiffness: Stiffness,
    peaks: Vec<Governing>,
    unit: f64,
    /// For each cell of the design: the slope of its modulus, and the density whose root scales its stress.
    modulus_slopes: Vec<f64>,
    counted: Vec<f64>,
    permanent: PermanentLoad,
    /// Of the loads, if the structure has weight.
    displacements: Vec<Vec<f64>>,
}

impl StressSolves {
    pub fn new(
        cells: &DesignCells,
        solved: &Arc<Band>,
        mut densities: Vec<f64>,
        penalty: f64,
        slots: usize,
        tolerance: Tolerance,
    ) -> Self {
        let permanent = PermanentLoad::new(&cells.model, &cells.band, &cells.filled(&densities));
        let (counted, mut moduli) = (cells.stress_densities(&densities), vec![0.0; densities.len()]);
        cells
            .model
            .modulus_law(penalty)
            .moduli_and_slopes(&mut densities, &mut moduli);
        cells.mix_moduli(&mut moduli);
        Self {
            stiffness: Stiffness {
                moduli: solved.taken_from(&cells.band, &moduli, 0.0),
                slots,
                tolerance,
            },
            peaks: vec![Governing::default(); solved.len()],
            unit: 0.0,
            solved: solved.clone(),
            modulus_slopes: densities,
            counted,
            permanent,
            displacements: Vec::new(),
        }
    }

    /// As [`Structure::stresses`](crate::optimise::interface::structure::Structure::stresses). Returns the iterations.
    pub fn primal(
        &mut self,
        cells: &DesignCells,
        solver: &mut GridSolver,
        request: StressRequest,
        each: &mut OnColumn,
        to: &mut [Governing],
    ) -> Result<usize> {
        let loads = self.permanent.expand(request.loads);
        let solves = self.stiffness.solves(&*loads, request);
        let mut pass_on = |column: usize, compliance: f64, displacement: &[f64]| {
            self.displacements.truncate(column);
            self.displacements
                .extend(cells.model.cell_weight.map(|_| displacement.to_vec()));
            each(column, compliance, &self.permanent.fold(displacement));
        };
        let active = ActiveCells {
            system: &cells.model.system,
            band: &self.solved,
        };
        let iterations;
        (iterations, self.unit) =
            solver.run(active, |_, solver| solves.primal(solver, &mut pass_on, &mut self.peaks))?;
        if let Some(limit) = cells.model.stress_limit.filter(|_| !to.is_empty()) {
            cells.band.copy_from(to, &self.solved, &self.peaks);
            for (peak, density) in to.iter_mut().zip(&self.counted) {
                *peak = Governing::new(
                    f64::from(peak.value) * self.unit / limit * density.sqrt(),
                    peak.case as usize,
                );
            }
        }
        Ok(iterations)
    }

    /// For each solved cell, the slope by its stress over that stress.
    fn weights(&self, cells: &DesignCells, slopes: &[f64]) -> Vec<f64> {
        let mut weights = if slopes.is_empty() {
            Vec::new()
        } else {
            self.solved.taken_from(&cells.band, slopes, 0.0)
        };
        for (weight, peak) in weights.iter_mut().zip(&self.peaks) {
            *weight = if peak.value > 0.0 {
                *weight / (f64::from(peak.value) * self.unit)
            } else {
                0.0
            };
        }
        weights
    }

    /// Writes the gradient by the densities, and returns the iterations.
    pub fn adjoint(
        mut self,
        cells: &DesignCells,
        solver: &mut GridSolver,
        request: StressRequest,
        slopes: Slopes,
        gradient: &mut [f64],
    ) -> Result<usize> {
        let weights = self.weights(cells, slopes.stresses);
        let (loads, listed) = (
            self.permanent.expand(request.loads),
            self.permanent.expand(slopes.displacements),
        );
        let solves = self.stiffness.solves(&*loads, request);
        let (mut contraction, mut adjoints, mut is_repeated) = (vec![0.0; self.solved.len()], Vec::new(), false);
        let iterations = solver.run(
            ActiveCells {
                system: &cells.model.system,
                band: &self.solved,
            },
            |_, solver| {
                // A solver that has taken over has yet to solve the loads.
                if std::mem::replace(&mut is_repeated, true) {
                    solves.primal(solver, &mut |_, _, _| (), &mut self.peaks)?;
                }
                adjoints.clear();
                let mut keep = |_, _, displacement: &[f64]| {
                    adjoints.extend(cells.model.cell_weight.map(|_| displacement.to_vec()))
                };
                solves.adjoint(solver, &*listed, (&self.peaks, &weights), &mut keep, &mut contraction)
            },
        )?;
        gradient.fill(0.0);
        cells.band.copy_from(gradient, &self.solved, &contraction);
        gradient
            .iter_mut()
            .zip(&self.modulus_slopes)
            .for_each(|(sum, slope)| *sum *= -slope);
        if let Some(mut term) = SelfWeightTerm::new(
            &cells.model,
            LoadPairs {
                loads: request.loads,
                adjoints: Some(slopes.displacements),
            },
        ) {
            self.displacements
                .iter()
                .chain(&adjoints)
                .enumerate()
                .for_each(|(column, displacement)| term.receive(column, displacement));
            term.add_to(cells, gradient);
        }
        cells.pull_back_mix(gradient);
        // A stress goes with the root of its cell's density, unless that is solid.
        for (place, (slope, &density)) in slopes.stresses.iter().zip(&self.counted).enumerate() {
            if cells.zones[place] == Zone::Design && density > 0.0 && !cells.has_solid(place) {
                gradient[place] += 0.5 * slope / density;
            }
        }
        Ok(iterations)
    }
}
