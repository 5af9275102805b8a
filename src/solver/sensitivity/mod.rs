//! The solves of one design step, block by block, and the contraction that its gradient is made of.

pub mod adjoint;
pub mod stress_scales;

use super::cg::Tolerance;
use super::{BlockLoads, PairSlots, Slot, Solver};
use crate::error::Result;
use crate::linalg::columns::{ColumnSet, LoadPairs, OnColumn};

/// Solves the loads and their adjoints, and replaces each cell's modulus by its sum of λᵀku over the pairs.
pub fn solve_and_contract(
    solver: &mut dyn Solver,
    moduli: &mut [f64],
    pairs: LoadPairs,
    tolerance: Tolerance,
    each: &mut OnColumn,
) -> Result<usize> {
    solver.set_moduli(moduli)?;
    let (count, width) = (pairs.loads.count(), solver.width());
    let mut iterations = 0;
    for (number, first) in (0..count).step_by(width).enumerate() {
        let block = ColumnSet::all(first..count.min(first + width));
        let mut solve = |solver: &mut dyn Solver, slot, columns, offset: usize| {
            solver.solve(
                slot,
                BlockLoads::listed(&block.of(columns)),
                tolerance,
                &mut |local, compliance, displacement| each(offset + block.column(local), compliance, displacement),
            )
        };
        let Some(adjoints) = pairs.adjoints else {
            iterations += solve(solver, Slot(number), pairs.loads, 0)?;
            solver.contract(Slot(number));
            continue;
        };
        let slots @ PairSlots { primal, adjoint } = PairSlots::AFTER_COMPLIANCE;
        solver.keep(slots.kept());
        iterations += solve(solver, primal, pairs.loads, 0)?;
        iterations += solve(solver, adjoint, adjoints, count)?;
        solver.contract(primal);
    }
    solver.contraction(moduli)?;
    Ok(iterations)
}
