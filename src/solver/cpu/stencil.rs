//! A coarse level's Ax, from its stencil and the differences between neighbours. Twin of `stencil.wgsl`.

use super::apply::Slab;
use super::element::unroll;
use super::product::{Cursor, Lines, Sink};
use crate::parallel::simd::{Pack, prefetch, vectorised};
use crate::solver::multigrid::lattice::{ALIGN, Field};
use crate::solver::multigrid::stencil::{forward, line, lines, offset, row_sum};
use pulp::Simd;
use std::ops::Range;

pub fn apply(operator: &Field, x: &Field, planes: Range<usize>, columns: usize, slab: &mut Slab) {
    match operator.lattice.dim {
        2 => vectorised!(|simd| planes_of::<_, 2>(simd, operator, x, planes, columns, slab)),
        _ => vectorised!(|simd| planes_of::<_, 3>(simd, operator, x, planes, columns, slab)),
    }
}

#[inline(always)]
fn planes_of<S: Simd, const D: usize>(
    simd: S,
    operator: &Field,
    x: &Field,
    planes: Range<usize>,
    columns: usize,
    slab: &mut Slab,
) {
    // All columns use a strip of the stencil while it is in cache.
    const STRIP: usize = 256;
    let used = operator.lattice.used();
    for plane in planes {
        for first in (0..used).step_by(STRIP) {
            let mut column = 0;
            while column < columns {
                // As many columns as the registers hold share each load of the stencil.
                let together = (columns - column).min(if S::REGISTER_COUNT >= 32 { 3 } else { 2 });
                let strip = first..used.min(first + STRIP);
                let at = Cursor { plane, column };
                match together {
                    1 => strip_of::<S, D, 1>(simd, operator, x, at, strip, slab),
                    2 => strip_of::<S, D, 2>(simd, operator, x, at, strip, slab),
                    _ => strip_of::<S, D, 3>(simd, operator, x, at, strip, slab),
                }
                column += together;
            }
        }
    }
}

#[inline(always)]
fn strip_of<S: Simd, const D: usize, const C: usize>(
    simd: S,
    operator: &Field,
    x: &Field,
    Cursor { plane, column }: Cursor,
    strip: Range<usize>,
    slab: &mut Slab,
) {
    let lattice = &operator.lattice;
    let pitch = lattice.pitch;
    let lanes = Pack::<S, f32>::LANES;
    let blocks = operator.data();
    let values = x.data();
    assert!(x.lattice == *lattice && lattice.dim == D && operator.lines == lines(D) && (column + C) * D <= x.lines);
    assert!(plane < lattice.planes() && strip.end <= lattice.span && strip.len().is_multiple_of(lanes));
    macro_rules! load {
        ($field:expr, $at:expr) => {
            // SAFETY: by the assertions each read is of an existing line, at most one plane and one halo from a
            // place within the span, and a field has a spare plane and a halo at both ends.
            unsafe { Pack::load_unchecked(simd, $field, $at) }
        };
    }
    for place in strip.step_by(lanes) {
        let own_blocks = lattice.start(operator.lines, plane as isize, 0) + place;
        let own_values = lattice.start(x.lines, plane as isize, column * D) + place;
        let mut centre = [[Pack::zero(simd); D]; C];
        let mut sum = centre;
        unroll!(b in [0, 1, 2] below D => {
            unroll!(c in [0, 1, 2] below C => { centre[c][b] = load!(values, own_values + (c * D + b) * pitch); });
            unroll!(a in [0, 1, 2] below D => {
                let entry = load!(blocks, own_blocks + line(D, row_sum(D), a, b) * pitch);
                unroll!(c in [0, 1, 2] below C => { sum[c][a] = entry.mul_add(centre[c][b], sum[c][a]); });
            });
        });
        for slot in 1..=forward(D) {
            let toward = offset(D, slot);
            let shift = lattice.shift(toward);
            let value_step = toward[0] * x.plane_len() as isize + shift;
            let block_step = toward[0] * operator.plane_len() as isize + shift;
            unroll!(behind in [0, 1] below 2 => {
                let neighbour = own_values.wrapping_add_signed(if behind == 1 { -value_step } else { value_step });
                let block = (own_blocks + line(D, slot, 0, 0) * pitch).wrapping_add_signed(if behind == 1 { -block_step } else { 0 });
                unroll!(b in [0, 1, 2] below D => {
                    let mut difference = [Pack::zero(simd); C];
                    unroll!(c in [0, 1, 2] below C => { difference[c] = load!(values, neighbour + (c * D + b) * pitch) - centre[c][b]; });
                    unroll!(a in [0, 1, 2] below D => {
                        if behind == 0 && C == 1 {
                            // Too many lines at once for the processor to follow by itself.
                            prefetch(blocks, block + (a * D + b) * pitch + 2 * ALIGN);
                        }
                        let entry = load!(blocks, block + if behind == 1 { b * D + a } else { a * D + b } * pitch);
                        unroll!(c in [0, 1, 2] below C => { sum[c][a] = entry.mul_add(difference[c], sum[c][a]); });
                    });
                });
            });
        }
        unroll!(c in [0, 1, 2] below C => {
            slab.lines::<D>(Cursor { plane, column: column + c }).put(simd, place, sum[c], &mut [Pack::zero(simd); 2]);
        });
    }
}
