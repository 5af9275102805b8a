//! The preconditioner: one multigrid cycle with Chebyshev-Jacobi smoothing.

use super::hierarchy::Level;
use super::kernels::{Apply, Kernels, Vector};

/// One damped Jacobi step on the two finest levels, where work is dear. Any ω under 2 keeps the cycle positive definite.
const FINE_STEP: f32 = 1.8;
/// The steps from the first coarse level down. Further ones are the reciprocal roots of Chebyshev polynomials on [0.1, 1].
const COARSE_STEPS: [&[f32]; 3] = [&[FINE_STEP], &[1.1518, 4.3140], &[1.064, 1.818, 6.24]];
/// A level's second visit starts from this multiple c of the first one's result, as in Axelsson and Vassilevski's AMLI
/// cycle. Coarse cells are too stiff in bending, so a visit finds only a share x of such a mode, and two find
/// (1 + c)x - cx². That never exceeds 1.21 and stays positive up to x = 1.41, so the cycle stays positive definite.
const SECOND_VISIT: f32 = 2.4;

/// Leaves an approximate solution for the finest level's b in [`Vector::Ping`].
pub fn precondition<K: Kernels>(kernels: &mut K, levels: &[Level]) {
    kernels.descend(FINE_STEP);
    let correction = cycle(kernels, levels, 1, None);

    kernels.ascend(FINE_STEP, correction);
}

/// Improves `guess` (or zero) toward the solution of a coarse level's system, and tells which vector holds the result.
fn cycle<K: Kernels>(kernels: &mut K, levels: &[Level], level: usize, guess: Option<Vector>) -> Vector {
    if level + 1 == levels.len() {
        kernels.coarsest();
        return Vector::Ping;
    }
    let steps = COARSE_STEPS[level.min(COARSE_STEPS.len()) - 1];
    let scaled = |kernels: &mut K, x: Vector, omega: f32, scale: f32| {
        kernels.apply(level, Apply::Smooth { omega, scale }, x, x.other());
        x.other()
    };
    let smooth = |kernels: &mut K, x, omega| scaled(kernels, x, omega, 1.0);
    let first = match guess {
        Some(x) => scaled(kernels, x, steps[0], SECOND_VISIT),
        None => {
            kernels.jacobi(level, steps[0]);
            Vector::Ping
        }
    };
    let x = steps[1..].iter().fold(first, |x, &omega| smooth(kernels, x, omega));
    kernels.apply(level, Apply::Residual, x, x.other());
    kernels.restrict(level, x.other());
    let mut correction = cycle(kernels, levels, level + 1, None);
    if visited_twice(levels, level + 1) {
        correction = cycle(kernels, levels, level + 1, Some(correction));
    }
    kernels.prolong(level, correction, x);
    steps.iter().rev().fold(x, |x, &omega| smooth(kernels, x, omega))
}

/// A W-cycle below the first coarse level, wherever a level is small enough to keep the total work bounded.
pub fn visited_twice(levels: &[Level], level: usize) -> bool {
    let dofs = |level: usize| levels[level].lattice.frame.dofs();
    (2..levels.len() - 1).contains(&level) && 5 * dofs(level) < 2 * dofs(level - 1)
}
