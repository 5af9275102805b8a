//! The named choices that files, flags and results share.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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

/// Density: the finite element of a cell. The default is plain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ElementKind {
    /// Linear along each axis. It is too stiff in a thin wall that bends, and in rubber.
    #[default]
    Plain,
    /// With incompatible modes, which bend freely.
    Bending,
}

/// The name of a choice, as files and flags spell it.
pub(crate) fn name(choice: impl Serialize) -> String {
    serde_json::to_value(choice)
        .ok()
        .and_then(|value| value.as_str().map(str::to_owned))
        .unwrap_or_default()
}

/// The reverse of [`name`].
pub(crate) fn parse<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
    serde_json::from_value(text.into()).map_err(|error| error.to_string())
}
