//! Times the backends on one design, carried to grids of any size.

use crate::density::model::DensityModel;
use crate::error::{Error, Result, require};
use crate::geometry::band::Band;
use crate::geometry::grid::Grid;
use crate::geometry::resample::resample;
use crate::linalg::columns::Columns;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::optimiser::Optimiser;
use crate::parallel::pool::with_spinning_threads;
use crate::problem::definition::settings::{Overrides, Settings};
use crate::problem::definition::{DensityProblem, MethodProblem};
use crate::problem::design::Design;
use crate::problem::file::Optimizer;
use crate::problem::file::choices::{Algorithm, Backend};
use crate::problem::file::numbers::Numbers;
use crate::problem::file::projection::ProjectionKey;
use crate::problem::source::Problem;
use crate::solver::cg::Tolerance;
use crate::solver::gpu::adapter::Adapter;
use crate::solver::multigrid::cost::Cost;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::Traffic;
use crate::solver::multigrid::levels::quickest_axes;
use crate::solver::multigrid::plan::{Footprint, Plan};
use crate::solver::timing::{self, KernelTimer, Timed};
use serde::Serialize;
use std::sync::Arc;
use std::time::Instant;

/// One backend on one grid with one number of columns. Times are the best of several, in seconds.
#[derive(Serialize)]
pub struct Row {
    pub backend: Backend,
    /// A software adapter's times say nothing about a GPU.
    pub software: bool,
    pub shape: Vec<usize>,
    pub cells: usize,
    pub columns: usize,
    pub product_seconds: f64,
    pub setup_seconds: f64,
    /// From a cold start, to the accuracy of a design step.
    pub solve_seconds: f64,
    pub step_seconds: f64,
    pub cg_iterations: usize,
    /// The least traffic that a CG iteration needs, over its time.
    pub effective_gb_per_second: f64,
    pub copy_gb_per_second: f64,
    pub memory_bytes: u64,
    /// The largest relative difference from the CPU's compliances, both solved tightly.
    pub difference_from_cpu: Option<f64>,
    pub per_iteration: PerIteration,
}

#[derive(Serialize)]
pub struct PerIteration {
    pub bytes_per_cell: f64,
    pub flops_per_cell: f64,
    pub dispatches: Option<f64>,
    pub readbacks: Option<f64>,
    pub bytes_read_back: Option<f64>,
}

/// A problem with a design of high contrast: 30 steps at its last penalty, on its own grid or a smaller one.
pub struct Benchmark {
    problem: Problem,
    /// The grid of the problem file.
    pub own_grid: Grid,
    /// The cell counts of `design`.
    cells: [usize; 3],
    design: Vec<f64>,
}

/// The benchmark on one grid.
pub struct BenchmarkGrid<'a> {
    benchmark: &'a Benchmark,
    model: Arc<DensityModel>,
    hierarchy: Arc<Hierarchy>,
    densities: Vec<f64>,
    moduli: Vec<f64>,
}

impl Benchmark {
    pub fn new(problem: &Problem) -> Result<Self> {
        let mut problem = problem.clone();
        // The kernels are timed on a stiffest design.
        (problem.file.limits, problem.file.projection) = (None, problem.file.projection().map(ProjectionKey::Given));
        problem.file.penalty = problem.file.penalties().last().copied().map(Numbers::One);
        let grid = density_problem(&problem, &Overrides::default())?.grid;
        let shrink = (grid.cell_count() as f64 / 3e5).powf(1.0 / grid.dim as f64).ceil() as usize;
        let cells: Vec<usize> = grid.cells[..grid.dim].iter().map(|n| n.div_ceil(shrink)).collect();
        let model = model_on(&problem, &cells)?;
        let optimizer = Optimizer {
            algorithm: Some(Algorithm::Stochastic),
            seed: Some(0),
            ..Optimizer::default()
        };
        let settings = problem.settings(&Overrides {
            optimizer,
            backend: Backend::Cpu,
            ..Overrides::default()
        })?;
        let design = stepped(&model, &settings, None, 30)?.state().design.clone();
        Ok(Self {
            problem,
            own_grid: grid,
            cells: model.grid.cells,
            design,
        })
    }

    /// The cell counts that a cell size gives.
    pub fn counts(&self, cell_size: f64) -> Result<Vec<usize>> {
        let overrides = Overrides {
            cell_size: Some(cell_size),
            ..Overrides::default()
        };
        let grid = density_problem(&self.problem, &overrides)?.grid;
        Ok(grid.cells[..grid.dim].to_vec())
    }

