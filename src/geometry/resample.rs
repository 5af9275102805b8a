//! Carries densities from one grid to another over the same box.

use super::grid::{flatten, unflatten};
use rayon::prelude::*;

/// Interpolates linearly between cell centres.
pub fn resample(values: &[f64], from: [usize; 3], to: [usize; 3]) -> Vec<f64> {
    let between = |axis: usize, cell: usize| {
        let at = ((cell as f64 + 0.5) * from[axis] as f64 / to[axis] as f64 - 0.5).clamp(0.0, from[axis] as f64 - 1.0);
        [(at as usize, 1.0 - at.fract()), (at.ceil() as usize, at.fract())]
    };
    let pairs = [0, 1, 2].map(|axis| (0..to[axis]).map(|cell| between(axis, cell)).collect::<Vec<_>>());
    let value = |number: usize| {
        let cell = unflatten(to, number);
        let corner = |corner: usize| [0, 1, 2].map(|axis| pairs[axis][cell[axis]][corner >> axis & 1]);
        (0..8)
            .map(corner)
            .map(|[x, y, z]| x.1 * y.1 * z.1 * values[flatten(from, [x.0, y.0, z.0])])
            .sum()
    };
    (0..to.iter().product()).into_par_iter().map(value).collect()
}
