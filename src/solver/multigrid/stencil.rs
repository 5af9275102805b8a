//! The layout of a coarse operator.
//!
//! A node holds one `dim` x `dim` block in each slot: slot 0 couples it with itself, the next slots with the
//! neighbours that follow it in storage order, and the last slot is the sum of its whole row. The blocks toward
//! earlier neighbours are those neighbours' blocks, transposed. The row sum is zero away from supports; it is carried
//! apart so that the operator can act on differences, in which a translation cancels exactly.

use super::lattice::{Lattice, word};

/// How many neighbours follow a node.
pub const fn forward(dim: usize) -> usize {
    if dim == 3 { 13 } else { 4 }
}

pub const fn row_sum(dim: usize) -> usize {
    forward(dim) + 1
}

pub const fn lines(dim: usize) -> usize {
    stored_lines(dim, false)
}

/// Whether the CPU keeps a first coarse level of so many places in 16 bits an entry. A smaller one fits its caches.
pub const fn is_packed(dim: usize, places: usize) -> bool {
    dim == 3 && places > 1 << 14
}

pub const fn words_of_block(dim: usize, packed: bool) -> usize {
    if packed { (dim * dim).div_ceil(2) } else { dim * dim }
}

pub const fn stored_lines(dim: usize, packed: bool) -> usize {
    (row_sum(dim) + 1) * words_of_block(dim, packed)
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

/// Entry `(a, b)` of a node's block toward any neighbour.
pub fn entry(lattice: &Lattice, stencil: &[f32], node: [isize; 3], toward: [isize; 3], [a, b]: [usize; 2]) -> f32 {
    let dim = lattice.frame.dim;
    let (line, node) = match slot(dim, toward) {
        slot @ 0.. => (line(dim, slot as usize, a, b), node),
        slot => (
            line(dim, -slot as usize, b, a),
            std::array::from_fn(|a| node[a] + toward[a]),
        ),
    };
    stencil[word(lines(dim), line, lattice.place(node))]
}

/// The offsets of a node's neighbours and of itself.
pub fn neighbourhood(dim: usize) -> impl Iterator<Item = [isize; 3]> {
    (0..=forward(dim))
        .map(move |slot| offset(dim, slot))
        .chain((1..=forward(dim)).map(move |slot| offset(dim, slot).map(|d| -d)))
}