    pub fn on(&self, cells: &[usize]) -> Result<BenchmarkGrid<'_>> {
        let model = model_on(&self.problem, cells)?;
        require!(
            model.loads.has_only_forces() && model.systems[0].supports.motions.is_empty(),
            &self.problem.source,
            "bench times the kernels of one matrix under forces; leave out rigid regions, and what cases have besides forces"
        );
        let mut densities = resample(&self.design, self.cells, model.grid.cells);
        model.enforce_zones(&mut densities);
        let moduli = model.modulus_law(self.problem.file.penalties()[0]).moduli(&densities);
        Ok(BenchmarkGrid {
            benchmark: self,
            hierarchy: Arc::new(Hierarchy::new(
                model.systems[0].clone(),
                Arc::new(Band::whole(model.grid.cells)),
                quickest_axes(&model.grid),
            )),
            model,
            densities,
            moduli,
        })
    }
}

fn density_problem(problem: &Problem, overrides: &Overrides) -> Result<Arc<DensityProblem>> {
    match problem.define(overrides, &mut Vec::new())?.method {
        MethodProblem::Density(density) => Ok(density),
        MethodProblem::Truss(_) => Err(Error::input(
            &problem.source,
            "bench times the grid solver, and a truss has none; give a density problem",
        )),
    }
}

fn model_on(problem: &Problem, cells: &[usize]) -> Result<Arc<DensityModel>> {
    let overrides = Overrides {
        cells: Some(cells.to_vec()),
        ..Overrides::default()
    };
    DensityModel::new(&density_problem(problem, &overrides)?, &mut Vec::new()).map(Arc::new)
}

/// The best time of one run of a part, from batches long enough to hide the wait for the device.
fn time(timer: &mut dyn KernelTimer, part: Timed) -> Result<f64> {
    let mut lap = |times: usize| {
        let started = Instant::now();
        with_spinning_threads(|| timer.run(part, times)).map(|()| started.elapsed().as_secs_f64() / times as f64)
    };
    lap(1)?;
    let first = lap(1)?;
    (0..if first > 0.5 { 0 } else { 4 }).try_fold(first, |best, _| {
        Ok(best.min(lap(((0.02 / first) as usize).clamp(1, 200))?))
    })
}

/// The best time of a cold solve, the iterations of its slowest column and of all, and a device's traffic before and after it.
fn time_solve(timer: &mut dyn KernelTimer, tolerance: f64) -> Result<(f64, [usize; 2], Option<[Traffic; 2]>)> {
    let mut solve_seconds = f64::INFINITY;
    let mut cg_iterations = [0; 2];
    let mut traffic = None;
    for round in 0..3 {
        if round == 0 || solve_seconds < 1.0 {
            let (before, started) = (timer.traffic(), Instant::now());
            let solved = with_spinning_threads(|| timer.solve(Tolerance::Energy(tolerance)))?;
            cg_iterations = [solved.rounds, solved.iterations];
            solve_seconds = solve_seconds.min(started.elapsed().as_secs_f64());
            traffic = before.zip(timer.traffic()).map(Into::into);
        }
    }
    Ok((solve_seconds, cg_iterations, traffic))
}

