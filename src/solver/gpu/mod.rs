//! The GPU backend. Only this module names wgpu.

pub mod adapter;
mod device;
mod launch;
mod layout;
pub mod limits;
pub mod operation;
pub mod shader;
mod storage;
#[cfg(test)]
mod tests;

use super::multigrid::coarsest::{BATCH, Coarsest};
use super::multigrid::hierarchy::Level;
use super::multigrid::kernels::{Apply, IterationRecord, Kernels, Scalars, Traffic, Vector};
use super::multigrid::lattice::Field;
use super::multigrid::plan::Plan;
use crate::error::Result;
use crate::fem::system::System;
use adapter::Adapter;
use device::{Device, Dispatch};
use launch::DeviceField;
use limits::Limits;
use operation::Operation;
use rayon::prelude::*;
use std::collections::HashMap;
use storage::Storage;

pub struct Gpu {
    device: Device,
    storage: Storage,
    prepared: HashMap<(Operation, usize, usize), (Vec<Dispatch>, usize)>,
    coarsest: Coarsest,
    cells: [usize; 3],
    loaded: usize,
    /// One value a cell on its way to or from the device.
    per_cell: Field,
    columns: usize,
    /// Partial sums that the last product left, for each column.
    tiles: usize,
    /// CG steps sent since the restart, and how many of their records were handed out.
    steps: usize,
    steps_seen: usize,
}

