//! Carries a design to the next finer grid.

use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::Zone;
use crate::geometry::resample::Interpolation;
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

    let interpolation = Interpolation::new(from, to);
    let value = |cell: usize| {
        let add = |sums: [f64; 2], (old, weight): (usize, f64)| {
            [0, 1].map(|n| sums[n] + weight * f64::from(weighted[old][n]))
        };
        let [sum, share] = interpolation.around(cell).fold([0.0, f64::MIN_POSITIVE], add);
        sum / share
    };
    let band = Band::whole(to).select(|_, cell| fine.zones[cell] == Zone::Design && value(cell) > least);
    Banded {
        values: band.map(|_, cell| value(cell)),
        band: Arc::new(band),
    }
}
