//! The CPU backend: the shaders' twins, with SIMD along rows and threads across columns and planes. A block of vectors
//! holds its columns one after the other.

mod assemble;
mod blocks;
mod contract;
pub mod element;
mod fine;
mod galerkin;
pub mod product;
mod register;
mod scalars;
pub mod slabs;
mod stencil;
mod transfer;
mod weights;

use super::multigrid::coarsest::{self, Coarsest};
use super::multigrid::field::Field;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::kernels::{Apply, IterationRecord, Kernels, Scalars, Vector};
use super::multigrid::lattice::Lattice;
use crate::error::Result;
use crate::fem::element::Modal;
use crate::parallel::pages::Pages;
use crate::parallel::simd::{auto_vectorised, axpy};
use assemble::Assembler;
use fine::Fine;
use slabs::{Slab, each_slab};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use stencil::Stencil;
use transfer::Transfer;

struct LevelData {
    /// The moduli on the finest level, a stencil on the others.
    operator: Pages,
    weights: Pages,
    vectors: Vec<Pages>,
}

pub struct Cpu {
    hierarchy: Arc<Hierarchy>,
    modal: Modal<f32>,
    bound: [f32; 3],
    assembler: Assembler,
    levels: Vec<LevelData>,
    coarsest: Coarsest,
    contraction: Pages,
    stored_blocks: Vec<Pages>,
    columns: Vec<scalars::CgScalars>,
    /// The columns that have not retired.
    active: Vec<usize>,
    /// [`Fine::sums`] of each column.
    sums: Vec<Vec<AtomicU64>>,
    records: Vec<IterationRecord>,
}

impl Cpu {
    /// Room for `width` columns at once.
    pub fn new(hierarchy: Arc<Hierarchy>, width: usize) -> Result<Self> {
        let (dim, fine, levels) = (hierarchy.dim(), hierarchy.fine(), &hierarchy.levels);
        let data = |number: usize| {
            let field = |lines| Pages::zeros(levels[number].lattice.len(lines));
            LevelData {
                operator: field(if number == 0 {
                    1
                } else {
                    super::multigrid::stencil::lines(dim)
                }),
                weights: field(dim),
                vectors: (0..Vector::count(number)).map(|_| field(width * dim)).collect(),
            }
        };
        Ok(Self {
            modal: hierarchy.element.modal(),
            bound: hierarchy.element.diagonal_bound(),
            assembler: Assembler::new(&hierarchy)?,
            levels: (0..levels.len()).map(data).collect(),
            coarsest: Coarsest::new(&levels[levels.len() - 1].lattice),
            contraction: Pages::zeros(fine.len(1)),
            stored_blocks: Vec::new(),
            columns: Vec::new(),
            active: Vec::new(),
            sums: (0..width)
                .map(|_| (0..fine.frame.planes()).map(|_| AtomicU64::new(0)).collect())
                .collect(),
            records: Vec::new(),
            hierarchy,
        })
    }

    fn lattice(&self, level: usize) -> &Lattice {
        &self.hierarchy.levels[level].lattice
    }

    fn transfer(&self, level: usize) -> Transfer<'_> {
        Transfer::new(&self.hierarchy.levels, level)
    }

    pub fn column(&self, level: usize, vector: Vector, column: usize) -> &[f32] {
        let len = self.lattice(level).len(self.hierarchy.dim());
        &self.levels[level].vectors[vector as usize][column * len..][..len]
    }

    fn fine(&self, column: usize) -> Fine<'_> {
        Fine {
            lattice: self.lattice(0),
            modal: &self.modal,
            moduli: &self.levels[0].operator,
            weights: &self.levels[0].weights,
            b: self.column(0, Vector::Rhs, column),
            sums: &self.sums[column],
        }
    }

    /// Lends out one vector for writing while all else stays readable.
    fn writing(&mut self, level: usize, vector: Vector, write: impl FnOnce(&Self, &mut [f32])) {
        let mut field = std::mem::take(&mut self.levels[level].vectors[vector as usize]);
        write(self, &mut field);
        self.levels[level].vectors[vector as usize] = field;
    }

    /// Calls `work` on slabs that cover the active columns of a vector. `cost` is the work on one word, in copies.
    fn update(&mut self, level: usize, vector: Vector, cost: usize, work: impl Fn(&Self, Slab) + Sync) {
        self.writing(level, vector, |cpu, field| {
            each_slab(
                (cpu.lattice(level), cpu.hierarchy.dim()),
                field,
                &cpu.active,
                cost,
                |slab| work(cpu, slab),
            );
        });
    }

    /// The operator and the weights of a level.
    #[cfg(test)]
    pub fn set_up_fields(&self, level: usize) -> [&[f32]; 2] {
        [&self.levels[level].operator, &self.levels[level].weights]
    }
}

impl Kernels for Cpu {
    const CHECK_EVERY: usize = 1;

    fn set_up(&mut self, moduli: &[f64], factor: f64) -> Result<()> {
        let (hierarchy, fine) = (&*self.hierarchy, &mut self.levels[0]);
        hierarchy.set_cells(&mut fine.operator, moduli, factor);
        weights::fine(hierarchy, &fine.operator, self.bound, &mut fine.weights);
        let last = hierarchy.levels.len() - 1;
        for level in 0..last {
            let (above, below) = self.levels.split_at_mut(level + 1);
            let (fine, coarse, transfer) = (&above[level], &mut below[0], Transfer::new(&hierarchy.levels, level));
            match level {
                0 => self.assembler.assemble(transfer, &fine.operator, &mut coarse.operator),
                _ => galerkin::coarsen(transfer, &fine.operator, &mut coarse.operator),
            }
            let scales = &mut coarse.vectors[Vector::Ping as usize];
            weights::coarse(transfer.coarse, &coarse.operator, scales, &mut coarse.weights);
        }
        each_slab((hierarchy.fine(), 1), &mut self.contraction, &[0], 1, |slab| {
            slab.values.fill(0.0)
        });
        self.coarsest
            .factorise(&hierarchy.levels[last].lattice, &self.levels[last].operator)
    }

