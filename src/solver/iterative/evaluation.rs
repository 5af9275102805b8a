//! Solves for what is to be reported: checks each f32 solution, and refines those that fall short.
//!
//! The check is a product in f64 on the host. One in f32 cannot see the rounding of the element itself, and lets errors
//! of 2e-6 through on oblong cells.

use super::block::Block;
use super::residual::{Energies, Residual};
use super::warm_start::WarmStart;
use crate::error::Result;
use crate::linalg::columns::{ColumnSet, Columns};
use crate::parallel::chunks::for_each_chunk;
use crate::parallel::pool::with_spinning_threads;

use crate::solver::cg::{Cg, Converged, Tolerance};
use crate::solver::multigrid::cost::Cost;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::{Kernels, Start, Vector, unconverged};
use crate::solver::workload::{Stretch, Workload, timed};
use crate::solver::{Accuracy, OnSolved, Solved};
use std::ops::ControlFlow;
use std::time::Instant;

/// Work and strain energy of a sound f32 solve agree better than this; slender parts do not, and are refined.
const ENERGY_MISMATCH: f64 = 2e-6;

const MOST_REFINEMENTS: usize = 12;

pub struct ExactSolver<'a, K> {
    kernels: &'a mut K,
    hierarchy: &'a Hierarchy,
    cg: &'a mut Cg,
    cost: Cost,
    accuracy: Accuracy,
    /// From the kernels' displacements to the problem's.
    flexibility: f64,
    residual: Residual<'a>,
    /// One column in each precision.
    u: Field<f64>,
    single: Field,
    /// A device's solutions, fetched together so that it can go on to the next block.
    fetched: Vec<Field>,
    /// Whether a correction has overwritten the kernels' solutions since the last block.
    has_refined: bool,
    pub iterations: usize,
    pub workload: Workload,
}

impl<'a, K: Kernels> ExactSolver<'a, K> {
    /// The kernels must have been set up with the moduli over `modulus`.
    pub fn new(
        kernels: &'a mut K,
        hierarchy: &'a Hierarchy,
        (moduli, modulus): (&[f64], f64),
        cg: &'a mut Cg,
        accuracy: Accuracy,
    ) -> Self {
        Self {
            kernels,
            hierarchy,
            cg,
            cost: Cost::new(&hierarchy.levels, true),
            accuracy,
            flexibility: 1.0 / (hierarchy.system.stiffness * modulus),
            residual: Residual::new(hierarchy, moduli, 1.0 / modulus),
            u: Field::zeros(hierarchy.fine()),
            single: Field::zeros(hierarchy.fine()),
            fetched: Vec::new(),
            has_refined: false,
            iterations: 0,
            workload: Workload::default(),
        }
    }

