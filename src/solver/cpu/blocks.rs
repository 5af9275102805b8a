//! Reads a stencil's block toward any neighbour. Twin of `blocks.wgsl`.

use super::register::{Window, unroll};
use crate::parallel::simd::Pack;
use crate::solver::multigrid::lattice::Lattice;
use crate::solver::multigrid::stencil::{line, lines, offset};
use pulp::Simd;

pub type Block<S, const D: usize> = [[Pack<S, f32>; D]; D];

/// The tile beside the one at `spot` in the row of a slot's neighbour, and that neighbour's shift along the row. A
/// negative slot is the opposite one.
#[inline(always)]
pub fn neighbour(lattice: &Lattice, spot: usize, slot: isize) -> (usize, isize) {
    let frame = &lattice.frame;
    let [plane, row, shift] = frame.lanes_last(offset(frame.dim, slot.unsigned_abs()));
    let step = slot.signum() * (plane * frame.plane_stride as isize + row * frame.row_stride as isize);
    (
        lattice.map[spot.wrapping_add_signed(step)] as usize,
        slot.signum() * shift,
    )
}

/// The blocks of a register of nodes. An earlier neighbour stores them, transposed.
#[inline(always)]
pub fn block<S: Simd, const D: usize>(
    simd: S,
    lattice: &Lattice,
    operator: &[f32],
    spot: usize,
    lane: usize,
    slot: isize,
) -> Block<S, D> {
    let (tile, shift) = neighbour(lattice, spot, slot.min(0));
    let window = Window::new(operator, lines(D), tile).lines_from(line(D, slot.unsigned_abs(), 0, 0), D * D);
    let mut block = [[Pack::zero(simd); D]; D];
    macro_rules! each_entry {
        (|$a:ident, $b:ident| $entry:expr) => {
            unroll!($a in [0, 1, 2] below D => { unroll!($b in [0, 1, 2] below D => { block[$a][$b] = $entry; }); })
        };
    }
    match (slot, shift) {
        (0.., _) => each_entry!(|a, b| window.load(simd, a * D + b, lane, 0)),
        (_, 0) => each_entry!(|a, b| window.load(simd, b * D + a, lane, 0)),
        (_, 1) => each_entry!(|a, b| window.load(simd, b * D + a, lane, 1)),
        _ => each_entry!(|a, b| window.load(simd, b * D + a, lane, -1)),
    }
    block
}
