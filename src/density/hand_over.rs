//! Carries a design to the next finer grid.

use super::cells::DesignCells;
use super::model::DensityModel;

use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Zone, flatten, unflatten};

use std::sync::Arc;

/// The variables on a finer grid, at the cells where they exceed `least`. Each is interpolated linearly between the
/// centres of the coarse design cells around it.
pub fn refined(coarse: &DesignCells, design: &[f64], fine: &DensityModel, least: f64) -> Banded {
    let (from, to) = (coarse.model.grid.cells, fine.grid.cells);
    let mut shares = Vec::new();
    coarse.design_shares(&mut shares);
    let weighted = shares.iter().zip(design).zip(&coarse.zones);
    let weighted = weighted.map(|((&share, &x), &zone)| {
        if zone == Zone::Design {
            [share * x, share].map(|v| v as f32)
        } else {
            [0.0; 2]
        }
    });
    let weighted = coarse.band.spread(&weighted.collect::<Vec<_>>());

    let between = |axis: usize, cell: usize| {
        let at = ((cell as f64 + 0.5) * from[axis] as f64 / to[axis] as f64 - 0.5).clamp(0.0, from[axis] as f64 - 1.0);

        [(at as usize, 1.0 - at.fract()), (at.ceil() as usize, at.fract())]
    };
    let pairs = [0, 1, 2].map(|axis| (0..to[axis]).map(|cell| between(axis, cell)).collect::<Vec<_>>());
    let value = |number: usize| {
        let (cell, mut sums) = (unflatten(to, number), [0.0, f64::MIN_POSITIVE]);
        for corner in 0..8 {
            let [x, y, z] = [0, 1, 2].map(|axis| pairs[axis][cell[axis]][corner >> axis & 1]);
            let values = weighted[flatten(from, [x.0, y.0, z.0])];
            sums = [0, 1].map(|n| sums[n] + x.1 * y.1 * z.1 * f64::from(values[n]));
        }
        sums[0] / sums[1]
    };
    let band = Band::whole(to).select(|_, cell| fine.zones[cell] == Zone::Design && value(cell) > least);
    Banded {
        values: band.map(|_, cell| value(cell)),
        band: Arc::new(band),
    }
}
