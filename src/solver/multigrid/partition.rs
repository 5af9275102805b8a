//! Which planes of one level each rank works on, and which it stores.
//!
//! A rank stores its own slab, and the *ghost* planes of its neighbours that its kernels read. A small level is
//! *gathered*: each rank makes its slab of it from the finer level, and then all hold it whole and repeat its work.

use crate::parallel::ranks::Ranks;
use std::ops::Range;

#[derive(Clone)]
pub struct Partition {
    pub ranks: Ranks,
    /// For each rank. The slabs follow each other, and some may be empty.
    pub slabs: Vec<Range<usize>>,
    stored: Vec<Range<usize>>,
    /// Whether this rank works on all planes.
    pub is_whole: bool,
}

impl Partition {
    pub fn whole(planes: usize) -> Self {
        Self::gathered(Ranks::ALONE, std::iter::once(0..planes).collect())
    }

    pub fn gathered(ranks: Ranks, slabs: Vec<Range<usize>>) -> Self {
        Self {
            ranks,
            stored: vec![0..slabs[ranks.size - 1].end; ranks.size],
            slabs,
            is_whole: true,
        }
    }

    /// `stored` gives the planes that go with a rank's slab.
    pub fn split(ranks: Ranks, slabs: Vec<Range<usize>>, stored: impl Fn(usize) -> Range<usize>) -> Self {
        Self {
            ranks,
            stored: (0..ranks.size).map(stored).collect(),
            slabs,
            is_whole: false,
        }
    }

    /// A level that no ranks share is whole on each of them.
    pub fn slab_of(&self, rank: usize) -> &Range<usize> {
        &self.slabs[rank.min(self.ranks.size - 1)]
    }

    pub fn stored_by(&self, rank: usize) -> Range<usize> {
        self.stored[rank.min(self.ranks.size - 1)].clone()
    }

    pub fn own_slab(&self) -> Range<usize> {
        self.slabs[self.ranks.rank].clone()
    }

    pub fn own_stored(&self) -> Range<usize> {
        self.stored[self.ranks.rank].clone()
    }

    /// The planes that this rank works on.
    pub fn own(&self) -> Range<usize> {
        if self.is_whole {
            self.own_stored()
        } else {
            self.own_slab()
        }
    }
}

pub fn common(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    let start = a.start.max(b.start);
    start..a.end.min(b.end).max(start)
}

/// Some of so many planes, and so many more on each side.
#[inline(always)]
pub fn widened(planes: &Range<usize>, by: usize, count: usize) -> Range<usize> {
    planes.start.saturating_sub(by)..(planes.end + by).min(count)
}

/// Those of so many fine planes that lie under the shape functions of some coarse ones.
#[inline(always)]
pub fn under(planes: &Range<usize>, factor: usize, count: usize) -> Range<usize> {
    (planes.start * factor).saturating_sub(factor - 1).min(count)..(planes.end * factor).min(count)
}

/// The coarse planes whose shape functions reach some fine ones.
pub fn over(planes: &Range<usize>, factor: usize, count: usize) -> Range<usize> {
    planes.start / factor..(planes.end / factor + factor - 1).min(count)
}

/// The slabs of the next level, which has so many planes. A plane goes with the fine one that it lies on.
pub fn coarsened(slabs: &[Range<usize>], factor: usize, count: usize) -> Vec<Range<usize>> {
    let mut coarse: Vec<_> = slabs
        .iter()
        .map(|slab| slab.start.div_ceil(factor)..slab.end.div_ceil(factor))
        .collect();
    coarse[slabs.len() - 1].end = count;
    coarse
}