    /// Solves the loads in blocks of `width`. As a rule, each block starts from the one before.
    pub fn all(&mut self, loads: &dyn Columns, width: usize, each: &mut OnSolved) -> Result<()> {
        let (hierarchy, flexibility) = (self.hierarchy, self.flexibility);
        let block_at = |first: usize| {
            Block::new(
                hierarchy,
                flexibility,
                &ColumnSet::all(first..loads.count().min(first + width)).of(loads),
            )
        };
        let (mut begun, mut warm_start) = (None, None);
        for first in (0..loads.count()).step_by(width) {
            let is_last = first + width >= loads.count();
            let flow = with_spinning_threads(|| {
                let block = begun
                    .take()
                    .unwrap_or_else(|| self.begin(block_at(first), warm_start.as_ref()));
                let energies = self.finish()?.energies;
                let is_imposed = !hierarchy.attachments.sizes.is_empty();
                if !is_last && !is_imposed && !matches!(self.accuracy, Accuracy::Repeatable) {
                    warm_start = WarmStart::new(self.hierarchy, &block, &self.kernels.gather()?);
                }
                // The check takes their place in memory.
                if is_last {
                    self.kernels.release_work_vectors();
                }
                if K::IS_DEVICE {
                    self.fetch(block.loads.len())?;
                }
                // After a block that needed the kernels for corrections, this one is likely to.
                let runs_ahead = !std::mem::take(&mut self.has_refined) && !is_last;
                if K::IS_DEVICE && runs_ahead {
                    begun = Some(self.begin(block_at(first + width), warm_start.as_ref()));
                }
                let started = Instant::now();
                let flow = self.check(&block, &energies, (first, is_last), each)?;
                if self.has_refined {
                    (begun, warm_start) = (None, None);
                } else if runs_ahead {
                    self.workload.overlapping_seconds += started.elapsed().as_secs_f64();
                }
                Result::Ok(flow)
            })?;
            if flow.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn begin(&mut self, block: Block, warm_start: Option<&WarmStart>) -> Block {
        let factors = warm_start.map(|warm_start| warm_start.factors(&block));
        let (last, imposed) = (
            factors.as_deref().map_or(Start::Zero, Start::Combined),
            block.extension_factors(self.hierarchy),
        );
        let start = imposed.as_deref().map_or(last, Start::Extended);
        timed(&mut self.workload.kernel_seconds, || {
            block.scatter(self.hierarchy, self.kernels);
            self.cg.begin(
                self.kernels,
                &block.squared_norms(),
                start,
                Tolerance::Energy(self.accuracy.share()),
            );
        });
        block
    }

    fn fetch(&mut self, columns: usize) -> Result<()> {
        self.fetched
            .resize_with(columns, || Field::zeros(self.hierarchy.fine()));
        let mut fields = self.fetched.iter_mut().enumerate();
        fields.try_for_each(|(column, field)| self.kernels.read(Vector::Solution, column, field))
    }

    /// Hands on the solutions of a block, whose columns are numbered from `first`. CG found those `energies`.
    fn check(
        &mut self,
        block: &Block,
        energies: &[f64],
        (first, is_last): (usize, bool),
        each: &mut OnSolved,
    ) -> Result<ControlFlow<()>> {
        for (local, (load, &scale)) in block.loads.iter().zip(&block.scales).enumerate() {
            match self.fetched.get_mut(local) {
                Some(fetched) => std::mem::swap(fetched, &mut self.single),
                None => self.kernels.read(Vector::Solution, local, &mut self.single)?,
            }
            let (found, factor) = (self.refine(load, energies[local])?, scale * self.flexibility);
            for_each_chunk(&mut self.u.values, |_, u| u.iter_mut().for_each(|u| *u *= factor));
            // The caller may copy the solution, and can have this memory for it.
            if is_last && local + 1 == block.loads.len() {
                self.single = Field::zeros(self.hierarchy.fine());
            }
            let mut displacement = self.hierarchy.at_loaded(&self.u.values);
            displacement.extend(block.work_on_imposed(self.hierarchy, local, found.on_imposed.iter().copied()));
            let flow = each(Solved {
                column: first + local,
                compliance: found.compliance() * scale * factor,
                displacement: &displacement,
                field: &self.u,
            })?;
            if flow.is_break() {
                return Ok(flow);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn finish(&mut self) -> Result<Converged> {
        let converged = timed(&mut self.workload.kernel_seconds, || self.cg.finish(self.kernels))?;
        self.iterations += converged.iterations;

        self.workload
            .count_solve(self.hierarchy, self.cost, &converged, Stretch::Evaluation);
        Ok(converged)
    }

    /// Iterative refinement of the solution in `single`. Corrections are solved in column 0, which has been read by then.
    fn refine(&mut self, load: &[f64], in_single: f64) -> Result<Energies> {
        let mut gain = f64::INFINITY;
        self.add_single(0.0, 1.0);
        for round in 0..MOST_REFINEMENTS {
            let energies = self.residual.of(&mut self.u, load, &mut self.single);
            let compliance = energies.size;
            let is_sound = round == 0
                && match self.accuracy {
                    // It stops so early that work and strain differ even without rounding.
                    Accuracy::Survey => (in_single - compliance).abs() <= self.accuracy.share() * compliance,
                    _ => (energies.work - energies.strain).abs() <= ENERGY_MISMATCH * compliance,
                };
            let done = match self.accuracy {
                Accuracy::Displacement => gain <= 1e-11 * compliance,
                // Rounding leaves less than a thousandth of a correction's gain.
                _ => is_sound || gain <= 1e3 * self.accuracy.share() * compliance,
            };
            let size = if done { 0.0 } else { self.single.largest() as f32 };
            if size == 0.0 {
                return Ok(energies);
            }
            self.single.values.iter_mut().for_each(|r| *r /= size);
            self.kernels.scatter(1, &vec![0.0; self.hierarchy.loaded.len()]);
            self.kernels.write(Vector::Rhs, 0, &self.single);
            let square = f64::from(size).powi(2);
            let tolerance = match self.accuracy {
                Accuracy::Displacement => Tolerance::Energy(1e-7),
                // A hundredth, because the first gains of a solve that starts afresh understate what is left.
                _ => Tolerance::Error(0.01 * self.accuracy.share() * compliance / square),
            };
            self.has_refined = true;
            self.cg.begin(self.kernels, &[1.0], Start::Zero, tolerance);
            gain = self.finish()?.energies[0] * square;
            self.kernels.read(Vector::Solution, 0, &mut self.single)?;
            self.add_single(1.0, size.into());
        }
        Err(unconverged("could not be refined to full accuracy"))
    }

    /// u = keep * u + factor * single.
    fn add_single(&mut self, keep: f64, factor: f64) {
        let solution = &self.single.values;
        for_each_chunk(
            &mut self.u.values,
            #[inline(always)]
            |words, u| {
                u.iter_mut()
                    .zip(&solution[words])
                    .for_each(|(u, &solution)| *u = keep * *u + factor * f64::from(solution));
            },
        );
    }
}
