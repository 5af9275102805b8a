//! The iterative [`Solver`]: scales the loads, takes them in blocks, and refines in f64 what is to be reported.

use super::cg::{self, Converged, Tolerance};
use super::multigrid::hierarchy::Level;
use super::multigrid::kernels::{Kernels, Vector, unconverged};
use super::multigrid::lattice::{Field, Site};
use super::multigrid::plan::Plan;
use super::residual::Residual;
use super::{Accuracy, OnSolved, SaveArray, SavedArrays, Solved, Solver};
use crate::error::Result;
use crate::fem::system::System;
use crate::linalg::columns::Columns;
use crate::parallel::pool::with_spinning_threads;
use crate::parallel::simd::{dot, largest};
use std::ops::Range;
use std::sync::Arc;

/// The share of the compliance that one f32 solve may leave when the result is reported.
const REPORTED_TOLERANCE: f64 = 1e-9;
/// Work and strain energy of a sound f32 solve agree better than this; slender parts do not, and are refined.
const ENERGY_MISMATCH: f64 = 2e-6;
const MOST_REFINEMENTS: usize = 12;
/// From this many nodes on, memory counts for more than the time it takes to get it back from the system.
const LARGE: usize = if cfg!(test) { 1000 } else { 1 << 22 };

pub struct Multigrid<K> {
    kernels: K,
    system: Arc<System>,
    levels: Vec<Level>,
    plan: Plan,
    limit: usize,
    /// The largest modulus; the kernels see moduli divided by it.
    modulus: f64,
    /// The load size that the summed energies are relative to.
    energy_scale: Option<f64>,
    /// The block whose solutions the kernels hold; the others are stored.
    held: usize,
    /// Blocks that have solutions from an earlier step.
    warm: usize,
}

/// Right-hand sides scaled to a largest entry of 1.
struct Block {
    columns: Range<usize>,
    loads: Vec<Vec<f64>>,
    scales: Vec<f64>,
}

impl<K: Kernels> Multigrid<K> {
    pub fn new(kernels: K, system: Arc<System>, levels: Vec<Level>, plan: Plan, limit: usize) -> Self {
        Self {
            kernels,
            system,
            levels,
            plan,
            limit,
            modulus: 1.0,
            energy_scale: None,
            held: 0,
            warm: 0,
        }
    }

    fn flexibility(&self) -> f64 {
        1.0 / (self.system.stiffness * self.modulus)
    }

    fn block(&self, loads: &dyn Columns, number: usize) -> Block {
        let columns = number * self.plan.width..loads.count().min((number + 1) * self.plan.width);
        let mut dense: Vec<_> = columns.clone().map(|column| loads.dense(column)).collect();
        let scales: Vec<f64> = dense.iter().map(|load| largest(load)).collect();
        for (load, &scale) in dense.iter_mut().zip(&scales).filter(|pair| *pair.1 > 0.0) {
            load.iter_mut().for_each(|value| *value /= scale);
        }
        Block {
            columns,
            loads: dense,
            scales,
        }
    }

    fn iterate(&mut self, block: &Block, warm: bool, tolerance: Tolerance) -> Result<Converged> {
        let values: Vec<f32> = (0..self.system.loaded.len())
            .flat_map(|row| block.loads.iter().map(move |load| load[row] as f32))
            .collect();
        self.kernels.scatter(block.loads.len(), &values);
        let norms: Vec<f64> = block.loads.iter().map(|load| dot(load, load)).collect();
        self.converge(&norms, warm, tolerance)
    }

    /// On a large grid, the host's work between two solves takes the room of the smoother's vectors.
    fn converge(&mut self, norms: &[f64], warm: bool, tolerance: Tolerance) -> Result<Converged> {
        let converged = cg::solve(&mut self.kernels, &self.levels, norms, warm, tolerance, self.limit);
        if self.levels[0].lattice.node_count() >= LARGE {
            self.kernels.release_scratch();
        }
        converged
    }

    /// Brings a block's last solutions into the kernels, and tells whether there are any.
    fn activate(&mut self, number: usize) -> bool {
        let held = std::mem::replace(&mut self.held, number);
        if number != held {
            [held, number]
                .into_iter()
                .filter(|&slot| slot < self.plan.stored_blocks)
                .for_each(|slot| self.kernels.exchange(slot));
        }
        number < self.warm && (number == held || number < self.plan.stored_blocks)
    }

    fn step(&mut self, block: &Block, number: usize, tolerance: Tolerance, each: &mut OnSolved) -> Result<usize> {
        let warm = self.activate(number);
        let solved = self.iterate(block, warm, tolerance)?;
        self.warm = self.warm.max(number + 1);
        let top = largest(&block.scales);
        if top > 0.0 {
            let reference = *self.energy_scale.get_or_insert(top);
            self.kernels.add_energies(
                &block
                    .scales
                    .iter()
                    .map(|scale| (scale / reference).powi(2) as f32)
                    .collect::<Vec<_>>(),
            );
        }
        let values = self.kernels.gather()?;
        for (local, column) in block.columns.clone().enumerate() {
            let scale = block.scales[local];
            let flexibility = self.flexibility();
            let displacement: Vec<f64> = values
                .iter()
                .skip(local)
                .step_by(block.loads.len())
                .map(|&u| f64::from(u) * scale * flexibility)
                .collect();
            each(Solved {
                column,
                compliance: solved.energies[local] * scale * scale * flexibility,
                displacement: &displacement,
                field: None,
            })?;
        }
        Ok(solved.iterations * block.loads.len())
    }

