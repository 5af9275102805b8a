//! The CPU backend: the shaders' twins, with SIMD along lines and threads across planes.

mod apply;
mod assemble;
pub mod contract;
mod element;
mod galerkin;
pub mod product;
mod scalars;
mod stencil;
mod transfer;
mod weights;

use super::multigrid::assembly::Assembly;
use super::multigrid::coarsest::{self, Coarsest};
use super::multigrid::hierarchy::Level;
use super::multigrid::kernels::{Apply, IterationRecord, Kernels, Scalars, Vector};
use super::multigrid::lattice::{Field, Lattice, Site, with_parts};
use crate::error::Result;
use crate::fem::element::Modal;
use crate::fem::system::System;
use crate::parallel::pool::distribute;
use crate::parallel::simd::{auto_vectorised, axpy};
use apply::Slab;
use assemble::Assembler;
use transfer::Transfer;

struct LevelData {
    /// The moduli on the finest level, a stencil on the others.
    operator: Field,
    weights: Field,
    vectors: Vec<Field>,
}

pub struct Cpu {
    cells: [usize; 3],
    modal: Modal<f32>,
    bound: [f32; 3],
    fixed: Vec<Site>,
    loaded: Vec<Site>,
    assembler: Assembler,
    levels: Vec<LevelData>,
    transfers: Vec<Transfer>,
    coarsest: Coarsest,
    contraction: Field,
    stored_blocks: Vec<Field>,
    width: usize,
    columns: Vec<scalars::CgScalars>,
    sums: Vec<[f64; 2]>,
    records: Vec<IterationRecord>,
}

impl Cpu {
    /// Room for `width` columns at once.
    pub fn new(system: &System, levels: &[Level], width: usize) -> Result<Self> {
        let fine = levels[0].lattice;
        let dim = system.grid.dim;
        let data = |(number, level): (usize, &Level)| LevelData {
            operator: Field::zeros(
                level.lattice,
                if number == 0 {
                    1
                } else {
                    crate::solver::multigrid::stencil::lines(dim)
                },
            ),
            weights: Field::zeros(level.lattice, dim),
            vectors: (0..Vector::count(number))
                .map(|_| Field::zeros(level.lattice, width * dim))
                .collect(),
        };
        let transfers: Vec<_> = levels
            .windows(2)
            .map(|pair| Transfer::new(pair[0].lattice, &pair[1]))
            .collect();
        Ok(Self {
            cells: system.grid.cells,
            modal: system.element.modal(),
            bound: system.element.diagonal_bound(),
            fixed: system.fixed_dofs().map(|dof| fine.locate(dof)).collect(),
            loaded: fine.sites(&system.loaded),
            assembler: Assembler::new(
                Assembly::new(system, fine, &levels[1])?,
                &transfers[0],
                &levels[1].lattice,
            ),
            levels: levels.iter().enumerate().map(data).collect(),
            transfers,
            coarsest: Coarsest::new(&levels[levels.len() - 1].lattice),
            contraction: Field::zeros(fine, 1),
            stored_blocks: Vec::new(),
            width,
            columns: Vec::new(),
            sums: vec![[0.0; 2]; fine.planes() * width],
            records: Vec::new(),
        })
    }

    fn vector(&self, level: usize, vector: Vector) -> &Field {
        &self.levels[level].vectors[vector as usize]
    }

    /// Lends out one vector for writing while all else stays readable.
    fn writing(&mut self, level: usize, vector: Vector, write: impl FnOnce(&Self, &mut Field)) {
        let mut field = std::mem::take(&mut self.levels[level].vectors[vector as usize]);
        write(self, &mut field);
        self.levels[level].vectors[vector as usize] = field;
    }

    fn active_lines(&self) -> usize {
        self.columns.len() * self.contraction.lattice.dim
    }

    /// Calls `update(plane, line, values)` for every active line of a vector.
    fn update(&mut self, level: usize, vector: Vector, update: impl Fn(&Self, usize, usize, &mut [f32]) + Sync) {
        self.writing(level, vector, |cpu, field| {
            let Lattice { pitch, span, .. } = field.lattice;
            field.each_plane(1, |plane, values| {
                auto_vectorised(
                    #[inline(always)]
                    || {
                        for (line, values) in values.chunks_exact_mut(pitch).take(cpu.active_lines()).enumerate() {
                            update(cpu, plane, line, &mut values[..span]);
                        }
                    },
                );
            });
        });
    }

    fn column_of(&self, line: usize) -> &scalars::CgScalars {
        &self.columns[line / self.contraction.lattice.dim]
    }

