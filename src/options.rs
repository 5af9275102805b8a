//! How to run, as opposed to what to solve.

use crate::problem::file::Optimizer;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// Where the grid solver runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one and for as long as it works, else the CPU.
    #[default]
    Auto,
    /// A GPU or a software adapter; never the CPU kernels.
    Gpu,
    /// The CPU kernels.
    Cpu,
}

/// How the load cases enter each step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Algorithm {
    /// The best that we know. It may change between releases.
    #[default]
    Auto,
    /// The paper's baseline: every case is solved at every step.
    Standard,
    /// The paper's method: fresh Rademacher samples, with damping.
    Stochastic,
}

/// How a grid's equations are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LinearSolver {
    /// Multigrid, and the direct solver if that stalls on a grid small enough.
    #[default]
    Auto,
    /// Multigrid-preconditioned conjugate gradients.
    Multigrid,
    /// Sparse Cholesky in f64, on the CPU.
    Direct,
}

/// Settings for one call. Those that are set override the problem file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Where the grid solver runs.
    pub backend: Backend,
    /// Part of the name of the adapter to use.
    pub adapter: Option<String>,
    /// CPU threads; all cores by default.
    pub threads: Option<usize>,
    /// Cell counts in place of the file's.
    pub cells: Option<Vec<usize>>,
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
    pub start: Option<crate::Design>,
    /// Density: ends a run with an estimate from this many solves, in place of solving every case.
    pub estimate: Option<usize>,
    /// The command line's other overrides.
    pub(crate) optimizer: Optimizer,
}

impl Options {
    pub(crate) fn overrides(&self) -> Optimizer {
        let Self { algorithm, samples, seed, max_steps, .. } = *self;
        Optimizer { algorithm, samples, seed, max_steps, ..Optimizer::default() }.or(&self.optimizer)
    }
}

/// The name of a choice, as files and flags spell it.
pub(crate) fn name(choice: impl Serialize) -> String {
    serde_json::to_value(choice).ok().and_then(|value| value.as_str().map(str::to_owned)).unwrap_or_default()
}

/// The reverse of [`name`].
pub(crate) fn parse<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
    serde_json::from_value(text.into()).map_err(|error| error.to_string())
}
