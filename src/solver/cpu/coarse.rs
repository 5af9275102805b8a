//! The steps of the cycle on the coarse levels.

use super::stencil::{Apply, Stencil};
use super::storage::{Cpu, LastLevel, LevelData};
use crate::parallel::simd::auto_vectorised;
use crate::solver::multigrid::coarsest;
use crate::solver::multigrid::kernels::{CycleStep, Vector};
use crate::solver::multigrid::pass::Pass;
use std::ops::Range;

impl Cpu {
    pub(super) fn coarse_step(&mut self, level: usize, step: CycleStep) {
        if step == CycleStep::Solve {
            return self.coarsest();
        }
        self.take(
            Pass::of_step(&self.hierarchy.levels, level, step),
            |cpu, planes| match step {
                CycleStep::Restrict { from, .. } => cpu.update_in(planes, (level, Vector::Rhs), 8, |cpu, to| {
                    cpu.transfer(level - 1)
                        .restrict(cpu.column(level - 1, from, to.column), to)
                }),
                CycleStep::Residual { x } => cpu.apply(level, planes, Apply::Residual, x),
                CycleStep::Smooth { x, omega, scale } => cpu.apply(level, planes, Apply::Smooth { omega, scale }, x),
                CycleStep::Prolong { from, to } => cpu.update_in(planes, (level, to), 2, |cpu, to| {
                    cpu.transfer(level)
                        .prolong(cpu.column(level + 1, from, to.column), &cpu.levels[level].weights, to);
                }),
                CycleStep::Solve => {}
            },
        );
        if let CycleStep::Restrict { omega, .. } = step {
            self.jacobi(level, omega);
        }
    }

    fn apply(&mut self, level: usize, planes: Range<usize>, what: Apply, x: Vector) {
        self.writing(level, x.other(), |cpu, to| {
            let LevelData {
                operator,
                is_packed,
                weights,
                vectors,
            } = &cpu.levels[level];
            let stencil = Stencil {
                lattice: cpu.lattice(level),
                blocks: operator,
                is_packed: *is_packed,
                weights,
                what,
            };
            stencil.apply(
                planes,
                &cpu.active,
                &vectors[x as usize],
                &vectors[Vector::Rhs as usize],
                to,
            );
        });
    }

    /// The first smoothing step, once b has been restricted.
    pub(super) fn jacobi(&mut self, level: usize, omega: f32) {
        self.gather_level(level);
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

    fn coarsest(&mut self) {
        let level = self.levels.len() - 1;
        self.writing(level, Vector::Ping, |cpu, to| {
            let b = &cpu.levels[level].vectors[Vector::Rhs as usize];
            let len = cpu.lattice(level).len(cpu.hierarchy.dim());
            let factor = match &cpu.last {
                LastLevel::Banded(factor) => factor,
                LastLevel::Sparse(factor) => return factor.solve(cpu.lattice(level), &cpu.active, b, to),
            };
            for columns in cpu.active.chunks(coarsest::BATCH) {
                let mut x = factor.batch();
                for (&site, row) in factor.sites.iter().zip(&mut x) {
                    columns
                        .iter()
                        .zip(&mut row.0)
                        .for_each(|(column, value)| *value = b[column * len + site].into());
                }
                factor.forward(&mut x);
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
}
