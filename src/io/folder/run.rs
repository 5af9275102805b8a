//! What a run leaves in its folder as it goes: checkpoints and snapshots.

use super::{Folder, result_files, snapshots};
use crate::error::{Error, ErrorKind, Result, require};
use crate::io::checkpoint;
use crate::optimise::optimiser::Optimiser;
use crate::optimise::outcome::progress::Reporter;
use crate::parallel::ranks;
use crate::warning::Warning;
use std::path::PathBuf;
use std::time::Instant;

/// What is to be saved, and where.
pub struct Saving {
    pub out: Option<PathBuf>,
    pub resume: bool,
    pub checkpoint_seconds: Option<f64>,
    pub snapshots: Option<usize>,
}

pub struct RunFolder {
    saving: Saving,
    /// None if nothing is to be written.
    pub folder: Option<Folder>,
    identity: serde_json::Value,
    saved: Instant,
}

impl RunFolder {
    /// Claims the folder and sets earlier results aside. With `resume`, first restores the optimisation from its checkpoint.
    pub fn open(
        saving: Saving,
        identity: serde_json::Value,
        optimiser: &mut Optimiser,
        reporter: &mut Reporter,
    ) -> Result<Self> {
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

        let folder = saving
            .out
            .as_deref()
            .filter(|_| ranks::is_root())
            .map(Folder::open)
            .transpose()?;
        reporter.warn(folder.as_ref().and_then(|folder| folder.warning.clone()));
        let mut resumed = false;
        if saving.resume
            && let Some(out) = &saving.out
        {
            resumed = checkpoint::load(out, &identity, optimiser)?;
            reporter.warn((!resumed).then(|| Warning::NoCheckpoint(out.clone())));
        }
        require!(
            ranks::all().agree(&[resumed.into(), optimiser.state().history.len() as u32]),
            "--resume",
            "the ranks see different checkpoints; put the folder on a shared file system"
        );
        if let Some(folder) = &folder {
            let kept = |name: &&str| resumed && result_files::PROGRESS.contains(name);
            reporter.warn(folder.set_aside(result_files::names().filter(|name| !kept(name)))?);
        }
        Ok(Self {
            saving,
            folder,
            identity,
            saved: Instant::now(),
        })
    }

    /// Writes what is due after a step.
    pub fn after_step(&mut self, optimiser: &mut Optimiser) -> Result<()> {
        let step = optimiser.state().history.len();
        let is_wanted = self.folder.is_some() && self.saving.snapshots.is_some_and(|every| step.is_multiple_of(every));
        let physical = ranks::of_grid().any(is_wanted).then(|| optimiser.physical());
        if let Some((folder, physical)) = self.folder.as_ref().zip(physical) {
            snapshots::write(folder, step, &physical)?;
        }
        let is_due = self.saved.elapsed().as_secs_f64() >= self.saving.checkpoint_seconds.unwrap_or(10.0);
        if ranks::of_grid().any(is_due && self.folder.is_some()) {
            self.save(optimiser)
        } else {
            Ok(())
        }
    }

    /// Ranks that share the grid must all call this together.
    pub fn save(&mut self, optimiser: &mut Optimiser) -> Result<()> {
        let started = Instant::now();
        if let Some(folder) = &self.folder {
            folder.write(checkpoint::NAME, |to| checkpoint::save(to, &self.identity, optimiser))?;
        } else if let Some(out) = self.saving.out.as_ref().filter(|_| ranks::is_split()) {
            checkpoint::save_arrays(&mut std::io::sink(), optimiser).map_err(|cause| Error::output(out, cause))?;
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
