//! Where the ranks' slabs of a grid meet.

use super::lattice::{Frame, Lattice};
use super::levels::{Level, finest, frames, levels, quickest_axes};
use super::partition::{Partition, coarsened, under, widened};
use crate::geometry::band::Band;
use crate::geometry::grid::Grid;
use crate::parallel::ranks::{Ranks, Share};
use std::ops::Range;
use std::sync::Arc;

/// A level is gathered if it has at most so many places: on a processor, and on a card, where an exchange takes as long
/// as a kernel on a far larger level.
const GATHERED: [usize; 2] = [1 << 11, 1 << 17];
/// Fewer cells take little time however they are cut.
const LEAST_FOR_OTHER_AXES: usize = 1 << 17;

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

/// What a rank stores of some levels for its planes of the finest, in fine tiles.
fn load(levels: &[Level], mut planes: Range<usize>) -> usize {
    let fine = &levels[0].lattice;
    let mut load = fine
        .tiles_in(planes.start.saturating_sub(2)..fine.near(&planes).end)
        .len();
    for Level { lattice, factor } in &levels[1..] {
        planes = planes.start.div_ceil(factor[0])..planes.end.div_ceil(factor[0]);
        load += COARSE_TILE * lattice.tiles_in(lattice.near(&planes)).len();
    }
    load
}

/// Lets each of so many ranks take planes up to the `most` load. None if some are left over.
fn filled(levels: &[Level], ranks: usize, most: usize) -> Option<Vec<usize>> {
    let (count, mut ends) = (levels[0].lattice.frame.planes(), Vec::new());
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

    /// Those that leave the fullest rank the least of some whole levels, ghosts included.
    pub fn balanced(ranks: Ranks, levels: &[Level], on_cards: bool) -> Self {
        let shared = levels[1..levels.len() - 1]
            .iter()
            .take_while(|level| !is_gathered(&level.lattice, on_cards));
        let (fine, levels) = (&levels[0].lattice, &levels[..1 + shared.count()]);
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

    /// Those along the axes of a single rank, which keep its bits, unless others save a fifth on a large grid and
    /// the device `binds` their planes.
    pub fn best(ranks: Ranks, grid: &Grid, band: &Band, on_cards: bool, binds: impl Fn([usize; 3]) -> bool) -> Self {
        let (along, own) = (
            |axes| Self::balanced(ranks, &levels(grid, band, axes), on_cards),
            quickest_axes(grid),
        );
        let usual = along(own);
        let saves = |cost: usize| 5 * cost < 4 * usual.cost;
        if band.len() < LEAST_FOR_OTHER_AXES || !saves(usual.even_cost) {
            return usual;
        }
        let orders = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]].into_iter();
        let others = orders
            .filter(|axes| (grid.dim == 3 || axes[2] == 2) && axes[0] != own[0] && binds(*axes))
            .map(along);
        let best = others.min_by_key(|cuts| cuts.cost).filter(|best| saves(best.cost));
        best.unwrap_or(usual)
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

    /// This rank's part of the finest level over a band.
    pub fn finest_lattice(&self, grid: &Grid, band: &Band) -> Arc<Lattice> {
        let frames = frames(grid, self.axes);
        let whole = finest(band, frames[0].0);
        Arc::new(if self.ranks.is_alone() {
            whole
        } else {
            whole.part(self.finest(&frames))
        })
    }

    /// One with so many ghost planes on each side, unless the rank is alone.
    pub fn wide_lattice(&self, grid: &Grid, band: &Band, ghosts: usize) -> Option<Arc<Lattice>> {
        let frame = (!self.ranks.is_alone()).then(|| frames(grid, self.axes)[0].0)?;
        Some(Arc::new(finest(band, frame).part(self.with_ghosts(&frame, ghosts))))
    }

    /// This rank's parts of some whole levels.
    pub fn parts(&self, mut levels: Vec<Level>) -> Vec<Level> {
        let frames: Vec<_> = levels.iter().map(|level| (level.lattice.frame, level.factor)).collect();
        for number in (0..levels.len()).filter(|_| !self.ranks.is_alone()) {
            let level = &levels[number];
            let partition = match number.checked_sub(1) {
                None => self.finest(&frames),
                Some(finer) => self.coarse(&levels[finer].lattice.partition, level, number + 1 == levels.len()),
            };
            levels[number].lattice = Arc::new(level.lattice.part(partition));
        }
        levels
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
    fn coarse(&self, finer: &Partition, whole: &Level, is_last: bool) -> Partition {
        let count = whole.lattice.frame.planes();
        if finer.is_whole {
            return Partition::whole(count);
        }
        let slabs = coarsened(&finer.slabs, whole.factor[0], count);
        if is_last || is_gathered(&whole.lattice, self.on_cards) {
            return Partition::gathered(self.ranks, slabs);
        }
        Partition::split(self.ranks, slabs.clone(), |rank| widened(&slabs[rank], 1, count))
    }
}
