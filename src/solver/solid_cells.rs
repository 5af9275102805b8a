//! A Cholesky factor of the solid cells alone, for a design that is solid or empty everywhere.
//!
//! Such a part is slender and a small share of its grid, so the factor is small, while multigrid is at its slowest there.

use super::multigrid::field::Field;
use super::multigrid::hierarchy::{finest, frames, quickest_axes};
use super::multigrid::lattice::Lattice;
use super::{OnSolved, Solved};
use crate::error::Result;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::unflatten;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::columns::Columns;
use crate::parallel::simd::dot;
use faer::Mat;
use std::collections::BTreeSet;
use std::sync::Arc;

const BLOCK: usize = 16;
/// Fewer columns do not pay for analysing the pattern, and more cells make too large a factor.
const LEAST_COLUMNS: usize = 16;
const MOST_CELLS: usize = 30_000;
const MOST_BYTES: u64 = 256 << 20;
/// Seconds of multigrid for a cell and column, of a factorisation for an operation, and of a solve for an entry of the
/// factor. Only their ratios count.
const COSTS: [f64; 3] = [2e-6, 1e-10, 1e-9];
/// Cells that hang by an edge make the matrix singular. The first of these shifts that gives a factor is used.
const SHIFTS: [f64; 2] = [1e-14, 1e-13];
/// The share of a compliance that the shift may carry.
const MOST_SHIFTED: f64 = 2e-6;

pub struct SolidCells<'a> {
    system: &'a System,
    lattice: Arc<Lattice>,
    /// The grid's numbers of the nodes that take part, ascending.
    nodes: Vec<usize>,
    /// For each loaded unknown its row here, if it has one.
    loaded: Vec<Option<usize>>,
    cholesky: Cholesky,
    /// No node is tied to the ground by a stiffer spring than this.
    spring: f64,
}

/// The memory of the factor for a part of so many cells, or 0 if there would be none.
pub fn likely_bytes(dim: usize, cells: f64, columns: usize) -> u64 {
    let per_cell = if dim == 3 { 15_000.0 } else { 2_000.0 };
    if columns < LEAST_COLUMNS || cells > MOST_CELLS as f64 {
        0
    } else {
        ((per_cell * cells) as u64).min(MOST_BYTES)
    }
}

impl<'a> SolidCells<'a> {
    /// None if multigrid would solve so many columns sooner, or if there is no factor.
    pub fn new(system: &'a System, solid: &Band, columns: usize) -> Option<Self> {
        let System {
            grid,
            element,
            stiffness,
            ..
        } = system;
        if columns < LEAST_COLUMNS || !(1..=MOST_CELLS).contains(&solid.len()) {
            return None;
        }
        let cells: Vec<_> = solid.indices().collect();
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
        let fixed: Vec<_> = nodes.iter().map(|&node| system.fixed[node]).collect();
        let mut cholesky = Cholesky::new(grid.dim, &points, &fixed, cells.iter().map(own)).ok()?;
        let entries = (cholesky.bytes() / 8) as f64;
        let seconds =
            COSTS[1] * entries * entries / (grid.dim * nodes.len()) as f64 + COSTS[2] * entries * columns as f64;
        if cholesky.bytes() > MOST_BYTES || seconds > COSTS[0] * (columns * grid.cell_count()) as f64 {
            return None;
        }
        let shift = SHIFTS.into_iter().find(|&shift| {
            cholesky.clear();
            cells
                .iter()
                .for_each(|cell| cholesky.add(&own(cell), |r, c| stiffness * element.matrix[(r, c)]));
            cholesky.factorise(shift)
        })?;
        let row = |dof: &usize| {
            nodes
                .binary_search(&(dof / grid.dim))
                .ok()
                .map(|node| node * grid.dim + dof % grid.dim)
        };
        let trace: f64 = (0..element.matrix.nrows()).map(|n| element.matrix[(n, n)]).sum();
        Some(Self {
            system,
            lattice: Arc::new(finest(solid, frames(grid, quickest_axes(grid))[0].0)),
            loaded: system.loaded.iter().map(row).collect(),
            nodes,
            cholesky,
            spring: shift * stiffness * trace,
        })
    }

    /// As [`Solver::evaluate`](super::Solver::evaluate). False if some load needs the empty cells to carry it.
    pub fn evaluate(&self, loads: &dyn Columns, each: &mut OnSolved) -> Result<bool> {
        let dim = self.system.grid.dim;
        let dofs = self.nodes.iter().flat_map(|node| node * dim..(node + 1) * dim);
        let sites: Vec<usize> = dofs.filter_map(|dof| self.lattice.locate(dof)).collect();
        let mut field = Field::zeros(&self.lattice);
        for first in (0..loads.count()).step_by(BLOCK) {
            let block: Vec<_> = (first..loads.count().min(first + BLOCK))
                .map(|column| loads.dense(column))
                .collect();
            let mut solutions = Mat::zeros(sites.len(), block.len());
            for (local, load) in block.iter().enumerate() {
                for (row, &force) in self.loaded.iter().zip(load).filter(|pair| *pair.1 != 0.0) {
                    let Some(row) = *row else { return Ok(false) };
                    solutions[(row, local)] = force;
                }
            }
            self.cholesky.solve(&mut solutions);
            for (local, load) in block.iter().enumerate() {
                let u = solutions.col_as_slice(local);
                let displacement: Vec<f64> = self.loaded.iter().map(|row| row.map_or(0.0, |row| u[row])).collect();
                let compliance = dot(load, &displacement);
                let is_carried = self.spring * dot(u, u) <= MOST_SHIFTED * compliance;
                if !is_carried {
                    return Ok(false);
                }
                sites
                    .iter()
                    .zip(u)
                    .for_each(|(&site, &value)| field.values[site] = value);
                each(Solved {
                    column: first + local,
                    compliance,
                    displacement: &displacement,
                    field: &field,
                })?;
            }
        }
        Ok(true)
    }
}
