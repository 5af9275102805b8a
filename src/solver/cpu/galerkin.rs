//! The next coarse operator PᵀAP from a stencil, one axis at a time. Twin of `galerkin.wgsl`.

use super::transfer::Transfer;
use crate::parallel::simd::{auto_vectorised, axpy, vectorised};
use crate::solver::multigrid::hierarchy::{hat, hat_weights};
use crate::solver::multigrid::lattice::{Field, Lattice};
use crate::solver::multigrid::stencil;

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

pub fn coarsen(transfer: &Transfer, fine: &Field, coarse: &mut Field) {
    let Lattice {
        dim, halo, span, row, ..
    } = fine.lattice;
    let pitch = coarse.lattice.pitch;

    let terms: [[_; 3]; 3] = std::array::from_fn(|axis| [-1, 0, 1].map(|n| terms(transfer.factor[axis], n)));
    let z_offsets = if dim == 3 { -1..=1 } else { 0..=0 };
    let index = |offset: isize| (offset + 1) as usize;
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
                    for y in -1..=1 {
                        for z in z_offsets.clone() {
                            let sum = &mut along_x[3 * index(y) + index(z)][halo..][..span];
                            sum.fill(0.0);
                            for &(node, toward, weight) in &terms[0][x + 1] {
                                let layer = (plane * transfer.factor[0]).wrapping_add_signed(node);
                                if layer < fine.lattice.planes() {
                                    axpy(sum, weight, stencil::entries(fine, layer, [toward, y, z], a, b));
                                }
                            }
                        }
                    }
                    for y in -(x as isize)..=1 {
                        for z in z_offsets.clone() {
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
                        for z in z_offsets.clone() {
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
