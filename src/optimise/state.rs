//! One optimisation loop for both methods: sample the loads, analyse, update the design, damp. Knows neither grids nor bars.

use super::analysis::{Sweep, sweep};
use super::goal::Goal;
use super::history::{RunRecord, Step, Timings};
use super::schedule::Schedule;
use super::structure::{Stage, Structure};
use super::update::mma::Asymptotes;
use super::update::oc::{self, Change};
use crate::error::Result;
use crate::linalg::columns::Generated;
use crate::loads::matrix::Loads;
use crate::loads::sampling::deflation::Deflation;
use crate::loads::sampling::estimator::Estimator;
use crate::parallel::pool::with_spinning_threads;
use crate::problem::choices::Algorithm;
use crate::problem::file::Update;
use crate::problem::settings::Settings;
use std::time::Instant;

/// All that a run has to keep between two steps.
#[derive(Clone)]
pub struct State {
    pub design: Vec<f64>,
    pub estimator: Estimator,
    pub schedule: Schedule,
    pub goal: Goal,
    pub asymptotes: Option<Asymptotes>,
    pub history: Vec<Step>,
    pub clock: Timings,
    /// Set at the end: whether the run converged.
    pub ended: Option<bool>,
}

pub fn estimator(loads: &Loads, settings: &Settings) -> Estimator {
    match settings.algorithm {
        Algorithm::Standard => Estimator::Cases,
        Algorithm::Auto if Estimator::Equivalent.columns(loads) <= settings.samples => Estimator::Equivalent,
        Algorithm::Auto => Estimator::Deflated(Deflation::new(loads.count(), settings.samples, settings.seed)),
        Algorithm::Stochastic => Estimator::Rademacher {
            samples: settings.samples,
            hold: settings.resample_every,
        },
    }
}

/// Sees each step's design, weights of the cases and gradient before the update.
pub type Probe<'a> = dyn FnMut(&[f64], Stage, &[f64], &[f64]) -> Result<()> + 'a;

impl State {
    pub fn new(structure: &mut dyn Structure, loads: &Loads, settings: &Settings) -> Self {
        let estimator = estimator(loads, settings);
        let schedule = Schedule::new(settings, estimator.is_sampled(), settings.given_start);
        let goal = Goal::new(loads, settings, &estimator);
        let design = structure.start(schedule.stage(settings));
        let asymptotes = (settings.update == Update::Mma).then(|| Asymptotes::new(estimator.is_sampled()));
        Self {
            design,
            estimator,
            schedule,
            goal,
            asymptotes,
            history: Vec::new(),
            clock: Timings::default(),
            ended: None,
        }
    }

    pub fn stage(&self, settings: &Settings) -> Stage {
        Stage {
            volume: self.goal.volume,
            ..self.schedule.stage(settings)
        }
    }

    pub fn last(&self) -> Step {
        self.history.last().copied().unwrap_or_default()
    }

    /// What is kept of a run, and its design. The rest is freed.
    pub fn split(self, loads: &Loads, settings: &Settings) -> (RunRecord, Vec<f64>) {
        let record = RunRecord {
            stage: self.stage(settings),
            weights: self.goal.weights(loads).to_vec(),
            converged: self.ended == Some(true),
            clock: self.clock,
            history: self.history,
        };
        (record, self.design)
    }

    pub fn running(&self, settings: &Settings) -> bool {
        self.ended.is_none() && self.history.len() < settings.max_steps
    }

    /// A rough share of the run that is done.
    pub fn done(&self, settings: &Settings) -> f64 {
        self.schedule
            .done(settings)
            .max(self.history.len() as f64 / settings.max_steps as f64)
    }

    /// Takes one step. `gradient` is work space, as long as the design.
    pub fn step(
        &mut self,
        structure: &mut dyn Structure,
        loads: &Loads,
        settings: &Settings,
        gradient: &mut [f64],
        probe: Option<&mut Probe>,
    ) -> Result<()> {
        with_spinning_threads(|| {
            let before = self.last();
            let stage = self.stage(settings);
            let weights = self.goal.weights(loads).to_vec();
            let mut watch = Instant::now();
            let mut lap = || std::mem::replace(&mut watch, Instant::now()).elapsed().as_secs_f64();

            let drawn = self.estimator.draw(loads, &weights, settings.seed, before.step);
            let scouts = self.goal.scouts(loads, settings.seed, before.step);
            let own = drawn.count();
            let columns = Generated(own + scouts.len(), |column: usize| {
                if column < own {
                    drawn.dense(column)
                } else {
                    scouts[column - own].clone()
                }
            });
            self.clock.sample += lap();

            let wanted = |column| column < self.estimator.leading() || column >= own;
            let Sweep {
                compliances,
                displacements,
                effort,
            } = sweep(structure, &self.design, stage, &columns, wanted, gradient)?;
            self.clock.solve += effort.solve_seconds;
            self.clock.filter += lap() - effort.solve_seconds;
            if let Some(probe) = probe {
                probe(&self.design, stage, &weights, gradient)?;
                lap();
            }

            let estimate = self
                .estimator
                .receive(loads, &weights, &compliances[..own], &displacements);
            let cases = self
                .goal
                .cases(loads, settings.seed, before.step, &compliances, &displacements[own..]);
            let merit = self.goal.steer(
                settings,
                stage,
                estimate.compliance,
                cases,
                self.schedule.pace(settings),
            );
            self.clock.sample += lap();

            let move_limit = self.schedule.move_limit(settings);
            let moved = self.update(structure, settings, gradient, move_limit)?;
            self.ended = self.schedule.advance(settings, &self.design, merit, moved);
            self.clock.update += lap();

            self.history.push(Step {
                step: before.step + 1,
                penalty: stage.penalty,
                compliance: estimate.compliance,
                change: moved.largest,
                move_limit,
                solves: before.solves + compliances.len(),
                seconds: self.clock.total(),
                variance: estimate.variance,
                cg_iterations: before.cg_iterations + effort.iterations,
            });
            Ok(())
        })
    }

    /// Moves the design along the gradient, which it spoils.
    fn update(
        &mut self,
        structure: &mut dyn Structure,
        settings: &Settings,
        gradient: &mut [f64],
        move_limit: f64,
    ) -> Result<Change> {
        let feasible = structure.feasible();
        self.schedule
            .propose(settings, &self.design, gradient, feasible.weights);
        let moved = match &mut self.asymptotes {
            Some(asymptotes) => asymptotes.settle(&mut self.design, gradient, feasible, move_limit),
            None => oc::settle(&mut self.design, gradient, feasible, move_limit),
        };
        structure.prune(&mut self.design)?;
        Ok(moved)
    }
}
