//! The CPU backend: the shaders' twins, with SIMD along rows and threads across columns and planes.

mod assemble;
mod blocks;
mod coarse;
mod contract;
pub mod element;
mod extensions;
mod fine;
pub mod forms;
mod galerkin;
mod ghosts;
mod packing;
pub mod pencil;
pub mod product;
mod register;
mod scalars;
mod set_up;
pub mod slabs;
pub mod sparse_level;
mod stencil;
mod storage;
pub mod stress;
mod transfer;
mod weights;

use super::multigrid::exchange::Exchange;
use super::multigrid::field::Field;
use super::multigrid::kernels::{ColumnState, CycleStep, Kernels, RUNNING, Scalars, Start, Vector};
use super::multigrid::pass::Pass;
use super::workload::timed;
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::parallel::pages::Pages;
use crate::parallel::simd::{auto_vectorised, axpy};
use crate::solver::multigrid::form::{Form, GridPencil};
use pencil::HostPencil;
use slabs::each_slab;
use std::sync::atomic::Ordering;
pub use storage::Cpu;
use storage::LastLevel;

impl Kernels for Cpu {
    const IS_DEVICE: bool = false;

    fn set_up(&mut self, moduli: &[f64], factor: f64) -> Result<()> {
        self.set_up_finest(moduli, factor);
        (1..self.levels.len()).for_each(|level| self.set_up_coarse(level));
        each_slab((self.hierarchy.fine(), 1), &mut self.contraction, &[0], 1, |slab| {
            slab.values.fill(0.0)
        });
        let last = self.levels.len() - 1;
        let (lattice, operator) = (&self.hierarchy.levels[last].lattice, &self.levels[last].operator);
        let outcome = timed(&mut self.host_seconds, || match &mut self.last {
            LastLevel::Banded(factor) => factor.factorise(lattice, operator),
            LastLevel::Sparse(factor) => factor.factorise(lattice, operator),
        });
        self.hierarchy.ranks().agreed(outcome)
    }

    fn scatter(&mut self, columns: usize, values: &[f32]) {
        self.activate(columns);
        self.update(0, Vector::Rhs, 1, |cpu, b| {
            b.values.fill(0.0);
            let loaded = &cpu.hierarchy.loaded;
            let before = |word: usize| loaded.partition_point(|site| (site.0 as usize) < word);
            for site in before(b.first_word)..before(b.first_word + b.values.len()) {
                b.values[loaded[site].0 as usize - b.first_word] = values[site * columns + b.column];
            }
        });
    }

    fn gather(&mut self) -> Result<Vec<f32>> {
        let columns: Vec<_> = (0..self.columns.len())
            .map(|column| self.column(0, Vector::Solution, column))
            .collect();
        Ok(self
            .hierarchy
            .loaded
            .iter()
            .flat_map(|site| columns.iter().map(|u| u[site.0 as usize]))
            .collect())
    }

    fn write(&mut self, vector: Vector, column: usize, from: &Field) {
        let len = from.values.len();
        self.levels[0].vectors[vector as usize][column * len..][..len].copy_from_slice(&from.values);
    }

    fn read(&mut self, vector: Vector, column: usize, to: &mut Field) -> Result<()> {
        to.values.copy_from_slice(self.column(0, vector, column));
        Ok(())
    }

    fn exchange(&mut self, slot: usize) {
        let u = &mut self.levels[0].vectors[Vector::Solution as usize];
        self.stored_blocks
            .resize_with(self.stored_blocks.len().max(slot + 1), || Pages::zeros(u.len()));
        std::mem::swap(u, &mut self.stored_blocks[slot]);
    }

    fn restart(&mut self, start: Start, columns: &[ColumnState]) {
        self.columns = columns.to_vec();
        self.update(0, Vector::Direction, 1, |cpu, p| {
            let solution = |column| cpu.column(0, Vector::Solution, column);
            match start {
                Start::Zero => p.values.fill(0.0),
                Start::Extended(factors) => {
                    p.values.fill(0.0);
                    cpu.add_extensions(factors, cpu.hierarchy.attachments.shapes.len(), p);
                }
                Start::Same | Start::Whole => p.values.copy_from_slice(p.of(solution(p.column))),
                Start::Combined(factors) => {
                    p.values.fill(0.0);
                    let count = factors.len() / columns.len();
                    for (column, &factor) in factors[p.column * count..][..count].iter().enumerate() {
                        let from = p.of(solution(column));
                        auto_vectorised(
                            #[inline(always)]
                            || axpy(p.values, factor, from),
                        );
                    }
                }
            }
        });
        self.update(0, Vector::Solution, 1, |_, u| u.values.fill(0.0));
    }

    fn product(&mut self, x: Vector) {
        self.has_all_sums = false;
        self.take(Pass::product(&self.hierarchy.levels, 0, x), |cpu, planes| {
            cpu.update_in(planes, (0, Vector::Ping), 4, |cpu, to| {
                cpu.fine(to.column).product(cpu.column(0, x, to.column), to)
            });
        });
    }

    fn descend(&mut self, omega: f32, next_omega: f32) {
        self.take(Pass::descend(&self.hierarchy.levels), |cpu, planes| {
            cpu.update_in(planes, (1, Vector::Rhs), 32, |cpu, to| {
                cpu.fine(to.column).descend(omega, cpu.transfer(0), to)
            });
        });
        self.jacobi(1, next_omega);
    }

    fn ascend(&mut self, omega: f32, from: Vector) {
        self.has_all_sums = false;
        self.take(Pass::ascend(&self.hierarchy.levels, from), |cpu, planes| {
            cpu.update_in(planes, (0, Vector::Ping), 6, |cpu, to| {
                cpu.fine(to.column)
                    .ascend(omega, cpu.transfer(0), cpu.column(1, from, to.column), to);
            });
        });
    }

