//! The GPU backend. Only this module names wgpu.

pub mod adapter;
mod bank;
pub mod budget;
pub mod choice;
pub mod connection;
mod device;
mod field;
mod ghosts;
mod launch;
mod layout;
pub mod limits;
pub mod operation;
mod pencil;
mod queue;
pub mod shader;
mod small_levels;
mod storage;
#[cfg(test)]
mod tests;
mod tiles;
#[cfg(test)]
mod traffic_tests;

use super::multigrid::field::Field;
use super::multigrid::kernels::{ColumnState, CycleStep, Kernels, Scalars, Start, Traffic, Vector};
use super::multigrid::lattice::word;
use super::multigrid::pass::{Pass, finer};
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::parallel::pages::Pages;
use crate::solver::multigrid::form::{Form, GridPencil};
use operation::Operation;

pub use queue::Gpu;

impl Kernels for Gpu {
    const IS_DEVICE: bool = true;

    fn set_up(&mut self, moduli: &[f64], factor: f64) -> Result<()> {
        self.hierarchy.set_cells(&mut self.per_cell, moduli, factor);
        self.device
            .write(self.storage.levels[0].operator.buffer(), 0, &self.per_cell);
        self.device.clear(self.storage.contraction.buffer());
        let last = self.storage.levels.len() - 1;
        self.run(Operation::FineWeights, 0);
        self.complete(&[self.storage.levels[0].weights.clone()]);
        for level in 1..=last {
            let operation = if level == 1 {
                Operation::Assemble
            } else {
                Operation::Galerkin
            };
            self.run_in(
                operation,
                level,
                self.hierarchy.levels[level].lattice.partition.own_slab(),
            );
            self.complete(&[self.storage.levels[level].operator.clone()]);
            self.run(Operation::CoarseWeights, level);
        }
        let operator = &self.storage.levels[last].operator;
        let mut stencil = vec![0.0; operator.lattice.len(operator.lines)];
        let fetched = operator.fetch(&mut self.device, &mut stencil);
        let factorised = fetched.and_then(|()| self.coarsest.factorise(&operator.lattice, &stencil));
        self.agreed(factorised)?;
        self.device
            .write(&self.storage.coarsest_factor, 0, &self.coarsest.by_blocks(&self.rows));
        self.run(
            Operation::Invert {
                reach: self.coarsest.reach(),
            },
            last,
        );
        self.storage.copy_small_levels(&mut self.device);
        Ok(())
    }

    fn scatter(&mut self, columns: usize, values: &[f32]) {
        self.columns = columns;
        self.device.write(&self.storage.listed, 0, values);
        self.device
            .write(&self.storage.columns, 0, &vec![ColumnState::endless(); columns]);
        self.device.clear(self.storage.vector(0, Vector::Rhs).buffer());
        self.run(Operation::Scatter, 0);
    }

    fn gather(&mut self) -> Result<Vec<f32>> {
        self.run(Operation::Gather, 0);
        let mut values = vec![0.0; self.hierarchy.loaded.len() * self.columns];
        let outcome = self.device.read(&self.storage.listed, &mut values);
        self.agreed(outcome).map(|()| values)
    }

    fn write(&mut self, vector: Vector, column: usize, from: &Field) {
        self.device.write(self.storage.single.buffer(), 0, &from.values);
        let column = column as u32;
        self.run_with_ghosts(Operation::WriteColumn { vector, column });
    }

    fn read(&mut self, vector: Vector, column: usize, to: &mut Field) -> Result<()> {
        let column = column as u32;
        self.run_with_ghosts(Operation::ReadColumn { vector, column });
        let outcome = self.storage.single.fetch(&mut self.device, &mut to.values);
        self.agreed(outcome)
    }

    fn exchange(&mut self, slot: usize) {
        let stored = &self.storage.stored(&mut self.device, slot);
        let [u, via] = [Vector::Solution, Vector::Ping].map(|vector| self.storage.vector(0, vector).buffer());
        for (from, to) in [(u, via), (stored, u), (via, stored)] {
            self.device.copy(from, 0, to, 0..u.size() as usize / 4);
        }
    }

    fn restart(&mut self, start: Start, columns: &[ColumnState]) {
        self.device.write(&self.storage.columns, 0, columns);
        match start {
            Start::Zero => self.device.clear(self.storage.vector(0, Vector::Direction).buffer()),
            Start::Extended(factors) => {
                self.device.write(&self.storage.amplitudes, 0, factors);
                self.device.clear(self.storage.vector(0, Vector::Direction).buffer());
                self.for_extensions(factors.len() / columns.len(), |block| {
                    Operation::ExtensionSum(block, Vector::Direction)
                });
            }
            Start::Same | Start::Whole => {
                self.run(Operation::Restart { sources: 0 }, 0);
            }
            Start::Combined(factors) => {
                self.device.write(&self.storage.factors, 0, factors);
                self.run(
                    Operation::Restart {
                        sources: factors.len() / columns.len(),
                    },
                    0,
                );
            }
        }
        self.device.clear(self.storage.vector(0, Vector::Solution).buffer());
    }

    fn product(&mut self, x: Vector) {
        (self.parts, self.has_all_sums) = (0, false);
        self.take(Pass::product(&self.hierarchy.levels, 0, x), |gpu, planes| {
            gpu.run_with_sums(Operation::Product { x }, planes)
        });
    }

