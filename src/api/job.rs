//! A run with its folder: the steps, the checkpoints between them, and the result files at the end.

use super::options::Options;
use super::prepare::{Prepared, prepare, require_one_design};
use super::summarise::{result_warnings, summarise};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::design::PhysicalDesign;
use crate::io::folder::result_files;
use crate::io::folder::run::RunFolder;
use crate::io::results::summary::Summary;
use crate::io::results::{Drawings, Results};
use crate::io::{checkpoint, solid};
use crate::optimise::optimiser::{Finished, Optimiser};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::history::Step;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::parallel::ranks;
use crate::problem::source::Problem;
use crate::warning::texts;
use std::time::Instant;

pub struct Job {
    problem: Problem,
    prepared: Prepared,
    pub optimiser: Optimiser,
    run_folder: RunFolder,
    /// Of the work so far, also before a checkpoint that it resumed from.
    seconds: f64,
}

impl Job {
    pub fn new(problem: &Problem, options: &Options, reporter: &mut Reporter) -> Result<Self> {
        let started = Instant::now();
        let prepared = prepare(problem, &options.overrides(), reporter)?;
        let Prepared {
            model,
            settings,
            checksums,
        } = &prepared;
        require_one_design(options.start.as_ref())?;
        let mut optimiser = Optimiser::new(model.clone(), settings.clone(), options.start.as_ref())?;
        let identity = checkpoint::identity(&problem.file, &options.overrides(), settings, checksums);
        let run_folder = RunFolder::open(options.saving(), identity, &mut optimiser, reporter)?;
        reporter.warn(optimiser.warnings());
        let seconds = optimiser.state().last().seconds + started.elapsed().as_secs_f64();
        Ok(Self {
            problem: problem.clone(),
            prepared,
            optimiser,
            run_folder,
            seconds,
        })
    }

    /// None once the run has ended. A failure saves the state, which a step that fails in its solve leaves as it was.
    pub fn step(&mut self, reporter: &mut Reporter) -> Result<Option<Step>> {
        if !self.optimiser.is_running() {
            return Ok(None);
        }
        let started = Instant::now();
        let stepped = self.reported_step(reporter);
        self.seconds += started.elapsed().as_secs_f64();
        stepped.map(Some).map_err(|error| {
            // Ranks that share the grid save together, and a failure may have struck one alone.
            if ranks::is_split() && error.kind() != ErrorKind::Interrupted {
                return error;
            }
            self.run_folder
                .save(&mut self.optimiser)
                .err()
                .unwrap_or_else(|| self.run_folder.explain(error))
        })
    }

    fn reported_step(&mut self, reporter: &mut Reporter) -> Result<Step> {
        let step = self.optimiser.step();
        reporter.warn(self.optimiser.warnings());
        let step = step?;
        self.run_folder.after_step(&mut self.optimiser)?;
        let stop = reporter
            .report(Progress::Step {
                step: &step,
                done: self.optimiser.done(),
            })
            .is_err();
        // All ranks stop at the same step, whichever of them was told to.
        if ranks::all().any(stop) {
            Err(Error::interrupted())
        } else {
            Ok(step)
        }
    }

    /// Evaluates the design as it stands, and writes the results.
    pub fn finish(mut self, reporter: &mut Reporter) -> Result<(Summary, Vec<Step>, PhysicalDesign)> {
        let started = Instant::now();
        self.run_folder.save(&mut self.optimiser)?;
        let (Prepared { model, settings, .. }, folder) = (&self.prepared, self.run_folder.folder.as_ref());
        let evaluating = Instant::now();
        let Finished {
            record,
            physical,
            mut assessment,
        } = self
            .optimiser
            .finish(reporter)
            .map_err(|error| self.run_folder.explain(error))?;
        let mut summary = summarise(&self.problem, model.loads(), settings, &record, &mut assessment);
        let Assessment {
            fields,
            part_fields,
            envelope,
            solid,
            part_envelope,
            reactions,
            stability,
            part_stability,
            members,
            ..
        } = assessment;
        let modes = part_stability.unwrap_or(stability).into_modes();
        reporter.warn(result_warnings(&summary, settings, &record));
        summary.seconds.evaluate = evaluating.elapsed().as_secs_f64();

        let writing = Instant::now();
        let part = solid.or_else(|| folder.and_then(|_| solid::of_run(&**model, &physical, reporter)));
        summary.warnings = texts(&reporter.warnings);
        if let Some(folder) = folder {
            let results = Results {
                summary: &summary,
                history: &record.history,
                physical: &physical,
                fields: fields.as_ref(),
                part_fields: part_fields.as_ref(),
                part: part.as_ref(),
                reactions: &reactions,
                modes: &modes,
                members: &members,
                envelope: envelope.as_ref(),
                part_envelope: part_envelope.as_ref().or(envelope.as_ref()),
                model: &**model,
                settings,
                drawings: Drawings::default(),
            };
            result_files::write(folder, &results)?;
        }
        summary.seconds.write = writing.elapsed().as_secs_f64();
        summary.seconds.total = self.seconds + started.elapsed().as_secs_f64();
        folder.map_or(Ok(()), |folder| folder.write_json(result_files::SUMMARY, &summary))?;
        Ok((summary, record.history, physical))
    }
}
