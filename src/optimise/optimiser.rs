//! One run, a step at a time: analyse the design, evaluate the responses, update.

use super::formulation::{Evaluated, Formulation};
use super::interface::analysis::{DesignAnalysis, Iterate, SpareArrays, StepCost};
use super::interface::linearisation::Linearisation;
use super::interface::structure::{Layout, Structure};
use super::limits::multipliers::Multipliers;
use super::model::Model;
use super::outcome::assessment::Assessment;
use super::outcome::history::{RunRecord, Step, Timings};
use super::outcome::progress::Reporter;
use super::response::state::ResponseState;
use super::schedule::least_material::next_volume_scale;
use super::schedule::profile::RunProfile;
use super::schedule::tuning::MISLED;
use super::schedule::{Merit, Schedule};
use super::stage::Stage;
use super::state::State;
use super::update::step::{Change, StepControl};
use super::update::{UpdateRequest, Updater};
use crate::error::{Error, Result};
use crate::geometry::band::Banded;
use crate::geometry::design::{DesignSpace, PhysicalDesign};
use crate::geometry::resample::resample;
use crate::loads::sampling::estimator::{Estimate, Estimator};
use crate::optimise::interface::structure::OwnStep;
use crate::parallel::pool::{check_interrupt, defer_interrupts, with_spinning_threads};
use crate::parallel::ranks;
use crate::problem::definition::settings::Settings;
use crate::problem::design::Design;
use crate::problem::file::Update;
use crate::solver::arrays::{SaveArray, SavedArrays};
use crate::warning::Warning;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// An interruption waits for a step that takes no longer than this.
const SHORT_STEP: Duration = Duration::from_millis(500);

pub struct Optimiser {
    model: Arc<dyn Model>,
    settings: Settings,
    structure: Box<dyn Structure>,
    pub formulation: Formulation,
    pub profile: RunProfile,
    state: State,
    arrays: SpareArrays,
    /// As in [`OwnStep`].
    own_done: f64,
}

/// A step between its analysis and its update.
pub struct Observation<'a> {
    pub design: &'a [f64],
    pub stage: Stage,
    pub layout: Option<Layout>,
    pub case_weights: &'a [f64],
    pub objective: &'a Linearisation,
}

pub type Observer<'a> = dyn FnMut(Observation) -> Result<()> + 'a;

pub struct Finished {
    pub record: RunRecord,
    pub physical: PhysicalDesign,
    pub assessment: Assessment,
}

impl Optimiser {
    pub fn new(model: Arc<dyn Model>, settings: Settings, start: Option<&Design>) -> Result<Self> {
        let estimator = Estimator::new(model.loads(), &settings);
        let mut structure = model.clone().structure(&settings, &estimator, start)?;
        let settings = model.settings_of_steps(settings);
        let profile = RunProfile {
            given_start: start.is_some(),
            ..model.profile(&settings, &estimator, structure.levels().len())
        };
        let schedule = Schedule::new(&settings, profile);
        let state = State {
            design: structure.start(schedule.stage(&settings)),
            responses: ResponseState {
                estimator,
                worst_case: None,
            },
            multipliers: Multipliers::default(),
            schedule,
            updater: Updater::default(),
            volume_scale: 1.0,
            history: Vec::new(),
            timings: Timings::default(),
            ended: None,
        };
        Ok(Self {
            formulation: Formulation::new(&settings, model.terms()),
            profile,
            model,
            settings,
            structure,
            state,
            arrays: SpareArrays::default(),
            own_done: 0.0,
        })
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn is_running(&self) -> bool {
        self.state.ended.is_none() && self.state.history.len() < self.settings.max_steps
    }

    /// A rough share of the run that is done.
    pub fn done(&self) -> f64 {
        let of_limit = self.state.history.len() as f64 / self.settings.max_steps as f64;
        self.state
            .schedule
            .done(&self.settings, &self.structure.levels())
            .max(of_limit)
            .max(self.own_done)
    }

    /// What the user should hear of since the last call.
    pub fn warnings(&mut self) -> Vec<Warning> {
        self.structure.warnings()
    }

    /// The physical design as it stands.
    pub fn physical(&mut self) -> PhysicalDesign {
        self.structure
            .physical(&self.state.design, self.state.stage(&self.settings))
    }

    /// The same, resampled if the steps are on a coarse grid.
    pub fn physical_on_own_cells(&mut self) -> PhysicalDesign {
        match (self.physical(), self.model.space()) {
            (PhysicalDesign::Grid(coarse, densities), DesignSpace::Grid(grid, ..)) if coarse.cells != grid.cells => {
                PhysicalDesign::Grid(
                    *grid,
                    Banded::whole(grid.cells, resample(&densities.spread(), coarse.cells, grid.cells)),
                )
            }
            (physical, _) => physical,
        }
    }

    /// The cells that the design is an array over.
    pub fn layout(&self) -> Option<Layout> {
        self.structure.layout()
    }

    /// A run that has ended has no next step to prepare.
    pub fn needs_arrays(&self) -> bool {
        self.state.ended.is_none() || self.structure.finishes_from_arrays()
    }

    /// Hands over what the next step depends on besides [`Self::state`] and [`Self::layout`].
    pub fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        self.structure.save_arrays(save)
    }

