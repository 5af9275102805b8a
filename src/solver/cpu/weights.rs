//! The smoothers' diagonals. Twins of `fine_weights.wgsl` and `coarse_weights.wgsl`.

use crate::parallel::simd::{auto_vectorised, axpy};
use crate::solver::multigrid::lattice::{Field, Lattice, Site};
use crate::solver::multigrid::stencil;

/// One over the sum of the bounds of the elements around each unknown.
pub fn fine(moduli: &Field, bound: [f32; 3], fixed: &[Site], weights: &mut Field) {
    let lattice = moduli.lattice;
    weights.each_plane_with(
        4,
        || vec![0.0; lattice.span],
        |sum, plane, to| {
            auto_vectorised(
                #[inline(always)]
                || {
                    sum.fill(0.0);
                    for corner in 0..1isize << lattice.dim {
                        axpy(
                            sum,
                            1.0,
                            moduli.shifted(
                                plane as isize - (corner & 1),
                                0,
                                -lattice.shift([0, corner >> 1 & 1, corner >> 2]),
                            ),
                        );
                    }
                    for (to, bound) in to.chunks_exact_mut(lattice.pitch).zip(bound) {
                        to.iter_mut()
                            .zip(&*sum)
                            .for_each(|(to, &sum)| *to = reciprocal(bound * sum));
                    }
                },
            );
        },
    );
    for &site in fixed {
        *weights.at_mut(site, 0) = 0.0;
    }
}

/// One over the absolute row sums of the operator scaled to a unit diagonal, scaled back. By Gershgorin's theorem this
/// bounds the operator, node by node, so a few stiff spots do not slow the smoothing of all others.
pub fn coarse(operator: &Field, scales: &mut Field, weights: &mut Field) {
    let Lattice { dim, pitch, span, .. } = operator.lattice;
    scales.each_plane(1, |plane, to| {
        auto_vectorised(
            #[inline(always)]
            || {
                for (a, to) in to.chunks_exact_mut(pitch).take(dim).enumerate() {
                    to.iter_mut()
                        .zip(stencil::entries(operator, plane, [0; 3], a, a))
                        .for_each(|(to, d)| *to = reciprocal(d.sqrt()));
                }
            },
        );
    });
    weights.each_plane(64, |plane, to| {
        auto_vectorised(
            #[inline(always)]
            || {
                for (a, to) in to.chunks_exact_mut(pitch).enumerate() {
                    let sum = &mut to[..span];
                    sum.fill(0.0);
                    for toward in stencil::neighbourhood(dim) {
                        for b in 0..dim {
                            let scale = scales.shifted(plane as isize + toward[0], b, operator.lattice.shift(toward));
                            for ((sum, entry), scale) in sum
                                .iter_mut()
                                .zip(stencil::entries(operator, plane, toward, a, b))
                                .zip(scale)
                            {
                                *sum += entry.abs() * scale;
                            }
                        }
                    }
                    sum.iter_mut()
                        .zip(scales.line(plane, a))
                        .for_each(|(sum, scale)| *sum = scale * reciprocal(*sum));
                }
            },
        );
    });
}

#[inline(always)]
fn reciprocal(value: f32) -> f32 {
    if value > 0.0 { 1.0 / value } else { 0.0 }
}
