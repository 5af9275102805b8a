//! What the optimisation loop needs from a grid or a truss.

use crate::error::Result;
use crate::linalg::columns::{Columns, OnColumn};
use crate::solver::{SaveArray, SavedArrays};

/// The parameters that continuation varies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    pub penalty: f64,
    /// A factor on the filter's radius.
    pub radius_scale: f64,
    /// The steepness of the projection, if there is one.
    pub sharpness: f64,
    /// A factor on the volume.
    pub volume: f64,
    /// A factor on the tolerance of the linear solves.
    pub tolerance_scale: f64,
}

impl Stage {
    pub fn plain(penalty: f64) -> Self {
        Self {
            penalty,
            radius_scale: 1.0,
            sharpness: 1.0,
            volume: 1.0,
            tolerance_scale: 1.0,
        }
    }

    /// The factor on a step's size: a steep projection magnifies every change.
    pub fn step_scale(&self) -> f64 {
        (2.0 / self.sharpness).min(1.0)
    }
}

/// The designs allowed: between the bounds, with `weights · design = volume`. A variable of zero weight stays as it is.
#[derive(Clone, Copy)]
pub struct Feasible<'a> {
    pub lower: f64,
    pub upper: f64,
    pub weights: &'a [f64],
    pub volume: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub iterations: usize,
    pub solve_seconds: f64,
}

pub trait Structure: Send {
    /// The first design: uniform unless the user gave one. It meets the volume.
    fn start(&mut self, stage: Stage) -> Vec<f64>;
    fn feasible(&self) -> Feasible<'_>;
    /// Solves for `loads`, and writes the gradient of the sum of their compliances.
    fn analyse(
        &mut self,
        design: &[f64],
        stage: Stage,
        loads: &dyn Columns,
        each: &mut OnColumn,
        gradient: &mut [f64],
    ) -> Result<Effort>;
    /// Lets the structure drop parts of an updated design for good.
    fn prune(&mut self, _design: &mut [f64]) -> Result<()> {
        Ok(())
    }
    /// Hands over what, besides the design, the next step depends on.
    fn save_arrays(&mut self, keep: &mut SaveArray) -> std::io::Result<()>;
    /// Takes that back. SavedArrays that do not fit are passed over.
    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()>;
    /// What the user should hear of since the last call.
    fn warnings(&mut self) -> Vec<String>;
}
