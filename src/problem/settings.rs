//! The optimizer's settings, with the defaults filled in.

use super::choices::{Algorithm, LinearSolver};
use super::file::{File, Method, Objective, Projection, Update};
use super::validate::{unused, within};
use crate::api::options::Options;
use crate::error::Result;
use serde::Serialize;

/// The keys of `optimizer`. On a truss `move`, `tolerance` and `lower` are multiples of the initial area.
#[derive(Clone, Debug, Serialize)]
pub struct Settings {
    pub algorithm: Algorithm,
    pub update: Update,
    pub objective: Objective,
    pub compliance_limit: Option<f64>,
    /// Empty without a projection.
    pub sharpness: Vec<f64>,
    pub samples: usize,
    pub seed: u64,
    #[serde(rename = "move")]
    pub move_limit: f64,
    pub tolerance: f64,
    pub stage_steps: usize,
    #[serde(skip)]
    pub max_steps: usize,
    pub resample_every: usize,
    pub window: usize,
    pub step_tolerance: f64,
    pub gamma: f64,
    pub exponent: f64,
    pub lower: f64,
    pub penalty: Vec<f64>,
    pub discrete_filter: f64,
    pub filter_steps: usize,
    pub cutoff: f64,
    pub solver: LinearSolver,
    pub solver_tolerance: f64,
    pub residual_tolerance: Option<f64>,
    pub max_iterations: usize,
    #[serde(skip)]
    pub estimate: Option<usize>,
    #[serde(skip)]
    pub truss: bool,
    /// Whether the run starts from a given design.
    #[serde(skip)]
    pub given_start: bool,
}

impl Settings {
    pub fn new(file: &File, options: &Options) -> Result<Self> {
        let flags = options.overrides();
        flags.validate(|key| format!("--{}", key.replace('_', "-")))?;
        let given = flags.or(&file.optimizer);
        within(options.estimate.map(|solves| solves as f64), 32.0..=1e6, "--estimate")?;
        let algorithm = given.algorithm.unwrap_or_default();
        let truss = file.method == Method::Truss;
        if truss {
            let keys = [
                ("optimizer.solver_tolerance", given.solver_tolerance.is_some()),
                ("optimizer.residual_tolerance", given.residual_tolerance.is_some()),
                ("optimizer.max_iterations", given.max_iterations.is_some()),
            ];
            unused("on a truss", &keys)?;
            unused(
                "on a truss",
                &[
                    ("--start", options.start.is_some()),
                    ("--estimate", options.estimate.is_some()),
                ],
            )?;
        } else {
            let keys = [
                ("optimizer.discrete_filter", given.discrete_filter.is_some()),
                ("optimizer.filter_steps", given.filter_steps.is_some()),
                ("optimizer.cutoff", given.cutoff.is_some()),
            ];
            unused("by the density method", &keys)?;
        }
        let estimated = options.estimate.is_some();
        let exact_keys = [
            ("compliance_limit", estimated && file.compliance_limit.is_some()),
            ("objective", estimated && file.objective == Some(Objective::Worst)),
        ];
        unused("together with --estimate", &exact_keys)?;
        let by_method = |density: f64, bars: f64| if truss { bars } else { density };
        let discrete_filter = given.discrete_filter.unwrap_or(0.0);
        let paper_truss = algorithm != Algorithm::Auto && discrete_filter == 0.0;
        Ok(Self {
            algorithm,
            update: given.update.unwrap_or_default(),
            objective: file.objective.unwrap_or_default(),
            compliance_limit: file.compliance_limit,
            sharpness: file
                .projection
                .as_ref()
                .map(Projection::sharpnesses)
                .unwrap_or_default(),
            samples: given.samples.unwrap_or(6),
            seed: given.seed.unwrap_or(0),
            move_limit: given
                .move_limit
                .unwrap_or(by_method(if algorithm == Algorithm::Auto { 0.1 } else { 0.05 }, 1e4)),
            tolerance: given.tolerance.unwrap_or(0.01),
            stage_steps: given.stage_steps.unwrap_or(if truss { 5000 } else { 400 }),
            max_steps: given.max_steps.unwrap_or(usize::MAX),
            resample_every: given.resample_every.unwrap_or(1),
            window: given.window.unwrap_or(100),
            step_tolerance: given.step_tolerance.unwrap_or(by_method(0.1, 0.05)),
            gamma: given.gamma.unwrap_or(2.0),
            exponent: given.exponent.unwrap_or(0.5),
            lower: given
                .lower
                .unwrap_or(by_method(1e-3, if paper_truss { 0.01 } else { 0.0 })),
            penalty: file.penalties(),
            discrete_filter,
            filter_steps: given
                .filter_steps
                .unwrap_or(if algorithm == Algorithm::Standard { 0 } else { 10 }),
            cutoff: given.cutoff.unwrap_or(by_method(0.0, 1e-3)),
            solver: given.solver.unwrap_or_default(),
            solver_tolerance: given.solver_tolerance.unwrap_or(1e-4),
            residual_tolerance: given.residual_tolerance,
            max_iterations: given.max_iterations.unwrap_or(2000),
            estimate: options.estimate,
            given_start: options.start.is_some(),
            truss,
        })
    }

    /// The settings that bear on this run, as keys and values.
    pub fn listed(&self) -> Vec<(String, String)> {
        let idle = |key: &str| match key {
            "resample_every" | "window" | "step_tolerance" | "gamma" => self.algorithm != Algorithm::Stochastic,
            "samples" | "seed" => self.algorithm == Algorithm::Standard,
            "discrete_filter" | "filter_steps" | "cutoff" => !self.truss,
            "penalty" | "solver" | "solver_tolerance" | "max_iterations" => self.truss,
            "sharpness" => self.sharpness.is_empty(),
            _ => false,
        };
        let all = serde_json::to_value(self).unwrap_or_default();
        let used = all
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(key, value)| !idle(key) && !value.is_null());
        used.map(|(key, value)| (key.clone(), value.to_string().replace('"', "").replace(',', ", ")))
            .collect()
    }

    /// The projection's sharpness at a place in its list, or the last.
    pub fn sharpness_at(&self, place: usize) -> f64 {
        self.sharpness
            .get(place)
            .or(self.sharpness.last())
            .copied()
            .unwrap_or(1.0)
    }

    /// Reported compliances use this one.
    pub fn last_penalty(&self) -> f64 {
        self.penalty.last().copied().unwrap_or(1.0)
    }
}
