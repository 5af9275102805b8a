//! One column of a vector on the finest level, as the host holds it.
//!
//! Where ranks share the level, each has right values in all planes that it stores, and they call the methods together.

use super::exchange::{Exchange, HostLayout};
use super::lattice::{BORDER, Lattice, TILE, signed, word};
use super::partition::Partition;
use crate::geometry::grid::{boxed, corner_of};
use crate::linalg::vector::Point;
use crate::parallel::chunks::tabulate;
use crate::parallel::pages::Pages;
use crate::parallel::simd::Real;
use crate::solver::arrays::{SaveArray, SavedArray};
use std::sync::Arc;

pub struct Field<T = f32> {
    pub lattice: Arc<Lattice>,
    pub values: Pages<T>,
}

/// A field over a factor, so that f32 holds it in any units.
#[derive(Clone)]
pub struct Scaled {
    pub field: Field,
    pub scale: f64,
}

impl Scaled {
    pub fn of<T: Real>(field: &Field<T>) -> Self {
        let scale = field.largest();
        Self {
            field: field.cast(if scale > 0.0 { scale.recip() } else { 0.0 }),
            scale,
        }
    }
}

impl<T: Real> Clone for Field<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(&self.lattice);
        copy.values.copy_from_slice(&self.values);
        copy
    }
}

impl<T: Real> Field<T> {
    pub fn zeros(lattice: &Arc<Lattice>) -> Self {
        Self {
            lattice: lattice.clone(),
            values: Pages::zeros(lattice.len(lattice.frame.dim)),
        }
    }

    /// The vector at a node of the grid, along the grid's axes. It is zero away from the active cells.
    #[inline(always)]
    pub fn at(&self, node: [usize; 3]) -> Point {
        let (frame, place) = (&self.lattice.frame, self.lattice.place_of(node));
        let component = |axis: usize| self.values[word(frame.dim, frame.lines[axis], place)].into();
        [
            component(0),
            component(1),
            if frame.dim == 3 { component(2) } else { 0.0 },
        ]
    }

    /// The vectors at the corners of a cell. They are read together, so that their waits for memory overlap.
    #[inline(always)]
    pub fn around(&self, cell: [usize; 3]) -> [Point; 8] {
        let mut corners = [[0.0; 3]; 8];
        for (corner, to) in corners.iter_mut().enumerate().take(1 << self.lattice.frame.dim) {
            *to = self.at(corner_of(cell, corner));
        }
        corners
    }

    /// Sets each stored unknown to `value` of its node and axis on the grid.
    pub fn fill(&mut self, value: impl Fn([usize; 3], usize) -> T) {
        let (lattice, frame) = (&self.lattice, self.lattice.frame);
        for node in boxed([lattice.partition.own_stored(), 0..frame.nodes[1], 0..frame.nodes[2]]) {
            let place = lattice.place(signed(node));
            for axis in (0..frame.dim).filter(|_| lattice.is_stored(place)) {
                self.values[word(frame.dim, axis, place)] = value(frame.on_grid(node), frame.axes[axis]);
            }
        }
    }

    /// Its values times a factor, in another precision.
    pub fn cast<U: Real>(&self, factor: f64) -> Field<U> {
        let mut cast = Field::zeros(&self.lattice);
        tabulate(&mut cast.values, |word| U::from_f64(factor * self.values[word].into()));
        cast
    }

    pub fn largest(&self) -> f64 {
        let own = self.values[self.lattice.own_words()].iter();
        (self.lattice.ranks()).most(own.fold(0.0, |top, &value| value.into().abs().max(top)))
    }

    /// Fetches the ghost planes, after each rank has written its own.
    pub fn complete(&mut self) {
        complete(&self.lattice, &mut self.values);
    }

    /// As [`Self::moved_to`], unless it lies there already.
    pub fn move_to(&mut self, lattice: &Arc<Lattice>) {
        if !Arc::ptr_eq(&self.lattice, lattice) {
            *self = self.moved_to(lattice);
        }
    }

