//! The masses and the thermal forces that a design's cells put on their nodes, and the way back for gradients.

use super::DensityModel;
use super::cells::DesignCells;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Zone, flatten};
use crate::linalg::vector::dot;
use crate::loads::body::{DesignLoads, Material, MaterialSlopes};
use crate::loads::matrix::FactorRow;
use crate::loads::target::LoadTarget;
use crate::parallel::simd::axpy;

impl DensityModel {
    /// What a solid cell gives each of its corners. Without a density, only a free body's mean motion depends on it.
    pub fn corner_mass(&self) -> f64 {
        self.material.mass_density.unwrap_or(1.0) * self.grid.spacing.iter().product::<f64>()
            / f64::from(1 << self.grid.dim)
    }

    /// At each node, from the share of each of some cells that is material. Empty if no load acts on them.
    pub fn masses(&self, band: &Band, densities: &[f64]) -> Vec<f64> {
        if !self.loads.has_inertia() {
            return Vec::new();
        }
        let (mut masses, mut shares, target) = (vec![0.0; self.grid.node_count()], densities.to_vec(), self.target());
        self.apply_inserts(band, &mut shares, |insert| insert.mass);
        for (cell, share) in band.indices().zip(shares).filter(|cell| cell.1 > 0.0) {
            let (corners, mass) = (|| self.grid.corners(cell), share * self.corner_mass());
            if self.is_void(flatten(self.grid.cells, cell)) {
                // A solid reaches into such a cell, but only the nodes of the material take a force.
                let takes = |&node: &usize| target.has_material_at(node);
                let mass = mass * corners().count() as f64 / corners().filter(takes).count() as f64;
                corners().filter(takes).for_each(|node| masses[node] += mass);
            } else {
                corners().for_each(|node| masses[node] += mass);
            }
        }
        masses
    }

    /// The mass of a design with this `volume`, if the material has a density. Point masses are no part of it.
    pub fn mass_of(&self, shares: &Banded, volume: f64) -> Option<f64> {
        let inserts = self.inserts.band.numbers().zip(&self.inserts.values);
        let more: f64 = inserts.map(|(cell, own)| (own.mass - 1.0) * shares.at(cell)).sum();
        Some(self.material.mass_density? * (volume + more * self.grid.spacing.iter().product::<f64>()))
    }

    /// For the cells that the solver takes, with their `moduli`.
    pub fn design_loads(&self, masses: Vec<f64>, band: &Band, moduli: &[f64]) -> DesignLoads {
        let (dim, mut material) = (
            self.grid.dim,
            Material {
                masses,
                ..Material::default()
            },
        );
        if self.loads.row_of(FactorRow::Temperature).is_some() {
            let unit = self.systems[0].expansion_forces();
            let energy: f64 = unit.iter().map(|&(moved, force)| dot(moved, force)).sum();
            material.thermal_forces = vec![0.0; dim * self.grid.node_count()];
            for (cell, modulus) in band.indices().zip(moduli) {
                let expansion = self.expansion_at(flatten(self.grid.cells, cell));
                for (node, (_, force)) in self.grid.corners(cell).zip(&unit) {
                    axpy(
                        &mut material.thermal_forces[node * dim..][..dim],
                        modulus * expansion,
                        force,
                    );
                }
                material.thermal_energy += modulus * expansion * expansion * energy;
            }
        }
        DesignLoads::new(&self.loads, material, &|node| self.grid.point_of(node))
    }

    /// Takes from each cell's λᵀku what its expansion does, which leaves that of the elastic strains.
    pub fn subtract_expansion(&self, slopes: &MaterialSlopes, band: &Band, contraction: &mut [f64]) {
        let (dim, unit) = (self.grid.dim, self.systems[0].expansion_forces());
        let energy: f64 = unit.iter().map(|&(moved, force)| dot(moved, force)).sum();
        for (cell, sum) in band
            .indices()
            .zip(contraction)
            .take_while(|_| !slopes.thermal_forces.is_empty())
        {
            let expansion = self.expansion_at(flatten(self.grid.cells, cell));
            let work = |(node, own): (usize, &(_, [f64; 3]))| {
                (0..dim)
                    .map(|a| slopes.thermal_forces[node * dim + a] * own.1[a])
                    .sum::<f64>()
            };
            let work: f64 = self.grid.corners(cell).zip(&unit).map(work).sum();
            *sum -= expansion * (work + expansion * energy * slopes.thermal_energy);
        }
    }
}

impl DesignCells {
    /// Adds slopes by the nodes' masses, if there are any, to a gradient by the densities.
    pub fn add_mass_slopes(&self, slopes: &[f64], gradient: &mut [f64]) {
        let (grid, mass) = (&self.model.grid, self.model.corner_mass());
        let cells = self.band.indices().enumerate().take_while(|_| !slopes.is_empty());
        for (place, cell) in cells.filter(|cell| self.zones[cell.0] == Zone::Design) {
            gradient[place] += mass * grid.corners(cell).map(|node| slopes[node]).sum::<f64>();
        }
    }

    /// As [`DensityModel::masses`], for the `solved` cells among these.
    pub fn masses(&self, solved: &Band, densities: &[f64]) -> Vec<f64> {
        match self.model.loads.has_inertia() {
            true => self
                .model
                .masses(solved, &solved.taken_from(&self.band, &self.filled(densities), 0.0)),
            false => Vec::new(),
        }
    }
}
