//! Reads a stencil's block toward any neighbour. Twin of `blocks.wgsl`.

use super::register::{Window, unroll};
use crate::parallel::simd::Pack;
use crate::solver::multigrid::lattice::Lattice;
use crate::solver::multigrid::stencil::{offset, row_sum, words_of_block};
use pulp::Simd;

pub type Block<S, const D: usize> = [[Pack<S, f32>; D]; D];

/// A stencil from its tile `first` on.
#[derive(Clone, Copy)]
pub struct Operator<'a> {
    pub words: &'a [f32],
    pub first: usize,
}

impl<'a> Operator<'a> {
    pub fn whole(words: &'a [f32]) -> Self {
        Self { words, first: 0 }
    }
}

/// The blocks of a tile. If they are `PACKED`, each word holds two entries.
#[derive(Clone, Copy)]
pub struct TileBlocks<'a, const D: usize, const PACKED: bool>(Window<'a>);

impl<'a, const D: usize, const PACKED: bool> TileBlocks<'a, D, PACKED> {
    const WORDS: usize = words_of_block(D, PACKED);
    pub const LINES: usize = (row_sum(D) + 1) * Self::WORDS;

    #[inline(always)]
    pub fn new(operator: Operator<'a>, tile: usize) -> Self {
        Self(Window::new(operator.words, Self::LINES, tile - operator.first))
    }

    /// Only `count` of its slots, numbered from `first`.
    #[inline(always)]
    pub fn slots_from(self, first: usize, count: usize) -> Self {
        Self(self.0.lines_from(first * Self::WORDS, count * Self::WORDS))
    }

    /// As [`Window::load`].
    #[inline(always)]
    pub fn entry<S: Simd>(self, simd: S, slot: usize, [a, b]: [usize; 2], lane: usize, shift: isize) -> Pack<S, f32> {
        let (first, number) = (slot * Self::WORDS, a * D + b);
        match PACKED {
            true => self.0.load(simd, first + number / 2, lane, shift).half(number % 2),
            false => self.0.load(simd, first + number, lane, shift),
        }
    }
}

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
pub fn block<S: Simd, const D: usize, const PACKED: bool>(
    simd: S,
    lattice: &Lattice,
    operator: Operator,
    spot: usize,
    lane: usize,
    slot: isize,
) -> Block<S, D> {
    let (tile, shift) = neighbour(lattice, spot, slot.min(0));
    let stored = TileBlocks::<D, PACKED>::new(operator, tile).slots_from(slot.unsigned_abs(), 1);
    let mut block = [[Pack::zero(simd); D]; D];
    macro_rules! each_entry {
        (|$a:ident, $b:ident| $entry:expr) => {
            unroll!($a in [0, 1, 2] below D => { unroll!($b in [0, 1, 2] below D => { block[$a][$b] = $entry; }); })
        };
    }
    match (slot, shift) {
        (0.., _) => each_entry!(|a, b| stored.entry(simd, 0, [a, b], lane, 0)),
        (_, 0) => each_entry!(|a, b| stored.entry(simd, 0, [b, a], lane, 0)),
        (_, 1) => each_entry!(|a, b| stored.entry(simd, 0, [b, a], lane, 1)),
        _ => each_entry!(|a, b| stored.entry(simd, 0, [b, a], lane, -1)),
    }
    block
}