    fn descend(&mut self, omega: f32, next_omega: f32) {
        let (from, [omega, next_omega]) = (Vector::Pong, [omega, next_omega].map(f32::to_bits));
        self.take(Pass::descend(&self.hierarchy.levels), |gpu, planes| {
            gpu.run_in(
                Operation::FirstResidual { omega },
                0,
                finer(&gpu.hierarchy.levels, 1, &planes),
            );
            gpu.run_in(
                Operation::Restrict {
                    from,
                    omega: next_omega,
                },
                1,
                planes,
            );
        });
        self.gather_level(1);
    }

    fn ascend(&mut self, omega: f32, from: Vector) {
        let omega = omega.to_bits();
        (self.parts, self.has_all_sums) = (0, false);
        self.take(Pass::ascend(&self.hierarchy.levels, from), |gpu, planes| {
            gpu.run_in(
                Operation::FirstCorrected { omega, from },
                0,
                gpu.hierarchy.fine().near(&planes),
            );
            gpu.run_with_sums(Operation::LastSmoothing { omega }, planes);
        });
    }

    fn set_flexibility(&mut self, matrix: &[f32]) {
        self.device.write(&self.storage.flexibility, 0, matrix);
    }

    fn move_rigid_bodies(&mut self) {
        self.share_sums();
        let all = self.hierarchy.attachments.motions;
        self.for_extensions(all, Operation::ExtensionWork);
        self.share_extension_work(all);
        self.run(Operation::ExtensionAmplitudes { all, moves: true }, 0);
        self.for_extensions(all, |block| Operation::ExtensionSum(block, Vector::Ping));
    }

    fn work_on_extensions(&mut self) -> Result<Vec<f32>> {
        let all = self.hierarchy.attachments.shapes.len();
        self.for_extensions(all, Operation::ExtensionWork);
        self.share_extension_work(all);
        self.run(Operation::ExtensionAmplitudes { all, moves: false }, 0);
        let mut work = vec![0.0; all * self.columns];
        let outcome = self.device.read(&self.storage.amplitudes, &mut work);
        self.agreed(outcome).map(|()| work)
    }

    fn coarse(&mut self, mut steps: &[(usize, CycleStep)]) {
        while !steps.is_empty() {
            steps = &steps[self.first_of(steps)..];
        }
    }

    fn scalars(&mut self, which: Scalars) {
        self.share_sums();
        self.run(
            Operation::CgScalars {
                which,
                parts: self.parts,
            },
            0,
        );
    }

    fn advance(&mut self) {
        self.run(Operation::Advance, 0);
    }

    fn direction(&mut self) {
        self.run(Operation::Direction, 0);
    }

    fn complete_solutions(&mut self) {
        self.complete(&[self.storage.vector(0, Vector::Solution).clone()]);
    }

    fn states(&mut self) -> Result<Vec<ColumnState>> {
        let mut columns = vec![ColumnState::default(); self.columns];
        let outcome = self.device.read(&self.storage.columns, &mut columns);
        self.agreed(outcome)?;
        self.share_states(&mut columns);
        Ok(columns)
    }

    fn gains_from_batches(&self) -> bool {
        // Every exchange waits for the device anyway.
        self.device.limits.card && self.hierarchy.ranks().is_alone()
    }

    fn flush(&mut self) {
        self.device.flush();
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
        let outcome = self.storage.contraction.fetch(&mut self.device, &mut self.per_cell);
        self.agreed(outcome)?;
        self.hierarchy.get_cells(&self.per_cell, to, factor);
        Ok(())
    }

    fn stress_peaks(&mut self, factors: &[f32], to: &mut [Governing]) -> Result<()> {
        let [field, ..] = self.storage.stress_fields(&mut self.device);
        self.device.write(&self.storage.factors, 0, factors);
        // The adjoint loads of a slab take the cells before it too.
        let (cases, own) = (factors.len() / (self.columns + 1), self.hierarchy.fine().own());
        self.run_in(
            Operation::StressPeaks { cases },
            0,
            own.start.saturating_sub(1)..own.end,
        );
        let mut peaks = Pages::zeros(self.hierarchy.fine().len(2));
        let outcome = field.fetch(&mut self.device, &mut peaks);
        self.agreed(outcome)?;
        let of_cell = |&place: &u32| [0, 1].map(|line| peaks[word(2, line, place as usize)]);
        let own: Vec<_> = self.hierarchy.places.iter().map(of_cell).collect();
        self.hierarchy.share.gather_into(&own, to, |[value, case]| Governing {
            value,
            case: case as u32,
        });
        Ok(())
    }

    fn add_stress_loads(&mut self, weights: &[f64], factors: &[f32]) {
        let [.., field] = self.storage.stress_fields(&mut self.device);
        self.hierarchy.set_cells(&mut self.per_cell, weights, 1.0);
        self.device.write(field.buffer(), 0, &self.per_cell);
        self.device.write(&self.storage.factors, 0, factors);
        self.run(Operation::StressLoads, 0);
    }

    fn pencil<'a>(
        &'a mut self,
        form: &'a Form,
        vectors: usize,
        cycle: &'a dyn Fn(&mut Self),
    ) -> Box<dyn GridPencil + 'a> {
        Box::new(pencil::DevicePencil::new(self, form, vectors, cycle))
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
