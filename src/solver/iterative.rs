//! The iterative [`Solver`]: scales the loads, takes them in blocks, and refines in f64 what is to be reported.

use super::cg::{self, Converged, Tolerance};
use super::multigrid::hierarchy::Level;
use super::multigrid::kernels::{Kernels, Vector, unconverged};
use super::multigrid::lattice::{Field, Site};
use super::multigrid::plan::Plan;
use super::residual::Residual;
use super::{Accuracy, OnSolved, SaveArray, SavedArrays, Slot, Solved, Solver};
use crate::error::Result;
use crate::fem::system::System;
use crate::linalg::columns::{ColumnSet, Columns, OnColumn};
use crate::parallel::pool::with_spinning_threads;
use crate::parallel::simd::{dot, largest};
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
    /// The load sizes that the contraction is relative to, for its two sides.
    reference_scales: Option<[f64; 2]>,
    /// The slot whose solutions the kernels work on. The other kept ones are stored.
    active: Slot,
    /// For each slot that has been solved, the factors by which its loads were divided.
    scales: Vec<Vec<f64>>,
}

/// Right-hand sides scaled to a largest entry of 1.
struct Block {
    loads: Vec<Vec<f64>>,
    scales: Vec<f64>,
}

impl Block {
    fn new(columns: &dyn Columns) -> Self {
        let mut loads: Vec<_> = (0..columns.count()).map(|column| columns.dense(column)).collect();
        let scales: Vec<f64> = loads.iter().map(|load| largest(load)).collect();
        for (load, &scale) in loads.iter_mut().zip(&scales).filter(|pair| *pair.1 > 0.0) {
            load.iter_mut().for_each(|value| *value /= scale);
        }
        Self { loads, scales }
    }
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
            reference_scales: None,
            active: Slot(0),
            scales: Vec::new(),
        }
    }

    fn flexibility(&self) -> f64 {
        1.0 / (self.system.stiffness * self.modulus)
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

    /// Brings a slot's solutions into the kernels, and tells whether there are any.
    fn activate(&mut self, slot: Slot) -> bool {
        let before = std::mem::replace(&mut self.active, slot);
        let is_kept = |slot: &Slot| slot.0 < self.plan.stored_blocks;
        if slot != before {
            for kept in [before, slot].into_iter().filter(is_kept) {
                self.kernels.exchange(kept.0);
            }
        }
        slot.0 < self.scales.len() && (slot == before || is_kept(&slot))
    }

    fn note_solved(&mut self, slot: Slot, scales: Vec<f64>) {
        self.scales.resize(self.scales.len().max(slot.0 + 1), Vec::new());
        self.scales[slot.0] = scales;
    }

    fn exact(
        &mut self,
        block: &Block,
        first: usize,
        work: &mut Refinement,
        accuracy: Accuracy,

        each: &mut OnSolved,
    ) -> Result<usize> {
        let mut iterations = self
            .iterate(block, false, Tolerance::Energy(REPORTED_TOLERANCE))?
            .iterations
            * block.loads.len();
        for (local, column) in (0..block.loads.len()).zip(first..) {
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
                field: &work.u,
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
    fn width(&self) -> usize {
        self.plan.width
    }

    fn keep(&mut self, slots: usize) {
        self.plan.stored_blocks = self.plan.stored_blocks.max(slots);
    }

    fn set_moduli(&mut self, moduli: &[f64]) -> Result<()> {
        self.modulus = largest(moduli);
        self.reference_scales = None;
        self.kernels.set_up(moduli, 1.0 / self.modulus)
    }

    fn solve(&mut self, slot: Slot, loads: &dyn Columns, tolerance: Tolerance, each: &mut OnColumn) -> Result<usize> {
        let block = Block::new(loads);
        let warm = self.activate(slot);
        let solved = self.iterate(&block, warm, tolerance)?;
        let values = self.kernels.gather()?;
        let (count, flexibility) = (block.scales.len(), self.flexibility());
        for (column, &scale) in block.scales.iter().enumerate() {
            let own = values.iter().skip(column).step_by(count);
            let displacement: Vec<f64> = own.map(|&u| f64::from(u) * scale * flexibility).collect();
            each(
                column,
                solved.energies[column] * scale * scale * flexibility,
                &displacement,
            );
        }
        self.note_solved(slot, block.scales);
        Ok(solved.iterations * count)
    }

    fn contract(&mut self, other: Slot) {
        let sides = [self.active, other].map(|slot| &self.scales[slot.0]);
        let tops = sides.map(|scales| largest(scales));
        if tops.contains(&0.0) {
            return;
        }
        let [left, right] = *self.reference_scales.get_or_insert(tops);
        let weights: Vec<f32> = sides[0]
            .iter()
            .zip(sides[1])
            .map(|(a, b)| ((a / left) * (b / right)) as f32)
            .collect();
        self.kernels
            .contract((other != self.active).then_some(other.0), &weights);
    }

    fn contraction(&mut self, to: &mut [f64]) -> Result<()> {
        let [left, right] = self
            .reference_scales
            .unwrap_or_default()
            .map(|scale| scale * self.flexibility());
        self.kernels.contraction(to, left * right * self.system.stiffness)
    }

    fn evaluate(
        &mut self,
        moduli: &[f64],
        loads: &dyn Columns,
        accuracy: Accuracy,
        each: &mut OnSolved,
    ) -> Result<usize> {
        self.set_moduli(moduli)?;
        let lattice = self.levels[0].lattice;
        let mut work = Refinement {
            residual: Residual::new(&self.system, lattice, moduli, 1.0 / self.modulus),
            loaded: lattice.sites(&self.system.loaded),
            u: Field::zeros(lattice, lattice.dim),
        };
        let mut iterations = 0;
        for first in (0..loads.count()).step_by(self.plan.width) {
            let block = Block::new(&ColumnSet::all(first..loads.count().min(first + self.plan.width)).of(loads));
            iterations += with_spinning_threads(|| self.exact(&block, first, &mut work, accuracy, each))?;
        }
        Ok(iterations)
    }

    fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        let mut field = Field::zeros(self.levels[0].lattice, self.system.grid.dim);
        for slot in (0..self.scales.len()).map(Slot) {
            if !self.activate(slot) {
                continue;
            }
            for column in 0..self.plan.width {
                // A failed device shows at the next step; the checkpoint does without these.
                if self.kernels.read(Vector::Solution, column, &mut field).is_ok() {
                    save(field.data())?;
                }
            }
        }
        Ok(())
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) {
        let mut field = Field::zeros(self.levels[0].lattice, self.system.grid.dim);
        let Plan { width, stored_blocks } = self.plan;
        let len = field.data().len();
        let fitting = arrays.filter(|array| array.len() == len);
        for (number, array) in fitting.take(width * stored_blocks.max(1)).enumerate() {
            let slot = Slot(number / width);
            field.data_mut().copy_from_slice(&array);
            self.activate(slot);
            self.kernels.write(Vector::Solution, number % width, &field);
            self.note_solved(slot, Vec::new());
        }
    }
}
