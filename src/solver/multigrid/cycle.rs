//! The preconditioner: one multigrid cycle with Chebyshev-Jacobi smoothing.

use super::hierarchy::Level;
use super::kernels::{Apply, Kernels, Vector};
use crate::figures::knob;

/// One damped Jacobi step on the finest level, where work is dear. Any ω under 2 keeps the cycle positive definite.
const FINE_STEP: f32 = 1.8;
/// The reciprocal roots of the degree-2 Chebyshev polynomial on [0.1, 1].
const COARSE_STEPS: [f32; 2] = [1.1518, 4.3140];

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
    let one = [knob("OM", 1.8) as f32];
    let steps: &[f32] = if (level as f64) <= knob("ONE", 1.0) {
        &one
    } else if level as f64 >= knob("THREE", 3.0) {
        &[1.064, 1.818, 6.24]
    } else {
        &COARSE_STEPS
    };
    let scaled = |kernels: &mut K, x: Vector, omega: f32, scale: f32| {
        kernels.apply(level, Apply::Smooth { omega, scale }, x, x.other());
        x.other()
    };
    let smooth = |kernels: &mut K, x, omega| scaled(kernels, x, omega, 1.0);
    let first = match guess {
        Some(x) => scaled(kernels, x, steps[0], knob("AM", 2.4) as f32),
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
