//! What the cells of a design bring to its buckling and its vibration.

use super::DensityModel;
use crate::fem::interpolation::fading;
use crate::geometry::band::Band;
use crate::loads::matrix::FactorRow;
use crate::parallel::simd::largest;
use crate::solver::modes::buckling::StressedCells;
use crate::solver::modes::vibration::Vibration;
use crate::solver::multigrid::hierarchy::Hierarchy;

/// Arrays over the cells that the solver takes.
pub struct ModalCells {
    pub moduli: Vec<f64>,
    /// The share of each that is material.
    pub densities: Vec<f64>,
    densest: f64,
    weights: Vec<f64>,
    expansions: Vec<f64>,
}

impl ModalCells {
    pub fn new(model: &DensityModel, band: &Band, densities: Vec<f64>, moduli: Vec<f64>) -> Self {
        let (densest, is_heated) = (
            largest(&densities),
            model.loads.row_of(FactorRow::Temperature).is_some(),
        );
        Self {
            weights: band.map(|place, _| moduli[place] * fading(densities[place], densest).0),
            expansions: if is_heated {
                band.map(|_, cell| model.expansion_at(cell))
            } else {
                Vec::new()
            },
            moduli,
            densities,
            densest,
        }
    }

    /// As [`fading`].
    pub fn fading(&self, place: usize) -> (f64, f64) {
        fading(self.densities[place], self.densest)
    }

    pub fn stressed(&self) -> StressedCells<'_> {
        StressedCells {
            moduli: &self.moduli,
            weights: &self.weights,
            expansions: &self.expansions,
        }
    }

    pub fn vibration(&self, model: &DensityModel, hierarchy: &Hierarchy) -> Vibration {
        let mut shares = hierarchy
            .band
            .map(|place, _| self.densities[place] * self.fading(place).0);
        model.apply_inserts(&hierarchy.band, &mut shares, |insert| insert.mass);
        let cell_mass = model.corner_mass() * f64::from(1 << model.grid.dim);
        Vibration::new(hierarchy, (&shares, cell_mass), &model.loads.masses)
    }
}
