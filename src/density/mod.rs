//! The density method: a design on a grid, filtered, turned into moduli and analysed.

mod assess;
pub mod cells;
mod coarse;
pub mod compliance;
pub mod demand;
mod doubts;
mod exact_solves;
mod faint_cells;
mod hand_over;
mod images;
mod layers;
mod limited;
mod making;
mod mapping;
pub mod model;
mod narrowing;
pub mod part;
pub mod peak_search;
pub mod permanent;
pub mod pieces;
pub mod solution;
mod stress_solves;
mod structure;
pub mod transform;
mod variables;
mod void_share;
pub mod warnings;

use crate::error::{Error, Result, require};
use crate::geometry::band::{Band, Banded};
use crate::geometry::design::DesignSpace;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::resample;
use crate::linalg::columns::Columns;
use crate::loads::exact::Exact;
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::assessment::Assessment;
use crate::optimise::model::{Model, Sizes};
use crate::optimise::progress::Progress;
use crate::optimise::progress::Reporter;
use crate::optimise::structure::Structure;
use crate::parallel::ranks;
use crate::problem::checks::within;
use crate::problem::choices::Backend;
use crate::problem::design::Design;
use crate::problem::settings::Settings;
use crate::solver::fallback::{GridSolver, Request, gains_from_gpu};
use crate::solver::multigrid::plan::Blocks;
use assess::{Assessor, Purpose};
use model::DensityModel;
use std::ops::ControlFlow;
use std::sync::Arc;
use structure::DensityGrid;

impl DensityModel {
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
            bytes_per_cell: demand::BYTES_PER_ACTIVE_CELL,
        })
    }

    fn starting_from(&self, design: &Design) -> Result<Vec<f64>> {
        let given = match design {
            Design::Densities(given) => given,
            Design::Solid(solid) => return solid.densities(&self.grid, "--start"),
            _ => {
                return Err(Error::input(
                    "--start",
                    "must hold densities; give a design.npy or an STL",
                ));
            }
        };
        require!(
            given.shape.len() == self.grid.dim,
            "--start",
            "has the shape {:?}, but the problem is {}D; give one of its designs",
            given.shape,
            self.grid.dim
        );
        given.validate("--start")?;
        Ok(resample::resample(&given.values, given.cells(), self.grid.cells))
    }

    pub fn densities(&self, design: &Design) -> Result<Banded> {
        let mut densities = match design {
            Design::Uniform(density) => {
                within(Some(*density), 0.0..=1.0, "--uniform").map(|()| vec![*density; self.zones.len()])?
            }
            Design::Densities(given) => {
                let shape = &given.shape;
                let cells = &self.grid.cells[..self.grid.dim];
                let cure = if shape.iter().rev().eq(cells) {
                    "its axes are reversed, so save its transpose"
                } else {
                    "give its cell counts with --cells"
                };
                require!(
                    shape == cells,
                    "--design",
                    "has the shape {shape:?}, but the grid has {cells:?} cells; {cure}"
                );
                given.validate("--design")?;
                given.values.iter().map(|value| value.clamp(0.0, 1.0)).collect()
            }
            Design::Solid(solid) => solid.densities(&self.grid, "--design")?,
            Design::Truss(_) => {
                return Err(Error::input(
                    "--design",
                    "is a truss, but the problem uses the density method; give a design.npy",
                ));
            }
        };
        self.enforce_zones(&mut densities);
        let band = Band::whole(self.grid.cells).select(|_, cell| densities[cell] > 0.0);
        Ok(Banded {
            values: band.gather(&densities),
            band: Arc::new(band),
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
        let (mut silent, on_cpu) = (
            |_: Progress| ControlFlow::Continue(()),
            Settings {
                backend: Backend::Cpu,
                ..settings.clone()
            },
        );
        // What cannot be solved here is told of by the run.
        let solid = self.evaluate(&on_cpu, &Design::Uniform(1.0), &mut Reporter::new(&mut silent));
        solid.map_or(Vec::new(), |solid| self.doubts_from(&solid))
    }

    fn physical(&self, design: &Design) -> Result<PhysicalDesign> {
        Ok(PhysicalDesign::Grid(self.grid, self.densities(design)?))
    }

    fn part(&self, design: &Design) -> Result<Design> {
        let solid = part::cut(&self.densities(design)?);
        let pieces = pieces::Pieces::new(self, &solid);
        require!(
            pieces.carries_any_load(),
            "--design",
            "cut at half density, it joins no load to a support; let the run converge, or raise volume_fraction"
        );
        let band = Arc::new(pieces.without_floating());
        Ok(PhysicalDesign::Grid(
            self.grid,
            Banded {
                values: vec![1.0; band.len()],
                band,
            },
        )
        .into())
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
