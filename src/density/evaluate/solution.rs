//! What an engineer reads off one solution: the nodes' displacements and the cells' stresses.

use crate::density::model::DensityModel;
use crate::fem::stress::{StrainRule, deviator, von_mises};
use crate::geometry::band::Banded;
use crate::geometry::grid::{flatten, unflatten};
use crate::linalg::vector::Point;
use crate::optimise::outcome::assessment::Fields;
use crate::problem::definition::CellMaterial;
use crate::solver::multigrid::field::Field;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct Solution<'a> {
    pub model: &'a DensityModel,
    pub field: &'a Field<f64>,
    pub temperature: f64,
}

impl Solution<'_> {
    pub fn displacement(&self, node: usize) -> Point {
        self.field.at(unflatten(self.model.grid.nodes(), node))
    }

    /// Without the free expansion of the problem's material, so that its slopes give the stress.
    pub fn elastic(&self, node: [usize; 3]) -> Point {
        let (moved, strain) = (self.field.at(node), self.temperature * self.model.material.expansion);
        std::array::from_fn(|a| moved[a] - strain * node[a] as f64 * self.model.grid.spacing[a])
    }

    /// For a cell, six numbers, linear in the solution, whose norm is the von Mises stress of solid material at its centre.
    pub fn stresses(self) -> impl Fn([usize; 3]) -> [f64; 6] {
        let (grid, CellMaterial { young, poisson, .. }) = (&self.model.grid, self.model.material);
        let (rule, stiffness) = (
            StrainRule::new(grid.dim, grid.spacing, poisson),
            young / (1.0 + poisson),
        );
        move |cell| {
            let moved = self.field.around(cell);
            let mut strain = rule.strain(|corner| moved[corner]);
            // Heat changes no shape, but a sheet also thickens by it.
            if self.temperature != 0.0 && grid.dim == 2 {
                strain[2] +=
                    self.temperature * self.model.expansion_at(flatten(grid.cells, cell)) * (1.0 + 2.0 * rule.thinning);
            }
            deviator(strain).map(|part| stiffness * part)
        }
    }

    /// At the cells that were solved. Each one's stress is taken with its own modulus.
    pub fn fields(&self, case: usize, moduli: &Banded) -> Fields {
        let (cells, nodes) = (&moduli.band, moduli.band.corners(self.model.grid.nodes()));
        let displacement = nodes.map_in_blocks(|node| self.field.at(node).map(|u| u as f32));
        let of_cell = self.stresses();
        let solid = |cell: usize| von_mises(of_cell(unflatten(self.model.grid.cells, cell)));
        let stress = cells.map(|place, cell| (moduli.values[place] * solid(cell)) as f32);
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
