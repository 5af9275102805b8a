//! The solves of a step under limits. The adjoint loads depend on the stresses, so the caller gets a turn in between.

use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::{Columns, OnColumn};
use crate::solver::cg::Tolerance;
use crate::solver::{BlockLoads, Slot, Solver, StressLoads};

/// One block of loads. Its solutions and its adjoints take the last two of the solver's kept `slots`.
pub struct LimitSolves<'a> {
    pub moduli: &'a [f64],
    pub loads: &'a dyn Columns,
    /// Those whose stresses are wanted, if any, each as a row of factors on the loads.
    pub cases: &'a [Vec<f64>],
    pub slots: usize,
    pub tolerance: Tolerance,
}

impl LimitSolves<'_> {
    /// Returns the iterations, and the unit of the `peaks`.
    pub fn primal(
        &self,
        solver: &mut dyn Solver,
        each: &mut OnColumn,
        peaks: &mut [Governing],
    ) -> Result<(usize, f64)> {
        solver.set_moduli(self.moduli)?;
        solver.keep(self.slots);
        let iterations = solver.solve(
            Slot(self.slots - 2),
            BlockLoads::listed(self.loads),
            self.tolerance,
            each,
        )?;
        Ok((
            iterations,
            if self.cases.is_empty() {
                0.0
            } else {
                solver.stress_peaks(self.cases, peaks)?
            },
        ))
    }

    /// Solves for the `listed` loads plus the slope of the peaks times their `weights`, and writes each cell's λᵀku.
    pub fn adjoint(
        &self,
        solver: &mut dyn Solver,
        listed: &dyn Columns,
        (peaks, weights): (&[Governing], &[f64]),
        each: &mut OnColumn,
        to: &mut [f64],
    ) -> Result<usize> {
        let stress = (!self.cases.is_empty()).then_some(StressLoads {
            cases: self.cases,
            peaks,
            weights,
        });
        let iterations = solver.solve(
            Slot(self.slots - 1),
            BlockLoads { listed, stress },
            self.tolerance,
            each,
        )?;
        solver.contract(Slot(self.slots - 2));
        solver.contraction(to)?;
        Ok(iterations)
    }
}
