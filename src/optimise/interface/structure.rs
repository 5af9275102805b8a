//! What the optimisation loop needs from a grid or a truss.

use crate::error::Result;
use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::history::RunRecord;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::outcome::verdict::Limit;
use crate::optimise::stage::Stage;
use crate::solver::arrays::{SaveArray, SavedArrays};
use crate::warning::Warning;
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

/// The volume of a design.
#[derive(Clone, Copy)]
pub struct Volumes {
    /// Of the variables, in the units of [`LinearVolume`]: as it is made, and as that one's weights count it.
    pub designed: f64,
    pub dilated: f64,
    /// As the summary has it: a grid's volume fraction, or a truss's volume.
    pub reported: f64,
}

/// Loads to solve, and the cases whose stresses are wanted, each as a row of factors on those loads.
#[derive(Clone, Copy)]
pub struct PrimalRequest<'a> {
    pub loads: &'a dyn Columns,
    pub cases: &'a [Vec<f64>],
    pub stress_unit: f64,
}

/// A function of the solutions of a [`PrimalRequest`], to first order.
#[derive(Clone, Copy)]
pub struct Slopes<'a> {
    /// By the displacements at the loaded unknowns, for each load.
    pub displacements: &'a dyn Columns,
    /// By the logarithm of each element's peak stress. Empty if no stresses were wanted.
    pub stresses: &'a [f64],
}

/// What one rank adds to a gradient that all of them sum.
#[derive(Clone, Copy)]
pub struct OwnShare<'a> {
    /// For each element, whether this rank has solved the case of its largest stress.
    pub elements: &'a [bool],
    /// Whether it adds the part that takes no solve.
    pub is_first: bool,
}

impl OwnShare<'_> {
    pub fn of(&self, slopes: &[f64]) -> Vec<f64> {
        slopes
            .iter()
            .zip(self.elements)
            .map(|(&slope, &is_own)| if is_own { slope } else { 0.0 })
            .collect()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    /// The design as the steps analyse it.
    Steps,
    /// What the verdict is about, by a quick analysis and by that of the verdict itself.
    RoughVerdict,
    Verdict,
}

/// The exact figures of a design, in the middle of a run.
#[derive(Default)]
pub struct ExactCheck {
    /// Each element's largest stress over its limit, and each gauge's displacement likewise.
    pub stresses: Vec<Governing>,
    pub gauges: Vec<Governing>,
    pub limits: Vec<Limit>,
    /// Those that govern somewhere, with the ones of the limits first.
    pub patterns: Vec<Pattern>,
    pub holds: bool,
    pub solves: usize,
}