    fn exact(
        &mut self,
        block: &Block,
        work: &mut Refinement,
        accuracy: Accuracy,

        each: &mut OnSolved,
    ) -> Result<usize> {
        let mut iterations = self
            .iterate(block, false, Tolerance::Energy(REPORTED_TOLERANCE))?
            .iterations
            * block.loads.len();
        for (local, column) in block.columns.clone().enumerate() {
            let (compliance, more) = self.refine(local, &block.loads[local], work, accuracy)?;
            iterations += more;
            let scale = block.scales[local];
            let flexibility = self.flexibility();
            work.u
                .each_plane(1, |_, u| u.iter_mut().for_each(|u| *u *= scale * flexibility));
            let displacement: Vec<f64> = work.loaded.iter().map(|&site| work.u.at(site, 0)).collect();
            each(Solved {
                column,
                compliance: compliance * scale * scale * flexibility,
                displacement: &displacement,
                field: Some(&work.u),
            })?;
        }
        Ok(iterations)
    }

    /// Iterative refinement of one solved column. Corrections are solved in column 0, which has been read by then.
    fn refine(
        &mut self,
        column: usize,
        load: &[f64],
        work: &mut Refinement,
        accuracy: Accuracy,
    ) -> Result<(f64, usize)> {
        let (mut iterations, mut gain) = (0, f64::INFINITY);
        self.add_solution(column, 0.0, 1.0, &mut work.u)?;
        for round in 0..MOST_REFINEMENTS {
            let (mut residual, energies) = work.residual.of(&work.u, load);
            let compliance = energies.compliance();
            // A correction leaves a millionth of its own gain.
            let done = match accuracy {
                Accuracy::Displacement => gain <= 1e-11 * compliance,
                _ => {
                    gain <= 1e-6 * compliance
                        || round == 0 && (energies.work - energies.strain).abs() <= ENERGY_MISMATCH * compliance
                }
            };
            let size = residual.data().iter().fold(0f32, |size, r| size.max(r.abs()));
            if done || size == 0.0 {
                return Ok((compliance, iterations));
            }
            residual.data_mut().iter_mut().for_each(|r| *r /= size);
            self.kernels.scatter(1, &vec![0.0; load.len()]);
            self.kernels.write(Vector::Rhs, 0, &residual);
            drop(residual);
            let solved = self.converge(&[1.0], false, Tolerance::Energy(1e-7))?;
            iterations += solved.iterations;
            gain = solved.energies[0] * f64::from(size).powi(2);
            self.add_solution(0, 1.0, size.into(), &mut work.u)?;
        }
        Err(unconverged("could not be refined to full accuracy"))
    }

    /// u = keep * u + factor * the solution in `column`.
    fn add_solution(&mut self, column: usize, keep: f64, factor: f64, u: &mut Field<f64>) -> Result<()> {
        let mut solution = Field::zeros(u.lattice, u.lines);
        self.kernels.read(Vector::Solution, column, &mut solution)?;
        u.each_plane(1, |plane, u| {
            u.iter_mut()
                .zip(solution.starting_at(plane))
                .for_each(|(u, solution)| *u = keep * *u + factor * f64::from(*solution));
        });
        Ok(())
    }
}

/// What the host holds for one column.
struct Refinement<'a> {
    residual: Residual<'a>,
    loaded: Vec<Site>,
    u: Field<f64>,
}

impl<K: Kernels> Solver for Multigrid<K> {
    fn solve(&mut self, moduli: &[f64], loads: &dyn Columns, accuracy: Accuracy, each: &mut OnSolved) -> Result<usize> {
        (self.modulus, self.energy_scale) = (largest(moduli), None);
        self.kernels.set_up(moduli, 1.0 / self.modulus)?;
        let lattice = self.levels[0].lattice;
        let mut work = None;
        let mut iterations = 0;
        for number in 0..loads.count().div_ceil(self.plan.width) {
            let block = self.block(loads, number);
            iterations += match accuracy {
                Accuracy::Step(tolerance) => self.step(&block, number, tolerance, each)?,
                _ => {
                    let work = work.get_or_insert_with(|| Refinement {
                        residual: Residual::new(&self.system, lattice, moduli, 1.0 / self.modulus),
                        loaded: lattice.sites(&self.system.loaded),
                        u: Field::zeros(lattice, lattice.dim),
                    });
                    with_spinning_threads(|| self.exact(&block, work, accuracy, each))?
                }
            };
        }
        Ok(iterations)
    }

    fn save_arrays(&mut self, keep: &mut SaveArray) -> std::io::Result<()> {
        let mut field = Field::zeros(self.levels[0].lattice, self.system.grid.dim);
        for number in 0..self.warm {
            for column in 0..if self.activate(number) { self.plan.width } else { 0 } {
                // A failed device shows at the next step; the checkpoint does without these.
                if self.kernels.read(Vector::Solution, column, &mut field).is_ok() {
                    keep(field.data())?;
                }
            }
        }
        Ok(())
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) {
        let mut field = Field::zeros(self.levels[0].lattice, self.system.grid.dim);
        let Plan { width, stored_blocks } = self.plan;
        let len = field.data().len();
        for (number, array) in arrays
            .filter(|array| array.len() == len)
            .take(width * stored_blocks.max(1))
            .enumerate()
        {
            field.data_mut().copy_from_slice(&array);
            self.activate(number / width);
            self.kernels.write(Vector::Solution, number % width, &field);
            self.warm = number / width + 1;
        }
    }

    fn energies(&mut self, to: &mut [f64]) -> Result<()> {
        let displacement = self.energy_scale.unwrap_or(0.0) * self.flexibility();
        self.kernels
            .energies(to, displacement * displacement * self.system.stiffness)
    }
}
