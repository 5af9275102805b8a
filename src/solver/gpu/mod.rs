//! The GPU backend. Only this module names wgpu.

pub mod adapter;
pub mod connection;
mod device;
mod field;
mod launch;
mod layout;
pub mod limits;
pub mod operation;
pub mod shader;
mod storage;
#[cfg(test)]
mod tests;
mod tiles;

use super::multigrid::coarsest::{BATCH, Coarsest};
use super::multigrid::field::Field;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::kernels::{Apply, IterationRecord, Kernels, Scalars, Traffic, Vector};
use super::multigrid::lattice::TILE;
use super::multigrid::plan::Plan;
use crate::error::Result;
use crate::parallel::pages::Pages;
use connection::Connection;
use device::{Device, Dispatch};
use layout::ColumnState;
use operation::Operation;
use rayon::prelude::*;
use std::collections::HashMap;
use std::sync::Arc;
use storage::Storage;

pub struct Gpu {
    hierarchy: Arc<Hierarchy>,
    device: Device,
    storage: Storage,
    prepared: HashMap<(Operation, usize, usize), (Vec<Dispatch>, usize)>,
    coarsest: Coarsest,
    /// The rows of the coarsest matrix whose unknowns are stored.
    rows: Vec<usize>,
    /// One value a cell on its way to or from the device.
    per_cell: Pages,
    columns: usize,
    /// Partial sums that the last product left, for each column.
    parts: usize,
    /// CG steps sent since the loads, and how many of their records were handed out.
    steps: usize,
    steps_seen: usize,
}

impl Gpu {
    pub fn new(connection: Connection, hierarchy: Arc<Hierarchy>, plan: Plan) -> Result<Self> {
        let mut device = Device::new(connection)?;
        let last = &hierarchy.levels[hierarchy.levels.len() - 1].lattice;
        let coarsest = Coarsest::new(last);
        let stored = coarsest
            .sites
            .iter()
            .enumerate()
            .filter(|site| last.is_stored(site.1 / (hierarchy.dim() * TILE) * TILE));
        let (rows, words): (Vec<usize>, Vec<usize>) = stored.unzip();
        Ok(Self {
            storage: Storage::new(&mut device, &hierarchy, &words, plan)?,
            device,
            prepared: HashMap::new(),
            coarsest,
            rows,
            per_cell: Pages::zeros(hierarchy.fine().len(1)),
            columns: 1,
            parts: 0,
            steps: 0,
            steps_seen: 0,
            hierarchy,
        })
    }

    /// Queues an operation that writes to `level`, and returns how many items it covers.
    fn run(&mut self, operation: Operation, level: usize) -> usize {
        let prepare = || self.storage.prepare(&mut self.device, operation, level, self.columns);
        let (dispatches, items) = self
            .prepared
            .entry((operation, level, self.columns))
            .or_insert_with(prepare);
        dispatches.iter().for_each(|dispatch| self.device.run(dispatch));
        *items
    }

    /// The inverse of the coarsest factor below the diagonal and its transpose above, row by row.
    fn inverse_factor(&self) -> Vec<f32> {
        let n = self.rows.len();
        let mut inverse = vec![0.0; n * n];
        inverse
            .par_chunks_mut(BATCH * n)
            .zip(self.rows.par_chunks(BATCH))
            .for_each(|(to, rows)| {
                let mut x = self.coarsest.batch();
                rows.iter().enumerate().for_each(|(lane, &row)| x[row].0[lane] = 1.0);
                self.coarsest.forward(&mut x, rows[0]);
                for (lane, to) in to.chunks_mut(n).enumerate() {
                    to.iter_mut()
                        .zip(&self.rows)
                        .for_each(|(to, &row)| *to = x[row].0[lane] as f32);
                }
            });
        for i in 0..n {
            for j in 0..i {
                inverse[i * n + j] = inverse[j * n + i];
            }
        }
        inverse
    }
}

impl Kernels for Gpu {
    const CHECK_EVERY: usize = 4;

    fn set_up(&mut self, moduli: &[f64], factor: f64) -> Result<()> {
        self.hierarchy.set_cells(&mut self.per_cell, moduli, factor);
        self.device
            .write(self.storage.levels[0].operator.buffer(), 0, &self.per_cell);
        self.device.clear(self.storage.contraction.buffer());
        let last = self.storage.levels.len() - 1;
        self.run(Operation::FineWeights, 0);
        for level in 1..=last {
            self.run(
                if level == 1 {
                    Operation::Assemble
                } else {
                    Operation::Galerkin
                },
                level,
            );
            self.run(Operation::CoarseWeights, level);
        }
        let operator = &self.storage.levels[last].operator;
        let mut stencil = vec![0.0; operator.lattice.len(operator.lines)];
        operator.fetch(&mut self.device, &mut stencil)?;
        self.coarsest.factorise(&operator.lattice, &stencil)?;
        let inverse = self.inverse_factor();
        self.device.write(&self.storage.inverse, 0, &inverse);
        Ok(())
    }

    fn scatter(&mut self, columns: usize, values: &[f32]) {
        (self.columns, self.steps, self.steps_seen) = (columns, 0, 0);
        self.device.write(&self.storage.listed, 0, values);
        self.device.clear(self.storage.vector(0, Vector::Rhs).buffer());
        self.device.clear(&self.storage.columns);
        self.run(Operation::Scatter, 0);
    }

