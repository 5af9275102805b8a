//! What a backend supplies. CG and the multigrid cycle are written once over this.

use super::field::Field;
use super::form::{Form, GridPencil};
use crate::error::{Error, Result};
use crate::fem::stress::Governing;

/// A block of vectors. Every level has the first three; only the finest has the last two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Vector {
    /// The right-hand side b. On the finest level it becomes CG's residual.
    Rhs,
    /// The smoother alternates between these two. On the finest level `Ping` holds the cycle's result and then Kp,
    /// and `Pong` is a backend's to use or to leave.
    Ping,
    Pong,
    Solution,
    Direction,
}

impl Vector {
    /// How many a level has.
    pub fn count(level: usize) -> usize {
        if level == 0 { 5 } else { 3 }
    }

    pub fn other(self) -> Self {
        if self == Self::Ping { Self::Pong } else { Self::Ping }
    }
}

/// What is written on a coarse level. W is the smoother's diagonal: zero at fixed unknowns, and such that WA has no
/// eigenvalue over 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CycleStep {
    /// b = Pᵀ times the finer level's `from`, and `Ping` = ωWb.
    Restrict { from: Vector, omega: f32 },
    /// The other vector = b - Ax, zero at fixed unknowns.
    Residual { x: Vector },
    /// The other vector = y + ωW(b - Ay), where y is `scale` times x.
    Smooth { x: Vector, omega: f32, scale: f32 },
    /// `to` += P times the coarser level's `from`, at free unknowns.
    Prolong { from: Vector, to: Vector },
    /// `Ping` = A⁻¹b, on the last level.
    Solve,
}

/// Where a solve starts.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Zero,
    /// Along each column's last solution.
    Same,
    /// Along a combination of the last solutions: for each column, a row of factors.
    Combined(&'a [f32]),
    /// From each column's last solution as it is, with its values at the fixed unknowns.
    Whole,
    /// From a combination of the extensions: for each column, a row of factors.
    Extended(&'a [f32]),
}

/// Which of CG's scalars follow from the sums of the last [`Kernels::product`] or [`Kernels::ascend`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalars {
    /// After the product: the step length α, and whether the column has converged.
    Step,
    /// After the cycle: the weight β of the old direction.
    Conjugate,
    /// The length of the step along a warm start, which is no iteration.
    Start,
    /// A whole step along it, whose strain energy then counts in the tolerance.
    Whole,
}

/// Where CG stands with one column. `column_state.wgsl` has the same.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct ColumnState {
    pub alpha: f32,
    pub beta: f32,
    /// r·z and r·r of the last cycle.
    pub fit: f32,
    pub residual: f32,
    /// What 2f·u - u·Ku has gained, and what a whole first step gave it.
    pub energy: f32,
    pub first_energy: f32,
    /// The column has converged when its squared error is at most `share` of the energy plus `error`, or when its
    /// squared residual is at most `least_residual`.
    pub share: f32,
    pub error: f32,
    pub least_residual: f32,
    /// The fewest iterations whose gains may stand for the error.
    pub least_delay: u32,
    pub iterations: u32,
    /// Once it is not [`RUNNING`], the kernels leave the column as it is.
    pub status: u32,
    /// For the column's contraction.
    pub weight: f32,
}

impl ColumnState {
    /// Never converges.
    pub fn endless() -> Self {
        Self {
            error: -1.0,
            least_residual: -1.0,
            ..Self::default()
        }
    }
}

/// One damped Jacobi step on the two finest levels, where work is dear. Any ω under 2 keeps the cycle positive definite.
pub const FINE_STEP: f32 = 1.8;

pub const RUNNING: u32 = 0;
pub const CONVERGED: u32 = 1;
pub const BROKE_DOWN: u32 = 2;
/// Each column keeps the gains of so many iterations.
pub const GAINS: usize = 128;

/// Running totals of what was asked of a device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub dispatches: u64,
    pub submissions: u64,
    pub readbacks: u64,
    pub bytes_read_back: u64,
    pub bytes_written: u64,
    pub bytes_allocated: u64,
    /// The sizes of the windows that all dispatches have bound.
    pub bytes_bound: u64,
}

pub const MOST_STRESS_COLUMNS: usize = 8;
pub const MOST_STRESS_CASES: usize = 64;

/// Below this a divisor counts as zero: the column is empty or has converged.
pub const TINY: f32 = 1e-30;

/// Operations on the active columns. Those that return nothing may run later; their failure shows at the next read.
///
/// Where ranks share the hierarchy, all make the same calls. Each writes its own slab of a vector, and fetches the ghost
/// planes that a kernel reads. Sums are over all ranks, and a failure of one is a failure of all.
pub trait Kernels: Send {
    /// Whether the work runs beside the host.
    const IS_DEVICE: bool;

