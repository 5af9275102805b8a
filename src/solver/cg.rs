//! Preconditioned conjugate gradients, for all active columns at once. The kernels decide when a column has converged.

use super::multigrid::cycle::Cycle;
use super::multigrid::kernels::{BROKE_DOWN, ColumnState, Kernels, RUNNING, Scalars, Start, Vector, unconverged};
use crate::error::Result;
use crate::parallel::pool::check_interrupt;

/// A card is sent at least so many iterations between two looks at it.
const LEAST_BATCH: usize = 4;

/// When CG may stop.
#[derive(Clone, Copy, Debug)]
pub enum Tolerance {
    /// The squared energy-norm error, as a share of the compliance.
    Energy(f64),
    /// The same, judged by the last gain alone. That is enough to steer a sampled step.
    Rough(f64),
    /// The squared energy-norm error itself.
    Error(f64),
    /// The norm of CG's own residual, as a share of the load's.
    Residual(f64),
}

pub struct Converged {
    /// 2f·u - u·Ku of each column.
    pub energies: Vec<f64>,
    /// What the iterations added to that.
    pub gains: Vec<f64>,
    /// Summed over the columns.
    pub iterations: usize,
    /// Those of the slowest column.
    pub rounds: usize,
}

/// Solves one system after another.
pub struct Cg {
    pub cycle: Cycle,
    pub limit: usize,
    /// The rounds of the last solve. A device is sent one more before the host looks at it.
    expected: usize,
    /// The rounds of the last solve from zero.
    cold_rounds: usize,
    /// Of the solve in hand.
    sent: usize,
    is_cold: bool,
}

impl Cg {
    pub fn new(cycle: Cycle, limit: usize) -> Self {
        Self {
            cycle,
            limit,
            expected: 0,
            cold_rounds: 0,
            sent: 0,
            is_cold: true,
        }
    }

    /// Solves for the right-hand sides in [`Vector::Rhs`], whose squared norms are `loads`.
    pub fn solve(
        &mut self,
        kernels: &mut impl Kernels,
        loads: &[f64],
        start: Start,
        tolerance: Tolerance,
    ) -> Result<Converged> {
        self.begin(kernels, loads, start, tolerance);
        self.finish(kernels)
    }

    /// The first half of [`Self::solve`], after which a device has work and the host is free.
    pub fn begin(&mut self, kernels: &mut impl Kernels, loads: &[f64], start: Start, tolerance: Tolerance) {
        let least_delay = match (start, tolerance) {
            // A combination may leave only slow modes, whose first gains understate the error.
            (Start::Combined(_), _) => (self.cold_rounds / 6).clamp(2, 16),
            (_, Tolerance::Rough(_)) => 1,
            _ => 2,
        };
        let state = |&load: &f64| {
            let [share, error, least_residual] = match tolerance {
                Tolerance::Energy(share) | Tolerance::Rough(share) => [share, 0.0, -1.0],
                Tolerance::Error(most) => [0.0, most, -1.0],
                Tolerance::Residual(share) => [0.0, -1.0, share * share * load],
            }
            .map(|value| value.min(1e30) as f32);
            ColumnState {
                share,
                error,
                least_residual,
                least_delay: least_delay as u32,
                ..ColumnState::default()
            }
        };
        kernels.restart(start, &loads.iter().map(state).collect::<Vec<_>>());
        (self.sent, self.is_cold) = (0, matches!(start, Start::Zero));
        // A warm start serves as a first direction: the step along it finds its best multiple, so it never harms.
        match start {
            Start::Zero => {}
            Start::Same | Start::Combined(_) => step(kernels, Scalars::Start),
            Start::Whole | Start::Extended(_) => step(kernels, Scalars::Whole),
        }
        self.send(kernels, self.expected + 1);
    }

    fn send(&mut self, kernels: &mut impl Kernels, batch: usize) {
        let count = if kernels.gains_from_batches() {
            batch.max(LEAST_BATCH)
        } else {
            1
        }
        .min(self.limit - self.sent);
        (0..count).for_each(|_| iterate(kernels, &self.cycle));
        self.sent += count;
        kernels.flush();
    }

    pub fn finish(&mut self, kernels: &mut impl Kernels) -> Result<Converged> {
        loop {
            let columns = kernels.states()?;
            if columns
                .iter()
                .any(|column| column.status == BROKE_DOWN || !column.energy.is_finite())
            {
                return Err(unconverged("broke down"));
            }
            if columns.iter().all(|column| column.status != RUNNING) {
                let counts = columns.iter().map(|column| column.iterations as usize);
                self.expected = counts.clone().max().unwrap_or(0);
                if self.is_cold {
                    self.cold_rounds = self.expected;
                }
                kernels.complete_solutions();
                return Ok(Converged {
                    energies: columns
                        .iter()
                        .map(|own| f64::from(own.energy) + f64::from(own.first_energy))
                        .collect(),
                    gains: columns.iter().map(|column| column.energy.into()).collect(),
                    iterations: counts.sum(),
                    rounds: self.expected,
                });
            }
            if self.sent == self.limit {
                return Err(unconverged(&format!("did not converge in {} iterations", self.limit)));
            }
            check_interrupt()?;
            self.send(kernels, self.sent / 4);
        }
    }
}

pub fn iterate(kernels: &mut impl Kernels, cycle: &Cycle) {
    cycle.apply(kernels);
    kernels.scalars(Scalars::Conjugate);
    kernels.direction();
    step(kernels, Scalars::Step);
}

fn step(kernels: &mut impl Kernels, scalars: Scalars) {
    kernels.product(Vector::Direction);
    kernels.scalars(scalars);
    kernels.advance();
}