    fn set_flexibility(&mut self, matrix: &[f32]) {
        self.flexibility = matrix.to_vec();
    }

    fn move_rigid_bodies(&mut self) {
        self.add_rigid_motions();
    }

    fn work_on_extensions(&mut self) -> Result<Vec<f32>> {
        let all: Vec<usize> = (0..self.columns.len()).collect();
        Ok(self.work_of(&all, self.hierarchy.attachments.shapes.len()))
    }

    fn coarse(&mut self, steps: &[(usize, CycleStep)]) {
        steps.iter().for_each(|&(level, step)| self.coarse_step(level, step));
    }

    fn scalars(&mut self, which: Scalars) {
        self.share_sums();
        for &column in &self.active {
            let parts = self.sums[column]
                .iter()
                .map(|sums| bytemuck::cast::<u64, [f32; 2]>(sums.load(Ordering::Relaxed)));
            let sums = parts
                .fold([0.0; 2], |sums, part| [0, 1].map(|s| sums[s] + f64::from(part[s])))
                .map(|sum| sum as f32);
            scalars::update(&mut self.columns[column], &mut self.gains[column], which, sums);
        }
    }

    fn advance(&mut self) {
        for (to, from, sign) in [
            (Vector::Solution, Vector::Direction, 1.0),
            (Vector::Rhs, Vector::Ping, -1.0),
        ] {
            self.update(0, to, 1, |cpu, to| {
                let (alpha, from) = (cpu.columns[to.column].alpha, to.of(cpu.column(0, from, to.column)));
                auto_vectorised(
                    #[inline(always)]
                    || axpy(to.values, sign * alpha, from),
                );
            });
        }
        self.active.retain(|&column| self.columns[column].status == RUNNING);
    }

    fn direction(&mut self) {
        self.update(0, Vector::Direction, 1, |cpu, p| {
            let (beta, z) = (cpu.columns[p.column].beta, p.of(cpu.column(0, Vector::Ping, p.column)));
            auto_vectorised(
                #[inline(always)]
                || p.values.iter_mut().zip(z).for_each(|(p, z)| *p = z + beta * *p),
            );
        });
    }

    fn complete_solutions(&mut self) {
        let (exchange, all) = (Exchange::of_ghosts(&self.lattice(0).partition), 0..self.columns.len());
        self.fetch(&exchange, (0, Vector::Solution), &Vec::from_iter(all), |_| ());
    }

    fn states(&mut self) -> Result<Vec<ColumnState>> {
        Ok(self.columns.clone())
    }

    fn release_work_vectors(&mut self) {
        for vector in [Vector::Rhs, Vector::Ping, Vector::Direction] {
            let pages = &mut self.levels[0].vectors[vector as usize];
            *pages = Pages::zeros(pages.len());
        }
    }

    fn release_all_but_solutions(&mut self) {
        self.levels.truncate(1);
        self.release_work_vectors();
    }

    fn contract(&mut self, other: Option<usize>, weights: &[f32]) {
        let solution = &self.levels[0].vectors[Vector::Solution as usize];
        let other = other.map(|slot| &*self.stored_blocks[slot]);
        contract::add(
            self.hierarchy.fine(),
            &self.modal,
            solution,
            other,
            weights,
            &mut self.contraction,
        );
    }

    fn contraction(&mut self, to: &mut [f64], factor: f64) -> Result<()> {
        timed(&mut self.host_seconds, || {
            self.hierarchy.get_cells(&self.contraction, to, factor)
        });
        Ok(())
    }

    fn stress_peaks(&mut self, factors: &[f32], to: &mut [Governing]) -> Result<()> {
        let mut stresses = std::mem::take(&mut self.stresses);
        let columns: Vec<_> = (0..self.columns.len())
            .map(|column| self.column(0, Vector::Solution, column))
            .collect();
        stresses.peaks(&self.hierarchy, &columns, factors, to);
        self.stresses = stresses;
        Ok(())
    }

    fn add_stress_loads(&mut self, weights: &[f64], factors: &[f32]) {
        self.writing(0, Vector::Rhs, |cpu, b| {
            cpu.stresses
                .add_loads(&cpu.hierarchy, weights, factors, cpu.columns.len(), b)
        });
    }

    fn pencil<'a>(
        &'a mut self,
        form: &'a Form,
        vectors: usize,
        cycle: &'a dyn Fn(&mut Self),
    ) -> Box<dyn GridPencil + 'a> {
        let (hierarchy, moduli) = (self.hierarchy.clone(), self.levels[0].operator.to_vec());
        let precondition = move |vectors: &mut [Vec<f32>]| {
            for block in vectors.chunks_mut(self.gains.len()) {
                self.activate(block.len());
                self.update(0, Vector::Rhs, 1, |_, b| {
                    b.values.copy_from_slice(b.of(&block[b.column]))
                });
                cycle(self);
                for (column, to) in block.iter_mut().enumerate() {
                    to.copy_from_slice(self.column(0, Vector::Ping, column));
                }
            }
        };
        Box::new(HostPencil {
            springs: hierarchy.attachments.springs.clone(),
            hierarchy,
            moduli,
            form,
            precondition: Box::new(precondition),
            vectors: vec![Vec::new(); vectors],
        })
    }

    fn copy(&mut self, from: Vector, to: Vector) {
        self.update(0, to, 1, |cpu, to| {
            to.values.copy_from_slice(to.of(cpu.column(0, from, to.column)))
        });
    }

    fn host_seconds(&self) -> f64 {
        self.host_seconds
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
