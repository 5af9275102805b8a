//! Preconditioned conjugate gradients, for all active columns at once.

use super::multigrid::cycle::precondition;
use super::multigrid::hierarchy::Level;
use super::multigrid::kernels::{IterationRecord, Kernels, Scalars, Vector, unconverged};
use crate::error::Result;

/// When CG may stop.
#[derive(Clone, Copy, Debug)]
pub enum Tolerance {
    /// The squared energy-norm error, as a share of the compliance.
    Energy(f64),
    /// The squared energy-norm error itself.
    Error(f64),
    /// The norm of CG's own residual, as a share of the load's.
    Residual(f64),
}

pub struct Converged {
    /// 2f·u - u·Ku of each column.
    pub energies: Vec<f64>,
    /// Summed over the columns.
    pub iterations: usize,
    /// Those of the slowest column.
    pub rounds: usize,
}

/// Solves for the right-hand sides in [`Vector::Rhs`], whose squared norms are `loads`.
pub fn solve<K: Kernels>(
    kernels: &mut K,
    levels: &[Level],
    loads: &[f64],
    warm: bool,
    tolerance: Tolerance,
    limit: usize,
) -> Result<Converged> {
    let mut columns: Vec<Convergence> = loads
        .iter()
        .map(|&load| Convergence {
            load,
            ..Convergence::default()
        })
        .collect();
    // The old solution serves as a first direction: the step along it finds its best multiple, so it never harms.
    kernels.restart(warm);
    if warm {
        step(kernels);
    }
    let mut starts_warm = warm;
    let mut iterations = 0;
    for iteration in 1..=limit {
        iterate(kernels, levels);
        iterations += columns.iter().filter(|column| !column.retired).count();
        if iteration % K::CHECK_EVERY != 0 {
            continue;
        }
        for records in kernels.records()?.chunks(columns.len()) {
            for (column, record) in columns.iter_mut().zip(records) {
                column.note(record, starts_warm, tolerance)?;
            }
            starts_warm = false;
        }
        if columns.iter().all(|column| column.converged) {
            return Ok(Converged {
                energies: columns.iter().map(|column| column.energy).collect(),
                iterations,
                rounds: iteration,
            });
        }
        for (number, column) in columns.iter_mut().enumerate().filter(|column| column.1.converged) {
            if !std::mem::replace(&mut column.retired, true) {
                kernels.retire(number);
            }
        }
    }
    Err(unconverged(&format!("did not converge in {limit} iterations")))
}

pub fn iterate<K: Kernels>(kernels: &mut K, levels: &[Level]) {
    precondition(kernels, levels);
    kernels.scalars(Scalars::Conjugate);
    kernels.direction();
    step(kernels);
}

fn step<K: Kernels>(kernels: &mut K) {
    kernels.product(Vector::Direction);
    kernels.scalars(Scalars::Step);
    kernels.advance();
}

#[derive(Default)]
struct Convergence {
    load: f64,
    energy: f64,
    gains: Vec<f64>,
    converged: bool,
    retired: bool,
}

impl Convergence {
    fn note(&mut self, record: &IterationRecord, warm_start: bool, tolerance: Tolerance) -> Result<()> {
        let gain = f64::from(record.gain);
        if !(0.0..f64::INFINITY).contains(&gain) {
            return if self.converged || warm_start {
                Ok(())
            } else {
                Err(unconverged("broke down"))
            };
        }
        self.energy += gain;
        if !warm_start {
            self.gains.push(gain);
            self.converged |= match tolerance {
                Tolerance::Energy(share) => self.error().is_some_and(|error| error <= share * self.energy),
                Tolerance::Error(most) => self.error().is_some_and(|error| error <= most),
                Tolerance::Residual(share) => f64::from(record.residual) <= share * share * self.load,
            };
        }
        Ok(())
    }

    /// The error some iterations ago is the sum of all gains since (Hestenes and Stiefel). The delay grows with the
    /// iteration count, so that a slow solve is not taken for a finished one.
    fn error(&self) -> Option<f64> {
        let delay = (self.gains.len() / 4).min(8 + self.gains.len() / 12).max(2);
        Some(self.gains[self.gains.len().checked_sub(delay)?..].iter().sum())
    }
}
