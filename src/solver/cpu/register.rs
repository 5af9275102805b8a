//! The registers of a tile, and their neighbours along the row.

use crate::parallel::simd::{Pack, Real};
use crate::solver::multigrid::lattice::{Lattice, TILE};
use pulp::Simd;

/// Repeats `$body` for each listed value, so that array indices are constants and the arrays live in registers.
macro_rules! unroll {
    ($index:ident in [$($value:literal),+] below $limit:expr => $body:block) => {{$({
        let $index: usize = $value;
        if $index < $limit $body
    })+}};
}
pub(super) use unroll;

/// The first lane of each register of a tile.
#[inline(always)]
pub fn registers<S: Simd, T: Real>() -> impl Iterator<Item = usize> {
    (0..TILE / Pack::<S, T>::LANES).map(|number| number * Pack::<S, T>::LANES)
}

/// The distance in words to the register that follows the one at `lane`, in a field of so many `lines`.
#[inline(always)]
pub fn ahead<S: Simd, T: Real>(lines: usize, lane: usize) -> usize {
    let lanes = Pack::<S, T>::LANES;
    if lane + lanes < TILE {
        lanes
    } else {
        (lines - 1) * TILE + lanes
    }
}

/// The distance back to the register before it.
#[inline(always)]
pub fn behind<S: Simd, T: Real>(lines: usize, lane: usize) -> usize {
    let lanes = Pack::<S, T>::LANES;
    if lane > 0 { lanes } else { (lines - 1) * TILE + lanes }
}

/// A tile of a field, between the two that lie next to it in storage.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    values: &'a [f32],
    lines: usize,
}

impl<'a> Window<'a> {
    #[inline(always)]
    pub fn new(field: &'a [f32], lines: usize, tile: usize) -> Self {
        Self {
            values: &field[(tile - 1) * lines * TILE..][..3 * lines * TILE],
            lines,
        }
    }

    /// Only `count` of its lines, numbered from `first`. One check of bounds here then serves them all.
    #[inline(always)]
    pub fn lines_from(self, first: usize, count: usize) -> Self {
        Self {
            values: &self.values[first * TILE..][..(2 * self.lines + count) * TILE],
            ..self
        }
    }

    /// The register at `lane` of a line, as seen from `shift` nodes further along the row: -1, 0 or 1.
    #[inline(always)]
    pub fn load<S: Simd>(self, simd: S, line: usize, lane: usize, shift: isize) -> Pack<S, f32> {
        let at = (self.lines + line) * TILE + lane;
        let own = Pack::load(simd, self.values, at);
        match shift {
            0 => own,
            1 => own.before(Pack::load(simd, self.values, at + ahead::<S, f32>(self.lines, lane))),
            _ => own.after(Pack::load(simd, self.values, at - behind::<S, f32>(self.lines, lane))),
        }
    }
}

/// The tile and lane of the node `along` a row, whose first tile is at the spot `row`.
#[inline(always)]
pub fn in_row(lattice: &Lattice, row: usize, along: isize) -> (usize, usize) {
    (
        lattice.map[row.wrapping_add_signed(along >> TILE.ilog2())] as usize,
        along as usize % TILE,
    )
}
