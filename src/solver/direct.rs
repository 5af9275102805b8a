//! The f64 reference: the assembled matrix and its sparse Cholesky factor. It shares nothing with the multigrid
//! solver but the element matrix.

use super::multigrid::lattice::{Field, Lattice};
use super::{Accuracy, OnSolved, Solved, Solver};
use crate::error::{Error, Result};
use crate::fem::system::System;
use crate::geometry::grid::{Grid, indices};
use crate::linalg::cholesky::Cholesky;
use crate::linalg::columns::Columns;
use crate::parallel::simd::dot;
use faer::Mat;
use std::sync::Arc;

const BLOCK: usize = 16;

pub struct Direct {
    system: Arc<System>,
    cholesky: Cholesky,
    energies: Vec<f64>,
}

/// An upper estimate of the factor's bytes and of its floating-point operations.
pub fn cost(grid: &Grid) -> (f64, f64) {
    let mut nodes = grid.nodes().map(|n| n as f64);
    nodes.sort_by(f64::total_cmp);
    let dofs = (grid.node_count() * grid.dim) as f64;
    // A band ordering, or for flat grids what dissection leaves of it.
    let band = grid.dim as f64 * nodes[0] * nodes[1].min(nodes[0].max(8.0) * nodes[1].log2());
    (dofs * (8.0 * band + 500.0 * grid.dim as f64), dofs * band * band)
}

fn cell_dofs(grid: &Grid, cell: [usize; 3]) -> impl Iterator<Item = usize> + use<> {
    let dim = grid.dim;
    grid.corners(cell).flat_map(move |node| node * dim..(node + 1) * dim)
}

impl Direct {
    pub fn new(system: Arc<System>) -> Result<Self> {
        let grid = &system.grid;
        let cells = indices(grid.cells).map(|cell| grid.corners(cell));
        let points: Vec<_> = indices(grid.nodes()).map(|node| grid.node_point(node)).collect();
        let cholesky = Cholesky::new(grid.dim, &points, &system.fixed, cells)?;
        Ok(Self {
            energies: vec![0.0; grid.cell_count()],
            system,
            cholesky,
        })
    }

    fn add_energies(&mut self, u: &[f64]) {
        let grid = &self.system.grid;
        let k = &self.system.element.matrix;
        let mut local = Vec::new();
        for (cell, energy) in indices(grid.cells).zip(&mut self.energies) {
            local.clear();
            // Relative to the first corner: a translation would only add rounding.
            let first = grid.corners(cell).next().unwrap_or(0) * grid.dim;
            local.extend(cell_dofs(grid, cell).map(|dof| u[dof] - u[first + dof % grid.dim]));
            *energy += self.system.stiffness
                * (0..local.len())
                    .map(|c| local[c] * dot(&local, k.col_as_slice(c)))
                    .sum::<f64>();
        }
    }
}

impl Solver for Direct {
    fn solve(&mut self, moduli: &[f64], loads: &dyn Columns, accuracy: Accuracy, each: &mut OnSolved) -> Result<usize> {
        let system = self.system.clone();
        let grid = &system.grid;
        let dofs = system.fixed.len() * system.grid.dim;
        self.cholesky.clear();
        for (cell, modulus) in indices(grid.cells).zip(moduli) {
            self.cholesky.add(&grid.corners(cell).collect::<Vec<_>>(), |r, c| {
                system.stiffness * modulus * system.element.matrix[(r, c)]
            });
        }
        if !self.cholesky.factorise(0.0) {
            return Err(Error::solve(
                "the stiffness matrix is singular to working precision; raise material.void_ratio",
            ));
        }
        self.energies.fill(0.0);
        let lattice = Lattice::new(grid.dim, grid.nodes());
        let mut field = Field::zeros(lattice, grid.dim);
        for first in (0..loads.count()).step_by(BLOCK) {
            let block: Vec<_> = (first..loads.count().min(first + BLOCK))
                .map(|column| loads.dense(column))
                .collect();
            let mut u = Mat::zeros(dofs, block.len());
            for (local, load) in block.iter().enumerate() {
                system
                    .loaded
                    .iter()
                    .zip(load)
                    .for_each(|(&dof, &value)| u[(dof, local)] = value);
            }
            self.cholesky.solve(&mut u);
            for (local, load) in block.iter().enumerate() {
                let u = u.col_as_slice(local);
                let step = matches!(accuracy, Accuracy::Step(_));
                if step {
                    self.add_energies(u);
                } else {
                    u.iter()
                        .enumerate()
                        .for_each(|(dof, &value)| *field.at_mut(lattice.locate(dof), 0) = value);
                }
                let displacement: Vec<f64> = system.loaded.iter().map(|&dof| u[dof]).collect();
                each(Solved {
                    column: first + local,
                    compliance: dot(load, &displacement),
                    displacement: &displacement,
                    field: (!step).then_some(&field),
                })?;
            }
        }
        Ok(0)
    }

    fn energies(&mut self, to: &mut [f64]) -> Result<()> {
        to.copy_from_slice(&self.energies);
        Ok(())
    }
}
