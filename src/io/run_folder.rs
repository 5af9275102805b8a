//! What a run leaves in its folder as it goes: checkpoints and snapshots.

use super::folder::Folder;
use super::{checkpoint, results};
use crate::error::{Error, ErrorKind, Result, require};
use crate::optimise::model::Optimisable;
use crate::optimise::progress::Reporter;
use crate::optimise::state::State;
use crate::parallel::ranks;
use crate::problem::settings::Settings;
use std::path::Path;
use std::time::Instant;

/// What is to be saved, and where.
#[derive(Clone, Copy)]
pub struct Saving<'a> {
    pub out: Option<&'a Path>,
    pub resume: bool,
    pub checkpoint_seconds: Option<f64>,
    pub snapshots: Option<usize>,
}

pub struct RunFolder<'a> {
    saving: Saving<'a>,
    /// None if nothing is to be written.
    pub folder: Option<Folder>,
    identity: serde_json::Value,
    saved: Instant,
}

impl<'a> RunFolder<'a> {
    /// Claims the folder and sets earlier results aside. With `resume`, also returns the state to go on from.
    pub fn open(
        saving: Saving<'a>,
        identity: serde_json::Value,
        structure: &mut dyn Optimisable,
        reporter: &mut Reporter,
    ) -> Result<(Self, Option<State>)> {
        require!(
            !saving.resume || saving.out.is_some(),
            "--resume",
            "needs the folder of the earlier run; give it"
        );
        require!(
            saving.snapshots != Some(0),
            "--snapshots",
            "is 0; give the number of steps between two snapshots"
        );

        let folder = saving.out.filter(|_| ranks::is_root()).map(Folder::open).transpose()?;
        let mut state = None;
        if saving.resume
            && let Some(out) = &saving.out
        {
            state = checkpoint::load(out, &identity, structure)?;
            reporter.warn(state.is_none().then(|| {
                format!(
                    "--resume: there is no checkpoint in {}, so the run starts from the beginning",
                    out.display()
                )
            }));
        }
        let own = state.as_ref().map_or(-1.0, |state| state.history.len() as f64);
        let mut total = [own];
        ranks::sum(&mut total);
        require!(
            !ranks::any(total[0] != own * ranks::rank_and_size().1 as f64),
            "--resume",
            "the ranks see different checkpoints; put the folder on a shared file system"
        );
        if let Some(folder) = &folder {
            let kept: &[&str] = if state.is_some() {
                &[checkpoint::NAME, "snapshots", "snapshots.pvd"]
            } else {
                &[]
            };
            reporter.warn(folder.set_aside(kept)?);
        }
        Ok((
            Self {
                saving,
                folder,
                identity,
                saved: Instant::now(),
            },
            state,
        ))
    }

    /// Writes what is due after a step.
    pub fn after_step(&mut self, state: &State, settings: &Settings, structure: &mut dyn Optimisable) -> Result<()> {
        let step = state.history.len();
        if let (Some(folder), Some(every)) = (&self.folder, self.saving.snapshots)
            && step.is_multiple_of(every)
        {
            results::write_snapshot(folder, step, &structure.shape(&state.design, state.stage(settings)))?;
        }
        if self.saved.elapsed().as_secs_f64() >= self.saving.checkpoint_seconds.unwrap_or(10.0) {
            self.save(state, structure)
        } else {
            Ok(())
        }
    }

    pub fn save(&mut self, state: &State, structure: &mut dyn Optimisable) -> Result<()> {
        let started = Instant::now();
        if let Some(folder) = &self.folder {
            checkpoint::save(folder, &self.identity, state, structure)?;
        }
        // By default, saving takes at most a fiftieth of the time.
        self.saved = Instant::now()
            + if self.saving.checkpoint_seconds.is_none() {
                50 * started.elapsed()
            } else {
                Default::default()
            };
        Ok(())
    }

    /// Adds to an interruption how to go on.
    pub fn explain(&self, error: Error) -> Error {
        match &self.folder {
            Some(folder) if error.kind() == ErrorKind::Interrupted => Error::new(
                error.kind(),
                format!(
                    "{error}; the checkpoint in {} holds the work so far: add --resume to go on",
                    folder.path.display()
                ),
            ),
            _ => error,
        }
    }
}