    fn gather(&mut self) -> Result<Vec<f32>> {
        self.run(Operation::Gather, 0);
        let mut values = vec![0.0; self.hierarchy.loaded.len() * self.columns];
        self.device.read(&self.storage.listed, &mut values)?;
        Ok(values)
    }

    fn write(&mut self, vector: Vector, column: usize, from: &Field) {
        self.device.write(self.storage.single.buffer(), 0, &from.values);
        self.run(
            Operation::WriteColumn {
                vector,
                column: column as u32,
            },
            0,
        );
    }

    fn read(&mut self, vector: Vector, column: usize, to: &mut Field) -> Result<()> {
        self.run(
            Operation::ReadColumn {
                vector,
                column: column as u32,
            },
            0,
        );
        self.storage.single.fetch(&mut self.device, &mut to.values)
    }

    fn exchange(&mut self, slot: usize) {
        let stored = &self.storage.stored(&mut self.device, slot);
        let [u, via] = [Vector::Solution, Vector::Ping].map(|vector| self.storage.vector(0, vector).buffer());
        for (from, to) in [(u, via), (stored, u), (via, stored)] {
            self.device.copy(from, 0, to, 0..u.size() as usize / 4);
        }
    }

    fn restart(&mut self, warm: bool) {
        self.run(Operation::Restart { warm }, 0);
    }

    fn retire(&mut self, column: usize) {
        let at = column * size_of::<ColumnState>() + std::mem::offset_of!(ColumnState, retired);
        self.device.write(&self.storage.columns, at, &[1u32]);
    }

    fn product(&mut self, x: Vector) {
        self.parts = self.run(Operation::Product { x }, 0);
    }

    fn descend(&mut self, omega: f32) {
        self.run(Operation::FirstResidual { omega: omega.to_bits() }, 0);
        self.restrict(0, Vector::Pong);
    }

    fn ascend(&mut self, omega: f32, from: Vector) {
        let omega = omega.to_bits();
        self.run(Operation::FirstCorrected { omega, from }, 0);
        self.parts = self.run(Operation::LastSmoothing { omega }, 0);
    }

    fn apply(&mut self, level: usize, what: Apply, x: Vector, to: Vector) {
        let (mode, [omega, scale]) = match what {
            Apply::Residual => (1, [0.0, 1.0]),
            Apply::Smooth { omega, scale } => (2, [omega, scale]),
        };
        let [omega, scale] = [omega, scale].map(f32::to_bits);
        self.run(
            Operation::Stencil {
                mode,
                omega,
                scale,
                x,
                to,
            },
            level,
        );
    }

    fn jacobi(&mut self, level: usize, omega: f32) {
        self.run(Operation::Jacobi { omega: omega.to_bits() }, level);
    }

    fn restrict(&mut self, level: usize, from: Vector) {
        self.run(Operation::Restrict { from }, level + 1);
    }

    fn prolong(&mut self, level: usize, from: Vector, to: Vector) {
        self.run(Operation::Prolong { from, to }, level);
    }

    fn coarsest(&mut self) {
        let last = self.storage.levels.len() - 1;
        self.run(Operation::CoarsestForward, last);
        self.run(Operation::CoarsestBackward, last);
    }

    fn scalars(&mut self, which: Scalars) {
        self.steps += usize::from(which == Scalars::Step);
        let parts = self.parts;
        let operation = match which {
            Scalars::Step => Operation::StepLength { parts },
            Scalars::Conjugate => Operation::Conjugate { parts },
        };
        self.run(operation, 0);
    }

    fn advance(&mut self) {
        self.run(Operation::Advance, 0);
    }

    fn direction(&mut self) {
        self.run(Operation::Direction, 0);
    }

    fn records(&mut self) -> Result<Vec<IterationRecord>> {
        let mut columns = vec![ColumnState::default(); self.columns];
        self.device.read(&self.storage.columns, &mut columns)?;
        let unseen = std::mem::replace(&mut self.steps_seen, self.steps)..self.steps;
        Ok(unseen
            .flat_map(|step| columns.iter().map(move |column| column.records[step % layout::RING]))
            .collect())
    }

    fn contract(&mut self, other: Option<usize>, weights: &[f32]) {
        let columns: Vec<_> = weights
            .iter()
            .map(|&weight| ColumnState {
                weight,
                ..Default::default()
            })
            .collect();
        self.device.write(&self.storage.columns, 0, &columns);
        self.run(
            other.map_or(Operation::ContractWithItself, |slot| Operation::ContractWith { slot }),
            0,
        );
    }

    fn contraction(&mut self, to: &mut [f64], factor: f64) -> Result<()> {
        self.storage.contraction.fetch(&mut self.device, &mut self.per_cell)?;
        self.hierarchy.get_cells(&self.per_cell, to, factor);
        Ok(())
    }

    fn copy(&mut self, from: Vector, to: Vector) {
        let [from, to] = [from, to].map(|vector| self.storage.vector(0, vector).buffer());
        self.device.copy(from, 0, to, 0..to.size() as usize / 4);
    }

    fn traffic(&self) -> Option<Traffic> {
        Some(self.device.traffic)
    }

    fn finish(&mut self) -> Result<()> {
        self.device.wait()
    }
}
