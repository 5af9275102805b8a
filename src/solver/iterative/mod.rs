//! The iterative [`Solver`]: takes the loads in blocks, and keeps their solutions to start from.

pub mod block;
pub mod evaluation;
mod extensions;
pub mod residual;
pub mod warm_start;

use super::OnPencil;
use super::cg::{Cg, Tolerance};
use super::multigrid::cost::Cost;
use super::multigrid::cycle::Cycle;
use super::multigrid::field::Field;
use super::multigrid::field::Scaled;
use super::multigrid::form::Form;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::kernels::{Kernels, Start, Vector};
use super::multigrid::plan::Plan;
use super::sensitivity::stress_scales::{ScaledLoads, peak_factors};
use super::workload::{Stretch, Workload, timed};
use super::{Accuracy, BlockLoads, OnSolved, Slot, Solver, StressCases};
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::{Columns, OnColumn};
use crate::parallel::simd::largest;
use block::Block;
use evaluation::ExactSolver;
use extensions::Extensions;
use std::sync::Arc;

/// That of solutions which the caller keeps.
const NO_SLOT: Slot = Slot(usize::MAX);

pub struct Multigrid<K> {
    kernels: K,
    hierarchy: Arc<Hierarchy>,
    plan: Plan,
    cg: Cg,
    extensions: Extensions,
    /// The iterations that those have taken, until a solve reports them.
    unreported: usize,
    workload: Workload,
    cost: Cost,
    /// The kernels' own count, when the workload was last taken.
    host_seconds: f64,
    /// The kernels see moduli divided by this: the largest, or beside springs 1.
    modulus: f64,
    /// The load sizes that the contraction is relative to, for its two sides.
    reference_scales: Option<[f64; 2]>,
    /// The slot whose solutions the kernels work on. The other kept ones are stored.
    active: Slot,
    /// For each slot that has been solved, the factors by which its loads were divided.
    scales: Vec<Vec<f64>>,
    /// How many columns have held a solution. The others have taken no memory yet.
    used: usize,
}

impl<K: Kernels> Multigrid<K> {
    pub fn new(kernels: K, hierarchy: Arc<Hierarchy>, plan: Plan, limit: usize) -> Self {
        let mut cycle = Cycle::new(&hierarchy.levels, K::IS_DEVICE);
        let extensions = Extensions::new(hierarchy.clone(), Cg::new(cycle.clone(), limit), plan.width);
        cycle.moves_bodies = hierarchy.attachments.motions > 0;
        Self {
            cg: Cg::new(cycle, limit),
            extensions,
            unreported: 0,
            workload: Workload::default(),
            cost: Cost::new(&hierarchy.levels, true),
            host_seconds: 0.0,
            kernels,
            hierarchy,
            plan,
            modulus: 1.0,
            reference_scales: None,
            active: Slot(0),
            scales: Vec::new(),
            used: 0,
        }
    }

    fn flexibility(&self) -> f64 {
        1.0 / (self.hierarchy.system.stiffness * self.modulus)
    }

    /// Brings a slot's solutions into the kernels, and tells whether there are any.
    fn activate(&mut self, slot: Slot) -> bool {
        let before = std::mem::replace(&mut self.active, slot);
        let is_kept = |slot: &Slot| slot.0 < self.plan.stored_blocks;
        if slot != before {
            for kept in [before, slot].into_iter().filter(is_kept) {
                self.kernels.exchange(self.extensions.slots() + kept.0);
            }
        }
        slot.0 < self.scales.len() && (slot == before || is_kept(&slot))
    }

    /// Returns the iterations, and the factors by which the loads were divided.
    fn solve_block(
        &mut self,
        last: Start,
        loads: BlockLoads,
        tolerance: Tolerance,
        each: &mut OnColumn,
    ) -> Result<(usize, Vec<f64>)> {
        let stress = loads
            .stress
            .map(|stress| ScaledLoads::new(stress, self.hierarchy.system.stress));
        let of_fields = || loads.fields.iter().map(|own| own.scale).collect();
        let sizes = stress.as_ref().map_or_else(of_fields, ScaledLoads::sizes);
        let block = Block::with_least_scales(&self.hierarchy, self.flexibility(), loads.listed, &sizes);
        let imposed = block.extension_factors(&self.hierarchy);
        let start = imposed.as_deref().map_or(last, Start::Extended);
        let solved = timed(&mut self.workload.kernel_seconds, || {
            block.scatter(&self.hierarchy, &mut self.kernels);
            for (column, own) in loads.fields.iter().enumerate() {
                self.kernels.write(Vector::Rhs, column, &own.field);
            }
            if let Some(stress) = &stress {
                self.kernels
                    .add_stress_loads(&stress.weights, &stress.factors(&block.scales));
            }
            self.cg
                .solve(&mut self.kernels, &block.squared_norms(), start, tolerance)
        })?;

        self.workload
            .count_solve(&self.hierarchy, self.cost, &solved, Stretch::Steps);
        let values = self.kernels.gather()?;
        let work = imposed
            .map(|_| self.kernels.work_on_extensions())
            .transpose()?
            .unwrap_or_default();
        let (flexibility, attachments) = (self.flexibility(), &self.hierarchy.attachments);
        for (column, &scale) in block.scales.iter().enumerate() {
            let mut displacement = block.displacement(&self.hierarchy, &values, column, scale * flexibility);
            let work = work
                .iter()
                .skip(column * attachments.shapes.len() + attachments.motions);
            displacement.extend(block.work_on_imposed(&self.hierarchy, column, work.map(|&own| own.into())));
            each(
                column,
                solved.energies[column] * scale * scale * flexibility,
                &displacement,
            );
        }
        Ok((solved.iterations + std::mem::take(&mut self.unreported), block.scales))
    }

