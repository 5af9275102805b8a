//! Solves for what is to be reported: checks each f32 solution, and refines those that fall short.
//!
//! The check is a product in f64 on the host. One in f32 cannot see the rounding of the element itself, and lets errors
//! of 2e-6 through on oblong cells.

use super::block::Block;
use super::cg::{self, Converged, Tolerance};
use super::multigrid::field::Field;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::kernels::{Kernels, Vector, unconverged};
use super::residual::Residual;
use super::{Accuracy, OnSolved, Solved};
use crate::error::Result;
use crate::parallel::chunks::for_each_chunk;
use crate::parallel::simd::largest;

/// Work and strain energy of a sound f32 solve agree better than this; slender parts do not, and are refined.
const ENERGY_MISMATCH: f64 = 2e-6;

const MOST_REFINEMENTS: usize = 12;

pub struct Evaluation<'a, K> {
    kernels: &'a mut K,
    hierarchy: &'a Hierarchy,
    limit: usize,
    accuracy: Accuracy,
    /// From the kernels' displacements to the problem's.
    flexibility: f64,
    residual: Residual<'a>,
    /// One column in each precision.
    u: Field<f64>,
    single: Field,
    pub iterations: usize,
}

impl<'a, K: Kernels> Evaluation<'a, K> {
    /// The kernels must have been set up with the moduli over their `largest`.
    pub fn new(kernels: &'a mut K, hierarchy: &'a Hierarchy, moduli: &[f64], limit: usize, accuracy: Accuracy) -> Self {
        let modulus = largest(moduli);
        Self {
            kernels,
            hierarchy,
            limit,
            accuracy,
            flexibility: 1.0 / (hierarchy.system.stiffness * modulus),
            residual: Residual::new(hierarchy, moduli, 1.0 / modulus),
            u: Field::zeros(hierarchy.fine()),
            single: Field::zeros(hierarchy.fine()),
            iterations: 0,
        }
    }

    /// Solves a block, whose columns are numbered from `first`.
    pub fn block(&mut self, block: &Block, first: usize, each: &mut OnSolved) -> Result<()> {
        block.scatter(self.hierarchy, self.kernels);
        self.converge(&block.squared_norms(), Tolerance::Energy(self.accuracy.share()))?;
        for (local, (load, &scale)) in block.loads.iter().zip(&block.scales).enumerate() {
            let (compliance, factor) = (self.refine(local, load)?, scale * self.flexibility);
            for_each_chunk(&mut self.u.values, |_, u| u.iter_mut().for_each(|u| *u *= factor));
            each(Solved {
                column: first + local,
                compliance: compliance * scale * factor,
                displacement: &self.hierarchy.at_loaded(&self.u.values),
                field: &self.u,
            })?;
        }
        Ok(())
    }

    fn converge(&mut self, norms: &[f64], tolerance: Tolerance) -> Result<Converged> {
        let converged = cg::solve(
            self.kernels,
            &self.hierarchy.levels,
            norms,
            false,
            tolerance,
            self.limit,
        )?;
        self.iterations += converged.iterations;
        Ok(converged)
    }

    /// Iterative refinement of one solved column. Corrections are solved in column 0, which has been read by then.
    fn refine(&mut self, column: usize, load: &[f64]) -> Result<f64> {
        let mut gain = f64::INFINITY;
        self.add_solution(column, 0.0, 1.0)?;
        for round in 0..MOST_REFINEMENTS {
            let energies = self.residual.of(&self.u, load, &mut self.single);
            let compliance = energies.compliance();
            let is_sound = round == 0 && (energies.work - energies.strain).abs() <= ENERGY_MISMATCH * compliance;
            let done = match self.accuracy {
                Accuracy::Displacement => gain <= 1e-11 * compliance,
                // Rounding leaves less than a thousandth of a correction's gain.
                _ => is_sound || gain <= 1e3 * self.accuracy.share() * compliance,
            };
            let size = if done {
                0.0
            } else {
                self.single.values.iter().fold(0f32, |size, r| size.max(r.abs()))
            };
            if size == 0.0 {
                return Ok(compliance);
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
            gain = self.converge(&[1.0], tolerance)?.energies[0] * square;
            self.add_solution(0, 1.0, size.into())?;
        }
        Err(unconverged("could not be refined to full accuracy"))
    }

    /// u = keep * u + factor * the solution in `column`.
    fn add_solution(&mut self, column: usize, keep: f64, factor: f64) -> Result<()> {
        self.kernels.read(Vector::Solution, column, &mut self.single)?;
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
        Ok(())
    }
}