    /// Goes on from a saved state of the same problem and settings.
    pub fn restore(&mut self, state: State, layout: Option<Layout>, arrays: &mut SavedArrays) -> Result<()> {
        self.structure.set_layout(layout)?;
        self.state = state;
        self.structure.restore_arrays(arrays)
    }

    /// Takes one step, and returns its row of the history. A step that fails in a solve leaves the state as it was.
    pub fn step(&mut self) -> Result<Step> {
        self.observed_step(None)
    }

    /// The same, with a look at the step before its update. The time of that look is not counted.
    pub fn observed_step(&mut self, observe: Option<&mut Observer>) -> Result<Step> {
        check_interrupt()?;
        // A solve that is broken off loses the solutions that it started from, and then no longer gives the same bits.
        let _deferral = defer_interrupts(SHORT_STEP);
        if let Some(step) = self.own_step()? {
            return Ok(step);
        }
        with_spinning_threads(|| {
            let before = self.state.last();
            let stage = self.state.stage(&self.settings);
            let rate = self.state.schedule.rate(&self.settings);
            self.adapt(stage)?;
            self.require_agreement(stage)?;
            let observer =
                observe.map(|observe| (observe, self.state.responses.case_weights(self.model.loads()).to_vec()));
            let (evaluated, estimate, cost) = self.evaluate(stage, rate)?;
            let (objective, found) = (evaluated.objective, evaluated.feasibility);
            let (utilisation, is_verified) = (found.utilisation, found.is_verified);
            if let Some((observe, case_weights)) = observer {
                observe(Observation {
                    design: &self.state.design,
                    stage,
                    layout: self.layout(),
                    case_weights: &case_weights,
                    objective: &objective,
                })?;
            }

            let started = Instant::now();
            let (value, volume) = (objective.size, self.structure.volumes(&self.state.design).reported);
            let control = self.state.schedule.control(&self.settings);
            let change = if is_verified {
                Change::default()
            } else {
                self.update(objective, evaluated.constraints, control)?
            };
            self.state.volume_scale = next_volume_scale(&self.settings, stage, value, rate);
            let merit = Merit {
                objective: value * stage.volume_scale,
                utilisation,
            };
            self.advance(merit, change, is_verified);
            self.state.timings.update += started.elapsed().as_secs_f64();

            self.state.history.push(Step {
                step: before.step + 1,
                penalty: stage.penalty,
                compliance: estimate.compliance,
                change: change.largest,
                move_limit: control.move_limit,
                solves: before.solves + cost.solves,
                seconds: self.state.timings.total(),
                variance: estimate.variance,
                cg_iterations: before.cg_iterations + cost.iterations,
                level: stage.level,
                active_cells: self.structure.layout().map_or(0, |layout| layout.solved.len()),
                volume,
                utilisation,
                maximised: self.state.multipliers.maximised(self.model.terms()),
            });
            self.restart_if_misled();
            Ok(self.state.last())
        })
    }

    fn own_step(&mut self) -> Result<Option<Step>> {
        let (started, state) = (Instant::now(), &mut self.state);
        let Some(OwnStep {
            compliance,
            volume,
            solves,
            done,
        }) = self.structure.own_step(&mut state.design)?
        else {
            return Ok(None);
        };
        let (before, stage) = (state.last(), state.stage(&self.settings));
        state.timings.solve += started.elapsed().as_secs_f64();
        (state.ended, self.own_done) = (ranks::all().any(done >= 1.0).then_some(true), done);
        state.history.push(Step {
            step: before.step + 1,
            penalty: stage.penalty,
            compliance,
            volume,
            solves: before.solves + solves,
            seconds: state.timings.total(),
            active_cells: self.structure.layout().map_or(0, |layout| layout.solved.len()),
            ..Step::default()
        });
        Ok(Some(state.last()))
    }

    fn advance(&mut self, merit: Merit, change: Change, is_verified: bool) {
        let State {
            schedule,
            design,
            ended,
            ..
        } = &mut self.state;
        let own = if is_verified {
            Some(true)
        } else {
            schedule.advance(&self.settings, design, merit, change)
        };
        // A rank that went on alone would wait for ever.
        *ended = ranks::all()
            .any(own.is_some())
            .then(|| ranks::all().any(own == Some(true)));
    }

