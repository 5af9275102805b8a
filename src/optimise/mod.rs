//! One optimisation loop for both methods: sample the loads, analyse, update the design, damp. Knows neither grids nor bars.

mod auto;
mod damping;
pub mod oc;
mod paper;
mod schedule;
pub mod structure;
#[cfg(test)]
mod tests;

use crate::error::{Error, Result};
use crate::loads::Loads;
use crate::loads::deflation::Deflation;
use crate::loads::estimator::Estimator;
use crate::options::Algorithm;
use crate::settings::Settings;
use schedule::Schedule;
use serde::{Deserialize, Serialize};
use std::time::Instant;
use structure::{Stage, Structure};

/// One row of the history.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// Counted from 1.
    pub step: usize,
    /// The penalty of this step.
    pub penalty: f64,
    /// This step's weighted compliance, or its estimate, before the update.
    pub compliance: f64,
    /// The largest change of a variable.
    pub change: f64,
    /// The limit on that change.
    #[serde(rename = "move")]
    pub move_limit: f64,
    /// Right-hand sides solved so far.
    pub solves: usize,
    /// Time spent optimising so far.
    pub seconds: f64,
    /// The sample variance of one probe's compliance; zero in an exact step.
    pub variance: f64,
    /// CG iterations so far, summed over the right-hand sides.
    pub cg_iterations: usize,
}

/// Where the time of the steps went.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Clock {
    pub sample: f64,
    pub solve: f64,
    pub filter: f64,
    pub update: f64,
}

/// All that a run has to remember between two steps.
#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    #[serde(with = "crate::raw")]
    pub design: Vec<f64>,
    pub estimator: Estimator,
    schedule: Schedule,
    pub history: Vec<Step>,
    pub clock: Clock,
    /// Set at the end: whether the run converged.
    pub ended: Option<bool>,
}

/// How a run went.
pub struct Record {
    pub history: Vec<Step>,
    pub clock: Clock,
    pub converged: bool,
}

pub fn estimator(loads: &Loads, settings: &Settings) -> Estimator {
    match settings.algorithm {
        Algorithm::Standard => Estimator::Cases,
        Algorithm::Auto if Estimator::Equivalent.columns(loads) <= settings.samples => Estimator::Equivalent,
        Algorithm::Auto => Estimator::Deflated(Deflation::new(loads.count(), settings.samples, settings.seed)),
        Algorithm::Stochastic => Estimator::Rademacher { samples: settings.samples, hold: settings.resample_every },
    }
}

/// Sees each step's design and gradient before the update.
pub type Probe<'a> = dyn FnMut(&[f64], Stage, &[f64]) -> Result<()> + 'a;

impl State {
    pub fn new(design: Vec<f64>, loads: &Loads, settings: &Settings) -> Self {
        let (estimator, formed) = (estimator(loads, settings), design.iter().any(|&x| x != design[0]));
        Self {
            design,
            schedule: Schedule::new(settings, estimator.is_sampled(), formed),
            estimator,
            history: Vec::new(),
            clock: Clock::default(),
            ended: None,
        }
    }

    pub fn last(&self) -> Step {
        self.history.last().copied().unwrap_or_default()
    }

    /// What is kept of a run, and its design. The rest is freed.
    pub fn split(self) -> (Record, Vec<f64>) {
        (Record { history: self.history, clock: self.clock, converged: self.ended == Some(true) }, self.design)
    }

    pub fn running(&self, settings: &Settings) -> bool {
        self.ended.is_none() && self.history.len() < settings.max_steps
    }

    /// A rough share of the run that is done.
    pub fn done(&self, settings: &Settings) -> f64 {
        self.schedule.done(settings).max(self.history.len() as f64 / settings.max_steps as f64)
    }

    /// Takes one step. `gradient` is work space, as long as the design.
    pub fn step(
        &mut self,
        structure: &mut dyn Structure,
        loads: &Loads,
        settings: &Settings,
        gradient: &mut [f64],
        probe: &mut Probe,
    ) -> Result<()> {
        crate::parallel::awake(|| self.advance(structure, loads, settings, gradient, probe))
    }

    fn advance(
        &mut self,
        structure: &mut dyn Structure,
        loads: &Loads,
        settings: &Settings,
        gradient: &mut [f64],
        probe: &mut Probe,
    ) -> Result<()> {
        let (before, stage, mut watch) = (self.last(), self.schedule.stage(settings), Instant::now());
        let mut lap = || std::mem::replace(&mut watch, Instant::now()).elapsed().as_secs_f64();
        let columns = self.estimator.draw(loads, &loads.weights, settings.seed, before.step);
        let (mut compliances, mut responses) = (vec![0.0; columns.count()], vec![Vec::new(); self.estimator.leading()]);
        self.clock.sample += lap();

        let mut keep = |column: usize, compliance: f64, response: &[f64]| {
            compliances[column] = compliance;
            responses.get_mut(column).into_iter().for_each(|kept| *kept = response.to_vec());
        };
        let effort = structure.analyse(&self.design, stage, &*columns, &mut keep, gradient)?;
        let estimate = self.estimator.absorb(loads, &loads.weights, &compliances, &responses);
        if !estimate.compliance.is_finite() {
            return Err(Error::solve("the compliance is too large to compute with; choose other units"));
        }
        self.clock.solve += effort.solve_seconds;
        self.clock.filter += lap() - effort.solve_seconds;
        probe(&self.design, stage, gradient)?;
        lap();

        let (feasible, move_limit) = (structure.feasible(), self.schedule.move_limit(settings));
        self.schedule.propose(settings, &self.design, gradient, feasible.weights);
        let moved = oc::settle(&mut self.design, gradient, feasible, move_limit);
        structure.prune(&mut self.design)?;
        self.ended = self.schedule.advance(settings, &self.design, estimate.compliance, moved);
        self.clock.update += lap();

        let Clock { sample, solve, filter, update } = self.clock;
        self.history.push(Step {
            step: before.step + 1,
            penalty: stage.penalty,
            compliance: estimate.compliance,
            change: moved.largest,
            move_limit,
            solves: before.solves + compliances.len(),
            seconds: sample + solve + filter + update,
            variance: estimate.variance,
            cg_iterations: before.cg_iterations + effort.iterations,
        });
        Ok(())
    }
}
