//! The preconditioner: one multigrid cycle with Chebyshev-Jacobi smoothing.

use super::hierarchy::Level;
use super::kernels::{Apply, Kernels, Vector};

/// One damped Jacobi step on the finest level, where work is dear. Any ω under 2 keeps the cycle positive definite.
const FINE_STEPS: [f32; 1] = [1.8];
/// The reciprocal roots of the degree-2 Chebyshev polynomial on [0.1, 1].
const COARSE_STEPS: [f32; 2] = [1.1518, 4.3140];

/// Improves `guess` (or zero) toward the solution of a level's system, and tells which vector holds the result.
pub fn cycle<K: Kernels>(kernels: &mut K, levels: &[Level], level: usize, guess: Option<Vector>) -> Vector {
    if level + 1 == levels.len() {
        kernels.coarsest();
        return Vector::Ping;
    }
    let steps: &[f32] = if level == 0 { &FINE_STEPS } else { &COARSE_STEPS };
    let smooth = |kernels: &mut K, x: Vector, omega: f32| {
        kernels.apply(level, Apply::Smooth(omega), x, x.other());
        x.other()
    };
    let first = match guess {
        Some(x) => smooth(kernels, x, steps[0]),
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
    (2..levels.len() - 1).contains(&level) && 5 * levels[level].lattice.dofs() < 2 * levels[level - 1].lattice.dofs()
}

/// The arithmetic of one CG iteration, and the least memory traffic: each kernel moves each of its fields once.
pub fn iteration_cost(levels: &[Level], columns: usize) -> Cost {
    let (dim, columns) = (levels[0].lattice.dim as f64, columns as f64);
    let (element, stencil) = (if dim == 3.0 { 250.0 } else { 50.0 }, super::stencil::lines(dim as usize) as f64);
    let (mut cost, mut visits) = (Cost { bytes: 0.0, flops: 0.0 }, 1.0);
    for (number, level) in levels.iter().enumerate() {
        visits *= if visited_twice(levels, number) { 2.0 } else { 1.0 };
        let nodes = level.lattice.node_count() as f64;
        // For one node: passes over a vector, other words, and operations for one column.
        let (vectors, words, flops) = match number {
            0 => (23.0, 3.0 + 4.0 * dim, 3.0 * element + 30.0 * dim),
            _ if number + 1 == levels.len() => (4.0, nodes * dim * dim, 2.0 * nodes * dim * dim),
            _ => (
                19.0,
                4.0 * (stencil - dim * dim) + 6.0 * dim,
                4.0 * 3f64.powf(dim) * (2.0 * dim * dim + dim) + 30.0 * dim,
            ),
        };
        cost.bytes += 4.0 * visits * nodes * (vectors * dim * columns + words);
        cost.flops += visits * nodes * flops * columns;
    }
    cost
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub bytes: f64,
    pub flops: f64,
}
