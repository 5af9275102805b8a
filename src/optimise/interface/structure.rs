//! What the optimisation loop needs from a grid or a truss.

use crate::error::Result;
use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::loads::matrix::Loads;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::history::RunRecord;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::stage::Stage;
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

/// The material of a design.
#[derive(Clone, Copy, Default)]
pub struct Material {
    /// Of the variables, in the units of [`LinearVolume`].
    pub designed: f64,
    /// As the summary has it: a grid's volume fraction, or a truss's volume.
    pub reported: f64,
}

/// Loads to solve, and the cases whose stresses are wanted, each as a row of factors on those loads.
#[derive(Clone, Copy)]
pub struct StressRequest<'a> {
    pub loads: &'a dyn Columns,
    pub cases: &'a [Vec<f64>],
}

/// A function of the solutions of a [`StressRequest`], to first order.
#[derive(Clone, Copy)]
pub struct Slopes<'a> {
    /// By the displacements at the loaded unknowns, for each load.
    pub displacements: &'a dyn Columns,
    /// By the logarithm of each element's peak stress. Empty if no stresses were wanted.
    pub stresses: &'a [f64],
}

/// Each element and each gauge over its limit, and the largest ratio to any limit.
#[derive(Default)]
pub struct Survey {
    pub elements: Vec<Governing>,
    pub gauges: Vec<Governing>,
    /// Of a part: the variables whose elements were cut away, though they hold some material.
    pub faint: Vec<usize>,
    pub utilisation: f64,
    pub solves: usize,
}

/// The cells of a grid that take part in a step.
#[derive(Clone)]
pub struct Layout {
    /// As in [`Stage`].
    pub level: usize,
    /// The cells with a design variable, and those of them that the solver takes.
    pub designed: Arc<Band>,
    pub solved: Arc<Band>,
}

/// Arrays that are passed as `&mut Vec` are as long as the design, and may be swapped for others.
pub trait Structure: Send {
    /// The first design, on the stage's grid: uniform unless the user gave one. It meets the volume.
    fn start(&mut self, stage: Stage) -> Vec<f64>;
    fn bounds(&self) -> Bounds;
    /// The loads on the present grid.
    fn loads(&self) -> Arc<Loads>;
    /// The share of the finest grid's cells that each grid has, that one first.
    fn levels(&self) -> Vec<f64> {
        vec![1.0]
    }
    /// None on a truss.
    fn layout(&self) -> Option<Layout> {
        None
    }
    /// Goes back to a layout, or without one to every cell of the problem's own grid.
    fn set_layout(&mut self, _layout: Option<Layout>) -> Result<()> {
        Ok(())
    }
    /// Before step number `step`: moves the design to the stage's grid, and lets its cells follow the material.
    fn adapt(&mut self, _design: &mut Vec<f64>, _stage: Stage, _step: usize) {}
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
    fn material(&self, design: &[f64]) -> Material;
    /// The volume that each variable's element stands for under a stress limit. None if each is one unit.
    fn element_volumes(&self, _design: &[f64]) -> Option<Vec<f64>> {
        None
    }
    /// The gradient, in the units of the volume, of a penalty on cells that the part would miss. None if it misses none.
    fn faint_cell_slopes(&mut self, _design: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Solves for the loads, and writes each element's largest stress over the limit, which is zero where it does not count.
    fn stresses(
        &mut self,
        design: &[f64],
        request: StressRequest,
        each: &mut OnColumn,
        peaks: &mut [Governing],
    ) -> Result<Effort>;
    /// Right after that, with the same request: solves the adjoints, and writes the function's gradient.
    fn stress_gradient(&mut self, request: StressRequest, slopes: Slopes, gradient: &mut Vec<f64>) -> Result<Effort>;
    /// The design under every case, exactly, with an envelope that has a value for each variable. None for a structure
    /// that [`Self::finish`] brings within its limits.
    fn survey(&mut self, _design: &[f64], _stage: Stage) -> Result<Option<Survey>> {
        Ok(None)
    }
    /// The same for the part that is cut from the design, if the design is crisp enough to have one. It is empty
    /// for a part that does not carry its loads.
    fn survey_part(&mut self, _design: &[f64], _stage: Stage) -> Result<Option<Survey>> {
        Ok(None)
    }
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
