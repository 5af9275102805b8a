//! One column of a vector on the finest level, as the host holds it.

use super::lattice::{Lattice, TILE, signed, word};
use crate::geometry::grid::{corner_of, indices};
use crate::linalg::vector::Point;
use crate::parallel::chunks::tabulate;
use crate::parallel::pages::Pages;
use crate::parallel::simd::Real;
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
        self.moved_to(&self.lattice)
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
        for node in indices(frame.nodes) {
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
        self.values.iter().fold(0.0, |top, &value| value.into().abs().max(top))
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
        if lattice.frame == self.lattice.frame {
            for (to, tile) in moved.values.chunks_exact_mut(len).zip(&lattice.tiles) {
                to.copy_from_slice(&self.values[self.lattice.map[tile.spot as usize] as usize * len..][..len]);
            }
        } else {
            moved.fill(|node, axis| T::from_f64(self.at(node)[axis]));
        }
        moved
    }
}
