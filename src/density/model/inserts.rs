//! What inserts do to a model's moduli, masses and coarse grids.

use super::{DensityModel, Shares};
use crate::fem::inserts::{Inserts, banded};
use crate::geometry::band::Band;
use crate::geometry::grid::{Grid, reversed};
use crate::problem::definition::InsertMaterial;
use std::collections::BTreeMap;

impl DensityModel {
    /// For a coarser `grid` with these `shares`, in which `over` gives the cell that holds one of ours.
    pub fn coarse_inserts(&self, grid: &Grid, shares: &[Shares], over: impl Fn(usize) -> usize) -> Inserts {
        let mut members = BTreeMap::<usize, Vec<InsertMaterial>>::new();
        for (cell, &own) in self
            .inserts
            .band
            .numbers()
            .zip(&self.inserts.values)
            .filter(|own| !self.is_void(own.0))
        {
            members.entry(over(cell)).or_default().push(own);
        }
        let mean = |(cell, all): (usize, Vec<InsertMaterial>)| {
            let solid = f64::from(shares[cell].solid) * self.grid.cell_count() as f64 / grid.cell_count() as f64;
            let mean = |base: f64, of: fn(&InsertMaterial) -> f64| {
                base + all.iter().map(|own| of(own) - base).sum::<f64>() / solid.max(all.len() as f64)
            };
            let (modulus, mass) = (mean(1.0, |own| own.modulus), mean(1.0, |own| own.mass));
            (
                cell,
                InsertMaterial {
                    modulus,
                    mass,
                    expansion: mean(self.material.expansion, |own| own.expansion),
                },
            )
        };
        banded(grid, members.into_iter().map(mean).collect())
    }

    /// Multiplies the solid part of some cells' values by their insert's `ratio` to the problem's material.
    pub fn apply_inserts(&self, band: &Band, values: &mut [f64], ratio: fn(&InsertMaterial) -> f64) {
        for (cell, own) in self.inserts.band.numbers().zip(&self.inserts.values) {
            if let Some(place) = band.place(cell) {
                let solid = self
                    .shares
                    .get(cell)
                    .map_or(values[place], |shares| shares.solid.into());
                values[place] += (ratio(own) - 1.0) * solid;
            }
        }
    }

    pub fn expansion_at(&self, cell: usize) -> f64 {
        let place = self.inserts.band.place(cell);
        place.map_or(self.material.expansion, |place| self.inserts.values[place].expansion)
    }

    pub fn has_symmetric_inserts(&self, axis: usize) -> bool {
        let mut all = self.inserts.band.numbers().zip(&self.inserts.values);
        all.all(|(cell, &own)| self.inserts.at(reversed(self.grid.cells, 1 << axis, cell)) == own)
    }
}
