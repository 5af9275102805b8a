//! The next coarse operator PᵀAP from a stencil, one axis at a time. Twin of `galerkin.wgsl`.

use super::transfer::Transfer;
use crate::parallel::simd::{auto_vectorised, axpy, vectorised};
use crate::solver::multigrid::hierarchy::{hat, hat_weights};
use crate::solver::multigrid::lattice::{Field, Lattice};
use crate::solver::multigrid::stencil;
use std::ops::RangeInclusive;

/// Along one axis, the fine entries in the coarse entry toward `neighbour`: the node's distance from the coarse node,
/// the offset of its neighbour, and the weight.
fn terms(factor: usize, neighbour: isize) -> Vec<(isize, isize, f32)> {
    let all = hat_weights(factor).flat_map(|(node, weight)| {
        (-1..=1).map(move |toward| {
            (
                node,
                toward,
                weight * hat(factor, node + toward - neighbour * factor as isize),
            )
        })
    });
    all.filter(|term| term.2 > 0.0).collect()
}

fn index(offset: isize) -> usize {
    (offset + 1) as usize
}

fn z_offsets(dim: usize) -> RangeInclusive<isize> {
    if dim == 3 { -1..=1 } else { 0..=0 }
}

/// Sums entry `(a, b)` over the fine planes around `centre`, into a line for each neighbour along y and z.
#[inline(always)]
fn sum_along_x(
    fine: &Field,
    centre: usize,
    terms: &[(isize, isize, f32)],
    [a, b]: [usize; 2],
    along_x: &mut [Vec<f32>],
) {
    let Lattice { dim, halo, span, .. } = fine.lattice;
    for y in -1..=1 {
        for z in z_offsets(dim) {
            let sum = &mut along_x[3 * index(y) + index(z)][halo..][..span];
            sum.fill(0.0);
            for &(node, toward, weight) in terms {
                let layer = centre.wrapping_add_signed(node);
                if layer < fine.lattice.planes() {
                    axpy(sum, weight, stencil::entries(fine, layer, [toward, y, z], a, b));
                }
            }
        }
    }
}

pub fn coarsen(transfer: &Transfer, fine: &Field, coarse: &mut Field) {
    let Lattice {
        dim, halo, span, row, ..
    } = fine.lattice;
    let pitch = coarse.lattice.pitch;

    let terms: [[_; 3]; 3] = std::array::from_fn(|axis| [-1, 0, 1].map(|n| terms(transfer.factor[axis], n)));

    let scratch = || {
        (
            vec![transfer.scratch(); 9],
            vec![transfer.scratch(); 3],
            (transfer.scratch(), transfer.scratch()),
        )
    };
    coarse.each_plane_with(32, scratch, |(along_x, along_y, pair), plane, to| {
        auto_vectorised(
            #[inline(always)]
            || {
                for [a, b, x] in crate::geometry::grid::indices([dim, dim, 2]) {
                    sum_along_x(fine, plane * transfer.factor[0], &terms[0][x + 1], [a, b], along_x);
                    for y in -(x as isize)..=1 {
                        for z in z_offsets(dim) {
                            let sum = &mut along_y[index(z)][halo..][..span];
                            sum.fill(0.0);
                            for &(node, toward, weight) in &terms[1][index(y)] {
                                axpy(
                                    sum,
                                    weight,
                                    &along_x[3 * index(toward) + index(z)]
                                        [halo.wrapping_add_signed(node * row as isize)..],
                                );
                            }
                        }
                        for z in z_offsets(dim) {
                            let Ok(slot) = usize::try_from(stencil::slot(dim, [x as isize, y, z])) else {
                                continue;
                            };
                            let sum = &mut pair.0[halo..][..span];
                            sum.fill(0.0);
                            for &(node, toward, weight) in &terms[2][index(z)] {
                                axpy(sum, weight, &along_y[index(toward)][halo.wrapping_add_signed(node)..]);
                            }
                            let to = &mut to[stencil::line(dim, slot, a, b) * pitch..];
                            for &(fine, coarse) in &transfer.places {
                                to[coarse as usize] = sum[fine as usize];
                            }
                        }
                    }
                }
                // P keeps constants, so row sums are simply restricted.
                for line in stencil::line(dim, stencil::row_sum(dim), 0, 0)..stencil::lines(dim) {
                    vectorised!(|simd| transfer.restrict_line(simd, fine, plane, line, &mut to[line * pitch..], pair));
                }
            },
        );
    });
}