    /// Takes new moduli, at most 1, and builds every level's operator and smoother. Clears the contraction.
    fn set_up(&mut self, moduli: &[f64], factor: f64) -> Result<()>;
    /// Makes `columns` columns active, with `values[site * columns + column]` at the hierarchy's loaded unknowns as b.
    /// Forgets CG's scalars.
    fn scatter(&mut self, columns: usize, values: &[f32]);
    /// The solution at the loaded unknowns, laid out as for [`Self::scatter`].
    fn gather(&mut self) -> Result<Vec<f32>>;
    /// Copies one column from the host.
    fn write(&mut self, vector: Vector, column: usize, from: &Field);
    /// Copies one column to the host. Only the solutions have right ghost planes, once they are complete.
    fn read(&mut self, vector: Vector, column: usize, to: &mut Field) -> Result<()>;
    /// Exchanges the solutions with stored block number `slot`, which starts as zeros. The first blocks hold the
    /// extensions of the hierarchy's shapes, one in each column.
    fn exchange(&mut self, slot: usize);

    /// Sets the first direction and each column's state, and leaves a solution of zeros.
    fn restart(&mut self, start: Start, columns: &[ColumnState]);
    /// `Ping` = Kx, with the sums x·Kx and x·b.
    fn product(&mut self, x: Vector);
    /// The first half of the cycle on the finest level: the next level's b = Pᵀ(b - Kx), where x = ωWb. It is a
    /// [`CycleStep::Restrict`] with `next_omega`.
    fn descend(&mut self, omega: f32, next_omega: f32);
    /// Its second half: `Ping` = x + ωW(b - Kx), where x = ωWb + P times the next level's `from`. The sums are b·`Ping`
    /// and b·b.
    fn ascend(&mut self, omega: f32, from: Vector);

    /// Takes the inverse of ZᵀKZ, for the extensions Z of the rigid bodies' motions.
    fn set_flexibility(&mut self, matrix: &[f32]);

    /// Adds Z times that times Zᵀb to `Ping`, and to the sums of [`Self::ascend`] what goes with it.
    fn move_rigid_bodies(&mut self);

    /// The work of b on every extension: a row for each column, even one that has converged.
    fn work_on_extensions(&mut self) -> Result<Vec<f32>>;

    /// Takes steps on the coarse levels.
    fn coarse(&mut self, steps: &[(usize, CycleStep)]);
    fn scalars(&mut self, which: Scalars);
    /// u += αp and r -= αKp.
    fn advance(&mut self);
    /// p = `Ping` + βp.
    fn direction(&mut self);
    /// Fetches the ghost planes of the solutions, after their last change.
    fn complete_solutions(&mut self);
    /// Waits for the work so far.
    fn states(&mut self) -> Result<Vec<ColumnState>>;
    /// Whether it pays to send iterations that may lie past convergence. A software adapter spends its full time on them.
    fn gains_from_batches(&self) -> bool {
        false
    }
    /// Lets a device begin the work so far.
    fn flush(&mut self) {}

    /// May give back memory. Only [`Self::exchange`] and a read of the solutions may follow.
    fn release_all_but_solutions(&mut self) {}
    /// Between two solves, the vectors that only CG uses take no memory until they are written again.
    fn release_work_vectors(&mut self) {}

    /// Adds each column's λᵀku, times its weight, to every cell's sum. λ is the solution, and u the stored block
    /// `other` or else the solution too.
    fn contract(&mut self, other: Option<usize>, weights: &[f32]);
    fn contraction(&mut self, to: &mut [f64], factor: f64) -> Result<()>;
    /// Finds each active cell's largest equivalent strain under some cases, each a row of `factors` on the solutions
    /// and then a strain along z to add. There are at most [`MOST_STRESS_COLUMNS`] solutions and [`MOST_STRESS_CASES`] rows.
    fn stress_peaks(&mut self, factors: &[f32], to: &mut [Governing]) -> Result<()>;
    /// Adds to b the slope of each cell's last peak by the displacements, times the cell's weight and the column's
    /// entry in the row of `factors` for the cell's case.
    fn add_stress_loads(&mut self, weights: &[f64], factors: &[f32]);
    /// Lends K and a form, with so many `vectors` of their own. The solutions stay as they are.
    fn pencil<'a>(
        &'a mut self,
        form: &'a Form,
        vectors: usize,
        cycle: &'a dyn Fn(&mut Self),
    ) -> Box<dyn GridPencil + 'a>;
    /// Copies one block of vectors over another, to measure bandwidth.
    fn copy(&mut self, from: Vector, to: Vector);
    /// What has been asked of the device so far, if there is one.
    fn traffic(&self) -> Option<Traffic> {
        None
    }
    /// The time so far, within these calls, of work that would stay on the host beside a device.
    fn host_seconds(&self) -> f64 {
        0.0
    }
    /// Waits for all work so far.
    fn finish(&mut self) -> Result<()>;
}

pub fn unconverged(what: &str) -> Error {
    Error::solve(format!(
        "the linear solve {what}. Usual causes are a load that the material barely holds, a very thin plate in bending and \
         a Poisson ratio near 0.5. Raise optimizer.max_iterations or material.void_ratio, or use --solver direct"
    ))
}
