//! The density method: a design on a grid, filtered, turned into moduli and analysed.

pub mod design;
pub mod evaluate;
pub mod model;
pub mod part;
pub mod prediction;
pub mod step;
pub mod surface;
pub mod transform;

use crate::error::{Result, require};
use crate::geometry::band::Banded;
use crate::geometry::design::{DesignSpace, PhysicalDesign};
use crate::geometry::mesh::Mesh;
use crate::linalg::columns::Columns;
use crate::loads::exact::Exact;
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::structure::Structure;
use crate::optimise::limits::terms::Terms;
use crate::optimise::model::{Model, Sizes};
use crate::optimise::outcome::assessment::{Assessment, Thresholded};
use crate::optimise::outcome::progress::Reporter;
use crate::problem::definition::settings::Settings;
use crate::problem::definition::{DensityProblem, InsertMaterial};
use crate::problem::design::Design;
use crate::problem::file::choices::Backend;
use crate::solver::multigrid::plan::Blocks;
use crate::solver::selection::{GridSolver, Request, gains_from_gpu};
use crate::warning::Warning;
use evaluate::assess::{Assessor, Purpose};
use evaluate::scope::Scope;
use model::DensityModel;
use part::pieces::Pieces;
use std::sync::Arc;
use step::blocks;
use step::structure::DensityGrid;

impl DensityModel {
    pub fn new(problem: &Arc<DensityProblem>, warnings: &mut Vec<Warning>) -> Result<Self> {
        let model = Self::for_analysis(problem, warnings)?.with_symmetry(None);
        warnings.extend(model::warnings::of_transforms(problem, &model.zones));
        warnings.extend(model.concentrated_load());
        warnings.extend(model.loaded_faces_warning());
        warnings.extend(model.impossible_to_make());
        Ok(model)
    }

    /// For one solve of every case.
    pub fn exact_solver(&self, settings: &Settings) -> Result<GridSolver> {
        let blocks = Blocks {
            columns: Exact::new(&self.loads)
                .columns()
                .count()
                .max(blocks::for_modes(settings)),
            recurring: false,
            kept: 0,
        };
        self.solver(settings, blocks)
    }

    pub fn solver(&self, settings: &Settings, blocks: Blocks) -> Result<GridSolver> {
        let memory = crate::parallel::memory::own_share() / 10 * 9;
        let Settings {
            solver, max_iterations, ..
        } = *settings;
        GridSolver::new(Request {
            backend: settings.backend,
            adapter: settings.adapter.clone(),
            gpu_memory: settings.gpu_memory,
            solver,
            max_iterations,
            blocks,
            split: settings.split,
            memory,
            bytes_per_cell: prediction::BYTES_PER_ACTIVE_CELL,
        })
    }
}

fn densities(design: &PhysicalDesign) -> &Banded {
    let PhysicalDesign::Grid(_, densities) = design else {
        unreachable!("a grid lays a design on cells")
    };
    densities
}

impl Model for DensityModel {
    fn loads(&self) -> &Loads {
        &self.loads
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn elements(&self) -> usize {
        self.material_cells as usize
    }

    fn sizes(&self, settings: &Settings, estimator: &Estimator, ranks: usize) -> Sizes {
        let prediction = self.prediction(settings, estimator, ranks);
        Sizes {
            cells: Some(self.zones.len()),
            dofs: self.grid.node_count() * self.grid.dim,
            memory_bytes: prediction.bytes,
            gpu_bytes: Some(prediction.gpu_bytes),
            seconds: Some(prediction.seconds),
            gains_from_gpu: gains_from_gpu(&self.grid, self.blocks(settings, estimator).columns),
            filter_radius_cells: self.radius_in_cells(),
            ..Sizes::default()
        }
    }

    fn space(&self) -> DesignSpace<'_> {
        DesignSpace::Grid(&self.grid, &self.zones, &self.shapes)
    }

    fn inserts(&self) -> Option<&Banded<InsertMaterial>> {
        Some(&self.inserts)
    }

    fn structure(
        self: Arc<Self>,
        settings: &Settings,
        estimator: &Estimator,
        start: Option<&Design>,
    ) -> Result<Box<dyn Structure>> {
        let solver = self.solver(settings, self.blocks(settings, estimator))?;
        let start = start.map(|start| self.starting_from(start)).transpose()?;
        Ok(Box::new(DensityGrid::new(self, settings.clone(), solver, start)))
    }

    fn check_warnings(&self, settings: &Settings) -> Vec<Warning> {
        /// Cells times solves that take a few seconds.
        const QUICK: f64 = 4e6;
        let solves =
            self.loads.listed().min(3 * self.loads.rank.value) as f64 + self.loads.combinations.components.len() as f64;
        let mut warnings = Vec::from_iter(model::warnings::point_support(&self.loads));
        if settings.limits.is_none() || solves * self.material_cells > QUICK {
            return warnings;
        }
        let on_cpu = Settings {
            backend: Backend::Cpu,
            ..settings.clone()
        };
        // What cannot be solved here is told of by the run.
        let solid = self.densities(&Design::Uniform(1.0)).and_then(|solid| {
            let mut assessor = Assessor {
                model: self,
                settings: &on_cpu,
                solver: &mut self.exact_solver(&on_cpu)?,
                scope: Scope::to_steer(settings, Vec::new()),
            };
            assessor.assess(&solid, Purpose::Given, &mut Reporter::default())
        });
        warnings.extend(solid.map_or(Vec::new(), |solid| self.limits_unmet_when_solid(&solid)));
        warnings
    }

    fn physical(&self, design: &Design) -> Result<PhysicalDesign> {
        Ok(PhysicalDesign::Grid(self.grid, self.densities(design)?))
    }

    fn part(&self, design: PhysicalDesign) -> Result<PhysicalDesign> {
        let pieces = Pieces::cut(self, densities(&design));
        require!(
            pieces.carries_any_load(),
            "--design",
            "cut at half density, it joins no load to a support; let the run converge, or raise volume_fraction"
        );
        Ok(PhysicalDesign::Grid(self.grid, pieces.into_part()))
    }

    fn solid(&self, design: &PhysicalDesign, reporter: &mut Reporter) -> Option<Mesh> {
        Some(self.solid_of(densities(design), part::Detail::Full, reporter))
    }

    fn given_solid(&self, design: &Design, place: &str, reporter: &mut Reporter) -> Result<Mesh> {
        self.solid_of_given(design, place, reporter)
    }

    fn for_solid(&self, solid: &Mesh) -> Result<Option<Box<dyn Model>>> {
        Ok(Some(Box::new(part::analysis_grid::for_solid(self, solid.volume())?.0)))
    }

    fn evaluate_solid(&self, settings: &Settings, solid: &Mesh, reporter: &mut Reporter) -> Result<Thresholded> {
        part::figures::of_solid(self, settings, solid, reporter)
    }

    fn evaluate(&self, settings: &Settings, design: &PhysicalDesign, reporter: &mut Reporter) -> Result<Assessment> {
        let densities = densities(design);
        let assessment = Assessor {
            model: self,
            settings,
            solver: &mut self.exact_solver(settings)?,
            scope: Scope::asked(settings),
        }
        .assess(densities, Purpose::Given, reporter)?;
        let faults = part::faults_of_given(self, densities);
        reporter.warn(
            self.beyond_linear_theory(&assessment.displacements)
                .filter(|_| faults.is_empty()),
        );
        reporter.warn(faults);
        Ok(assessment)
    }
}
