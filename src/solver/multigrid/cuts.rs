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
    /// About the time of the fullest rank, as so many fine tiles, and what that would be in even slabs without ghosts.
    pub cost: usize,
    pub even_cost: usize,
}

/// With its stencil, a coarse tile takes about so many times the memory of a fine one, and in a cycle the time too.
const COARSE_TILE: usize = 5;

/// A card takes about so many times as long to pass a tile through its host as to work on it.
const GHOST_TILE_ON_CARD: usize = 10;

/// A whole level, and the factor by which its planes were coarsened.
pub type WholeLevel<'a> = (&'a Lattice, usize);

/// What a rank stores of some levels for its planes of the finest, in fine tiles.
fn load(levels: &[WholeLevel], mut planes: Range<usize>) -> usize {
    let fine = levels[0].0;
    let mut load = fine
        .tiles_in(planes.start.saturating_sub(2)..fine.near(&planes).end)
        .len();
    for &(lattice, factor) in &levels[1..] {
        planes = planes.start.div_ceil(factor)..planes.end.div_ceil(factor);
        load += COARSE_TILE * lattice.tiles_in(lattice.near(&planes)).len();
    }
    load
}

/// Lets each of so many ranks take planes up to the `most` load. None if some are left over.
fn filled(levels: &[WholeLevel], ranks: usize, most: usize) -> Option<Vec<usize>> {
    let (count, mut ends) = (levels[0].0.frame.planes(), Vec::new());
    for _ in 0..ranks {
        let first = ends.last().copied().unwrap_or(0);
        let fitting = (first + 1..=count).take_while(|&end| load(levels, first..end) <= most);
        ends.push(fitting.last().unwrap_or(first));
    }
    (ends.pop() == Some(count)).then_some(ends)
}

fn is_gathered(whole: &Lattice, on_cards: bool) -> bool {
    whole.len(1) <= GATHERED[usize::from(on_cards)]
}

impl Cuts {
    pub fn none(axes: [usize; 3]) -> Self {
        Self {
            ranks: Ranks::ALONE,
            axes,
            planes: Vec::new(),
            on_cards: false,
            cost: 0,
            even_cost: 0,
        }
    }

    /// Those that leave the fullest rank the least of some levels, ghosts included.
    pub fn balanced(ranks: Ranks, levels: &[WholeLevel], on_cards: bool) -> Self {
        let shared = levels[1..levels.len() - 1]
            .iter()
            .take_while(|level| !is_gathered(level.0, on_cards));
        let (fine, levels) = (levels[0].0, &levels[..1 + shared.count()]);
        let count = fine.frame.planes();
        let (mut too_few, mut enough) = (0, load(levels, 0..count));
        while too_few + 1 < enough {
            let most = too_few.midpoint(enough);
            match filled(levels, ranks.size, most) {
                Some(_) => enough = most,
                None => too_few = most,
            }
        }
        let mut cuts = Self {
            ranks,
            axes: fine.frame.axes,
            planes: filled(levels, ranks.size, enough).unwrap_or_default(),
            on_cards,
            cost: enough,
            even_cost: load(levels, 0..count) / ranks.size,
        };
        if on_cards {
            let all: usize = cuts.slabs(count).into_iter().map(|slab| load(levels, slab)).sum();
            cuts.cost += GHOST_TILE_ON_CARD * (all / ranks.size).saturating_sub(cuts.even_cost);
        }
        cuts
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
    pub fn coarse(&self, finer: &Partition, (whole, factor): WholeLevel, is_last: bool) -> Partition {
        let count = whole.frame.planes();
        if finer.is_whole {
            return Partition::whole(count);
        }
        let slabs = coarsened(&finer.slabs, factor, count);
        if is_last || is_gathered(whole, self.on_cards) {
            return Partition::gathered(self.ranks, slabs);
        }
        Partition::split(self.ranks, slabs.clone(), |rank| widened(&slabs[rank], 1, count))
    }
}
