//! A Cholesky factor of the active cells alone, for the exact evaluation of many cases.
//!
//! A finished design is slender and a small share of its grid, so the factor is small, while multigrid is at its slowest.

use crate::error::Result;
use crate::fem::factor::Factor;
use crate::fem::system::System;
use crate::geometry::band::Banded;
use crate::geometry::grid::unflatten;
use crate::linalg::columns::Columns;
use crate::parallel::memory;
use crate::parallel::simd::dot;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::lattice::Lattice;
use crate::solver::multigrid::levels::{finest, frames, quickest_axes};
use crate::solver::{OnSolved, Solved};
use faer::Mat;
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::sync::Arc;

const BLOCK: usize = 16;
/// Fewer columns do not pay for analysing the pattern, and more cells make too large a factor.
const LEAST_COLUMNS: usize = 16;
/// The same for a grey field, whose factor is larger and whose multigrid solves are quicker than a part's.
const LEAST_GREY_COLUMNS: usize = 200;
const MOST_CELLS: usize = 30_000;
const MOST_BYTES: u64 = 256 << 20;
/// Seconds of multigrid for a cell and column, of a factorisation for an operation, and of a solve for an entry of the
/// factor. Only their ratios count.
const COSTS: [f64; 3] = [2e-6, 1e-10, 1e-9];
/// Cells that hang by an edge make the matrix singular. The first of these shifts that gives a factor is used.
const SHIFTS: [f64; 2] = [1e-14, 1e-13];
/// The share of a compliance that the shift may carry.
const MOST_SHIFTED: f64 = 2e-6;

pub struct BandFactor<'a> {
    system: &'a System,
    lattice: Arc<Lattice>,
    /// The grid's numbers of the nodes that take part, ascending.
    nodes: Vec<usize>,
    /// For each loaded unknown its row here, if it has one.
    loaded: Vec<Option<usize>>,
    factor: Factor,
    /// The shift ties each node to the ground by a spring of about this stiffness.
    springs: Vec<f64>,
}

/// Whether a factor is worth a try for so many cells and columns.
fn is_promising(cells: f64, columns: usize, is_grey: bool) -> bool {
    columns >= if is_grey { LEAST_GREY_COLUMNS } else { LEAST_COLUMNS } && (1.0..=MOST_CELLS as f64).contains(&cells)
}

/// The memory of the factor for so many cells, or 0 if there would be none.
pub fn likely_bytes(dim: usize, cells: f64, columns: usize, is_grey: bool) -> u64 {
    let per_cell = if dim == 3 { 15_000.0 } else { 2_000.0 };
    ((per_cell * cells) as u64).min(MOST_BYTES) * u64::from(is_promising(cells, columns, is_grey))
}

impl<'a> BandFactor<'a> {
    /// None if multigrid would solve so many columns sooner, or if there is no factor.
    pub fn new(system: &'a System, moduli: &Banded, columns: usize, is_grey: bool) -> Option<Self> {
        let System {
            grid,
            element,
            stiffness,
            ..
        } = system;
        if !is_promising(moduli.band.len() as f64, columns, is_grey) {
            return None;
        }
        let cells: Vec<_> = moduli.band.indices().collect();
        let nodes: Vec<usize> = cells
            .iter()
            .flat_map(|&cell| grid.corners(cell))
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let own = |&cell: &[usize; 3]| {
            grid.corners(cell)
                .map(|node| nodes.partition_point(|&other| other < node))
                .collect::<Vec<_>>()
        };
        let points: Vec<_> = nodes
            .iter()
            .map(|&node| grid.node_point(unflatten(grid.nodes(), node)))
            .collect();
        let mut factor = Factor::new(&system.supports, &nodes, points, cells.iter().map(own)).ok()?;
        let entries = (factor.cholesky.bytes() / 8) as f64;
        let seconds =
            COSTS[1] * entries * entries / (grid.dim * nodes.len()) as f64 + COSTS[2] * entries * columns as f64;
        let effort = if is_grey { cells.len() } else { grid.cell_count() };
        if factor.cholesky.bytes() > MOST_BYTES.min(memory::available() / 2)
            || seconds > COSTS[0] * (columns * effort) as f64
        {
            return None;
        }
        let shift = SHIFTS.into_iter().find(|&shift| {
            factor.clear();
            for (cell, modulus) in cells.iter().zip(&moduli.values) {
                factor.add(&own(cell), |r, c| stiffness * modulus * element.matrix[(r, c)]);
            }
            factor.factorise(shift)
        })?;
        let row = |dof: &usize| {
            nodes
                .binary_search(&(dof / grid.dim))
                .ok()
                .map(|node| node * grid.dim + dof % grid.dim)
        };
        Some(Self {
            system,
            lattice: Arc::new(finest(&moduli.band, frames(grid, quickest_axes(grid))[0].0)),
            loaded: system.loaded.iter().map(row).collect(),
            nodes,
            springs: factor.cholesky.traces().map(|trace| shift * trace).collect(),
            factor,
        })
    }

