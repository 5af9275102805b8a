//! What an engineer reads off one solution: the nodes' displacements and the cells' stresses.

use super::model::DensityModel;
use crate::geometry::band::Banded;
use crate::geometry::grid::{corner_of, unflatten};
use crate::linalg::vector::{Point, add, scale};
use crate::optimise::assessment::Fields;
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
        let factors = grid.spacing.map(|h| 2.0 / (f64::from(1 << grid.dim) * h));
        // Row b holds the derivatives along axis b.
        let mut slope = [[0.0; 3]; 3];
        for corner in 0..1 << grid.dim {
            let u = self.field.at(corner_of(cell, corner));
            for (b, row) in slope.iter_mut().enumerate().take(grid.dim) {
                *row = add(
                    *row,
                    scale(u, if corner >> b & 1 == 1 { factors[b] } else { -factors[b] }),
                );
            }
        }
        if grid.dim == 2 {
            slope[2][2] = -poisson / (1.0 - poisson) * (slope[0][0] + slope[1][1]);
        }
        // Only the deviatoric part counts, and that is twice the shear modulus times the strain's.
        let terms = [(0, 1), (1, 2), (2, 0)].map(|(a, b)| {
            [
                0.5f64.sqrt() * (slope[a][a] - slope[b][b]),
                0.75f64.sqrt() * (slope[a][b] + slope[b][a]),
            ]
        });
        std::array::from_fn(|n| young / (1.0 + poisson) * terms[n / 2][n % 2])
    }

    /// At the cells that were solved. Each one's stress is taken with its own modulus.
    pub fn fields(&self, case: usize, moduli: &Banded) -> Fields {
        let (cells, nodes) = (&moduli.band, moduli.band.corners(self.model.grid.nodes()));
        let displacement = nodes.map(|_, node| self.displacement(node).map(|u| u as f32));
        let stress = cells.map(|place, cell| {
            (moduli.values[place] * self.stress(cell).iter().map(|s| s * s).sum::<f64>().sqrt()) as f32
        });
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
