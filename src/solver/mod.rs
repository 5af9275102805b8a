//! Solves Ku = f on a grid: multigrid-preconditioned CG on the CPU or a GPU, or a sparse Cholesky factor.

pub mod arrays;
pub mod cg;
pub mod cpu;
pub mod direct;
pub mod gpu;
pub mod iterative;
#[cfg(test)]
mod large_tests;
pub mod modes;
pub mod multigrid;
pub mod selection;
pub mod sensitivity;
#[cfg(test)]
pub mod tests;
pub mod timing;
pub mod workload;

use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::{Columns, OnColumn};
use cg::Tolerance;
use multigrid::field::{Field, Scaled};
use multigrid::form::{Form, GridPencil};
use std::ops::ControlFlow;
use workload::Workload;

/// Names a block of solutions. A solve starts from what its slot held before, so the caller gives similar loads the
/// same slot at every step. A solver may forget any slot but the last one solved and those it was told to keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(pub usize);

/// The slots of a block of loads and of its adjoints. Checkpoints hold the slots' solutions in order.
#[derive(Clone, Copy)]
pub struct PairSlots {
    pub primal: Slot,
    pub adjoint: Slot,
}

impl PairSlots {
    /// If a step solves nothing else.
    pub const ALONE: Self = Self {
        primal: Slot(0),
        adjoint: Slot(1),
    };
    /// These leave a slot to the first block of a compliance, which is usually its only one.
    pub const AFTER_COMPLIANCE: Self = Self {
        primal: Slot(1),
        adjoint: Slot(2),
    };

    /// How many slots a solver must keep for these.
    pub fn kept(self) -> usize {
        self.adjoint.0 + 1
    }
}

/// The right-hand sides of a block.
#[derive(Clone, Copy)]
pub struct BlockLoads<'a> {
    pub listed: &'a dyn Columns,
    /// Added to those.
    pub stress: Option<StressLoads<'a>>,
    /// Forces at every unknown, for each column or for none. The listed loads are then zero.
    pub fields: &'a [Scaled],
}

impl<'a> BlockLoads<'a> {
    pub fn listed(listed: &'a dyn Columns) -> Self {
        Self {
            listed,
            stress: None,
            fields: &[],
        }
    }
}

/// The cases whose stresses are wanted.
#[derive(Clone, Copy)]
pub struct StressCases<'a> {
    /// For each, its factors on a block's solutions.
    pub rows: &'a [Vec<f64>],
    /// Of each solution.
    pub temperatures: &'a [f64],
}

/// The slope, by the solutions that they were found in, of a weighted sum of the last stress peaks.
#[derive(Clone, Copy)]
pub struct StressLoads<'a> {
    pub cases: &'a [Vec<f64>],
    pub peaks: &'a [Governing],
    pub weights: &'a [f64],
}

/// What an exact solution is for.
#[derive(Clone, Copy, Debug)]
pub enum Accuracy {
    /// The many cases of a large design under no limit. Compliances then err by about 1e-5, and peaks by some 1e-3.
    Survey,
    /// Compliances to report, checked in f64.
    Compliance,
    /// Stresses too, whose error is of first order.
    Stress,
    /// As that, with every column started from zero, so that no figure depends on how the columns are dealt to ranks.
    Repeatable,
    /// Displacements to combine, refined in f64.
    Displacement,
}

impl Accuracy {
    /// The squared error in the energy norm that a solve may leave, as a share of the compliance.
    fn share(self) -> f64 {
        match self {
            Self::Survey => 1e-4,
            Self::Compliance => 1e-7,
            _ => 1e-9,
        }
    }
}

/// One exact solution, in the problem's units.
pub struct Solved<'a> {
    pub column: usize,
    pub compliance: f64,
    /// As [`System::loaded`](crate::fem::system::System::loaded) has it.
    pub displacement: &'a [f64],
    /// The displacement of every node of the active cells.
    pub field: &'a Field<f64>,
}

/// It breaks to do without the columns that are left.
pub type OnSolved<'a> = dyn FnMut(Solved) -> Result<ControlFlow<()>> + 'a;

/// Takes a pencil, the factor by which its moduli are divided, and the most iterations that a solve may take.
pub type OnPencil<'a> = dyn FnMut(&mut dyn GridPencil, f64, usize) -> Result<()> + 'a;

/// Moduli are shares of the solid's modulus, one for each active cell; the other cells are empty. Calls that solve
/// return their CG iterations, summed over the columns. Ranks that share the grid make the same calls, and get the same
/// results, except that a field holds only a slab.
pub trait Solver: Send {
    /// The most columns in a block.
    fn width(&self) -> usize;
    /// Keeps the first `slots` slots from now on, whatever memory that takes.
    fn keep(&mut self, slots: usize);
    /// Sets the stiffness for the solves that follow, and clears the contraction.
    fn set_moduli(&mut self, moduli: &[f64]) -> Result<()>;
    /// Solves one block, to the accuracy of a design step.
    fn solve(&mut self, slot: Slot, loads: BlockLoads, tolerance: Tolerance, each: &mut OnColumn) -> Result<usize>;
    /// The same outside the slots. It starts along the `solutions`, and replaces them.
    fn solve_from(
        &mut self,
        solutions: &mut [Scaled],
        loads: BlockLoads,
        tolerance: Tolerance,
        each: &mut OnColumn,
    ) -> Result<usize>;
    /// Lends `work` the stiffness and a form, with so many `vectors`.
    fn with_pencil(&mut self, form: &Form, vectors: usize, work: &mut OnPencil) -> Result<()>;
    /// Finds each cell's largest von Mises stress, as if it were solid, under `cases` that combine the last block's
    /// solutions. Returns the unit of the values.
    fn stress_peaks(&mut self, cases: StressCases, to: &mut [Governing]) -> Result<f64>;
    /// Adds λᵀku to each cell for each column, where k is the cell's matrix if it were solid, λ the solution of the
    /// last solve and u the one in `other`. That is the last slot itself or a kept one.
    fn contract(&mut self, other: Slot);
    /// Each cell's sum since the moduli were set.
    fn contraction(&mut self, to: &mut [f64]) -> Result<()>;
    /// Solves any number of columns exactly.
    fn evaluate(
        &mut self,
        moduli: &[f64],
        loads: &dyn Columns,
        accuracy: Accuracy,
        each: &mut OnSolved,
    ) -> Result<usize>;
    /// What has been done since the last call.
    fn take_workload(&mut self) -> Workload {
        Workload::default()
    }
    /// Hands over the solutions that the next step starts from. If they are its `last`, it may not solve again.
    fn starting_vectors(&mut self, _last: bool, _each: &mut dyn FnMut(&Field)) {}
    /// Takes such solutions, on its own tiles.
    fn start_from(&mut self, _vectors: &mut dyn Iterator<Item = Field>) {}
}
