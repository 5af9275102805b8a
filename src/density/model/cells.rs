//! The cells of one grid that have design variables.

use super::{DensityModel, Shares};
use crate::geometry::band::Band;
use crate::geometry::band::neighbours::Neighbours;
use crate::geometry::grid::Zone;
use crate::parallel::chunks::{for_each_chunk, sums};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// Designs, densities and gradients are arrays over the band. All other cells are empty.
pub struct DesignCells {
    pub model: Arc<DensityModel>,
    pub band: Arc<Band>,
    pub zones: Vec<Zone>,
    /// Empty unless the grid is a coarse one whose cells are partly solid or void.
    shares: Vec<Shares>,
    /// Among the design cells and among all that are not void, once they are needed.
    neighbours: [OnceLock<Neighbours>; 2],
    pub bounded_depths: OnceLock<Vec<f32>>,
}

impl DesignCells {
    pub fn new(model: Arc<DensityModel>, band: Arc<Band>) -> Self {
        let shares = if model.shares.is_empty() {
            Vec::new()
        } else {
            band.gather(&model.shares)
        };
        Self {
            zones: band.gather(&model.zones),
            shares,
            neighbours: Default::default(),
            bounded_depths: OnceLock::new(),
            model,
            band,
        }
    }

    pub fn design_neighbours(&self) -> &Neighbours {
        let takes_part = |place: usize| self.zones[place] == Zone::Design;
        self.neighbours[0].get_or_init(|| Neighbours::new(&self.band, self.model.grid.dim, takes_part))
    }

    pub fn material_neighbours(&self) -> &Neighbours {
        let takes_part = |place: usize| self.zones[place] != Zone::Void;
        self.neighbours[1].get_or_init(|| Neighbours::new(&self.band, self.model.grid.dim, takes_part))
    }

    /// How much of each cell is designed, where its zone says that any is.
    pub fn design_shares(&self, to: &mut Vec<f64>) {
        to.clear();
        to.extend(self.shares.iter().map(|shares| f64::from(shares.design)));
        to.resize(self.band.len(), 1.0);
    }

    /// The volume in cells of densities that are zero at solid cells.
    pub fn design_volume(&self, densities: &[f64]) -> f64 {
        if self.shares.is_empty() {
            return sums([densities], |[density]| [density])[0];
        }
        densities
            .iter()
            .zip(&self.shares)
            .map(|(density, shares)| density * f64::from(shares.design))
            .sum()
    }

    pub fn fill_solid(&self, densities: &mut [f64]) {
        if self.model.solid_cells > 0.0 {
            for_each_chunk(
                densities,
                #[inline(always)]
                |places, densities| {
                    for (density, &zone) in densities.iter_mut().zip(&self.zones[places]) {
                        *density = if zone == Zone::Solid { 1.0 } else { *density };
                    }
                },
            );
        }
    }

    /// Whether some of a coarse cell is solid.
    pub fn has_solid(&self, place: usize) -> bool {
        self.shares.get(place).is_some_and(|shares| shares.solid > 0.0)
    }

    /// The density whose root scales each cell's stress, which is zero where that does not count. The solid in a coarse
    /// cell has the full stress.
    pub fn stress_densities(&self, densities: &[f64]) -> Vec<f64> {
        let mut counted = densities.to_vec();
        counted
            .iter_mut()
            .zip(&self.shares)
            .filter(|cell| cell.1.solid > 0.0)
            .for_each(|cell| *cell.0 = 1.0);
        self.band
            .overlaps(&self.model.ignored, |places, _| counted[places].fill(0.0));
        counted
    }

    /// Adds a gradient by those to one by the densities.
    pub fn add_stress_density_slopes(&self, slopes: &[f64], to: &mut [f64]) {
        let mut own = slopes.to_vec();
        self.band
            .overlaps(&self.model.ignored, |places, _| own[places].fill(0.0));
        for place in (0..own.len()).filter(|&place| self.zones[place] == Zone::Design && !self.has_solid(place)) {
            to[place] += own[place];
        }
    }

    /// The share of each whole cell that is material.
    pub fn filled<'a>(&self, densities: &'a [f64]) -> Cow<'a, [f64]> {
        if self.shares.is_empty() {
            return densities.into();
        }
        densities
            .iter()
            .zip(&self.shares)
            .map(|(&density, shares)| shares.mix(density))
            .collect()
    }

    /// From the moduli of the cells' designed parts to those of the whole cells. Being thin costs a solid no penalty.
    pub fn mix_moduli(&self, moduli: &mut [f64]) {
        let least = self.model.material.void_ratio;
        moduli
            .iter_mut()
            .zip(&self.shares)
            .for_each(|(modulus, shares)| *modulus = shares.mix(*modulus).max(least));
        self.model.apply_inserts(&self.band, moduli, |insert| insert.modulus);
    }

    /// From a gradient by the values of whole cells to one by those of their designed parts.
    pub fn pull_back_mix(&self, gradient: &mut [f64]) {
        gradient
            .iter_mut()
            .zip(&self.shares)
            .for_each(|(slope, shares)| *slope *= f64::from(shares.design));
    }
}