impl ExactCheck {
    /// Puts the patterns of its limits before some others.
    pub fn with_patterns(mut self, others: Vec<Pattern>) -> Self {
        let own = self.limits.iter().filter_map(|limit| limit.pattern.as_ref());
        self.patterns = own.map(|own| own.pattern.clone()).chain(others).collect();
        self
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum ModeKind {
    Buckling,
    Vibration,
}

/// Asks for the ratios r of the lowest modes: one over the buckling factor in any case, or the period.
#[derive(Clone, Copy)]
pub struct ModeRequest {
    pub kind: ModeKind,
    /// The p of their norm, which is the p-th root of the sum of the powers.
    pub power: f64,
    pub step: usize,
}

#[derive(Clone, Copy, Default)]
pub struct ModeRatios {
    pub largest: f64,
    pub norm: f64,
    pub solves: usize,
}

/// A step that a structure has taken by a method of its own.
pub struct OwnStep {
    pub compliance: f64,
    pub volume: f64,
    pub solves: usize,
    /// A rough share of the run that is done, which is 1 at its end.
    pub done: f64,
}

/// The cells of a grid that take part in a step. Those of a truss are pairs of nodes, each for the bar between them.
#[derive(Clone)]
pub struct Layout {
    /// As in [`Stage`].
    pub level: usize,
    /// The cells with a design variable, and those of them that the solver takes.
    pub designed: Arc<Band>,
    pub solved: Arc<Band>,
}

/// A grid or a truss in a run. Arrays that are passed as `&mut Vec` are as long as the design, and may be swapped for others.
pub trait Structure: DesignMap + Discretisation + Mechanics + Verification + Persistence + Send {}

impl<T: DesignMap + Discretisation + Mechanics + Verification + Persistence + Send> Structure for T {}

/// From design variables to material.
pub trait DesignMap {
    /// The first design, on the stage's grid: uniform unless the user gave one. It meets the volume.
    fn start(&mut self, stage: Stage) -> Vec<f64>;
    fn bounds(&self) -> Bounds;
    /// Prepares for the calls below and for any number of solves, all of which take this `design` again.
    fn set_design(&mut self, design: &[f64], stage: Stage, scratch: &mut Vec<f64>);
    fn volume(&self) -> LinearVolume;
    fn volumes(&self, design: &[f64]) -> Volumes;
    /// The volume by which each element's local constraints count. None if each is one unit.
    fn element_volumes(&self, _design: &[f64]) -> Option<Vec<f64>> {
        None
    }
    /// Lets the structure drop parts of an updated design for good.
    fn prune(&mut self, _design: &mut [f64]) -> Result<()> {
        Ok(())
    }
    /// The physical design as it stands.
    fn physical(&mut self, design: &[f64], stage: Stage) -> PhysicalDesign;
}

/// The grid and the cells that the steps are on, or the bars.
pub trait Discretisation {
    /// The loads on the present grid.
    fn loads(&self) -> Arc<Loads>;
    /// The share of the finest grid's cells that each grid has, that one first.
    fn levels(&self) -> Vec<f64> {
        vec![1.0]
    }
    fn layout(&self) -> Option<Layout> {
        None
    }
    /// Goes back to a layout, or without one to every cell of the problem's own grid.
    fn set_layout(&mut self, _layout: Option<Layout>) -> Result<()> {
        Ok(())
    }
    /// Before step number `step`: moves the design to the stage's grid, and lets its cells follow the material.
    fn adapt(&mut self, _design: &mut Vec<f64>, _stage: Stage, _step: usize) -> Result<()> {
        Ok(())
    }
}

/// The solves of a step, and their gradients by the design variables.
pub trait Mechanics {
    /// Takes the whole step, if the problem is one that it solves better than the schedules and the updates do.
    fn own_step(&mut self, _design: &mut Vec<f64>) -> Result<Option<OwnStep>> {
        Ok(None)
    }

    /// Solves for the loads and for adjoints that are known beforehand, and writes the gradient of the sum over the pairs.
    fn analyse(
        &mut self,
        design: &[f64],
        pairs: LoadPairs,
        each: &mut OnColumn,
        gradient: &mut Vec<f64>,
    ) -> Result<Effort>;
    /// Solves for the loads, and writes each element's largest stress, which is zero where it does not count.
    fn primal(
        &mut self,
        design: &[f64],
        request: PrimalRequest,
        each: &mut OnColumn,
        stresses: &mut [Governing],
    ) -> Result<Effort>;
    /// Turns those stresses, once they are the largest of all ranks, into the ones that are limited.
    fn limited_stresses(&mut self, _design: &[f64], _stresses: &mut [Governing]) {}
    /// Right after that, with the same request: solves the adjoints, and writes the function's gradient. The slopes are by
    /// the limited stresses. `each` gets the adjoints.
    fn adjoint(
        &mut self,
        request: PrimalRequest,
        slopes: Slopes,
        own: OwnShare,
        each: &mut OnColumn,
        gradient: &mut Vec<f64>,
    ) -> Result<Effort>;
    /// Improves the modes that it follows from step to step, and writes the gradient of the logarithm of their norm.
    fn lowest_modes(
        &mut self,
        design: &[f64],
        request: ModeRequest,
        gradient: &mut Vec<f64>,
    ) -> Result<(ModeRatios, Effort)>;

    /// What the user should hear of since the last call.
    fn warnings(&mut self) -> Vec<Warning> {
        Vec::new()
    }
}

/// Exact solutions of every case.
pub trait Verification {
    /// None for a part that has no figures, and for a structure that [`Self::finish`] brings within its limits.
    fn check(&mut self, _design: &[f64], _stage: Stage, _subject: Subject) -> Result<Option<ExactCheck>> {
        Ok(None)
    }
    /// Makes the physical design of the last step's variables, and evaluates it.
    fn finish(
        self: Box<Self>,
        design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)>;
}

/// What, besides the design, the next step depends on.
pub trait Persistence {
    fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()>;
    /// Whether [`Verification::finish`] depends on them too.
    fn finishes_from_arrays(&self) -> bool {
        false
    }

    /// Arrays that do not fit are passed over.
    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()>;
}
