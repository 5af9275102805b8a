//! A block of loads and then its adjoints. Their loads depend on the first solutions, so the caller gets a turn in between.

use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::{Columns, OnColumn};
use crate::solver::cg::Tolerance;
use crate::solver::{BlockLoads, PairSlots, Solver, StressCases, StressLoads};

pub struct AdjointSolves {
    pub moduli: Vec<f64>,
    /// Those whose stresses are wanted, if any, each as a row of factors on the loads.
    pub cases: Vec<Vec<f64>>,
    /// Of the loads.
    pub temperatures: Vec<f64>,
    pub slots: PairSlots,
    pub tolerance: Tolerance,
    /// Each cell's largest stress under those cases as if it were solid, and the unit of that.
    pub peaks: Vec<Governing>,
    pub unit: f64,
}

impl AdjointSolves {
    /// Finds the peaks, and returns the iterations.
    pub fn primal(&mut self, solver: &mut dyn Solver, loads: &dyn Columns, each: &mut OnColumn) -> Result<usize> {
        solver.set_moduli(&self.moduli)?;
        solver.keep(self.slots.kept());
        let iterations = solver.solve(self.slots.primal, BlockLoads::listed(loads), self.tolerance, each)?;
        if !self.cases.is_empty() {
            let cases = StressCases {
                rows: &self.cases,
                temperatures: &self.temperatures,
            };
            self.unit = solver.stress_peaks(cases, &mut self.peaks)?;
        }
        Ok(iterations)
    }

    /// Solves for the `listed` loads plus the slope of the peaks times their `weights`, and writes each cell's λᵀku.
    pub fn adjoint(
        &self,
        solver: &mut dyn Solver,
        listed: &dyn Columns,
        weights: &[f64],
        each: &mut OnColumn,
        to: &mut [f64],
    ) -> Result<usize> {
        let (cases, peaks) = (&self.cases[..], &self.peaks[..]);
        let stress = (!cases.is_empty()).then_some(StressLoads { cases, peaks, weights });
        let iterations = solver.solve(
            self.slots.adjoint,
            BlockLoads {
                stress,
                ..BlockLoads::listed(listed)
            },
            self.tolerance,
            each,
        )?;
        solver.contract(self.slots.primal);
        solver.contraction(to)?;
        Ok(iterations)
    }
}