    /// The same vector on other tiles of the same grid.
    pub fn moved_to(&self, lattice: &Arc<Lattice>) -> Self {
        let (mut moved, len) = (Self::zeros(lattice), lattice.frame.dim * TILE);
        if !self.lattice.ranks().is_alone() {
            self.deal(&mut moved);
        } else if lattice.frame == self.lattice.frame {
            for (to, tile) in moved.values.chunks_exact_mut(len).zip(&lattice.tiles) {
                to.copy_from_slice(&self.values[self.lattice.map[tile.spot as usize] as usize * len..][..len]);
            }
        } else {
            moved.fill(|node, axis| T::from_f64(self.at(node)[axis]));
        }
        moved
    }

    /// Hands this rank's slab to those that store its planes `to` another field of the same frame.
    fn deal(&self, to: &mut Self) {
        let (lattice, len) = (&*self.lattice, self.lattice.frame.dim * TILE);
        let (Partition { ranks, slabs, .. }, wanted) = (&lattice.partition, &to.lattice.partition);
        let exchange = Exchange::new(*ranks, slabs, |rank| wanted.stored_by(rank));
        let spots_in = |planes| Vec::from_iter(lattice.tiles[lattice.tiles_in(planes)].iter().map(|tile| tile.spot));
        let spots: Vec<_> = exchange.sends.iter().map(|own| spots_in(own.1.clone())).collect();
        let spots = exchange.pass((lattice, 1), &spots, || ());
        let values = exchange.packed(HostLayout::single(lattice, lattice.frame.dim), &self.values);
        let values = exchange.pass((lattice, len), &values, || ());
        let own = (&spots_in(lattice.own()), &self.values[lattice.own_words()]);
        for (spots, values) in spots.iter().zip(values.iter().map(Vec::as_slice)).chain([own]) {
            for (&spot, values) in spots.iter().zip(values.chunks_exact(len)) {
                let tile = to.lattice.map[spot as usize] as usize;
                if to.lattice.is_stored(tile * TILE) {
                    to.values[tile * len..][..len].copy_from_slice(values);
                }
            }
        }
    }
}

/// As [`Field::complete`], for the values alone.
pub fn complete<T: Real>(lattice: &Lattice, values: &mut [T]) {
    Exchange::of_ghosts(&lattice.partition).on_host(HostLayout::single(lattice, lattice.frame.dim), values);
}

impl Field {
    /// As one array over the whole lattice, whatever the number of ranks. The first takes the slabs in turn.
    pub fn save(&self, to: &mut SaveArray) -> std::io::Result<()> {
        let (lattice, len) = (&*self.lattice, self.lattice.frame.dim * TILE);
        let (Partition { ranks, slabs, .. }, own) = (&lattice.partition, &self.values[lattice.own_words()]);
        if !ranks.is_first() {
            ranks.exchange(vec![(0, own)], Vec::new(), || ());
            return Ok(());
        }
        let border = vec![0.0; BORDER * len];
        let started = to.start(lattice.len_of_whole(lattice.frame.dim));
        let mut saved = started.and_then(|()| to.part(&border)).and_then(|()| to.part(own));
        // The others wait to hand over theirs, even after a failure.
        for rank in ranks.others() {
            let mut slab = vec![0.0; lattice.tiles_of_whole(slabs[rank].clone()).len() * len];
            ranks.exchange(Vec::new(), vec![(rank, &mut slab[..])], || ());
            saved = saved.and_then(|()| to.part(&slab));
        }
        saved.and_then(|()| to.part(&border))
    }

    /// None unless the array fits.
    pub fn restored(lattice: &Arc<Lattice>, array: SavedArray) -> Option<Self> {
        let (dim, stored) = (lattice.frame.dim, lattice.partition.own_stored());
        (array.len == lattice.len_of_whole(dim)).then(|| {
            let (mut field, first) = (Self::zeros(lattice), lattice.tiles_of_whole(stored.clone()).start);
            array.read(first * dim * TILE, &mut field.values[lattice.words_in(stored, dim)]);
            field
        })
    }
}
