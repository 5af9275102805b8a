//! The two methods behind one interface, so that each command is written once.

use super::assessment::Assessment;
use super::history::RunRecord;
use super::progress::Reporter;
use super::structure::{Stage, Structure};
use crate::api::check::Check;
use crate::error::Result;
use crate::geometry::design::{DesignSpace, PhysicalDesign};
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;
use crate::problem::design::Design;
use crate::problem::settings::Settings;

/// A problem that is checked and discretised.
pub trait Model: Sync {
    fn loads(&self) -> &Loads;
    /// Its sizes, and the memory of a run with this estimator.
    fn sizes(&self, estimator: &Estimator) -> Check;
    /// What a picture of the set-up shows, and a bit for each held axis of each node.
    fn space(&self) -> (DesignSpace<'_>, &[u8]);
    /// Readies it for steps with this estimator.
    fn optimisable<'a>(
        &'a self,
        settings: &'a Settings,
        estimator: &Estimator,
        start: Option<&Design>,
    ) -> Result<Box<dyn Optimisable + 'a>>;
    fn evaluate(&self, settings: &Settings, design: &Design, reporter: &mut Reporter) -> Result<Assessment>;
}

pub trait Optimisable: Structure {
    /// The physical design as it stands.
    fn shape(&mut self, design: &[f64], stage: Stage) -> PhysicalDesign;
    /// Makes the physical design of the last step's variables, and evaluates it.
    fn conclude(
        self: Box<Self>,
        design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)>;
}