    #[cfg(test)]
    pub fn fields(&self, level: usize) -> impl Iterator<Item = &Field> {
        let data = &self.levels[level];
        [&data.operator, &data.weights].into_iter().chain(&data.vectors)
    }
}

/// Copies column `from.1` of one field to column `to.1` of another.
fn copy_column(from: (&Field, usize), to: (&mut Field, usize)) {
    let (lattice, column) = (from.0.lattice, to.1);
    to.0.each_plane(1, |plane, values| {
        for axis in 0..lattice.dim {
            values[(column * lattice.dim + axis) * lattice.pitch..][..lattice.span]
                .copy_from_slice(from.0.line(plane, from.1 * lattice.dim + axis));
        }
    });
}

impl Kernels for Cpu {
    const CHECK_EVERY: usize = 1;

    fn set_up(&mut self, moduli: &[f64], factor: f64) -> Result<()> {
        let fine = &mut self.levels[0];
        fine.operator.set_cells(self.cells, moduli, factor);
        weights::fine(&fine.operator, self.bound, &self.fixed, &mut fine.weights);
        for (level, transfer) in self.transfers.iter().enumerate() {
            let (above, below) = self.levels.split_at_mut(level + 1);
            let (fine, coarse) = (&above[level], &mut below[0]);
            match level {
                0 => self.assembler.assemble(transfer, &fine.operator, &mut coarse.operator),
                _ => galerkin::coarsen(transfer, &fine.operator, &mut coarse.operator),
            }
            weights::coarse(
                &coarse.operator,
                &mut coarse.vectors[Vector::Ping as usize],
                &mut coarse.weights,
            );
        }
        self.contraction.each_plane(1, |_, values| values.fill(0.0));
        self.coarsest.factorise(&self.levels[self.transfers.len()].operator)
    }

    fn scatter(&mut self, columns: usize, values: &[f32]) {
        self.columns.resize(columns, scalars::CgScalars::default());
        self.update(0, Vector::Rhs, |_, _, _, values| values.fill(0.0));
        self.writing(0, Vector::Rhs, |cpu, b| {
            for (&site, values) in cpu.loaded.iter().zip(values.chunks(columns)) {
                values
                    .iter()
                    .enumerate()
                    .for_each(|(column, &value)| *b.at_mut(site, column) = value);
            }
        });
    }

    fn gather(&mut self) -> Result<Vec<f32>> {
        let u = self.vector(0, Vector::Solution);
        let columns = self.columns.len();
        Ok(self
            .loaded
            .iter()
            .flat_map(|&site| (0..columns).map(move |column| u.at(site, column)))
            .collect())
    }

    fn write(&mut self, vector: Vector, column: usize, from: &Field) {
        self.writing(0, vector, |_, to| copy_column((from, 0), (to, column)));
    }

    fn read(&mut self, vector: Vector, column: usize, to: &mut Field) -> Result<()> {
        copy_column((self.vector(0, vector), column), (to, 0));
        Ok(())
    }

    fn exchange(&mut self, slot: usize) {
        let u = &mut self.levels[0].vectors[Vector::Solution as usize];
        self.stored_blocks
            .resize_with(self.stored_blocks.len().max(slot + 1), || {
                Field::zeros(u.lattice, u.lines)
            });
        std::mem::swap(u, &mut self.stored_blocks[slot]);
    }

    fn restart(&mut self, warm: bool) {
        self.columns.fill(scalars::CgScalars::default());
        self.records.clear();
        self.update(0, Vector::Direction, |cpu, plane, line, p| match warm {
            true => p.copy_from_slice(cpu.vector(0, Vector::Solution).line(plane, line)),
            false => p.fill(0.0),
        });
        self.update(0, Vector::Solution, |_, _, _, u| u.fill(0.0));
    }

    fn apply(&mut self, level: usize, what: Apply, x: Vector, to: Vector) {
        let mut sums = std::mem::take(&mut self.sums);
        self.writing(level, to, |cpu, to| {
            let data = &cpu.levels[level];
            let columns = cpu.columns.len();
            let x = cpu.vector(level, x);
            let b = cpu.vector(level, Vector::Rhs);
            let slabs = to.slabs(if level == 0 { 4 } else { 12 });
            distribute(with_parts(slabs, &mut sums, cpu.width), |(range, values, sums)| {
                sums.fill([0.0; 2]);
                let first_plane = range.start;
                let weights = data.weights.starting_at(range.start);
                let mut slab = Slab {
                    what,
                    lattice: x.lattice,
                    columns: cpu.width,
                    first_plane,
                    x: x.starting_at(first_plane),
                    b: b.starting_at(first_plane),
                    weights,
                    result: values,
                    sums,
                };
                if level > 0 {
                    return stencil::apply(&data.operator, x, range, columns, &mut slab);
                }
                for column in 0..columns {
                    product::Product {
                        modal: &cpu.modal,
                        moduli: &data.operator,
                        u: x,
                    }
                    .apply(range.clone(), column, &mut slab);
                }
            });
        });
        self.sums = sums;
    }

