//! The figures of `summary.json`.

use crate::loads::sampling::interval::Interval;
use crate::optimise::outcome::assessment::Thresholded;
use crate::optimise::outcome::peaks::Peaks;
use crate::optimise::outcome::stability::Buckling;
use crate::optimise::outcome::verdict::Limit;
use crate::problem::file::choices::{Algorithm, Backend};
use crate::solver::workload::Workload;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The content of `summary.json`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the result files.
    pub format: u64,
    /// The problem's title, or its file name.
    pub title: String,
    /// The unit of each kind of figure, such as `"stress": "MPa"`, if the problem gives `units`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub units: BTreeMap<String, String>,
    /// The weighted compliance over all cases, of the design written. Absent only if it was estimated instead.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compliance: Option<f64>,
    /// The estimate that [`Options::estimate`](crate::Options::estimate) asks for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compliance_estimate: Option<Interval>,
    /// The largest compliance of any case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_compliance: Option<f64>,
    /// The name of that case. The VTK file holds its displacements and stresses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub governing_case: Option<String>,
    /// Design steps taken.
    pub steps: usize,
    /// Right-hand sides solved while optimising.
    pub solves: usize,
    /// CG iterations while optimising, summed over the right-hand sides.
    pub cg_iterations: usize,
    /// The number of load cases.
    pub load_cases: usize,
    /// The number of patterns of all combinations, up to 1e308, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub patterns: Option<f64>,
    /// The rank of the loads, or an upper bound on it.
    pub load_rank: usize,
    /// False if the rank is only a bound.
    pub load_rank_exact: bool,
    /// Density: the mean physical density over the cells that are not void.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume_fraction: Option<f64>,
    /// Truss: the sum of length times area.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<f64>,
    /// Truss: no design on this ground structure has a lower compliance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// Truss with the worst-case objective: no design has a lower `max_compliance`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_lower_bound: Option<f64>,
    /// Truss under a stress limit: no design on this ground structure has less volume, even if it may yield.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume_lower_bound: Option<f64>,
    /// Density: the mean of 4ρ(1 - ρ) over the design cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub greyness: Option<f64>,
    /// Density: the part that is made. The figures outside it are those of the grey field, but for the verdict.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<Thresholded>,
    /// The same under its older name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thresholded: Option<Thresholded>,
    /// Truss: the number of its members. Bars in line with no brace between them are one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub members: Option<usize>,
    /// Truss: its mass, if the material has a density.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mass: Option<f64>,
    /// On a truss or under limits: the largest stress and displacement. In JSON their keys stand beside the others.
    #[serde(flatten)]
    pub peaks: Peaks,
    /// The buckling factors, if they were asked for or sought. In JSON their keys stand beside the others.
    #[serde(flatten)]
    pub buckling: Option<Buckling>,
    /// Likewise the lowest natural frequencies, in cycles a second.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frequencies: Vec<f64>,

    /// Whether the part meets all limits in every load case, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limits_met: Option<bool>,
    /// How near it comes to each.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub limits: Vec<Limit>,
    /// Whether the run met its stopping rule, and not a limit on the steps.
    pub converged: bool,
    /// The algorithm used.
    pub algorithm: Algorithm,
    /// The backend that the run ended on.
    pub backend: Backend,
    /// The name of the adapter, if one was used.
    pub adapter: Option<String>,
    /// True if that adapter is a software driver, whose times say nothing about a GPU.
    pub software_adapter: bool,
    /// The MPI ranks that shared the solves; 1 without MPI.
    pub ranks: usize,
    /// Whether they shared the grid in the end, in place of the columns.
    pub split: bool,
    /// Density: the most memory that the multigrid solver took on one rank, counted from its arrays.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solver_memory_bytes: Option<u64>,
    /// The seed of the samples.
    pub seed: u64,
    /// Where the time went.
    pub seconds: Seconds,
    /// All warnings given.
    pub warnings: Vec<String>,
    /// Each case's own compliance, unweighted, in order.
    pub case_compliance: Vec<f64>,
    /// Each case's largest displacement of the material, in order.
    pub case_displacement: Vec<f64>,
    #[serde(skip)]
    pub(crate) workload: Workload,
}

impl Summary {
    /// Truss: the lower bound on what was minimised, and the value reached.
    pub(crate) fn bound_and_objective(&self) -> Option<(f64, f64)> {
        self.volume_lower_bound
            .zip(self.volume)
            .filter(|_| self.lower_bound.is_none())
            .or(self.max_lower_bound.zip(self.max_compliance))
            .or(self.lower_bound.zip(self.compliance))
    }
}

/// Wall-clock times of a run.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// The whole run.
    pub total: f64,
    /// All design steps: the sum of `sample`, `solve`, `filter` and `update`.
    pub optimise: f64,
    /// Drawing the right-hand sides.
    pub sample: f64,
    /// The linear solves, with multigrid set-up and element energies.
    pub solve: f64,
    /// Filtering, moduli and the chain rule.
    pub filter: f64,
    /// The design update and damping.
    pub update: f64,
    /// The evaluation of the final design.
    pub evaluate: f64,
    /// Writing the results.
    pub write: f64,
}
