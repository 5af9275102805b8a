//! The two methods behind one interface, so that each command is written once.

use super::interface::structure::Structure;
use super::limits::draw::Draw;
use super::limits::terms::Terms;
use super::outcome::assessment::{Assessment, Thresholded};
use super::outcome::progress::Reporter;
use super::schedule::profile::RunProfile;
use crate::error::{Error, Result};
use crate::geometry::band::Banded;
use crate::geometry::design::{DesignSpace, PhysicalDesign};
use crate::geometry::mesh::Mesh;
use crate::geometry::section::Section;
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;
use crate::problem::definition::InsertMaterial;
use crate::problem::definition::settings::Settings;
use crate::problem::design::Design;
use crate::warning::Warning;
use std::sync::Arc;

/// A problem that is validated and discretised.
pub trait Model: Send + Sync {
    fn loads(&self) -> &Loads;
    /// Those that the steps keep to.
    fn terms(&self) -> &Terms;

    /// The settings of the steps, if some limit is left to [`Structure`]'s finish.
    fn settings_of_steps(&self, settings: Settings) -> Settings {
        settings
    }

    /// That of a truss's bars.
    fn section(&self) -> Section {
        Section::ROD
    }
    /// The cells or bars that may hold material.
    fn elements(&self) -> usize;

    /// That of a run with this estimator on so many grids, from a uniform design.
    fn profile(&self, settings: &Settings, estimator: &Estimator, levels: usize) -> RunProfile {
        let (loads, terms) = (self.loads(), self.terms());
        let draws_cases = !terms.0.is_empty() && Draw::new(loads, settings, terms).is_sampled();
        let uses_estimator = terms.0.is_empty() || terms.use_estimator();
        RunProfile {
            sampled: draws_cases || uses_estimator && estimator.is_sampled(),
            given_start: false,
            has_local_limits: terms.local(loads).count() > 0,
            limits_cases: terms.limit_cases(),
            levels,
            elements: self.elements(),
        }
    }

    /// Its sizes, and the memory and the time of a run with this estimator.
    /// The memory is that of each of so many ranks that split a grid.
    fn sizes(&self, settings: &Settings, estimator: &Estimator, ranks: usize) -> Sizes;
    /// What a picture of the set-up shows.
    fn space(&self) -> DesignSpace<'_>;
    /// The cells that are of other materials.
    fn inserts(&self) -> Option<&Banded<InsertMaterial>> {
        None
    }

    /// Readies it for steps with this estimator, from the design `start` if there is one.
    fn structure(
        self: Arc<Self>,
        settings: &Settings,
        estimator: &Estimator,
        start: Option<&Design>,
    ) -> Result<Box<dyn Structure>>;
    /// What `check` alone tells of, such as limits that cannot be met.
    fn check_warnings(&self, _settings: &Settings) -> Vec<Warning> {
        Vec::new()
    }
    /// A user's design on the problem's own cells or nodes.
    fn physical(&self, design: &Design) -> Result<PhysicalDesign>;

    /// The part that is made of such a design: without any pieces that float, or with bars in line as one.
    fn part(&self, design: PhysicalDesign) -> Result<PhysicalDesign> {
        Ok(design)
    }
    /// The solid that is made of densities. Bars are their own.
    fn solid(&self, _design: &PhysicalDesign, _reporter: &mut Reporter) -> Option<Mesh> {
        None
    }
    /// The same for a user's design, of which a mesh is taken as it is. `place` is the flag that asks for it.
    fn given_solid(&self, _design: &Design, place: &str, _reporter: &mut Reporter) -> Result<Mesh> {
        Err(Error::input(place, "a truss is its own part; leave it out"))
    }
    /// The problem on the grid that such a solid is analysed on.
    fn for_solid(&self, _solid: &Mesh) -> Result<Option<Box<dyn Model>>> {
        Ok(None)
    }
    /// The figures of such a solid.
    fn evaluate_solid(&self, _settings: &Settings, _solid: &Mesh, _reporter: &mut Reporter) -> Result<Thresholded> {
        Err(Error::input(
            "--design",
            "is a solid, but the problem is a truss; give a truss.json",
        ))
    }
    /// The exact figures of such a design.
    fn evaluate(&self, settings: &Settings, design: &PhysicalDesign, reporter: &mut Reporter) -> Result<Assessment>;
}

#[derive(Default)]
pub struct Sizes {
    pub cells: Option<usize>,
    pub bars: Option<usize>,
    pub dofs: usize,
    pub memory_bytes: u64,
    pub gpu_bytes: Option<u64>,
    pub seconds: Option<f64>,
    /// Whether `--backend auto` would look for a GPU.
    pub gains_from_gpu: bool,
    pub filter_radius_cells: Option<Vec<f64>>,
}
