//! The layout of a coarse operator.
//!
//! A node holds one `dim` x `dim` block in each slot: slot 0 couples it with itself, the next slots with the
//! neighbours that follow it in storage order, and the last slot is the sum of its whole row. The blocks toward
//! earlier neighbours are those neighbours' blocks, transposed. The row sum is zero away from supports; it is carried
//! apart so that the operator can act on differences, in which a translation cancels exactly.

use super::lattice::{Field, Lattice};

/// How many neighbours follow a node.
pub const fn forward(dim: usize) -> usize {
    if dim == 3 { 13 } else { 4 }
}

pub const fn row_sum(dim: usize) -> usize {
    forward(dim) + 1
}

pub const fn lines(dim: usize) -> usize {
    (forward(dim) + 2) * dim * dim
}

#[inline(always)]
pub const fn line(dim: usize, slot: usize, a: usize, b: usize) -> usize {
    (slot * dim + a) * dim + b
}

/// The neighbour that a slot couples with.
#[inline(always)]
pub const fn offset(dim: usize, slot: usize) -> [isize; 3] {
    let code = (slot + forward(dim)) as isize;
    if dim == 3 {
        [code / 9 - 1, code / 3 % 3 - 1, code % 3 - 1]
    } else {
        [code / 3 - 1, code % 3 - 1, 0]
    }
}

/// The slot of a neighbour; negative for an earlier one, which holds the block itself.
pub const fn slot(dim: usize, [i, j, k]: [isize; 3]) -> isize {
    if dim == 3 { 9 * i + 3 * j + k } else { 3 * i + j }
}

/// Entry `(a, b)` of the block toward any neighbour, for all nodes of a plane.
#[inline(always)]
pub fn entries(stencil: &Field, plane: usize, toward: [isize; 3], a: usize, b: usize) -> &[f32] {
    let Lattice { dim, .. } = stencil.lattice;
    match slot(dim, toward) {
        slot @ 0.. => stencil.line(plane, line(dim, slot as usize, a, b)),
        slot => stencil.shifted(
            plane as isize + toward[0],
            line(dim, -slot as usize, b, a),
            stencil.lattice.shift(toward),
        ),
    }
}

/// The offsets of a node's neighbours and of itself.
pub fn neighbourhood(dim: usize) -> impl Iterator<Item = [isize; 3]> {
    (0..=forward(dim))
        .map(move |slot| offset(dim, slot))
        .chain((1..=forward(dim)).map(move |slot| offset(dim, slot).map(|d| -d)))
}
