//! What the solves of a run ask of a device, counted on either backend. `benches/gpu_projection.py` turns it into a time.

use super::cg::Converged;
use super::multigrid::cost::Cost;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::stencil;
use serde::Serialize;
use std::time::Instant;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Workload {
    /// Measured: the time of all that the shaders do, on the backend that was used.
    pub kernel_seconds: f64,
    /// Measured: the host's time for the work that it does while a device solves the next block.
    pub overlapping_seconds: f64,
    /// What the shaders move in the device's memory, in the steps and in the exact evaluations.
    pub bytes: [f64; 2],
    pub dispatches: [f64; 2],
    pub serial_rounds: [f64; 2],
    /// Times that the host waits for a result, and the bytes that cross the bus either way.
    pub round_trips: f64,
    pub transferred_bytes: f64,
    /// The most memory that a multigrid solver has taken on one rank, as its plan counts it.
    #[serde(skip)]
    pub solver_bytes: u64,
}

#[derive(Clone, Copy)]
pub enum Stretch {
    Steps,
    Evaluation,
}

/// Adds the time of `work` to `seconds`.
pub fn timed<R>(seconds: &mut f64, work: impl FnOnce() -> R) -> R {
    let started = Instant::now();
    let result = work();
    *seconds += started.elapsed().as_secs_f64();
    result
}

impl Workload {
    pub fn count_set_up(&mut self, hierarchy: &Hierarchy) {
        let (dim, levels) = (hierarchy.dim(), &hierarchy.levels);
        let last = &levels[levels.len() - 1].lattice;
        let stencils: usize = levels[1..]
            .iter()
            .map(|level| level.lattice.len(stencil::lines(dim)))
            .sum();
        // A stencil is written once and read twice.
        self.bytes[0] += 4.0 * (hierarchy.fine().len(6 + dim) + 3 * stencils) as f64;
        self.dispatches[0] += 2.0 * levels.len() as f64;
        // The inversion of the coarsest factor takes its rows in turn, about six to a round.
        self.serial_rounds[0] += last.frame.dofs() as f64 / 6.0;
        // The moduli go and the contraction comes; the coarsest stencil comes and a factor of about its size goes.
        self.round_trips += 2.0;
        self.transferred_bytes += 8.0 * (hierarchy.fine().len(1) + last.len(stencil::lines(dim))) as f64;
    }

    pub fn count_solve(&mut self, hierarchy: &Hierarchy, cost: Cost, solved: &Converged, stretch: Stretch) {
        let [columns, rounds, iterations] = [solved.energies.len(), solved.rounds, solved.iterations].map(|n| n as f64);
        let field = 4.0 * hierarchy.fine().len(hierarchy.dim()) as f64;
        // A warm start and a contraction take 14 passes, and about two iterations are sent past convergence.
        self.bytes[stretch as usize] +=
            rounds * cost.shared_bytes + iterations * cost.column_bytes + 14.0 * columns * field;
        self.dispatches[stretch as usize] += (rounds + 2.0) * cost.dispatches as f64 + 8.0;
        self.serial_rounds[stretch as usize] += rounds * cost.serial_rounds as f64;
        self.round_trips += 3.0;
        self.transferred_bytes += 8.0 * columns * hierarchy.loaded.len() as f64;
        if matches!(stretch, Stretch::Evaluation) {
            self.round_trips += columns;
            self.transferred_bytes += columns * field;
        }
    }

    pub fn add(&mut self, other: Self) {
        self.kernel_seconds += other.kernel_seconds;
        self.overlapping_seconds += other.overlapping_seconds;
        self.solver_bytes = self.solver_bytes.max(other.solver_bytes);
        self.round_trips += other.round_trips;
        self.transferred_bytes += other.transferred_bytes;
        for stretch in 0..2 {
            self.bytes[stretch] += other.bytes[stretch];
            self.dispatches[stretch] += other.dispatches[stretch];
            self.serial_rounds[stretch] += other.serial_rounds[stretch];
        }
    }
}
