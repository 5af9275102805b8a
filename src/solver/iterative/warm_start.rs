//! Starts new loads from the combination of the last block's solutions that is best in the energy norm.

use super::block::Block;
use crate::parallel::simd::dot;
use crate::solver::multigrid::hierarchy::Hierarchy;
use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

/// Added to the unit diagonal of the energies. The solutions err, so those that are nearly dependent must not cancel.
const RIDGE: f64 = 1e-5;

pub struct WarmStart {
    /// Each solution at the loaded unknowns, scaled to unit energy, and that scale.
    solutions: Vec<(Vec<f64>, f64)>,
    /// Of the matrix of their mutual energies.
    factor: faer::linalg::solvers::Llt<f64>,
}

impl WarmStart {
    /// `gathered` has the block's solutions. Since Ku = f, their energies need only the loaded unknowns.
    pub fn new(hierarchy: &Hierarchy, block: &Block, gathered: &[f32]) -> Option<Self> {
        let count = block.loads.len();
        let scaled = |column: usize| {
            let energy = dot(
                &block.loads[column],
                &block.displacement(hierarchy, gathered, column, 1.0),
            );
            let scale = if energy > 0.0 { energy.sqrt().recip() } else { 0.0 };
            (block.displacement(hierarchy, gathered, column, scale), scale)
        };
        let solutions: Vec<_> = (0..count).map(scaled).collect();
        let work = Mat::from_fn(count, count, |i, j| {
            dot(&solutions[i].0, &block.loads[j]) * solutions[j].1
        });
        let energies = Mat::from_fn(count, count, |i, j| {
            if i == j {
                1.0 + RIDGE
            } else {
                0.5 * (work[(i, j)] + work[(j, i)])
            }
        });
        Some(Self {
            solutions,
            factor: energies.llt(Side::Lower).ok()?,
        })
    }

    /// For each new load, a row of factors on the solutions.
    pub fn factors(&self, block: &Block) -> Vec<f32> {
        let (count, columns) = (self.solutions.len(), block.loads.len());
        let shares = self.factor.solve(Mat::from_fn(count, columns, |i, j| {
            dot(&self.solutions[i].0, &block.loads[j])
        }));
        (0..count * columns)
            .map(|at| (shares[(at % count, at / count)] * self.solutions[at % count].1) as f32)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::problem::file::choices::{Backend, LinearSolver};
    use crate::solver::Accuracy;
    use crate::solver::tests::{BACKENDS, clamped, grid, grid_solver, load, solve, system};

    #[test]
    fn later_blocks_start_from_earlier_ones_and_stay_exact() {
        let system = system(grid([90, 24, 0], [1.0; 3]), clamped);
        // A load that moves along the top, four positions to a cell.
        let at = |position: usize| {
            load(&system, |[x, y, _], axis| {
                f64::from(y == 24 && axis == 1) * (1.0 - (x as f64 - 60.0 - 0.25 * position as f64).abs()).max(0.0)
            })
        };
        let (moduli, loads): (Vec<f64>, _) = (
            (0..90 * 24)
                .map(|cell| {
                    if cell % 24 % 11 < 3 || cell / 24 % 13 < 2 {
                        1.0
                    } else {
                        1e-3
                    }
                })
                .collect(),
            (0..32).map(at).collect(),
        );
        let exact = solve(
            &mut grid_solver(&system, Backend::Cpu, LinearSolver::Direct, 8),
            &moduli,
            &loads,
            Accuracy::Compliance,
        )
        .0;
        for backend in BACKENDS {
            let mut solver = grid_solver(&system, backend, LinearSolver::Multigrid, 8);
            let cold = solve(&mut solver, &moduli, &loads[24..].to_vec(), Accuracy::Compliance).1;
            let (found, iterations) = solve(&mut solver, &moduli, &loads, Accuracy::Compliance);
            assert!(
                found
                    .iter()
                    .zip(&exact)
                    .all(|(own, exact)| (own.0 / exact.0 - 1.0).abs() < 1e-6),
                "{backend:?}"
            );
            assert!(10 * iterations < 9 * cold, "{backend:?}: {iterations} against {cold}");
        }
    }
}
