//! An eigensolver's products on the device. Only the small matrices come back to the host.

use super::bank::Bank;
use super::operation::Operation;
use super::queue::Gpu;
use crate::error::Result;
use crate::linalg::lobpcg::Pencil;
use crate::solver::multigrid::exchange::Exchange;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::form::{Form, FormKind, GridPencil};
use crate::solver::multigrid::kernels::{ColumnState, Kernels, Vector};
use crate::solver::multigrid::lattice::word;
use faer::Mat;

pub struct DevicePencil<'a> {
    gpu: &'a mut Gpu,
    cycle: &'a dyn Fn(&mut Gpu),
    is_mass: bool,
}

impl<'a> DevicePencil<'a> {
    pub fn new(gpu: &'a mut Gpu, form: &Form, vectors: usize, cycle: &'a dyn Fn(&mut Gpu)) -> Self {
        if gpu.storage.bank.as_ref().is_none_or(|bank| bank.count < vectors) {
            // The dispatches hold the buffers of the old one.
            gpu.prepared.clear();
            gpu.storage.bank = None;
            gpu.storage.bank = Some(Bank::new(&mut gpu.device, gpu.hierarchy.fine(), vectors));
        }
        let (bank, mut cells) = (gpu.storage.bank(), vec![0.0; 2 * form.weights.len()]);
        let (extra, prestress) = match &form.kind {
            FormKind::Mass(points) => (points, None),
            FormKind::Stress(own) => (&own.expansion, Some(own)),
        };
        for (line, values) in [&form.weights, extra].into_iter().enumerate() {
            values
                .iter()
                .enumerate()
                .for_each(|(place, &value)| cells[word(2, line, place)] = value);
        }
        gpu.device.write(bank.cells.buffer(), 0, &cells);
        if let Some(own) = prestress {
            let mut table = own.softening;
            table[0][0] = own.stretch;
            gpu.device.write(
                &bank.softening,
                0,
                &table.map(|row| row.map(|[x, y, z]| [x, y, z, 0.0])),
            );
        }
        let (last, mut pencil) = (
            bank.count,
            Self {
                gpu,
                cycle,
                is_mass: prestress.is_none(),
            },
        );
        prestress.inspect(|own| pencil.write(last, &own.displacement));
        pencil
    }

    /// Queues an operation for so many columns, on some lists of vectors and then some factors.
    fn run(&mut self, operation: Operation, columns: usize, vectors: &[&[usize]], factors: &[f32]) {
        self.list(columns, vectors, factors);
        self.gpu.run(operation, 0);
    }

    fn list(&mut self, columns: usize, vectors: &[&[usize]], factors: &[f32]) {
        let numbers = vectors.concat().into_iter().map(|vector| vector as u32);
        let list: Vec<u32> = numbers.chain(factors.iter().map(|factor| factor.to_bits())).collect();
        self.gpu.device.write(&self.gpu.storage.bank().list, 0, &list);
        self.gpu.columns = columns;
    }

    /// Fetches the planes beside this rank's slab. They pass through a block, since a plane of the bank holds all vectors.
    fn fetch_neighbours(&mut self, vectors: &[usize]) {
        let (exchange, via) = (Exchange::of_neighbours(self.gpu.hierarchy.fine()), Vector::Direction);
        for block in vectors.chunks(self.gpu.width).filter(|_| !exchange.is_empty()) {
            self.list(block.len(), &[block], &[]);
            for (_, planes) in &exchange.sends {
                self.gpu.run_in(Operation::FromBank(via), 0, planes.clone());
            }
            self.gpu
                .fetch(&exchange, &[self.gpu.storage.vector(0, via).clone()], |_| ());
            for (_, planes) in &exchange.receives {
                self.gpu.run_in(Operation::ToBank(via), 0, planes.clone());
            }
        }
    }

    /// Takes vectors a block at a time through one of the solver's own passes, which leaves its result in `Ping`.
    fn through(&mut self, input: Vector, pass: &dyn Fn(&mut Gpu), from: &[usize], to: &[usize]) {
        for (from, to) in from.chunks(self.gpu.width).zip(to.chunks(self.gpu.width)) {
            self.gpu
                .device
                .write(&self.gpu.storage.columns, 0, &vec![ColumnState::endless(); from.len()]);
            self.run(Operation::FromBank(input), from.len(), &[from], &[]);
            pass(self.gpu);
            self.run(Operation::ToBank(Vector::Ping), to.len(), &[to], &[]);
        }
    }
}

impl Pencil for DevicePencil<'_> {
    fn stiffness(&mut self, from: &[usize], to: &[usize]) {
        self.through(Vector::Direction, &|gpu| gpu.product(Vector::Direction), from, to);
    }

    fn form(&mut self, from: &[usize], to: &[usize]) {
        self.fetch_neighbours(from);
        self.run(
            Operation::FormProduct { is_mass: self.is_mass },
            from.len(),
            &[from, to],
            &[],
        );
    }

    fn precondition(&mut self, vectors: &[usize]) {
        self.through(Vector::Rhs, self.cycle, vectors, vectors);
    }

    fn inner_products(&mut self, left: &[usize], right: &[usize]) -> Result<Mat<f64>> {
        self.run(
            Operation::BankProducts { left: left.len() },
            right.len(),
            &[left, right],
            &[],
        );
        let fine = self.gpu.hierarchy.fine().clone();
        let mut parts = vec![0f32; left.len() * right.len() * fine.frame.planes()];
        let outcome = self.gpu.device.read(&self.gpu.storage.bank().parts, &mut parts);
        self.gpu.agreed(outcome)?;
        let own = |parts: &[f32]| parts[fine.own()].iter().copied().map(f64::from).sum();
        let mut totals: Vec<f64> = parts.chunks(fine.frame.planes()).map(own).collect();
        fine.ranks().sum(&mut totals);
        Ok(Mat::from_fn(left.len(), right.len(), |row, column| {
            totals[row * right.len() + column]
        }))
    }

    fn combine(&mut self, from: &[usize], factors: &Mat<f64>, to: &[usize], adds: bool) {
        let factors: Vec<f32> = factors
            .col_iter()
            .flat_map(|own| own.iter())
            .map(|&factor| factor as f32)
            .collect();
        self.run(
            Operation::BankSums {
                sources: from.len(),
                adds,
            },
            to.len(),
            &[from, to],
            &factors,
        );
    }
}

impl GridPencil for DevicePencil<'_> {
    fn write(&mut self, vector: usize, from: &Field) {
        self.gpu.write(Vector::Ping, 0, from);
        self.list(1, &[&[vector]], &[]);
        self.gpu.run_with_ghosts(Operation::ToBank(Vector::Ping));
    }

    fn read(&mut self, vector: usize, to: &mut Field) -> Result<()> {
        self.run(Operation::FromBank(Vector::Ping), 1, &[&[vector]], &[]);
        self.gpu.read(Vector::Ping, 0, to).map(|()| to.complete())
    }
}
