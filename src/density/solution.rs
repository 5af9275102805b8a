//! What an engineer reads off one solution: the nodes' displacements and the cells' stresses.

use super::model::DensityModel;
use crate::fem::interpolation::ModulusLaw;
use crate::geometry::grid::{corner_of, unflatten};
use crate::linalg::vector::{Point, add, scale};
use crate::optimise::assessment::Fields;
use crate::parallel::chunks::for_each_chunk;
use crate::problem::definition::CellMaterial;
use crate::solver::multigrid::lattice::Field;
use rayon::prelude::*;

#[derive(Clone, Copy)]
pub struct Solution<'a> {
    pub model: &'a DensityModel,
    pub field: &'a Field<f64>,
}

impl Solution<'_> {
    fn at(&self, node: [usize; 3]) -> Point {
        let lattice = self.field.lattice;
        let place = lattice.place(node);
        std::array::from_fn(|a| {
            if a < lattice.dim {
                self.field.line(node[0], a)[place]
            } else {
                0.0
            }
        })
    }

    pub fn displacement(&self, node: usize) -> Point {
        self.at(unflatten(self.model.grid.nodes(), node))
    }

    /// Six numbers, linear in the solution, whose norm is the von Mises stress of solid material at a cell's centre.
    pub fn stress(&self, cell: usize) -> [f64; 6] {
        let (grid, CellMaterial { young, poisson, .. }) = (&self.model.grid, self.model.material);
        let cell = unflatten(grid.cells, cell);
        let factors = grid.spacing.map(|h| 2.0 / (f64::from(1 << grid.dim) * h));
        // Row b holds the derivatives along axis b.
        let mut slope = [[0.0; 3]; 3];
        for corner in 0..1 << grid.dim {
            let u = self.at(corner_of(cell, corner));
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

    /// Each cell's stress is taken with its own modulus.
    pub fn fields(&self, case: usize, law: ModulusLaw, densities: &[f64]) -> Fields {
        let mut displacement = vec![[0.0; 3]; self.model.grid.node_count()];
        displacement
            .par_iter_mut()
            .enumerate()
            .for_each(|(node, to)| *to = self.displacement(node).map(|u| u as f32));
        let mut stress = vec![0.0; densities.len()];
        for_each_chunk(&mut stress, |cells, stress| {
            for ((to, modulus), cell) in stress.iter_mut().zip(law.moduli(&densities[cells.clone()])).zip(cells) {
                *to = (modulus * self.stress(cell).iter().map(|s| s * s).sum::<f64>().sqrt()) as f32;
            }
        });
        Fields {
            case,
            displacement: displacement.into_flattened(),
            stress,
        }
    }
}
