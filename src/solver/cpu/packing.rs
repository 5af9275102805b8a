//! Sets up a first coarse level whose stencil is kept in 16 bits an entry.
//!
//! Smoothing needs no more. The next level does, or its rigid rotations would take energy. So it is made from the
//! unrounded stencil, of which each thread holds three planes at a time.

use super::assemble::Assembler;
use super::blocks::Operator;
use super::galerkin::Galerkin;
use super::slabs::{Slab, each_slab_in, with_scratch};
use super::transfer::Transfer;
use crate::parallel::simd::{auto_vectorised, halves};
use crate::solver::multigrid::exchange::{Exchange, HostLayout};
use crate::solver::multigrid::lattice::{Lattice, TILE};
use crate::solver::multigrid::levels::Level;
use crate::solver::multigrid::partition::{Partition, common};
use crate::solver::multigrid::pass::finer;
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

/// The unrounded planes that the neighbours make, and that this rank's slab of the next level takes.
fn borrowed(levels: &[Level], assembler: &Assembler, moduli: &[f32]) -> Vec<(Range<usize>, Vec<f32>)> {
    let (lattice, next) = (&*levels[1].lattice, &levels[2].lattice.partition);
    let Partition { ranks, slabs, .. } = &lattice.partition;
    let exchange = Exchange::new(*ranks, slabs, |rank| finer(levels, 2, next.slab_of(rank)));
    let assembled = |(_, planes): &(usize, Range<usize>)| {
        let words = lattice.words_in(planes.clone(), lines(3));
        let mut values = vec![0.0; words.len()];
        let to = Slab {
            column: 0,
            planes: planes.clone(),
            values: &mut values,
            first_word: words.start,
        };
        assembler.slab(Transfer::new(levels, 0), moduli, to);
        values
    };
    let outgoing: Vec<_> = exchange.sends.iter().map(assembled).collect();
    let incoming = exchange.pass((lattice, WIDE), &outgoing, || ());
    exchange.receives.into_iter().map(|own| own.1).zip(incoming).collect()
}

/// Writes the `packed` stencil of level 1 in all planes that are stored, and this rank's slab of the `next` level's.
pub fn set_up(levels: &[Level], assembler: &Assembler, moduli: &[f32], packed: &mut [f32], next: &mut [f32]) {
    let (lattice, below) = (&*levels[1].lattice, Transfer::new(levels, 1));
    let (galerkin, factor, count) = (Galerkin::new(below), below.factor[0], lattice.frame.planes());
    let (borrowed, slab) = (borrowed(levels, assembler, moduli), lattice.partition.own_slab());
    let assemble = |to: Slab| {
        for (planes, values) in &borrowed {
            let [all, wanted] = [planes.clone(), common(planes, &to.planes)].map(|own| lattice.words_in(own, lines(3)));
            if !wanted.is_empty() {
                to.values[wanted.start - to.first_word..][..wanted.len()]
                    .copy_from_slice(&values[wanted.start - all.start..][..wanted.len()]);
            }
        }
        let planes = common(&slab, &to.planes);
        let words = lattice.words_in(planes.clone(), lines(3));
        if !planes.is_empty() {
            let own = Slab {
                planes,
                values: &mut to.values[words.start - to.first_word..][..words.len()],
                first_word: words.start,
                ..to
            };
            assembler.slab(Transfer::new(levels, 0), moduli, own);
        }
    };
    let packs = |planes: &Range<usize>| count.min(factor * planes.start)..count.min(factor * planes.end);
    let mut rest = &mut packed[lattice.start(0) * NARROW..];
    let lend = |plane: usize| rest.split_off_mut(..lattice.tiles_in(plane..plane + 1).len() * NARROW);
    let lent: Vec<_> = (0..count).filter_map(lend).map(Mutex::new).collect();
    let Partition { ranks, slabs, .. } = &below.coarse.partition;
    each_slab_in(
        (below.coarse, lines(3), slabs[ranks.rank].clone()),
        next,
        &[0],
        64,
        |mut to| {
            with_scratch(3 * lattice.widest_plane() * WIDE, |words| {
                let held = 0..0;
                let mut planes = Planes { lattice, held, words };
                for plane in to.planes.clone() {
                    to.planes = plane..plane + 1;
                    planes.advance(below.planes_under(&to.planes), assemble);
                    for plane in packs(&to.planes) {
                        let to = &mut lent[plane].lock().unwrap_or_else(PoisonError::into_inner);
                        pack(&planes.words[planes.words_of(plane..plane + 1)], to);
                    }
                    let fine = Operator {
                        words: planes.words,
                        first: planes.first_tile(),
                    };
                    galerkin.slab(fine, &mut to);
                }
            })
        },
    );
    drop(lent);
    let held: Vec<_> = slabs.iter().map(packs).collect();
    let exchange = Exchange::new(*ranks, &held, |rank| lattice.partition.stored_by(rank));
    exchange.on_host(HostLayout::single(lattice, NARROW / TILE), packed);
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