    fn note_solved(&mut self, slot: Slot, scales: Vec<f64>) {
        self.scales.resize(self.scales.len().max(slot.0 + 1), Vec::new());
        self.used = self.used.max(scales.len());
        self.scales[slot.0] = scales;
    }
}

impl<K: Kernels> Solver for Multigrid<K> {
    fn width(&self) -> usize {
        self.plan.width
    }

    fn keep(&mut self, slots: usize) {
        self.plan.stored_blocks = self.plan.stored_blocks.max(slots);
    }

    fn set_moduli(&mut self, moduli: &[f64]) -> Result<()> {
        self.modulus = if self.hierarchy.attachments.has_springs {
            1.0
        } else {
            largest(moduli)
        };
        self.reference_scales = None;
        self.workload.count_set_up(&self.hierarchy);
        timed(&mut self.workload.kernel_seconds, || {
            self.kernels.set_up(moduli, 1.0 / self.modulus)?;
            self.unreported += self.extensions.update(&mut self.kernels)?;
            Ok(())
        })
    }

    fn solve(&mut self, slot: Slot, loads: BlockLoads, tolerance: Tolerance, each: &mut OnColumn) -> Result<usize> {
        let last = if self.activate(slot) { Start::Same } else { Start::Zero };
        let (iterations, scales) = self.solve_block(last, loads, tolerance, each)?;
        self.note_solved(slot, scales);
        Ok(iterations)
    }

    fn solve_from(
        &mut self,
        solutions: &mut [Scaled],
        loads: BlockLoads,
        tolerance: Tolerance,
        each: &mut OnColumn,
    ) -> Result<usize> {
        self.activate(NO_SLOT);
        for (column, own) in solutions.iter().enumerate() {
            self.kernels.write(Vector::Solution, column, &own.field);
        }
        let (iterations, scales) = self.solve_block(Start::Same, loads, tolerance, each)?;
        for (column, (own, scale)) in solutions.iter_mut().zip(scales).enumerate() {
            self.kernels.read(Vector::Solution, column, &mut own.field)?;
            own.scale = scale * self.flexibility();
        }
        Ok(iterations)
    }

    fn with_pencil(&mut self, form: &Form, vectors: usize, work: &mut OnPencil) -> Result<()> {
        let cycle = |kernels: &mut K| self.cg.cycle.apply(kernels);
        timed(&mut self.workload.kernel_seconds, || {
            work(
                &mut *self.kernels.pencil(form, vectors, &cycle),
                self.modulus,
                self.cg.limit,
            )
        })
    }

    fn stress_peaks(&mut self, cases: StressCases, to: &mut [Governing]) -> Result<f64> {
        let (factors, top) = peak_factors(
            cases,
            &self.scales[self.active.0],
            &self.hierarchy.system,
            self.flexibility(),
        );
        timed(&mut self.workload.kernel_seconds, || {
            self.kernels.stress_peaks(&factors, to)
        })?;
        Ok(top * self.flexibility() * self.hierarchy.system.stress)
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
        let other = (other != self.active).then_some(self.extensions.slots() + other.0);
        timed(&mut self.workload.kernel_seconds, || {
            self.kernels.contract(other, &weights)
        });
    }

    fn contraction(&mut self, to: &mut [f64]) -> Result<()> {
        let [left, right] = self
            .reference_scales
            .unwrap_or_default()
            .map(|scale| scale * self.flexibility());
        let factor = left * right * self.hierarchy.system.stiffness;
        timed(&mut self.workload.kernel_seconds, || {
            self.kernels.contraction(to, factor)
        })
    }

    fn evaluate(
        &mut self,
        moduli: &[f64],
        loads: &dyn Columns,
        accuracy: Accuracy,
        each: &mut OnSolved,
    ) -> Result<usize> {
        self.set_moduli(moduli)?;
        let mut evaluation = ExactSolver::new(
            &mut self.kernels,
            &self.hierarchy,
            (moduli, self.modulus),
            &mut self.cg,
            accuracy,
        );
        let outcome = evaluation.all(loads, self.plan.width, each);
        self.workload.add(evaluation.workload);
        outcome.map(|()| evaluation.iterations + std::mem::take(&mut self.unreported))
    }

    fn take_workload(&mut self) -> Workload {
        let before = std::mem::replace(&mut self.host_seconds, self.kernels.host_seconds());
        self.workload.kernel_seconds -= self.host_seconds - before;
        std::mem::take(&mut self.workload)
    }

    fn starting_vectors(&mut self, last: bool, each: &mut dyn FnMut(&Field)) {
        match last {
            true => self.kernels.release_all_but_solutions(),
            false => self.kernels.release_work_vectors(),
        }
        let mut field = Field::zeros(self.hierarchy.fine());
        self.extensions.starting_vectors(&mut self.kernels, &mut field, each);
        let columns = if self.scales.len() == 1 {
            self.used
        } else {
            self.plan.width
        };
        for slot in (0..self.scales.len()).map(Slot) {
            for column in 0..if self.activate(slot) { columns } else { 0 } {
                // A failed device shows at the next step, and the caller does without these.
                if self.kernels.read(Vector::Solution, column, &mut field).is_ok() {
                    each(&field);
                }
            }
        }
    }

    fn start_from(&mut self, vectors: &mut dyn Iterator<Item = Field>) {
        self.extensions.start_from(&mut self.kernels, vectors);
        let Plan { width, stored_blocks } = self.plan;
        for (number, field) in vectors.take(width * stored_blocks.max(1)).enumerate() {
            let slot = Slot(number / width);
            self.activate(slot);
            self.kernels.write(Vector::Solution, number % width, &field);
            self.note_solved(slot, vec![0.0; number % width + 1]);
        }
    }
}
