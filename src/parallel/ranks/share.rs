//! Some items, of which each belongs to one rank.

use super::group::Ranks;
use bytemuck::Pod;
use std::ops::Range;

/// A rank numbers its own items from zero, in their order among all.
#[derive(Clone)]
pub struct Share {
    pub ranks: Ranks,
    /// Stretches of items with their rank.
    runs: Vec<(Range<u32>, u32)>,
    /// This rank's items, unless it is alone.
    own: Vec<u32>,
    counts: Vec<usize>,
}

impl Share {
    pub fn whole(count: usize) -> Self {
        Self {
            ranks: Ranks::ALONE,
            runs: vec![(0..count as u32, 0)],
            own: Vec::new(),
            counts: vec![count],
        }
    }

    /// From the rank of each of so many items.
    pub fn new(ranks: Ranks, count: usize, owners: impl Iterator<Item = usize>) -> Self {
        if ranks.is_alone() {
            return Self::whole(count);
        }
        let (mut runs, mut counts) = (Vec::<(Range<u32>, u32)>::new(), vec![0; ranks.size]);
        owners.enumerate().for_each(|(item, owner)| match runs.last_mut() {
            Some(run) if run.1 == owner as u32 => run.0.end += 1,
            _ => runs.push((item as u32..item as u32 + 1, owner as u32)),
        });
        runs.iter().for_each(|run| counts[run.1 as usize] += run.0.len());
        let own = runs.iter().filter(|run| run.1 as usize == ranks.rank);
        Self {
            ranks,
            own: own.flat_map(|run| run.0.clone()).collect(),
            runs,
            counts,
        }
    }

    /// That of some of the items.
    pub fn of(&self, items: &[usize]) -> Self {
        Self::new(self.ranks, items.len(), items.iter().map(|&item| self.owner(item)))
    }

    fn owner(&self, item: usize) -> usize {
        self.runs[self.runs.partition_point(|run| run.0.end as usize <= item)].1 as usize
    }

    /// How many this rank has.
    pub fn len(&self) -> usize {
        self.counts[self.ranks.rank]
    }

    pub fn total(&self) -> usize {
        self.counts.iter().sum()
    }

    /// The number among all of one of this rank's.
    #[inline(always)]
    pub fn item(&self, own: usize) -> usize {
        self.own.get(own).map_or(own, |&item| item as usize)
    }

    /// Writes every item, from the values that each rank has for its `own`.
    pub fn gather_into<T: Pod, U>(&self, own: &[T], to: &mut [U], convert: impl Fn(T) -> U) {
        let others = self.received(own, self.ranks.others(), true);
        self.merge(own, &others, to, convert);
    }

    pub fn gathered<T: Pod>(&self, own: Vec<T>) -> Vec<T> {
        if self.ranks.is_alone() {
            return own;
        }
        let mut all = vec![T::zeroed(); self.total()];
        self.gather_into(&own, &mut all, |value| value);
        all
    }

    /// The same for the first rank alone.
    pub fn on_first<T: Pod>(&self, own: Vec<T>) -> Option<Vec<T>> {
        if self.ranks.is_alone() {
            return Some(own);
        }
        let is_first = self.ranks.is_first();
        let others = self.received(&own, (!is_first).then_some(0).into_iter(), is_first);
        is_first.then(|| {
            let mut all = vec![T::zeroed(); self.total()];
            self.merge(&own, &others, &mut all, |value| value);
            all
        })
    }

    /// Sends this rank's values `to` some. If it `receives`, returns those of each other rank.
    fn received<T: Pod>(&self, own: &[T], to: impl Iterator<Item = usize>, receives: bool) -> Vec<Vec<T>> {
        let is_wanted = |rank: usize| receives && rank != self.ranks.rank;
        let room = |(rank, count): (usize, &usize)| vec![T::zeroed(); count * usize::from(is_wanted(rank))];
        let mut others: Vec<_> = self.counts.iter().enumerate().map(room).collect();
        let numbered = others.iter_mut().map(Vec::as_mut_slice).enumerate();
        let receives = numbered.filter(|other| is_wanted(other.0)).collect();
        self.ranks.exchange(to.map(|to| (to, own)).collect(), receives, || ());
        others
    }

    fn merge<T: Copy, U>(&self, own: &[T], others: &[Vec<T>], to: &mut [U], convert: impl Fn(T) -> U) {
        let mut left: Vec<&[T]> = others.iter().map(Vec::as_slice).collect();
        left[self.ranks.rank] = own;
        for (items, rank) in &self.runs {
            let values;
            (values, left[*rank as usize]) = left[*rank as usize].split_at(items.len());
            let to = to[items.start as usize..].iter_mut();
            to.zip(values).for_each(|(to, &value)| *to = convert(value));
        }
    }
}