impl BenchmarkGrid<'_> {
    fn timer(&self, columns: usize, adapter: Option<&Adapter>) -> Result<Box<dyn KernelTimer + '_>> {
        let loads = &self.model.loads;
        let band = &self.hierarchy.band;
        let design = self
            .model
            .design_loads(self.model.masses(band, &self.densities), band, &self.moduli);
        let probes = Estimator::Rademacher {
            samples: columns,
            hold: 1,
        }
        .draw(loads, &loads.weights, 0, 0);
        let probes: Vec<_> = (0..columns)
            .map(|column| design.of_group(0, &*probes, 0..columns).dense(column))
            .collect();

        timing::timer(self.hierarchy.clone(), &self.moduli, &probes, adapter)
    }

    fn settings(&self, columns: usize, adapter: Option<&Adapter>) -> Result<Settings> {
        self.benchmark.problem.settings(&Overrides {
            optimizer: Optimizer {
                algorithm: Some(Algorithm::Stochastic),
                samples: Some(columns),
                ..Optimizer::default()
            },
            backend: if adapter.is_some() { Backend::Gpu } else { Backend::Cpu },
            adapter: adapter.map(|adapter| adapter.description.index.to_string()),
            ..Overrides::default()
        })
    }

    /// The row, and the compliances that the other backend is compared with.
    pub fn measure(&self, columns: usize, adapter: Option<&Adapter>, cpu: Option<&[f64]>) -> Result<(Row, Vec<f64>)> {
        let grid = &self.model.grid;
        let plan = Plan {
            width: columns,
            stored_blocks: 0,
        };
        let memory_bytes = plan.bytes(Footprint::of(&self.hierarchy));
        if adapter.is_none_or(|adapter| adapter.description.software) {
            crate::parallel::memory::require(
                memory_bytes + crate::density::prediction::BYTES_PER_ACTIVE_CELL * grid.cell_count() as u64,
                "--cells",
                "use fewer cells or columns",
            )?;
        }
        let settings = self.settings(columns, adapter)?;
        let mut timer = self.timer(columns, adapter)?;
        let setup_seconds = time(&mut *timer, Timed::SetUp)?;
        let compliances = with_spinning_threads(|| timer.solve(Tolerance::Energy(1e-8)))?.energies;
        let (solve_seconds, [cg_iterations, summed], traffic) = time_solve(&mut *timer, settings.solver_tolerance)?;
        let dispatches = timer.dispatches().map(|count| count as f64);
        let product_seconds = time(&mut *timer, Timed::Product)?;
        let copy_seconds = time(&mut *timer, Timed::Copy)?;
        drop(timer);
        let cost = Cost::new(&self.hierarchy.levels, adapter.is_some());
        let cells = grid.cell_count();
        let each = |count: fn(&Traffic) -> u64| {
            traffic.map(|[before, after]| (count(&after) - count(&before)) as f64 / cg_iterations as f64)
        };
        let row = Row {
            backend: settings.backend,
            software: adapter.is_some_and(|adapter| adapter.description.software),
            shape: grid.cells[..grid.dim].to_vec(),
            cells,
            columns,
            product_seconds,
            setup_seconds,
            solve_seconds,
            step_seconds: self.step_seconds(&settings)?,
            cg_iterations,
            effective_gb_per_second: cost.bytes(columns) * summed as f64 / columns as f64 / solve_seconds / 1e9,
            copy_gb_per_second: 2.0 * (columns as u64 * Footprint::of(&self.hierarchy).column_bytes()) as f64
                / copy_seconds
                / 1e9,
            memory_bytes,
            difference_from_cpu: cpu.map(|cpu| {
                cpu.iter()
                    .zip(&compliances)
                    .map(|(cpu, own)| (own / cpu - 1.0).abs())
                    .fold(0.0, f64::max)
            }),
            per_iteration: PerIteration {
                bytes_per_cell: cost.bytes(columns) / cells as f64,
                flops_per_cell: cost.column_flops * columns as f64 / cells as f64,
                dispatches,
                readbacks: each(|traffic| traffic.readbacks),
                bytes_read_back: each(|traffic| traffic.bytes_read_back),
            },
        };
        Ok((row, compliances))
    }

    /// A whole design step. The first, which allocates and compiles, is left out.
    fn step_seconds(&self, settings: &Settings) -> Result<f64> {
        let grid = &self.model.grid;
        let start = Design::densities(grid.cells[..grid.dim].to_vec(), self.densities.clone());
        let optimisation = stepped(&self.model, settings, Some(&start), 2)?;
        let history = &optimisation.state().history;
        Ok(history[1].seconds - history[0].seconds)
    }
}

fn stepped(model: &Arc<DensityModel>, settings: &Settings, start: Option<&Design>, steps: usize) -> Result<Optimiser> {
    let mut optimisation = Optimiser::new(model.clone(), settings.clone(), start)?;
    for _ in 0..steps {
        optimisation.step()?;
    }
    Ok(optimisation)
}

/// Hands `measure` the name of each CPU kernel and a call that runs it, on the bridge with `columns` columns.
#[cfg(feature = "kernels")]
pub fn with_kernels(cells: &[usize], columns: usize, mut measure: impl FnMut(&str, &mut dyn FnMut())) -> Result<()> {
    let benchmark = Benchmark::new(&Problem::example("bridge")?)?;
    let on_grid = benchmark.on(cells)?;
    let mut timer = on_grid.timer(columns, None)?;
    timer.run(Timed::SetUp, 1)?;
    timer.solve(Tolerance::Energy(1e-4))?;
    for part in [Timed::SetUp, Timed::Product, Timed::Contraction, Timed::Iteration] {
        measure(&format!("{part:?}"), &mut || {
            timer.run(part, 1).expect("the same call has just succeeded")
        });
    }
    Ok(())
}
