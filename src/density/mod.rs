//! The density method: a design on a grid, filtered, turned into moduli and analysed.

pub mod design;
pub mod evaluate;
pub mod model;
pub mod part;
pub mod prediction;
pub mod step;
pub mod transform;

use crate::error::{Result, require};
use crate::geometry::design::{DesignSpace, PhysicalDesign};
use crate::linalg::columns::Columns;
use crate::loads::exact::Exact;
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::structure::Structure;
use crate::optimise::model::{Model, Sizes};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::progress::{Reporter, silent};
use crate::parallel::ranks;
use crate::problem::definition::DensityProblem;
use crate::problem::definition::settings::Settings;
use crate::problem::design::Design;
use crate::problem::file::choices::Backend;
use crate::solver::multigrid::plan::Blocks;
use crate::solver::selection::{GridSolver, Request, gains_from_gpu};
use evaluate::assess::{Assessor, Purpose};
use model::DensityModel;
use std::sync::Arc;
use step::structure::DensityGrid;

impl DensityModel {
    pub fn new(problem: &DensityProblem, warnings: &mut Vec<String>) -> Result<Self> {
        let model = Self::for_analysis(problem, warnings)?;
        warnings.extend(model::warnings::of_transforms(problem, &model.zones));
        warnings.extend(model.concentrated_load());
        warnings.extend(model.impossible_to_make());
        Ok(model)
    }

    pub fn solver(&self, settings: &Settings, mut blocks: Blocks) -> Result<GridSolver> {
        // Under limits a rank may have to solve all columns.
        if blocks.kept == 0 {
            blocks.columns = blocks.columns.div_ceil(ranks::rank_and_size().1);
        }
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
            memory,
            bytes_per_cell: prediction::BYTES_PER_ACTIVE_CELL,
        })
    }
}

impl Model for DensityModel {
    fn loads(&self) -> &Loads {
        &self.loads
    }

    fn elements(&self) -> usize {
        self.material_cells as usize
    }

    fn sizes(&self, settings: &Settings, estimator: &Estimator) -> Sizes {
        let demand = self.demand(settings, estimator);
        Sizes {
            cells: Some(self.zones.len()),
            dofs: self.grid.node_count() * self.grid.dim,
            memory_bytes: demand.bytes,
            seconds: Some(demand.seconds),
            gains_from_gpu: gains_from_gpu(&self.grid, self.blocks(settings, estimator).columns),
            filter_radius_cells: self.radius_in_cells(),
            ..Sizes::default()
        }
    }

    fn space(&self) -> (DesignSpace<'_>, &[u8]) {
        (
            DesignSpace::Grid(&self.grid, &self.zones, &self.shapes),
            &self.system.fixed,
        )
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

    fn doubts(&self, settings: &Settings) -> Vec<String> {
        /// Cells times solves that take a few seconds.
        const QUICK: f64 = 4e6;
        let solves = self.loads.count().min(3 * self.loads.rank.value) as f64;
        if settings.limits.is_none() || solves * self.material_cells > QUICK {
            return Vec::new();
        }
        let on_cpu = Settings {
            backend: Backend::Cpu,
            ..settings.clone()
        };
        // What cannot be solved here is told of by the run.
        let solid = self.evaluate(&on_cpu, &Design::Uniform(1.0), &mut Reporter::new(&mut silent));
        solid.map_or(Vec::new(), |solid| self.doubts_from(&solid))
    }

    fn physical(&self, design: &Design) -> Result<PhysicalDesign> {
        Ok(PhysicalDesign::Grid(self.grid, self.densities(design)?))
    }

    fn part(&self, design: &Design) -> Result<Design> {
        let solid = part::cut(&self.densities(design)?);
        let pieces = part::pieces::Pieces::new(self, &solid);
        require!(
            pieces.carries_any_load(),
            "--design",
            "cut at half density, it joins no load to a support; let the run converge, or raise volume_fraction"
        );
        Ok(PhysicalDesign::Grid(self.grid, pieces.into_part()).into())
    }

    fn evaluate(&self, settings: &Settings, design: &Design, reporter: &mut Reporter) -> Result<Assessment> {
        let densities = self.densities(design)?;
        let mut solver = self.solver(
            settings,
            Blocks {
                columns: Exact::new(&self.loads).columns().count(),
                recurring: false,
                kept: 0,
            },
        )?;
        let assessment = Assessor {
            model: self,
            settings,
            solver: &mut solver,
        }
        .assess(&densities, Purpose::Given, reporter)?;
        let faults = part::faults_of_given(self, &densities);
        reporter.warn(
            self.beyond_linear_theory(&assessment.displacements)
                .filter(|_| faults.is_empty()),
        );
        reporter.warn(faults);
        Ok(assessment)
    }
}
