//! The optimizer's settings, with the defaults filled in.

use crate::problem::file::choices::{Algorithm, Backend, LinearSolver};
use crate::problem::file::limits::Limits;
use crate::problem::file::{Objective, Optimizer, Update};
use serde_json::{Value, json};

/// The keys of `optimizer`. On a truss `move`, `tolerance` and `lower` are multiples of the initial area.
#[derive(Clone, Debug)]
pub struct Settings {
    pub algorithm: Algorithm,
    pub update: Update,
    pub objective: Objective,
    /// None under other limits, which then take it in.
    pub compliance_limit: Option<f64>,
    pub limits: Option<LimitSettings>,
    /// Empty without a projection.
    pub sharpness: Vec<f64>,
    pub samples: usize,
    /// Whether `auto` may take fewer.
    pub adapts_samples: bool,
    pub seed: u64,
    pub move_limit: f64,
    pub tolerance: f64,
    pub stage_steps: usize,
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
    /// None leaves the number of grids to the problem's size.
    pub levels: Option<usize>,
    pub narrow_band: bool,
    pub solver: LinearSolver,
    pub solver_tolerance: f64,
    pub residual_tolerance: Option<f64>,
    pub max_iterations: usize,
    pub backend: Backend,
    pub adapter: Option<String>,
    pub gpu_memory: Option<u64>,
    pub split: bool,
    /// Solves for an estimate of the final compliance, in place of solving every case.
    pub estimate: Option<usize>,
    pub skip_part: bool,
    /// Whether every case's buckling factor is reported, and how many natural frequencies are.
    pub buckling: bool,
    pub modes: usize,
    pub truss: bool,
    /// Whether some case has a temperature or imposed displacements, so that a compliance may be negative.
    pub is_self_strained: bool,
}

/// What the terms of the Lagrangian are made from.
#[derive(Clone, Debug)]
pub struct LimitSettings {
    /// The key `limits`, once it is validated.
    pub keys: Limits,
    pub compliance: Option<f64>,
    pub objective: Objective,
    /// If not, only its frequency shapes the part.
    pub has_loads: bool,
    /// If not, the least material is sought.
    pub has_volume: bool,
}

impl LimitSettings {
    pub fn seeks_buckling(&self) -> bool {
        self.keys.buckling.is_some() || self.objective == Objective::Buckling
    }

    /// None if only the compliance is left.
    pub fn without_buckling(mut self) -> Option<Self> {
        self.keys.buckling = None;
        if self.objective == Objective::Buckling {
            self.objective = Objective::default();
        }
        (self.keys.any() || !self.objective.is_compliance()).then_some(self)
    }

    pub fn without_modes(mut self) -> Self {
        (self.keys.buckling, self.keys.frequency, self.objective) = (None, None, Objective::default());
        self
    }
}

impl Settings {
    /// The settings that shape the steps, under the keys that reports and checkpoints use. No key may be renamed.
    pub fn by_key(&self) -> Value {
        json!({
            "algorithm": self.algorithm,
            "update": self.update,
            "objective": self.objective,
            "compliance_limit": self.compliance_limit,
            "sharpness": self.sharpness,
            "samples": self.samples,
            "seed": self.seed,
            "move": self.move_limit,
            "tolerance": self.tolerance,
            "stage_steps": self.stage_steps,
            "resample_every": self.resample_every,
            "window": self.window,
            "step_tolerance": self.step_tolerance,
            "gamma": self.gamma,
            "exponent": self.exponent,
            "lower": self.lower,
            "penalty": self.penalty,
            "discrete_filter": self.discrete_filter,
            "filter_steps": self.filter_steps,
            "cutoff": self.cutoff,
            "levels": self.levels.map_or(json!("by size"), |levels| json!(levels)),
            "narrow_band": self.narrow_band,
            "solver": self.solver,
            "solver_tolerance": self.solver_tolerance,
            "residual_tolerance": self.residual_tolerance,
            "max_iterations": self.max_iterations,
        })
    }

    /// The settings that bear on this run, as keys and values.
    pub fn listed(&self) -> Vec<(String, String)> {
        let idle = |key: &str| match key {
            "resample_every" | "window" | "step_tolerance" | "gamma" => self.algorithm != Algorithm::Stochastic,
            "samples" | "seed" => self.algorithm == Algorithm::Standard,
            "discrete_filter" | "filter_steps" | "cutoff" => !self.truss,
            "penalty" | "solver" | "solver_tolerance" | "max_iterations" => self.truss,
            "levels" | "narrow_band" => self.truss || self.algorithm != Algorithm::Auto,
            "sharpness" => self.sharpness.is_empty(),
            "update" | "exponent" => self.limits.is_some(),
            _ => false,
        };
        let mut all = self.by_key();
        if self.adapts_samples {
            all["samples"] = json!(format!("at most {}", self.samples));
        }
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

    /// Whether the update must keep to a volume.
    pub fn has_volume(&self) -> bool {
        self.limits.as_ref().is_none_or(|limits| limits.has_volume)
    }

    /// Whether buckling is limited, or is the objective.
    pub fn seeks_buckling(&self) -> bool {
        self.limits.as_ref().is_some_and(LimitSettings::seeks_buckling)
    }

    pub fn seeks_frequency(&self) -> bool {
        self.limits
            .as_ref()
            .is_some_and(|own| own.keys.frequency.is_some() || own.objective == Objective::Frequency)
    }

    pub fn seeks_modes(&self) -> bool {
        self.seeks_buckling() || self.seeks_frequency()
    }

    /// Reported compliances use this one.
    pub fn last_penalty(&self) -> f64 {
        self.penalty.last().copied().unwrap_or(1.0)
    }
}

/// What a call sets in place of the problem file, or beside it.
#[derive(Clone, Default)]
pub struct Overrides {
    pub optimizer: Optimizer,
    pub cells: Option<Vec<usize>>,
    pub cell_size: Option<f64>,
    pub backend: Backend,
    pub adapter: Option<String>,
    pub gpu_memory: Option<u64>,
    pub split: bool,
    pub estimate: Option<usize>,
    pub skip_part: bool,
    pub buckling: bool,
    pub modes: Option<usize>,
    pub given_start: bool,
}

impl Overrides {
    /// These, with the keys that `optimizer` sets in place of their own.
    pub fn with(&self, optimizer: &Optimizer) -> Self {
        Self {
            optimizer: optimizer.or(&self.optimizer),
            ..self.clone()
        }
    }
}
