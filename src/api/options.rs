//! How to run, as opposed to what to solve.

use crate::error::Result;
use crate::io::folder::run::Saving;
use crate::parallel::pool::pool;
use crate::problem::definition::settings::Overrides;
use crate::problem::design::Design;
use crate::problem::file::Optimizer;
use crate::problem::file::choices::{Algorithm, Backend};
use rayon::ThreadPool;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Settings for one call. Those that are set override the problem file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Where the grid solver runs.
    pub backend: Backend,
    /// The index of the adapter to use, or part of its name.
    pub adapter: Option<String>,
    /// The bytes of its memory that the solver may take. By default that follows from the adapter.
    pub gpu_memory: Option<u64>,
    /// Under MPI, the ranks share one grid in place of the columns.
    pub split: bool,
    /// For [`check`](crate::check): the number of ranks to predict for, in place of this job's.
    pub ranks: Option<usize>,
    /// CPU threads; by default, the cores that this process was granted.
    pub threads: Option<usize>,
    /// Cell counts in place of the file's.
    pub cells: Option<Vec<usize>>,
    /// The longest that a cell may be, in place of any cell counts.
    pub cell_size: Option<f64>,
    /// How the load cases enter each step.
    pub algorithm: Option<Algorithm>,
    /// Right-hand sides solved in a sampled step.
    pub samples: Option<usize>,
    /// Seeds the samples.
    pub seed: Option<u64>,
    /// Stops after this many steps in all.
    pub max_steps: Option<usize>,
    /// A folder for the result files. Without one, nothing is written.
    pub out: Option<PathBuf>,
    /// Goes on from the checkpoint in `out`.
    pub resume: bool,
    /// Seconds between two checkpoints. By default 10, or more where saving is slow.
    pub checkpoint_seconds: Option<f64>,
    /// Steps between two snapshots of the design, for ParaView.
    pub snapshots: Option<usize>,
    /// Density: a design to start from, at the last penalty. One from another grid is resampled.
    pub start: Option<Design>,
    /// Density: ends a run with an estimate from this many solves, in place of solving every case.
    pub estimate: Option<usize>,
    /// Density: leaves out the analysis of the part, which solves every case once more.
    pub skip_part: bool,
    /// Density: makes an evaluation judge the solid that is made of the design too.
    pub part: bool,
    /// Finds the linear buckling factor of every case.
    pub buckling: bool,
    /// Finds so many of the lowest natural frequencies.
    pub modes: Option<usize>,
    /// Another thread may set this to end the call with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted). A step
    /// gets half a second to finish, and then the call ends within an iteration of the solver.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// The command line's other overrides.
    pub(crate) optimizer: Optimizer,
}

impl Options {
    pub(crate) fn pool(&self) -> Result<ThreadPool> {
        pool(self.threads, self.interrupt.clone())
    }

    pub(crate) fn saving(&self) -> Saving {
        Saving {
            out: self.out.clone(),
            resume: self.resume,
            checkpoint_seconds: self.checkpoint_seconds,
            snapshots: self.snapshots,
        }
    }

    pub(crate) fn overrides(&self) -> Overrides {
        let Self {
            algorithm,
            samples,
            seed,
            max_steps,
            ..
        } = *self;
        let optimizer = Optimizer {
            algorithm,
            samples,
            seed,
            max_steps,
            ..Optimizer::default()
        };
        Overrides {
            optimizer: optimizer.or(&self.optimizer),
            cells: self.cells.clone(),
            cell_size: self.cell_size,
            backend: self.backend,
            adapter: self.adapter.clone(),
            gpu_memory: self.gpu_memory,
            split: self.split,
            estimate: self.estimate,
            skip_part: self.skip_part,
            buckling: self.buckling,
            modes: self.modes,
            given_start: self.start.is_some(),
        }
    }
}
