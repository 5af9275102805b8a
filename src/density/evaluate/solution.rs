//! What an engineer reads off one solution: the nodes' displacements and the cells' stresses.

use crate::density::model::DensityModel;
use crate::fem::stress::{StrainRule, deviator, von_mises};
use crate::geometry::band::Banded;
use crate::geometry::grid::{corner_of, unflatten};
use crate::linalg::vector::Point;
use crate::optimise::outcome::assessment::Fields;
use crate::problem::definition::CellMaterial;
use crate::solver::multigrid::field::Field;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct Solution<'a> {
    pub model: &'a DensityModel,
    pub field: &'a Field<f64>,
}

impl Solution<'_> {
    pub fn displacement(&self, node: usize) -> Point {
        self.field.at(unflatten(self.model.grid.nodes(), node))
    }

    /// Six numbers, linear in the solution, whose norm is the von Mises stress of solid material at a cell's centre.
    pub fn stress(&self, cell: usize) -> [f64; 6] {
        let (grid, CellMaterial { young, poisson, .. }) = (&self.model.grid, self.model.material);
        let cell = unflatten(grid.cells, cell);
        let strain =
            StrainRule::new(grid.dim, grid.spacing, poisson).strain(|corner| self.field.at(corner_of(cell, corner)));
        deviator(strain).map(|part| young / (1.0 + poisson) * part)
    }

    /// At the cells that were solved. Each one's stress is taken with its own modulus.
    pub fn fields(&self, case: usize, moduli: &Banded) -> Fields {
        let (cells, nodes) = (&moduli.band, moduli.band.corners(self.model.grid.nodes()));
        let displacement = nodes.map(|_, node| self.displacement(node).map(|u| u as f32));
        let stress = cells.map(|place, cell| (moduli.values[place] * von_mises(self.stress(cell))) as f32);
        Fields {
            case,
            displacement: Banded {
                band: Arc::new(nodes),
                values: displacement,
            },
            stress: Banded {
                band: cells.clone(),
                values: stress,
            },
        }
    }
}
