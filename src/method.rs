//! The two methods behind one interface, so that each command is written once.

use crate::bars::Bars;
use crate::choices::Backend;
use crate::design::Design;
use crate::error::Result;
use crate::grid::{Grid, Zone};
use crate::loads::Loads;
use crate::loads::estimator::Estimator;
use crate::optimise::Record;
use crate::optimise::structure::{Stage, Structure};
use crate::options::Options;
use crate::progress::Reporter;
use crate::settings::Settings;
use crate::solver::gpu::adapter::Description;
use crate::summary::{Check, Interval, Thresholded};

/// A problem that is checked and discretised.
pub trait Model: Sync {
    fn loads(&self) -> &Loads;
    /// Its sizes, and the memory of a run with this estimator.
    fn sizes(&self, estimator: &Estimator) -> Check;
    /// What a picture of the set-up shows, and a bit for each held axis of each node.
    fn space(&self) -> (Space<'_>, &[u8]);
    /// Readies it for steps with this estimator.
    fn optimisable<'a>(&'a self, task: Task<'a>, estimator: &Estimator) -> Result<Box<dyn Optimisable + 'a>>;
    fn evaluate(&self, task: Task, design: &Design, reporter: &mut Reporter) -> Result<Assessment>;
}

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub settings: &'a Settings,
    pub options: &'a Options,
}

pub trait Optimisable: Structure {
    /// The physical design as it stands.
    fn shape(&mut self, design: &[f64], stage: Stage) -> Shaped;
    /// Makes the physical design of the last step's variables, and evaluates it.
    fn conclude(
        self: Box<Self>,
        design: Vec<f64>,
        record: &Record,
        reporter: &mut Reporter,
    ) -> Result<(Shaped, Assessment)>;
}

pub enum Space<'a> {
    Grid(&'a Grid, &'a [Zone]),
    Bars(&'a Bars),
}

/// A physical design with its geometry.
pub enum Shaped {
    Grid(Grid, Vec<f64>),
    Bars(Bars, Vec<f64>),
}

/// What is known of a physical design.
#[derive(Default)]
pub struct Assessment {
    pub case_compliance: Vec<f64>,
    pub volume_fraction: Option<f64>,
    pub volume: Option<f64>,
    pub lower_bound: Option<f64>,
    pub max_lower_bound: Option<f64>,
    pub greyness: Option<f64>,
    pub thresholded: Option<Thresholded>,
    pub adapter: Option<Description>,
    /// In place of the cases' compliances.
    pub estimate: Option<Interval>,
    pub case_displacement: Vec<f64>,
    pub fields: Option<Fields>,
}

/// The governing case's results, for the eye.
pub struct Fields {
    /// Three components for each node.
    pub displacement: Vec<f32>,
    /// For each cell the von Mises stress, for each bar the axial one.
    pub stress: Vec<f32>,
}

impl Assessment {
    pub fn backend(&self) -> Backend {
        if self.adapter.is_some() {
            Backend::Gpu
        } else {
            Backend::Cpu
        }
    }

    /// The first case of the largest compliance.
    pub fn governing_case(&self) -> Option<usize> {
        let largest = crate::simd::largest(&self.case_compliance);
        self.case_compliance
            .iter()
            .position(|&compliance| compliance == largest)
    }
}

impl Shaped {
    pub fn describe(&self) -> String {
        match self {
            Self::Grid(grid, _) => {
                format!(
                    "{} cells",
                    grid.cells[..grid.dim]
                        .iter()
                        .map(usize::to_string)
                        .collect::<Vec<_>>()
                        .join(" × ")
                )
            }
            Self::Bars(bars, _) => format!("{} bars on {} nodes", bars.ends.len(), bars.nodes.len()),
        }
    }

    pub fn into_design(self) -> Design {
        match self {
            Self::Grid(grid, values) => Design::densities(grid.cells[..grid.dim].to_vec(), values),
            Self::Bars(bars, areas) => Design::Truss(bars.as_truss(&areas)),
        }
    }
}
