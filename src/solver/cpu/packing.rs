//! Sets up a first coarse level whose stencil is kept in 16 bits an entry.
//!
//! Smoothing needs no more. The next level does, or its rigid rotations would take energy. So it is made from the
//! unrounded stencil, of which each thread holds three planes at a time.

use super::assemble::Assembler;
use super::blocks::Operator;
use super::galerkin::Galerkin;
use super::slabs::{Slab, each_slab, with_scratch};
use super::transfer::Transfer;
use crate::parallel::simd::{auto_vectorised, halves};
use crate::solver::multigrid::hierarchy::Level;
use crate::solver::multigrid::lattice::{Lattice, TILE};
use crate::solver::multigrid::stencil::{lines, stored_lines, words_of_block};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The words of a tile, unrounded and packed.
const WIDE: usize = lines(3) * TILE;
const NARROW: usize = stored_lines(3, true) * TILE;

/// The first plane reads the border's tile of zeros, and a kernel sees the tiles beside any that it reads.
const LEADING: usize = 2;

/// Some planes of the unrounded stencil, with tiles of zeros before them and one after.
struct Planes<'a> {
    lattice: &'a Lattice,
    held: Range<usize>,
    words: &'a mut [f32],
}

impl Planes<'_> {
    fn words_of(&self, planes: Range<usize>) -> Range<usize> {
        let (tiles, first) = (self.lattice.tiles_in(planes), self.first_tile());
        (tiles.start - first) * WIDE..(tiles.end - first) * WIDE
    }

    fn first_tile(&self) -> usize {
        self.lattice.start(self.held.start as isize) - LEADING
    }

    /// Goes on to later planes, and has those that it lacks assembled.
    fn advance(&mut self, wanted: Range<usize>, assemble: impl FnOnce(Slab)) {
        let fresh = wanted.start.max(self.held.end)..wanted.end;
        if wanted.start < fresh.start {
            self.words
                .copy_within(self.words_of(wanted.start..fresh.start), LEADING * WIDE);
        }
        self.held = wanted;
        self.words[..LEADING * WIDE].fill(0.0);
        for plane in fresh.start..=fresh.end {
            let zeros = self.words_of(plane..plane).start;
            self.words[zeros..][..WIDE].fill(0.0);
        }
        let words = self.words_of(fresh.clone());
        assemble(Slab {
            column: 0,
            first_word: self.lattice.start(fresh.start as isize) * WIDE,
            planes: fresh,
            values: &mut self.words[words],
        });
    }
}

/// Writes the `packed` stencil of level 1, and the `next` level's.
pub fn set_up(levels: &[Level], assembler: &Assembler, moduli: &[f32], packed: &mut [f32], next: &mut [f32]) {
    let (lattice, below) = (&*levels[1].lattice, Transfer::new(levels, 1));
    let (galerkin, factor, count) = (Galerkin::new(below), below.factor[0], lattice.frame.planes());
    let mut rest = &mut packed[lattice.start(0) * NARROW..];
    let lend = |plane: usize| rest.split_off_mut(..lattice.tiles_in(plane..plane + 1).len() * NARROW);
    let packed: Vec<_> = (0..count).filter_map(lend).map(Mutex::new).collect();
    each_slab((below.coarse, lines(3)), next, &[0], 64, |mut to| {
        with_scratch(3 * lattice.widest_plane() * WIDE, |words| {
            let held = 0..0;
            let mut planes = Planes { lattice, held, words };
            for plane in to.planes.clone() {
                let own = factor * plane..count.min(factor * (plane + 1));
                planes.advance((own.start + 1).saturating_sub(factor)..own.end, |to| {
                    assembler.slab(Transfer::new(levels, 0), moduli, to)
                });
                for plane in own {
                    let to = &mut packed[plane].lock().unwrap_or_else(PoisonError::into_inner);
                    pack(&planes.words[planes.words_of(plane..plane + 1)], to);
                }
                let fine = Operator {
                    words: planes.words,
                    first: planes.first_tile(),
                };
                to.planes = plane..plane + 1;
                galerkin.slab(fine, &mut to);
            }
        })
    });
}

fn pack(wide: &[f32], narrow: &mut [f32]) {
    let [wide_block, narrow_block] = [false, true].map(|packed| words_of_block(3, packed));
    let (from, to) = (wide.as_chunks::<TILE>().0, narrow.as_chunks_mut::<TILE>().0);
    auto_vectorised(
        #[inline(always)]
        || {
            for (from, to) in from.chunks_exact(wide_block).zip(to.chunks_exact_mut(narrow_block)) {
                for (pair, to) in from.chunks(2).zip(to) {
                    let (first, second) = (pair[0], pair[pair.len() - 1]);
                    (0..TILE).for_each(|lane| to[lane] = halves(first[lane], second[lane]));
                }
            }
        },
    );
}
