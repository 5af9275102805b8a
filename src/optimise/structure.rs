//! What the optimisation loop needs from a grid or a truss.

use super::assessment::Assessment;
use super::history::RunRecord;
use super::progress::Reporter;
use super::stage::Stage;
use crate::error::Result;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{LoadPairs, OnColumn};
use crate::solver::{SaveArray, SavedArrays};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub iterations: usize,
    pub solve_seconds: f64,
}

#[derive(Clone, Copy)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

/// To first order, a design has the volume that it may if `weights · design = budget`.
#[derive(Clone, Default)]
pub struct LinearVolume {
    pub weights: Arc<Vec<f64>>,
    pub budget: f64,
}

/// Arrays that are passed as `&mut Vec` are as long as the design, and may be swapped for others.
pub trait Structure: Send {
    /// The first design: uniform unless the user gave one. It meets the volume.
    fn start(&mut self, stage: Stage) -> Vec<f64>;
    fn bounds(&self) -> Bounds;
    /// Prepares for [`Self::volume`] and for any number of analyses of this design.
    fn set_design(&mut self, design: &[f64], stage: Stage, scratch: &mut Vec<f64>);
    fn volume(&self) -> LinearVolume;
    /// Solves for the loads and their adjoints, and writes the gradient of the sum over the pairs. `design` is the
    /// one last set.
    fn analyse(
        &mut self,
        design: &[f64],
        pairs: LoadPairs,
        each: &mut OnColumn,
        gradient: &mut Vec<f64>,
    ) -> Result<Effort>;
    /// Lets the structure drop parts of an updated design for good.
    fn prune(&mut self, _design: &mut [f64]) -> Result<()> {
        Ok(())
    }
    /// Hands over what, besides the design, the next step depends on.
    fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()>;
    /// Takes that back. Arrays that do not fit are passed over.
    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()>;
    /// What the user should hear of since the last call.
    fn warnings(&mut self) -> Vec<String>;
    /// The physical design as it stands.
    fn physical(&mut self, design: &[f64], stage: Stage) -> PhysicalDesign;
    /// Makes the physical design of the last step's variables, and evaluates it.
    fn finish(
        self: Box<Self>,
        design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)>;
}
