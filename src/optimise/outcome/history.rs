//! What is recorded of the steps of a run.

use crate::optimise::stage::Stage;
use serde::{Deserialize, Serialize};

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
    /// The grid of this step: 0 is the problem's own, and each further one is coarser.
    #[serde(default)]
    pub level: usize,
    /// The cells that the solver took. On a truss it is the bars under member adding, and else 0.
    #[serde(default)]
    pub active_cells: usize,
    /// The design's volume fraction, or a truss's volume, before the update.
    #[serde(default)]
    pub volume: f64,
    /// The largest ratio to any limit that the steps know of; 0 without limits.
    #[serde(default)]
    pub utilisation: f64,
    /// The buckling factor or the frequency that is the objective, as the step sees it; 0 for any other objective.
    #[serde(default)]
    pub maximised: f64,
}

/// Where the time of the steps went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timings {
    pub sample: f64,
    pub solve: f64,
    pub filter: f64,
    pub update: f64,
}

impl Timings {
    pub fn total(&self) -> f64 {
        self.sample + self.solve + self.filter + self.update
    }
}

/// How a run went.
pub struct RunRecord {
    pub history: Vec<Step>,
    pub timings: Timings,
    pub converged: bool,
    /// False if a limit on the steps cut it short.
    pub has_ended: bool,
    /// Where the continuation and the weights of the cases had got to.
    pub stage: Stage,
    pub weights: Vec<f64>,
}