    /// Ranks on unlike processors may round differently. Their gradients can be summed only while they decide alike.
    fn require_agreement(&self, stage: Stage) -> Result<()> {
        if ranks::all().agree(&[
            self.state.design.len() as u32,
            stage.level as u32,
            (stage.penalty as f32).to_bits(),
        ]) {
            return Ok(());
        }
        Err(Error::solve(
            "the ranks have drifted apart, as they may on processors of different kinds; go on with --resume, on machines of one kind",
        ))
    }

    /// Starts anew on the present grid if its first step shows that the coarser ones led the design astray.
    fn restart_if_misled(&mut self) {
        let state = &mut self.state;
        let [earlier @ .., before, last] = &state.history[..] else {
            return;
        };
        let on_coarse = earlier
            .iter()
            .rev()
            .take(3)
            .fold(before.compliance, |top, step| top.max(step.compliance));
        // Under limits the compliance is that of a few cases, and says too little. So does one that may be negative.
        if let Schedule::Auto(auto) = &mut state.schedule
            && !self.settings.is_self_strained
            && last.level < before.level
            && last.compliance > MISLED * on_coarse
        {
            auto.restart(&self.settings, last.level);
            (state.updater, state.volume_scale) = (Updater::default(), 1.0);
            state.design = self.structure.start(state.stage(&self.settings));
        }
    }

    /// What the updates carry follows the design to another band, and starts afresh on another grid.
    fn adapt(&mut self, stage: Stage) -> Result<()> {
        let (started, before, state) = (Instant::now(), self.structure.layout(), &mut self.state);
        self.structure.adapt(&mut state.design, stage, state.history.len())?;
        let layouts = before.zip(self.structure.layout());
        if let Some((before, now)) = layouts.filter(|(before, now)| !Arc::ptr_eq(&before.designed, &now.designed)) {
            if before.level == now.level {
                state
                    .updater
                    .move_to(&now.designed, &before.designed, self.structure.bounds());
            } else {
                state.updater = Updater::default();
            }
            state.multipliers.move_to(&now.designed, &before.designed);
        }
        state.timings.filter += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn evaluate(&mut self, stage: Stage, rate: f64) -> Result<(Evaluated, Estimate, StepCost)> {
        let (started, state, loads) = (Instant::now(), &mut self.state, self.structure.loads());
        let samples = state.schedule.samples(&self.settings);
        state.responses.estimator.fit(&loads, samples, self.settings.seed);
        let iterate = Iterate {
            design: &state.design,
            stage,
            step: state.history.len(),
            rate,
        };
        let mut analysis = DesignAnalysis::new(&mut *self.structure, &loads, &self.settings, iterate, &mut self.arrays);
        let evaluated = self
            .formulation
            .evaluate(&mut analysis, &mut state.responses, &mut state.multipliers)?;
        let DesignAnalysis { estimate, cost, .. } = analysis;
        state.timings.solve += cost.solve_seconds;
        state.timings.filter += cost.filter_seconds;
        state.timings.sample += started.elapsed().as_secs_f64() - cost.solve_seconds - cost.filter_seconds;
        Ok((evaluated, estimate, cost))
    }

    fn update(
        &mut self,
        objective: Linearisation,
        constraints: Vec<Linearisation>,
        control: StepControl,
    ) -> Result<Change> {
        let mut gradient = Arc::unwrap_or_clone(objective.gradient);
        let weights = self.structure.volume().weights;
        let request = UpdateRequest {
            weights: &weights,
            objective: &mut gradient,
            constraints: &constraints,
            bounds: self.structure.bounds(),
            control,
            sampled: self.state.responses.estimator.is_sampled(),
        };
        // Under limits the schedule chooses, between this and Adam.
        let method = self
            .settings
            .limits
            .as_ref()
            .map_or(self.settings.update, |_| Update::Oc);
        let change = self.state.updater.update(method, &mut self.state.design, request)?;
        drop(weights);
        let unshared = constraints
            .into_iter()
            .filter_map(|constraint| Arc::into_inner(constraint.gradient));
        self.arrays.give_back(unshared.chain([gradient]));
        self.structure.prune(&mut self.state.design)?;
        Ok(change)
    }

    /// Makes the physical design and evaluates it exactly, in the memory that the steps no longer need.
    pub fn finish(self, reporter: &mut Reporter) -> Result<Finished> {
        let Self {
            model,
            settings,
            structure,
            state,
            arrays,
            ..
        } = self;
        let stage = state.stage(&settings);
        let State {
            design,
            responses,
            multipliers,
            schedule,
            updater,
            history,
            timings,
            ended,
            ..
        } = state;
        let weights = responses.case_weights(model.loads()).to_vec();
        drop((arrays, responses, multipliers, schedule, updater));
        let record = RunRecord {
            history,
            timings,
            converged: ended == Some(true),
            has_ended: ended.is_some(),
            stage,
            weights,
        };
        let (physical, assessment) = structure.finish(design, &record, reporter)?;
        Ok(Finished {
            record,
            physical,
            assessment,
        })
    }
}
