//! The ground structure method: the areas of candidate bars are the design.

mod analysis;
mod cost;
mod finish;
mod given;
mod ground;
mod layout;
pub mod model;
mod sizing;
mod steps;
mod stiffness;
mod trial;

use crate::error::{Error, Result, require};
use crate::geometry::design::{DesignSpace, PhysicalDesign};
use crate::geometry::section::Section;
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::structure::Structure;
use crate::optimise::limits::terms::Terms;
use crate::optimise::model::{Model, Sizes};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::progress::Reporter;
use crate::problem::definition::settings::{LimitSettings, Settings};
use crate::problem::design::Design;
use crate::problem::file::Objective;
use crate::problem::file::choices::Backend;
use crate::warning::Warning;
use analysis::assess::Assessed;
use analysis::cut_off::{self, Mechanism};
use ground::lattice::BAR_BYTES;
use model::TrussModel;
use std::sync::Arc;
use steps::structure::GroundStructure;

/// The pictures of a web of members take about so much for each node, and level off at so much.
const DRAWING_BYTES: [f64; 2] = [1.1e5, 1.3e8];

/// By about these factors member adding raises the first bars, and their factor. The bars that join in a plane span a
/// share of it, so there the second grows with the nodes along a side. In space, layouts use few of their nodes.
fn growth(model: &TrussModel) -> [f64; 2] {
    let level = model.candidates.lattice().map_or(usize::MAX, |own| own.level) as f64;
    match (&model.first_bars, model.ground.dim) {
        (None, _) => [1.0; 2],
        (_, 2) => [4.0, ((model.layout.len() as f64).sqrt() / 12.0).max(12.0).min(level)],
        _ => [1.5, 2.5],
    }
}

fn refuse_gpu(settings: &Settings) -> Result<()> {
    let why = "a truss is solved on the CPU, because its matrix is small and so ill-conditioned that it takes a direct solver in f64, which most GPUs lack";
    require!(
        settings.backend != Backend::Gpu,
        "--backend gpu",
        "{why}; use --backend cpu or leave the flag out"
    );
    Ok(())
}

impl Model for TrussModel {
    fn loads(&self) -> &Loads {
        &self.loads
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn settings_of_steps(&self, settings: Settings) -> Settings {
        if !settings.seeks_buckling() {
            return settings;
        }
        let objective = if settings.objective == Objective::Buckling {
            Objective::default()
        } else {
            settings.objective
        };
        Settings {
            limits: settings.limits.clone().and_then(LimitSettings::without_buckling),
            objective,
            ..settings
        }
    }

    fn section(&self) -> Section {
        self.problem.section
    }

    fn elements(&self) -> usize {
        self.lengths.len()
    }

    fn sizes(&self, _: &Settings, _: &Estimator, _: usize) -> Sizes {
        let growth = growth(self);
        let solving = growth[0] * BAR_BYTES * self.lengths.len() as f64 + growth[1] * 1.5 * self.factor_bytes as f64;
        let drawing = DRAWING_BYTES[1].min(DRAWING_BYTES[0] * self.layout.len() as f64);
        Sizes {
            bars: Some(
                self.first_bars
                    .as_ref()
                    .map_or(self.lengths.len(), |_| self.candidates.count()),
            ),
            dofs: self.ground.nodes.len() * self.ground.dim,
            memory_bytes: solving.max(drawing) as u64,
            ..Sizes::default()
        }
    }

    fn space(&self) -> DesignSpace<'_> {
        DesignSpace::Bars(&self.ground)
    }

    fn structure(
        self: Arc<Self>,
        settings: &Settings,
        estimator: &Estimator,
        _: Option<&Design>,
    ) -> Result<Box<dyn Structure>> {
        refuse_gpu(settings)?;
        require!(
            settings.compliance_limit.is_none() || self.is_scalable(),
            "compliance_limit",
            "is not supported on a truss with springs or weight, unless there are limits or a least_area too; add one of those, or give a volume"
        );
        Ok(Box::new(GroundStructure::new(
            Arc::unwrap_or_clone(self),
            settings.clone(),
            estimator.is_sampled(),
        )))
    }

    fn physical(&self, design: &Design) -> Result<PhysicalDesign> {
        self.bars_and_areas(design)
            .map(|(bars, areas)| PhysicalDesign::Bars(bars, areas))
    }

    fn evaluate(&self, settings: &Settings, design: &PhysicalDesign, reporter: &mut Reporter) -> Result<Assessment> {
        refuse_gpu(settings)?;
        let PhysicalDesign::Bars(bars, areas) = design else {
            unreachable!("a truss lays a design on bars")
        };
        let model = self.on_truss(bars)?;
        let results = cut_off::analyse(&model, areas, reporter)?.map_err(|Mechanism { case, node }| {
            let cause = format!("the truss is a mechanism under {case}: {node} is not in equilibrium; add bars there");
            Error::input("--design", cause)
        })?;
        reporter.warn(results.drifting.map(|node| Warning::LooseNode(model.ground.name(node))));
        Assessed::new(&model, settings, areas)?.detailed(&model, settings, reporter)
    }

    fn part(&self, design: PhysicalDesign) -> Result<PhysicalDesign> {
        let PhysicalDesign::Bars(bars, areas) = design else {
            unreachable!("a truss lays a design on bars")
        };
        self.joined(&bars, &areas)
            .map(|(bars, areas)| PhysicalDesign::Bars(bars, areas))
    }
}
