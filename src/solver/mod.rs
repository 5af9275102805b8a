//! Solves Ku = f on a grid: multigrid-preconditioned CG on the CPU or a GPU, or a sparse Cholesky factor.

pub mod cg;
pub mod cpu;
mod direct;
pub mod fallback;
pub mod gpu;
pub mod iterative;
pub mod multigrid;
mod residual;
#[cfg(test)]
pub mod tests;
pub mod timing;

use crate::error::Result;
use crate::linalg::columns::Columns;
use cg::Tolerance;
use multigrid::lattice::Field;

#[derive(Clone, Copy, Debug)]
pub enum Accuracy {
    /// For a design step: starts from the last step's solutions and adds to the element energies.
    Step(Tolerance),
    /// Compliances to report, checked in f64.
    Compliance,
    /// Displacements to combine, refined in f64.
    Displacement,
}

/// One solved right-hand side, in the problem's units.
pub struct Solved<'a> {
    pub column: usize,
    pub compliance: f64,
    /// The displacement at the loaded unknowns.
    pub displacement: &'a [f64],
    /// The whole displacement, unless this was a design step.
    pub field: Option<&'a Field<f64>>,
}

pub type OnSolved<'a> = dyn FnMut(Solved) -> Result<()> + 'a;

pub trait Solver: Send {
    /// Hands each solution to `each`, and returns the CG iterations summed over the columns.
    /// `moduli` are shares of the solid's modulus.
    fn solve(&mut self, moduli: &[f64], loads: &dyn Columns, accuracy: Accuracy, each: &mut OnSolved) -> Result<usize>;
    /// Each cell's uᵀku as if it were solid, summed over the columns of the last design step.
    fn energies(&mut self, to: &mut [f64]) -> Result<()>;
    /// Hands over the solutions that the next step starts from.
    fn save_arrays(&mut self, _keep: &mut SaveArray) -> std::io::Result<()> {
        Ok(())
    }
    fn restore_arrays(&mut self, _arrays: &mut SavedArrays) {}
}

/// Takes the arrays of a checkpoint one at a time.
pub type SaveArray<'a> = dyn FnMut(&[f32]) -> std::io::Result<()> + 'a;

/// Gives them back.
pub type SavedArrays<'a> = dyn Iterator<Item = Vec<f32>> + 'a;