    fn scatter(&mut self, columns: usize, values: &[f32]) {
        self.columns = vec![scalars::CgScalars::default(); columns];
        self.records.clear();
        self.active = (0..columns).collect();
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

    fn restart(&mut self, warm: bool) {
        self.update(0, Vector::Direction, 1, |cpu, p| match warm {
            true => p
                .values
                .copy_from_slice(p.of(cpu.column(0, Vector::Solution, p.column))),
            false => p.values.fill(0.0),
        });
        self.update(0, Vector::Solution, 1, |_, u| u.values.fill(0.0));
    }

    fn retire(&mut self, column: usize) {
        self.active.retain(|&other| other != column);
    }

    fn product(&mut self, x: Vector) {
        self.update(0, Vector::Ping, 4, |cpu, to| {
            cpu.fine(to.column).product(cpu.column(0, x, to.column), to)
        });
    }

    fn descend(&mut self, omega: f32) {
        self.update(1, Vector::Rhs, 32, |cpu, to| {
            cpu.fine(to.column).descend(omega, cpu.transfer(0), to)
        });
    }

    fn ascend(&mut self, omega: f32, from: Vector) {
        self.update(0, Vector::Ping, 6, |cpu, to| {
            cpu.fine(to.column)
                .ascend(omega, cpu.transfer(0), cpu.column(1, from, to.column), to);
        });
    }

    fn apply(&mut self, level: usize, what: Apply, x: Vector, to: Vector) {
        self.writing(level, to, |cpu, to| {
            let LevelData {
                operator,
                weights,
                vectors,
            } = &cpu.levels[level];
            let stencil = Stencil {
                lattice: cpu.lattice(level),
                blocks: operator,
                weights,
                what,
            };
            stencil.apply(&cpu.active, &vectors[x as usize], &vectors[Vector::Rhs as usize], to);
        });
    }

    fn jacobi(&mut self, level: usize, omega: f32) {
        self.update(level, Vector::Ping, 1, |cpu, x| {
            let inputs = x
                .of(cpu.column(level, Vector::Rhs, x.column))
                .iter()
                .zip(x.of(&cpu.levels[level].weights));
            auto_vectorised(
                #[inline(always)]
                || {
                    x.values
                        .iter_mut()
                        .zip(inputs)
                        .for_each(|(x, (b, w))| *x = omega * w * b)
                },
            );
        });
    }

    fn restrict(&mut self, level: usize, from: Vector) {
        self.update(level + 1, Vector::Rhs, 8, |cpu, to| {
            cpu.transfer(level).restrict(cpu.column(level, from, to.column), to)
        });
    }

    fn prolong(&mut self, level: usize, from: Vector, to: Vector) {
        self.update(level, to, 2, |cpu, to| {
            cpu.transfer(level)
                .prolong(cpu.column(level + 1, from, to.column), &cpu.levels[level].weights, to);
        });
    }

    fn coarsest(&mut self) {
        let level = self.levels.len() - 1;
        self.writing(level, Vector::Ping, |cpu, to| {
            let (factor, b) = (&cpu.coarsest, &cpu.levels[level].vectors[Vector::Rhs as usize]);
            let len = cpu.lattice(level).len(cpu.hierarchy.dim());
            for columns in cpu.active.chunks(coarsest::BATCH) {
                let mut x = factor.batch();
                for (&site, row) in factor.sites.iter().zip(&mut x) {
                    columns
                        .iter()
                        .zip(&mut row.0)
                        .for_each(|(column, value)| *value = b[column * len + site].into());
                }
                factor.forward(&mut x, 0);
                factor.backward(&mut x);
                for (&site, row) in factor.sites.iter().zip(&x) {
                    columns
                        .iter()
                        .zip(row.0)
                        .for_each(|(column, value)| to[column * len + site] = value as f32);
                }
            }
        });
    }

    fn scalars(&mut self, which: Scalars) {
        for (number, column) in self.columns.iter_mut().enumerate() {
            let planes = self.sums[number].iter().filter(|_| self.active.contains(&number));
            let parts = planes.map(|sums| bytemuck::cast::<u64, [f32; 2]>(sums.load(Ordering::Relaxed)));
            let sums = parts
                .fold([0.0; 2], |sums, part| [0, 1].map(|s| sums[s] + f64::from(part[s])))
                .map(|sum| sum as f32);
            match which {
                Scalars::Step => self.records.push(column.step(sums)),
                Scalars::Conjugate => column.conjugate(sums),
            }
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

    fn records(&mut self) -> Result<Vec<IterationRecord>> {
        Ok(std::mem::take(&mut self.records))
    }

    fn release_all_but_solutions(&mut self) {
        self.levels.truncate(1);
        for vector in [Vector::Rhs, Vector::Ping, Vector::Direction] {
            self.levels[0].vectors[vector as usize] = Pages::default();
        }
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
        self.hierarchy.get_cells(&self.contraction, to, factor);
        Ok(())
    }

    fn copy(&mut self, from: Vector, to: Vector) {
        self.update(0, to, 1, |cpu, to| {
            to.values.copy_from_slice(to.of(cpu.column(0, from, to.column)))
        });
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