    /// As [`Factor::solve`] leaves and returns them. None if some load acts off the active cells.
    fn solved(&self, loads: &[Vec<f64>]) -> Option<[Mat<f64>; 2]> {
        let mut solutions = Mat::zeros(self.nodes.len() * self.system.grid.dim, loads.len());
        for (column, load) in loads.iter().enumerate() {
            for (row, &force) in self.loaded.iter().zip(load).filter(|pair| *pair.1 != 0.0) {
                solutions[((*row)?, column)] = force;
            }
        }
        let on_imposed = self
            .factor
            .solve(&mut solutions, |column, shape| loads[column][self.loaded.len() + shape]);
        Some([solutions, on_imposed])
    }

    /// As [`Solver::evaluate`](crate::solver::Solver::evaluate). False if some load needs the empty cells to carry it.
    pub fn evaluate(&self, loads: &dyn Columns, each: &mut OnSolved) -> Result<bool> {
        let dim = self.system.grid.dim;
        let dofs = self.nodes.iter().flat_map(|node| node * dim..(node + 1) * dim);
        let sites: Vec<usize> = dofs.filter_map(|dof| self.lattice.locate(dof)).collect();
        let (mut field, batch) = (Field::zeros(&self.lattice), BLOCK * rayon::current_num_threads().min(8));
        for first in (0..loads.count()).step_by(batch) {
            let batch: Vec<_> = (first..loads.count().min(first + batch))
                .map(|column| loads.dense(column))
                .collect();
            let Some(blocks) = batch
                .par_chunks(BLOCK)
                .map(|loads| self.solved(loads))
                .collect::<Option<Vec<_>>>()
            else {
                return Ok(false);
            };
            for (local, load) in batch.iter().enumerate() {
                let [solutions, on_imposed] = &blocks[local / BLOCK];
                let u = solutions.col_as_slice(local % BLOCK);
                let mut displacement: Vec<f64> = self.loaded.iter().map(|row| row.map_or(0.0, |row| u[row])).collect();
                displacement.extend(on_imposed.col(local % BLOCK).iter());
                let work = dot(load, &displacement);
                // To first order, the springs take this from the compliance.
                let shifted: f64 = u
                    .chunks(dim)
                    .zip(&self.springs)
                    .map(|(u, spring)| spring * u.iter().map(|u| u * u).sum::<f64>())
                    .sum();
                let is_carried = shifted <= MOST_SHIFTED * work.abs();
                if !is_carried {
                    return Ok(false);
                }
                sites
                    .iter()
                    .zip(u)
                    .for_each(|(&site, &value)| field.values[site] = value);
                let flow = each(Solved {
                    column: first + local,
                    compliance: work + shifted,
                    displacement: &displacement,
                    field: &field,
                })?;
                if flow.is_break() {
                    return Ok(true);
                }
            }
        }
        Ok(true)
    }
}
