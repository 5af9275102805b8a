//! Where the ranks' slabs of a grid meet.

use super::lattice::{Frame, Lattice};
use super::partition::{Partition, coarsened, under, widened};
use crate::parallel::ranks::{Ranks, Share};
use std::ops::Range;

/// A level is gathered if it has at most so many places: on a processor, and on a card, where an exchange takes as long
/// as a kernel on a far larger level.
const GATHERED: [usize; 2] = [1 << 11, 1 << 17];

#[derive(Clone, PartialEq)]
pub struct Cuts {
    pub ranks: Ranks,
    /// The grid's axis for each of the solver's. The cuts lie across the first.
    pub axes: [usize; 3],
    /// The first plane of each rank but the first.
    planes: Vec<usize>,
    on_cards: bool,
}

/// Lets each of so many ranks take planes while it would store at most so many tiles. None if some are left over.
fn filled(fine: &Lattice, ranks: usize, most: usize) -> Option<Vec<usize>> {
    let count = fine.frame.planes();
    // About the ghosts that a slab has.
    let tiles = |first: usize, end: usize| fine.tiles_in(first.saturating_sub(2)..count.min(end + 1)).len();
    let mut ends = Vec::new();
    for _ in 0..ranks {
        let first = ends.last().copied().unwrap_or(0);
        let fitting = (first + 1..=count).take_while(|&end| tiles(first, end) <= most);
        ends.push(fitting.last().unwrap_or(first));
    }
    (ends.pop() == Some(count)).then_some(ends)
}

impl Cuts {
    pub fn none(axes: [usize; 3]) -> Self {
        Self {
            ranks: Ranks::ALONE,
            axes,
            planes: Vec::new(),
            on_cards: false,
        }
    }

    /// Those for which the fullest rank stores the fewest tiles of the whole `fine` level.
    pub fn balanced(ranks: Ranks, fine: &Lattice, on_cards: bool) -> Self {
        let (mut too_few, mut enough) = (0, fine.tiles.len());
        while too_few + 1 < enough {
            let most = too_few.midpoint(enough);
            match filled(fine, ranks.size, most) {
                Some(_) => enough = most,
                None => too_few = most,
            }
        }
        Self {
            ranks,
            axes: fine.frame.axes,
            planes: filled(fine, ranks.size, enough).unwrap_or_default(),
            on_cards,
        }
    }

    /// The rank of a node or a cell of the grid.
    #[inline(always)]
    pub fn owner(&self, index: [usize; 3]) -> usize {
        self.planes.partition_point(|&first| first <= index[self.axes[0]])
    }

    pub fn owns(&self, index: [usize; 3]) -> bool {
        self.owner(index) == self.ranks.rank
    }

    /// That of so many items, which lie at some nodes or cells.
    pub fn share(&self, count: usize, indices: impl Iterator<Item = [usize; 3]>) -> Share {
        Share::new(self.ranks, count, indices.map(|index| self.owner(index)))
    }

    /// Each rank's part of so many planes.
    fn slabs(&self, count: usize) -> Vec<Range<usize>> {
        let first = |rank: usize| {
            rank.checked_sub(1)
                .map_or(0, |cut| self.planes.get(cut).map_or(count, |&own| own))
        };
        (0..self.ranks.size).map(|rank| first(rank)..first(rank + 1)).collect()
    }

    /// That of the finest level, with so many ghost planes on each side.
    pub fn with_ghosts(&self, frame: &Frame, ghosts: usize) -> Partition {
        let slabs = self.slabs(frame.planes());
        Partition::split(self.ranks, slabs.clone(), |rank| {
            widened(&slabs[rank], ghosts, frame.planes())
        })
    }

    /// That of the finest of some levels, each with its factor. A rank stores what the residual under its part of the
    /// next level takes.
    pub fn finest(&self, frames: &[(Frame, [usize; 3])]) -> Partition {
        let (count, (next, [factor, ..])) = (frames[0].0.planes(), frames[1]);
        let slabs = self.slabs(count);
        let coarse = coarsened(&slabs, factor, next.planes());
        Partition::split(self.ranks, slabs, |rank| {
            widened(&under(&coarse[rank], factor, count), 1, count)
        })
    }

    /// That of a `whole` coarse level, from the finer one's.
    pub fn coarse(&self, finer: &Partition, (whole, factor): (&Lattice, usize), is_last: bool) -> Partition {
        let count = whole.frame.planes();
        if finer.is_whole {
            return Partition::whole(count);
        }
        let slabs = coarsened(&finer.slabs, factor, count);
        if is_last || whole.len(1) <= GATHERED[usize::from(self.on_cards)] {
            return Partition::gathered(self.ranks, slabs);
        }
        Partition::split(self.ranks, slabs.clone(), |rank| widened(&slabs[rank], 1, count))
    }
}
