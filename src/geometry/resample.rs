//! Carries densities from one grid to another over the same box.

use super::grid::{flatten, unflatten};
use rayon::prelude::*;

/// Linear interpolation between the cell centres of one grid, at those of another.
pub struct Interpolation {
    from: [usize; 3],
    to: [usize; 3],
    /// For each axis and new cell, the two old cells around it with their weights.
    pairs: [Vec<[(usize, f64); 2]>; 3],
}

impl Interpolation {
    pub fn new(from: [usize; 3], to: [usize; 3]) -> Self {
        let between = |axis: usize, cell: usize| {
            let at =
                ((cell as f64 + 0.5) * from[axis] as f64 / to[axis] as f64 - 0.5).clamp(0.0, from[axis] as f64 - 1.0);
            [(at as usize, 1.0 - at.fract()), (at.ceil() as usize, at.fract())]
        };
        Self {
            from,
            to,
            pairs: [0, 1, 2].map(|axis| (0..to[axis]).map(|cell| between(axis, cell)).collect()),
        }
    }

    /// The old cells around a new one, with their weights.
    #[inline]
    pub fn around(&self, number: usize) -> impl Iterator<Item = (usize, f64)> {
        let cell = unflatten(self.to, number);
        let [x, y, z] = [0, 1, 2].map(|axis| self.pairs[axis][cell[axis]]);
        (0..8).map(move |corner| {
            let [x, y, z] = [x[corner & 1], y[corner >> 1 & 1], z[corner >> 2]];
            (flatten(self.from, [x.0, y.0, z.0]), x.1 * y.1 * z.1)
        })
    }
}

pub fn resample(values: &[f64], from: [usize; 3], to: [usize; 3]) -> Vec<f64> {
    let interpolation = Interpolation::new(from, to);
    let value = |cell: usize| {
        interpolation
            .around(cell)
            .map(|(old, weight)| weight * values[old])
            .sum()
    };
    (0..to.iter().product()).into_par_iter().map(value).collect()
}
