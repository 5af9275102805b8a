//! What a backend supplies. CG and the multigrid cycle are written once over this.

use super::field::Field;
use crate::error::{Error, Result};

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

/// What is made of a coarse level's Ax. W is the smoother's diagonal: zero at fixed unknowns, and such that WA has no eigenvalue over 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Apply {
    /// b - Ax, zero at fixed unknowns.
    Residual,
    /// y + ωW(b - Ay), where y is `scale` times x.
    Smooth { omega: f32, scale: f32 },
}

/// Which of CG's scalars follow from the sums of the last [`Kernels::product`] or [`Kernels::ascend`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalars {
    /// After the product: the step length α, and a [`IterationRecord`].
    Step,
    /// After the cycle: the weight β of the old direction.
    Conjugate,
}

/// One column's account of one iteration.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct IterationRecord {
    /// The rise of 2f·u - u·Ku, which is the fall of the squared energy-norm error. Negative after a breakdown.
    pub gain: f32,
    /// The squared residual before the step.
    pub residual: f32,
}

/// Running totals of what was asked of a device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub dispatches: u64,
    pub submissions: u64,
    pub readbacks: u64,
    pub bytes_read_back: u64,
    pub bytes_allocated: u64,
    /// The sizes of the windows that all dispatches have bound.
    pub bytes_bound: u64,
}

/// Below this a divisor counts as zero: the column is empty or has converged.
pub const TINY: f32 = 1e-30;

/// Operations on the active columns. Those that return nothing may run later; their failure shows at the next read.
pub trait Kernels: Send {
    /// Iterations between two looks at the [`IterationRecord`]s.
    const CHECK_EVERY: usize;

    /// Takes new moduli, at most 1, and builds every level's operator and smoother. Clears the contraction.
    fn set_up(&mut self, moduli: &[f64], factor: f64) -> Result<()>;
    /// Makes `columns` columns active, with `values[site * columns + column]` at the hierarchy's loaded unknowns as b.
    /// Forgets CG's scalars.
    fn scatter(&mut self, columns: usize, values: &[f32]);
    /// The solution at the loaded unknowns, laid out as for [`Self::scatter`].
    fn gather(&mut self) -> Result<Vec<f32>>;
    /// Copies one column from the host.
    fn write(&mut self, vector: Vector, column: usize, from: &Field);
    /// Copies one column to the host.
    fn read(&mut self, vector: Vector, column: usize, to: &mut Field) -> Result<()>;
    /// Exchanges the solutions with stored block number `slot`, which starts as zeros.
    fn exchange(&mut self, slot: usize);

    /// Moves the solution into the direction if `warm`,  and leaves zeros.
    fn restart(&mut self, warm: bool);
    /// Leaves a converged column as it is, until the next [`Self::scatter`].
    fn retire(&mut self, column: usize);
    /// `Ping` = Kx, with the sums x·Kx and x·b.
    fn product(&mut self, x: Vector);
    /// The first half of the cycle on the finest level: the next level's b = Pᵀ(b - Kx), where x = ωWb.
    fn descend(&mut self, omega: f32);
    /// Its second half: `Ping` = x + ωW(b - Kx), where x = ωWb + P times the next level's `from`. The sums are b·`Ping`
    /// and b·b.
    fn ascend(&mut self, omega: f32, from: Vector);

    /// This and the next three are for the coarse levels.
    fn apply(&mut self, level: usize, what: Apply, x: Vector, to: Vector);
    /// `Ping` = ωWb.
    fn jacobi(&mut self, level: usize, omega: f32);
    /// The next level's b = Pᵀ`from`.
    fn restrict(&mut self, level: usize, from: Vector);
    /// `to` += P times the next level's `from`, at free unknowns.
    fn prolong(&mut self, level: usize, from: Vector, to: Vector);
    /// `Ping` = A⁻¹b on the last level.
    fn coarsest(&mut self);
    fn scalars(&mut self, which: Scalars);
    /// u += αp and r -= αKp.
    fn advance(&mut self);
    /// p = `Ping` + βp.
    fn direction(&mut self);
    /// The records since the last call, as `[iteration * columns + column]`. A retired column gains nothing.
    fn records(&mut self) -> Result<Vec<IterationRecord>>;

    /// May give back memory. Only [`Self::exchange`] and a read of the solutions may follow.
    fn release_all_but_solutions(&mut self) {}

    /// Adds each column's λᵀku, times its weight, to every cell's sum. λ is the solution, and u the stored block
    /// `other` or else the solution too.
    fn contract(&mut self, other: Option<usize>, weights: &[f32]);
    fn contraction(&mut self, to: &mut [f64], factor: f64) -> Result<()>;
    /// Copies one block of vectors over another, to measure bandwidth.
    fn copy(&mut self, from: Vector, to: Vector);
    /// What has been asked of the device so far, if there is one.
    fn traffic(&self) -> Option<Traffic> {
        None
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
