//! Passes planes of a field between the ranks, through the host.

use super::lattice::{Lattice, TILE};
use super::partition::{Partition, common};
use crate::parallel::ranks::{Message, Ranks};
use bytemuck::Pod;
use std::ops::Range;

/// The planes that this rank sends and receives. A thin slab leaves its neighbours to ranks further off.
pub struct Exchange {
    ranks: Ranks,
    pub sends: Vec<Message<Range<usize>>>,
    pub receives: Vec<Message<Range<usize>>>,
}

/// Some columns of a field on the host, which holds one column after the other.
#[derive(Clone, Copy)]
pub struct HostLayout<'a> {
    pub lattice: &'a Lattice,
    pub lines: usize,
    pub columns: &'a [usize],
}

impl<'a> HostLayout<'a> {
    pub fn single(lattice: &'a Lattice, lines: usize) -> Self {
        Self {
            lattice,
            lines,
            columns: &[0],
        }
    }

    /// Where some planes lie in each column.
    fn words(self, planes: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (words, len) = (
            self.lattice.words_in(planes.clone(), self.lines),
            self.lattice.len(self.lines),
        );
        self.columns
            .iter()
            .map(move |column| column * len + words.start..column * len + words.end)
    }
}

impl Exchange {
    pub fn none() -> Self {
        Self::new(Ranks::ALONE, &[], |_| 0..0)
    }

    /// Each rank has the right values in its planes of `held`, and gets them for the `wanted` ones.
    pub fn new(ranks: Ranks, held: &[Range<usize>], wanted: impl Fn(usize) -> Range<usize>) -> Self {
        let messages = |ends: fn(usize, usize) -> [usize; 2]| {
            let each = ranks.others().map(|other| {
                let [from, to] = ends(ranks.rank, other);
                (other, common(&held[from], &wanted(to)))
            });
            each.filter(|message| !message.1.is_empty()).collect()
        };
        Self {
            ranks,
            sends: messages(|own, other| [own, other]),
            receives: messages(|own, other| [other, own]),
        }
    }

    /// From the slabs to all planes that are stored.
    pub fn of_ghosts(partition: &Partition) -> Self {
        Self::new(partition.ranks, &partition.slabs, |rank| partition.stored_by(rank))
    }

    /// From the slabs to the plane on each side of them.
    pub fn of_neighbours(lattice: &Lattice) -> Self {
        let Partition { ranks, slabs, .. } = &lattice.partition;
        Self::new(*ranks, slabs, |rank| lattice.near(&slabs[rank]))
    }

    pub fn is_empty(&self) -> bool {
        self.sends.is_empty() && self.receives.is_empty()
    }

    /// Sends a message for each of [`Self::sends`] and does some other work `meanwhile`. Returns a message for each of
    /// [`Self::receives`]. They have so many `values` for each tile.
    pub fn pass<T: Pod>(
        &self,
        (lattice, values): (&Lattice, usize),
        outgoing: &[impl AsRef<[T]>],
        meanwhile: impl FnOnce(),
    ) -> Vec<Vec<T>> {
        let room = |(_, planes): &Message<Range<usize>>| {
            vec![T::zeroed(); values * lattice.tiles_of_whole(planes.clone()).len()]
        };
        let mut incoming: Vec<_> = self.receives.iter().map(room).collect();
        let sends = self.sends.iter().zip(outgoing).map(|(to, own)| (to.0, own.as_ref()));
        let receives = self
            .receives
            .iter()
            .zip(&mut incoming)
            .map(|(from, own)| (from.0, &mut own[..]));
        self.ranks.exchange(sends.collect(), receives.collect(), meanwhile);
        incoming
    }

    pub fn packed<T: Pod>(&self, layout: HostLayout, values: &[T]) -> Vec<Vec<T>> {
        let message = |(_, planes): &Message<Range<usize>>| {
            let columns: Vec<_> = layout.words(planes).map(|words| &values[words]).collect();
            columns.concat()
        };
        self.sends.iter().map(message).collect()
    }

    pub fn unpack<T: Pod>(&self, layout: HostLayout, incoming: &[Vec<T>], values: &mut [T]) {
        for ((_, planes), message) in self.receives.iter().zip(incoming) {
            for (column, words) in layout.words(planes).enumerate() {
                values[words.clone()].copy_from_slice(&message[column * words.len()..][..words.len()]);
            }
        }
    }

    /// All of that, with nothing to do meanwhile.
    pub fn on_host<T: Pod>(&self, layout: HostLayout, values: &mut [T]) {
        let size = (layout.lattice, layout.columns.len() * layout.lines * TILE);
        self.unpack(layout, &self.pass(size, &self.packed(layout, values), || ()), values);
    }
}
