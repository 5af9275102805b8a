//! The preconditioner: one multigrid cycle with Chebyshev-Jacobi smoothing, as a list of steps that either backend takes.

use super::kernels::{CycleStep, FINE_STEP, Kernels, Vector};
use super::levels::Level;

/// The steps from the first coarse level down. Further ones are the reciprocal roots of Chebyshev polynomials on [0.1, 1].
const COARSE_STEPS: [&[f32]; 3] = [&[FINE_STEP], &[1.1518, 4.3140], &[1.064, 1.818, 6.24]];
/// A level's second visit starts from this multiple c of the first one's result, as in Axelsson and Vassilevski's AMLI
/// cycle. Coarse cells are too stiff in bending, so a visit finds only a share x of such a mode, and two find
/// (1 + c)x - cx². That never exceeds 1.21 and stays positive up to x = 1.41, so the cycle stays positive definite.
const SECOND_VISIT: f32 = 2.4;

#[derive(Clone)]
pub struct Cycle {
    /// Each with the level that it writes. The first restricts from the finest level.
    pub steps: Vec<(usize, CycleStep)>,
    /// The first coarse level's vector that holds the correction in the end.
    result: Vector,
    on_device: bool,
    /// Whether rigid bodies follow the loads. If not, they stay as the start has them.
    pub moves_bodies: bool,
}
impl Cycle {
    pub fn new(levels: &[Level], on_device: bool) -> Self {
        let mut cycle = Self {
            on_device,
            moves_bodies: false,
            steps: Vec::new(),
            result: Vector::Ping,
        };
        cycle.result = cycle.correct(levels, 1, Vector::Pong);
        cycle
    }

    /// Leaves an approximate solution for the finest level's b in [`Vector::Ping`].
    pub fn apply(&self, kernels: &mut impl Kernels) {
        kernels.descend(FINE_STEP, COARSE_STEPS[0][0]);
        kernels.coarse(&self.steps[1..]);
        kernels.ascend(FINE_STEP, self.result);
        if self.moves_bodies {
            kernels.move_rigid_bodies();
        }
    }

    /// Adds the steps that solve a level roughly for the finer one's `residual`, and tells which vector then holds the result.
    fn correct(&mut self, levels: &[Level], level: usize, residual: Vector) -> Vector {
        // A third step saves about 5% of the iterations, which on a device does not pay for its dispatches.
        let most = if self.on_device && !is_small(&levels[level]) {
            2
        } else {
            3
        };
        let omegas = COARSE_STEPS[level.min(most) - 1];
        let restrict = CycleStep::Restrict {
            from: residual,
            omega: omegas[0],
        };
        self.steps.push((level, restrict));
        if level + 1 == levels.len() {
            self.steps.push((level, CycleStep::Solve));
            return Vector::Ping;
        }
        let mut x = Vector::Ping;
        for visit in 0..visits(levels, level) {
            if visit > 0 {
                x = self.smooth(level, x, omegas[0], SECOND_VISIT);
            }
            x = omegas[1..]
                .iter()
                .fold(x, |x, &omega| self.smooth(level, x, omega, 1.0));
            self.steps.push((level, CycleStep::Residual { x }));
            let from = self.correct(levels, level + 1, x.other());
            self.steps.push((level, CycleStep::Prolong { from, to: x }));
            x = omegas
                .iter()
                .rev()
                .fold(x, |x, &omega| self.smooth(level, x, omega, 1.0));
        }
        x
    }

    fn smooth(&mut self, level: usize, x: Vector, omega: f32, scale: f32) -> Vector {
        self.steps.push((level, CycleStep::Smooth { x, omega, scale }));
        x.other()
    }
}

/// A W-cycle below the first coarse level, wherever a level is small enough to keep the total work bounded.
fn visits(levels: &[Level], level: usize) -> usize {
    let dofs = |level: usize| levels[level].lattice.frame.dofs();
    1 + usize::from(level > 1 && 5 * dofs(level) < 2 * dofs(level - 1))
}

/// Whether one workgroup takes a step on a level in about the time that a dispatch would: its stencil is under a megabyte.
pub fn is_small(level: &Level) -> bool {
    let frame = &level.lattice.frame;
    frame.dofs() * frame.dim <= 14_000
}

/// The level from which on down a device takes the cycle in one dispatch, if there is one. That dispatch also works on
/// the level before, so no ranks may share that.
pub fn first_small(levels: &[Level]) -> Option<usize> {
    (2..levels.len() - 1).find(|&level| is_small(&levels[level]) && levels[level - 1].lattice.partition.is_whole)
}

/// How many of the steps, from the first, enter the level `first` and come back from it. None if they do not.
pub fn excursion(steps: &[(usize, CycleStep)], first: usize) -> Option<usize> {
    let enters = matches!(steps.first()?, &(level, CycleStep::Restrict { .. }) if level == first);
    Some(steps.iter().position(|step| step.0 < first).filter(|_| enters)? + 1)
}