impl Gpu {
    pub fn new(adapter: &Adapter, limits: Limits, system: &System, levels: &[Level], plan: Plan) -> Result<Self> {
        let mut device = Device::open(adapter, limits, system.grid.dim)?;
        let fine = levels[0].lattice;
        let coarsest = Coarsest::new(&levels[levels.len() - 1].lattice);
        let storage = Storage::new(&mut device, system, levels, &coarsest.sites, plan)?;
        Ok(Self {
            device,
            storage,
            prepared: HashMap::new(),
            coarsest,
            cells: system.grid.cells,
            loaded: system.loaded.len(),
            per_cell: Field::zeros(fine, 1),
            columns: 1,
            tiles: 0,
            steps: 0,
            steps_seen: 0,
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

    fn clear(&mut self, buffer: &wgpu::Buffer) {
        self.device.encoder().clear_buffer(buffer, 0, None);
    }

    fn fetch(device: &mut Device, from: &DeviceField, to: &mut Field) -> Result<()> {
        device.read(
            &from.buffer,
            std::iter::once(0..from.lattice.len(from.lines)),
            to.data_mut(),
        )
    }

    /// The inverse of the coarsest factor below the diagonal and its transpose above, row by row.
    fn inverse_factor(&self) -> Vec<f32> {
        let n = self.coarsest.sites.len();
        let mut inverse = vec![0.0; n * n];
        inverse.par_chunks_mut(BATCH * n).enumerate().for_each(|(batch, rows)| {
            let mut x = self.coarsest.batch();
            (0..rows.len() / n).for_each(|lane| x[batch * BATCH + lane].0[lane] = 1.0);
            self.coarsest.forward(&mut x, batch * BATCH);
            for (lane, row) in rows.chunks_mut(n).enumerate() {
                row.iter_mut()
                    .zip(&x)
                    .for_each(|(to, solved)| *to = solved.0[lane] as f32);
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
        self.per_cell.data_mut().fill(0.0);
        self.per_cell.set_cells(self.cells, moduli, factor);
        self.device
            .write(&self.storage.levels[0].operator.buffer, self.per_cell.data());
        self.clear(&self.storage.contraction.buffer.clone());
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
        let mut stencil = Field::zeros(operator.lattice, operator.lines);
        Self::fetch(&mut self.device, operator, &mut stencil)?;
        self.coarsest.factorise(&stencil)?;
        let inverse = self.inverse_factor();
        self.device.write(&self.storage.inverse, &inverse);
        Ok(())
    }

    fn scatter(&mut self, columns: usize, values: &[f32]) {
        self.columns = columns;
        self.device.write(&self.storage.listed, values);
        self.clear(&self.storage.vector(0, Vector::Rhs).buffer.clone());
        self.run(Operation::Scatter, 0);
    }

    fn gather(&mut self) -> Result<Vec<f32>> {
        self.run(Operation::Gather, 0);
        let mut values = vec![0.0; self.loaded * self.columns];
        self.device
            .read(&self.storage.listed, std::iter::once(0..values.len()), &mut values)?;
        Ok(values)
    }

    fn write(&mut self, vector: Vector, column: usize, from: &Field) {
        // Pong is free between solves, and at least one column long.
        let via = self.storage.vector(0, Vector::Pong);
        let to = self.storage.vector(0, vector);
        self.device.write(&via.buffer, from.data());
        for (plane, words) in to.column(column).enumerate() {
            self.device.copy(
                &via.buffer,
                from.lattice.start(from.lines, plane as isize, 0),
                &to.buffer,
                words,
            );
        }
        self.clear(&via.buffer.clone());
    }

    fn read(&mut self, vector: Vector, column: usize, to: &mut Field) -> Result<()> {
        let from = self.storage.vector(0, vector);
        self.device.read(&from.buffer, from.column(column), to.planes_mut())
    }

    fn exchange(&mut self, slot: usize) {
        let stored = &self.storage.stored(&mut self.device, slot);
        let [u, via] = [Vector::Solution, Vector::Ping].map(|vector| &self.storage.vector(0, vector).buffer);
        for (from, to) in [(u, via), (stored, u), (via, stored)] {
            self.device.copy(from, 0, to, 0..u.size() as usize / 4);
        }
    }

    fn restart(&mut self, warm: bool) {
        (self.steps, self.steps_seen) = (0, 0);
        self.clear(&self.storage.columns.clone());
        self.run(Operation::Restart { warm }, 0);
    }

    fn apply(&mut self, level: usize, what: Apply, x: Vector, to: Vector) {
        let (mode, omega) = match what {
            Apply::Product => (0, 0),
            Apply::Residual => (1, 0),
            Apply::Smooth(omega) => (2, omega.to_bits()),
        };
        if level == 0 {
            self.tiles = self.run(Operation::Product { mode, omega, x, to }, level);
        } else {
            self.run(Operation::Stencil { mode, omega, x, to }, level);
        }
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
        let tiles = self.tiles;
        let operation = match which {
            Scalars::Step => Operation::StepLength { tiles },
            Scalars::Conjugate => Operation::Conjugate { tiles },
        };
        self.run(operation, 0);
    }

    fn advance(&mut self) {
        self.run(Operation::Advance, 0);
    }

    fn direction(&mut self, from: Vector) {
        self.run(Operation::Direction { from }, 0);
    }

    fn records(&mut self) -> Result<Vec<IterationRecord>> {
        let mut columns = vec![layout::ColumnState::default(); self.columns];
        self.device.read(
            &self.storage.columns,
            std::iter::once(0..size_of_val(&columns[..]) / 4),
            &mut columns,
        )?;
        let unseen = std::mem::replace(&mut self.steps_seen, self.steps)..self.steps;
        Ok(unseen
            .flat_map(|step| columns.iter().map(move |column| column.records[step % layout::RING]))
            .collect())
    }

    fn contract(&mut self, other: Option<usize>, weights: &[f32]) {
        let columns: Vec<_> = weights
            .iter()
            .map(|&weight| layout::ColumnState {
                weight,
                ..Default::default()
            })
            .collect();
        self.device.write(&self.storage.columns, &columns);
        self.run(
            other.map_or(Operation::ContractWithItself, |slot| Operation::ContractWith { slot }),
            0,
        );
    }

    fn contraction(&mut self, to: &mut [f64], factor: f64) -> Result<()> {
        Self::fetch(&mut self.device, &self.storage.contraction, &mut self.per_cell)?;
        self.per_cell.get_cells(self.cells, to, factor);
        Ok(())
    }

    fn copy(&mut self, from: Vector, to: Vector) {
        let [from, to] = [from, to].map(|vector| &self.storage.vector(0, vector).buffer);
        self.device.copy(from, 0, to, 0..to.size() as usize / 4);
    }

    fn traffic(&self) -> Option<Traffic> {
        Some(self.device.traffic)
    }

    fn finish(&mut self) -> Result<()> {
        self.device.wait()
    }
}