    fn jacobi(&mut self, level: usize, omega: f32) {
        self.update(
            level,
            Vector::Ping,
            #[inline(always)]
            |cpu, plane, line, x| {
                let b = cpu.vector(level, Vector::Rhs);
                let weights = &cpu.levels[level].weights;
                for ((x, b), w) in x
                    .iter_mut()
                    .zip(b.line(plane, line))
                    .zip(weights.line(plane, line % b.lattice.dim))
                {
                    *x = omega * w * b;
                }
            },
        );
    }

    fn restrict(&mut self, level: usize, from: Vector) {
        self.writing(level + 1, Vector::Rhs, |cpu, to| {
            cpu.transfers[level].restrict(cpu.vector(level, from), to, cpu.active_lines())
        });
    }

    fn prolong(&mut self, level: usize, from: Vector, to: Vector) {
        self.writing(level, to, |cpu, to| {
            cpu.transfers[level].prolong(
                cpu.vector(level + 1, from),
                &cpu.levels[level].weights,
                to,
                cpu.active_lines(),
            );
        });
    }

    fn coarsest(&mut self) {
        let level = self.transfers.len();
        self.writing(level, Vector::Ping, |cpu, to| {
            let factor = &cpu.coarsest;
            let b = cpu.vector(level, Vector::Rhs);
            for first in (0..cpu.columns.len()).step_by(coarsest::BATCH) {
                let columns = first..cpu.columns.len().min(first + coarsest::BATCH);
                let mut x = factor.batch();
                for (&site, row) in factor.sites.iter().zip(&mut x) {
                    columns
                        .clone()
                        .zip(&mut row.0)
                        .for_each(|(column, value)| *value = b.at(site, column).into());
                }
                factor.forward(&mut x, 0);
                factor.backward(&mut x);
                for (&site, row) in factor.sites.iter().zip(&x) {
                    columns
                        .clone()
                        .zip(row.0)
                        .for_each(|(column, value)| *to.at_mut(site, column) = value as f32);
                }
            }
        });
    }

    fn scalars(&mut self, which: Scalars) {
        for (number, column) in self.columns.iter_mut().enumerate() {
            let sums = [0, 1].map(|s| {
                self.sums
                    .iter()
                    .skip(number)
                    .step_by(self.width)
                    .map(|pair| pair[s])
                    .sum::<f64>() as f32
            });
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
            self.update(
                0,
                to,
                #[inline(always)]
                |cpu, plane, line, to| {
                    axpy(
                        to,
                        sign * cpu.column_of(line).alpha,
                        cpu.vector(0, from).line(plane, line),
                    );
                },
            );
        }
    }

    fn direction(&mut self, from: Vector) {
        self.update(
            0,
            Vector::Direction,
            #[inline(always)]
            |cpu, plane, line, p| {
                let beta = cpu.column_of(line).beta;
                p.iter_mut()
                    .zip(cpu.vector(0, from).line(plane, line))
                    .for_each(|(p, z)| *p = z + beta * *p);
            },
        );
    }

    fn records(&mut self) -> Result<Vec<IterationRecord>> {
        Ok(std::mem::take(&mut self.records))
    }

    fn release_scratch(&mut self) {
        for vector in [Vector::Ping, Vector::Pong] {
            // Fresh pages take no memory until they are touched.
            self.writing(0, vector, |_, field| *field = Field::zeros(field.lattice, field.lines));
        }
    }

    fn contract(&mut self, other: Option<usize>, weights: &[f32]) {
        let solution = &self.levels[0].vectors[Vector::Solution as usize];
        let other = other.map(|slot| &self.stored_blocks[slot]);
        contract::add(&self.modal, solution, other, weights, &mut self.contraction);
    }

    fn contraction(&mut self, to: &mut [f64], factor: f64) -> Result<()> {
        self.contraction.get_cells(self.cells, to, factor);
        Ok(())
    }

    fn copy(&mut self, from: Vector, to: Vector) {
        self.update(0, to, |cpu, plane, line, to| {
            to.copy_from_slice(cpu.vector(0, from).line(plane, line))
        });
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
