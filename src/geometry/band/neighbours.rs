//! The cells of a band that share a face.

use super::Band;
use crate::geometry::grid::{flatten, unflatten};
use crate::parallel::chunks::tabulate;

/// For each place, the places before and after it along each axis. A cell stands in for a neighbour that it lacks.
pub struct Neighbours {
    places: Vec<[[u32; 2]; 3]>,
    pub dim: usize,
}

impl Neighbours {
    /// Only the places that `takes_part` are or have neighbours.
    pub fn new(band: &Band, dim: usize, takes_part: impl Fn(usize) -> bool + Sync) -> Self {
        let cells = band.grid_cells();
        let of_cell = |place: usize, cell: usize| {
            let beside = |axis: usize, by: isize| {
                let mut at = unflatten(cells, cell);
                at[axis] = at[axis].wrapping_add_signed(by);
                let other = (at[axis] < cells[axis]).then(|| band.place(flatten(cells, at)));
                let other = other.flatten().filter(|&other| takes_part(place) && takes_part(other));
                other.unwrap_or(place) as u32
            };
            [0, 1, 2].map(|axis| [beside(axis, -1), beside(axis, 1)])
        };
        Self {
            places: band.map(of_cell),
            dim,
        }
    }

    #[inline(always)]
    pub fn along(&self, place: usize, axis: usize) -> [usize; 2] {
        let [before, after] = self.places[place][axis];
        [before as usize, after as usize]
    }

    /// One over the number of a place's neighbours along an axis, or 1 if it has none.
    #[inline(always)]
    pub fn share(&self, place: usize, axis: usize) -> f64 {
        let [before, after] = self.along(place, axis);
        if before == place || after == place { 1.0 } else { 0.5 }
    }

    /// Replaces each value by its mean with the weights 1, 2 and 1 along each axis in turn. The same with the axes in
    /// reverse is the transpose of that.
    pub fn blur<const N: usize>(&self, values: &mut Vec<[f64; N]>, axes: impl Iterator<Item = usize>) {
        let mut spare = vec![[0.0; N]; values.len()];
        for axis in axes {
            tabulate(
                &mut spare,
                #[inline(always)]
                |place| {
                    let ([before, after], mut mean) = (self.along(place, axis), values[place]);
                    for (n, mean) in mean.iter_mut().enumerate() {
                        *mean = 0.25 * (values[before][n] + values[after][n]) + 0.5 * *mean;
                    }
                    mean
                },
            );
            std::mem::swap(values, &mut spare);
        }
    }
}
