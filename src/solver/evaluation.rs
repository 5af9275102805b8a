//! Solves for what is to be reported: checks each f32 solution, and refines in f64 those that fall short.

use super::block::Block;
use super::cg::{self, Converged, Tolerance};
use super::multigrid::field::Field;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::kernels::{Kernels, Scalars, Vector, unconverged};
use super::residual::Residual;
use super::{Accuracy, OnSolved, Solved};
use crate::error::Result;
use crate::parallel::chunks::for_each_chunk;
use crate::parallel::simd::{dot, largest};

/// Work and strain energy of a sound f32 solve agree better than this; slender parts do not, and are refined.
const ENERGY_MISMATCH: f64 = 2e-6;
/// The kernels' own compliances serve for a block if its hardest one is this close to that in f64.
const KERNEL_MISMATCH: f64 = 4e-7;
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
        for (local, checked) in self.checked_by_kernels(block)?.into_iter().enumerate() {
            let scale = block.scales[local];
            let factor = scale * self.flexibility;
            let compliance = match checked {
                Some(compliance) => self.add_solution(local, 0.0, factor).map(|()| compliance)?,
                None => {
                    let compliance = self.refine(local, &block.loads[local])?;
                    for_each_chunk(&mut self.u.values, |_, u| u.iter_mut().for_each(|u| *u *= factor));
                    compliance
                }
            };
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

    /// The compliance of each column whose work and strain energy agree, from one product where the solver runs.
    ///
    /// That cannot see the rounding of the element itself, which counts most where a column moves furthest for its
    /// energy. So the host checks that one column in f64.
    fn checked_by_kernels(&mut self, block: &Block) -> Result<Vec<Option<f64>>> {
        let count = block.loads.len();
        if count < 3 || matches!(self.accuracy, Accuracy::Displacement) {
            return Ok(vec![None; count]);
        }
        block.scatter(self.hierarchy, self.kernels);
        self.kernels.product(Vector::Solution);
        self.kernels.scalars(Scalars::Step);
        // The gain of a step along the solution is (f·u)² / u·Ku, whose error is of second order.
        let compliances: Vec<f64> = self
            .kernels
            .records()?
            .iter()
            .map(|record| record.gain.into())
            .collect();
        let gathered = self.kernels.gather()?;
        let (mut checked, mut hardest) = (Vec::new(), (0, 0.0));
        for (column, (load, &compliance)) in block.loads.iter().zip(&compliances).enumerate() {
            let displacement = block.displacement(self.hierarchy, &gathered, column, 1.0);
            checked.push(
                ((dot(load, &displacement) - compliance).abs() <= ENERGY_MISMATCH * compliance).then_some(compliance),
            );
            let reach = largest(&displacement).powi(2) / compliance;
            if checked[column].is_some() && reach > hardest.1 {
                hardest = (column, reach);
            }
        }
        self.add_solution(hardest.0, 0.0, 1.0)?;
        let exact = self
            .residual
            .of(&self.u, &block.loads[hardest.0], &mut self.single)
            .compliance();
        if (exact - compliances[hardest.0]).abs() > KERNEL_MISMATCH * exact {
            checked.fill(None);
        }
        Ok(checked)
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
