//! Chooses the solver, and changes to another when one fails and the user left the choice to us.

pub mod fitting;
pub mod format1;
mod saved;
pub mod self_test;
mod splitting;

use super::cg::Tolerance;
use super::cpu::Cpu;
use super::cpu::sparse_level::SparseLevel;
use super::direct::{self, Direct};
use super::gpu::limits::Limits;
use super::gpu::{adapter, choice};
use super::iterative::Multigrid;
use super::multigrid::cuts::Cuts;
use super::multigrid::field::Field;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::levels::levels;
use super::multigrid::plan::{Blocks, Footprint, Plan};
use super::sensitivity::solve_and_contract;
use super::workload::Workload;
use super::{Accuracy, OnSolved, Solver};
use crate::error::{Error, ErrorKind, Result, require};
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::Grid;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::parallel::memory;
use crate::parallel::ranks::{self, Ranks};
use crate::problem::file::choices::{Backend, LinearSolver};
use crate::warning::Warning;
use fitting::OpenAdapter;
use std::sync::Arc;

/// Fewer columns do not pay for a sparse last level, and nor do the short solves of a step.
const LEAST_FOR_FACTOR: usize = 4;
/// Where the direct solver is within reach, CG first gets this many iterations, or as many as a factor costs.
const ITERATIONS_BEFORE_DIRECT: usize = 150;
/// An iteration on a block takes about as long as so many operations of a factorisation, for each cell.
const OPERATIONS_PER_CELL: f64 = 4000.0;

/// Under so many cells times columns, a step on a few cores takes no longer than a device's dispatches do.
const LEAST_GPU_WORK: usize = 200_000;

/// The solvers for other supports are kept while they have at most so many cells together.
const MOST_KEPT_CELLS: usize = 4_000_000;

/// Whether `--backend auto` looks for a GPU to solve so many columns on a grid.
pub fn gains_from_gpu(grid: &Grid, columns: usize) -> bool {
    grid.cell_count().saturating_mul(columns) >= LEAST_GPU_WORK
}

#[derive(Clone)]
pub struct Request {
    pub backend: Backend,
    pub adapter: Option<String>,
    pub gpu_memory: Option<u64>,
    pub solver: LinearSolver,
    pub max_iterations: usize,
    /// Of all ranks together.
    pub blocks: Blocks,
    /// Whether the ranks are to share the grid even if it fits each.
    pub split: bool,
    /// Bytes of host memory that the solver and the arrays over its band may take.
    pub memory: u64,
    /// Bytes of those arrays for each active cell.
    pub bytes_per_cell: u64,
}

/// The cells that a call is about. Moduli are arrays over the band.
#[derive(Clone, Copy)]
pub struct ActiveCells<'a> {
    pub system: &'a Arc<System>,
    pub band: &'a Arc<Band>,
}

type OpenSolver = (Arc<Hierarchy>, Box<dyn Solver>);

pub struct GridSolver {
    request: Request,
    /// The solver for the cells of the last call.
    open: Option<OpenSolver>,
    /// Those for the same cells under other supports.
    others: Vec<OpenSolver>,
    /// Whether a new one would be for an evaluation of several columns.
    evaluates_many: bool,
    direct: bool,
    /// Whether the user asked for a GPU, which then takes every grid.
    wants_gpu: bool,
    /// Whether the drivers are yet to be asked for one.
    may_find_gpu: bool,
    gpu: Option<OpenAdapter>,
    /// Whether the last solver was made on it.
    on_gpu: bool,
    /// If the ranks share its work, the cells that they last looked at. If they share those, the `cuts` too.
    shared_band: Option<Arc<Band>>,
    cuts: Option<Cuts>,
    pub workload: Workload,
    pub warnings: Vec<Warning>,
}

impl GridSolver {
    pub fn new(request: Request) -> Result<Self> {
        let direct = request.solver == LinearSolver::Direct;
        if direct && request.backend == Backend::Gpu {
            return Err(Error::input(
                "--solver direct",
                "the direct solver runs on the CPU only; leave out --backend gpu",
            ));
        }
        require!(
            !(direct && request.split),
            "--split",
            "the direct solver holds the whole grid on every rank; leave out --solver direct"
        );
        let may_use_gpu = !direct && request.backend != Backend::Cpu;
        let wants_gpu = may_use_gpu && (request.backend == Backend::Gpu || request.adapter.is_some());
        let open = || OpenAdapter::new(choice::choose(request.adapter.as_deref())?, request.gpu_memory);
        if may_use_gpu {
            Limits::from_environment()?;
        }
        Ok(Self {
            gpu: wants_gpu.then(open).transpose()?,
            request,
            open: None,
            others: Vec::new(),
            evaluates_many: false,
            direct,
            wants_gpu,
            may_find_gpu: may_use_gpu && !wants_gpu,
            on_gpu: wants_gpu,
            shared_band: None,
            cuts: None,
            workload: Workload::default(),
            warnings: Vec::new(),
        })
    }

    /// Whether a grid goes to a GPU. The drivers are loaded only for the first that would gain.
    pub fn uses_gpu(&mut self, grid: &Grid) -> bool {
        let is_suited = !self.direct && (self.wants_gpu || gains_from_gpu(grid, self.blocks().columns));
        if is_suited && std::mem::take(&mut self.may_find_gpu) {
            let found = choice::choose(None).and_then(|adapter| OpenAdapter::new(adapter, self.request.gpu_memory));
            self.gpu = found.ok().filter(OpenAdapter::is_card);
        }
        is_suited && self.gpu.is_some()
    }

    /// The adapter in use, if any.
    pub fn adapter(&self) -> Option<adapter::Description> {
        self.gpu
            .as_ref()
            .filter(|_| self.on_gpu)
            .map(|gpu| gpu.adapter.description.clone())
    }

    /// Frees the solver, with the solutions that it would start from.
    pub fn forget(&mut self) {
        (self.open, self.others) = (None, Vec::new());
    }

    fn fall_back_to_cpu(&mut self, error: Error) -> Result<()> {
        match (error.kind(), self.request.backend) {
            (ErrorKind::Device | ErrorKind::Solve, Backend::Auto) => {
                self.warnings.push(Warning::ChangedToCpu(error));
                self.forget();
                (self.gpu, self.on_gpu) = (None, false);
                Ok(())
            }
            (ErrorKind::Device, _) => Err(Error::device(format!(
                "{error}; use --backend auto, which carries on with the CPU, more cards under MPI, or a coarser grid"
            ))),
            _ => Err(error),
        }
    }

    fn may_go_direct(&self, system: &System) -> bool {
        let (bytes, operations) = direct::cost(&system.grid);
        let ranks = self.cuts.as_ref().map_or(Ranks::ALONE, |cuts| cuts.ranks);
        self.request.solver == LinearSolver::Auto
            && operations < 3e11
            && bytes < ranks.least(self.request.memory) as f64
    }

    /// What the solver may take of the host's memory, beside the arrays over a band.
    fn budget(&self, band: &Band) -> u64 {
        (self.request.memory).saturating_sub(self.request.bytes_per_cell * band.len() as u64)
    }

    /// This rank's share of the columns. Under limits it may have to solve all.
    fn blocks(&self) -> Blocks {
        let (blocks, ranks) = (self.request.blocks, ranks::of_columns().size);
        Blocks {
            columns: blocks.columns.div_ceil(if blocks.kept == 0 { ranks } else { 1 }),
            ..blocks
        }
    }

    fn new_solver(&mut self, ActiveCells { system, band }: ActiveCells) -> Result<OpenSolver> {
        // A factor that took over on a coarse grid may be out of reach on a finer one.
        self.direct &= self.request.solver == LinearSolver::Direct || self.may_go_direct(system);
        self.on_gpu = self.uses_gpu(&system.grid);
        let cuts = self.cuts(&system.grid);
        let (ranks, mut whole) = (cuts.ranks, levels(&system.grid, band, cuts.axes));
        if self.direct {
            let cure = "use the multigrid solver or fewer cells";
            let hierarchy = Arc::new(Hierarchy::of_slab(
                system.clone(),
                band.clone(),
                whole,
                Cuts::none(cuts.axes),
            ));
            let direct = memory::require(direct::cost(&system.grid).0 as u64, "--solver direct", cure)
                .and_then(|()| Direct::new(hierarchy.clone()));
            return Ok((hierarchy, Box::new(ranks.agreed(direct)?)));
        }
        let is_worth_factor = self.evaluates_many && !self.on_gpu && !system.supports.floats();
        let sparse = is_worth_factor.then(|| SparseLevel::ending(&mut whole)).flatten();
        let widest = Footprint::of_levels(&whole, 0).widest_on_cpu();
        let hierarchy = Arc::new(Hierarchy::of_slab(system.clone(), band.clone(), whole, cuts));
        let (blocks, budget, limit) = (self.blocks(), self.budget(band), self.request.max_iterations);
        let (solver, bytes): (Box<dyn Solver>, _) = match self.gpu.as_mut().filter(|_| self.on_gpu) {
            Some(gpu) => {
                let (kernels, plan) = gpu.kernels(&hierarchy, blocks, budget)?;
                let bytes = plan.bytes(Footprint::of(&hierarchy).on_device());
                (Box::new(Multigrid::new(kernels, hierarchy.clone(), plan, limit)), bytes)
            }
            None => self.on_cpu(&hierarchy, widest, sparse)?,
        };
        self.workload.solver_bytes = self.workload.solver_bytes.max(ranks.most(bytes as f64) as u64);
        Ok((hierarchy, solver))
    }

    /// For blocks of at most so many columns. Also gives its bytes.
    fn on_cpu(
        &self,
        hierarchy: &Arc<Hierarchy>,
        widest: usize,
        sparse: Option<SparseLevel>,
    ) -> Result<(Box<dyn Solver>, u64)> {
        let (system, band, ranks, footprint) = (
            &hierarchy.system,
            &hierarchy.band,
            hierarchy.ranks(),
            Footprint::of(hierarchy),
        );
        let plan = Plan::new(footprint, self.blocks(), widest, self.budget(band)).agreed(ranks);
        let bytes = plan.bytes(footprint) + sparse.as_ref().map_or(0, SparseLevel::bytes);
        let fits = memory::require_within(
            self.request.bytes_per_cell * band.len() as u64 + bytes,
            self.request.memory,
            &format!("the {} cells near material", band.len()),
            "use fewer cells, or free some memory: a run that has taken steps goes on with --resume",
        );
        let mut limit = self.request.max_iterations;
        if self.may_go_direct(system) {
            let worth = direct::cost(&system.grid).1 / (OPERATIONS_PER_CELL * system.grid.cell_count() as f64);
            limit = limit.min(ITERATIONS_BEFORE_DIRECT.max(worth as usize));
        }
        let kernels = ranks.agreed(fits.and_then(|()| Cpu::ending_on(hierarchy.clone(), plan.width, sparse)))?;
        Ok((Box::new(Multigrid::new(kernels, hierarchy.clone(), plan, limit)), bytes))
    }

    /// A new one for these cells, which starts from the solutions of an `old` one for the same system.
    fn reopened(&mut self, cells: ActiveCells, old: Option<OpenSolver>) -> Result<OpenSolver> {
        let mut vectors = Vec::new();
        match old {
            Some(open)
                if open.0.band == *cells.band && (self.direct || self.cuts.iter().all(|own| *own == open.0.cuts)) =>
            {
                return Ok(open);
            }
            Some((_, mut old)) => old.starting_vectors(true, &mut |field| vectors.push(field.clone())),
            None => {}
        }
        let (hierarchy, mut solver) = self.new_solver(cells)?;
        let moved = |mut field: Field| {
            hierarchy.take_over(&mut field);
            field
        };
        solver.start_from(&mut vectors.into_iter().map(moved));
        Ok((hierarchy, solver))
    }

    /// The solver for these cells. The others move to a new band at once, so that a checkpoint needs no older one.
    fn solver_for(&mut self, cells: ActiveCells) -> Result<&mut OpenSolver> {
        let mut all = std::mem::take(&mut self.others);
        all.extend(self.open.take());
        let own = all.iter().position(|open| Arc::ptr_eq(&open.0.system, cells.system));
        let own = own.map(|place| all.remove(place));
        all.retain(|open| open.0.system.grid == cells.system.grid);
        all.truncate(MOST_KEPT_CELLS / cells.band.len().max(1));
        for old in all {
            let system = &old.0.system.clone();
            let moved = self.reopened(ActiveCells { system, ..cells }, Some(old))?;
            self.others.push(moved);
        }
        let own = self.reopened(cells, own)?;
        Ok(self.open.insert(own))
    }

    /// As [`Solver::evaluate`]. After a change of solver `each` sees the columns anew, from the first.
    pub fn evaluate(
        &mut self,
        cells: ActiveCells,
        moduli: &[f64],
        loads: &dyn Columns,
        accuracy: Accuracy,
        each: &mut OnSolved,
    ) -> Result<usize> {
        // The factor's bits depend on which columns are solved together.
        self.evaluates_many = loads.count() >= LEAST_FOR_FACTOR && !matches!(accuracy, Accuracy::Repeatable);
        let outcome = self.run(cells, |_, solver| solver.evaluate(moduli, loads, accuracy, each));
        self.evaluates_many = false;
        outcome
    }

    /// As [`solve_and_contract`], and likewise from the first column after a change of solver.
    pub fn step(
        &mut self,
        cells: ActiveCells,
        moduli: &mut [f64],
        pairs: LoadPairs,
        tolerance: Tolerance,
        each: &mut OnColumn,
    ) -> Result<usize> {
        self.run(cells, |_, solver| {
            solve_and_contract(solver, moduli, pairs, tolerance, each)
        })
    }

    /// Repeats `attempt` on the next solver for as long as there is one to change to.
    pub fn run<R>(
        &mut self,
        cells: ActiveCells,
        mut attempt: impl FnMut(&Hierarchy, &mut dyn Solver) -> Result<R>,
    ) -> Result<R> {
        loop {
            let outcome = self
                .solver_for(cells)
                .and_then(|(hierarchy, solver)| attempt(hierarchy, &mut **solver));
            if let Some((_, solver)) = &mut self.open {
                self.workload.add(solver.take_workload());
            }
            match outcome {
                Err(error) if self.on_gpu => self.fall_back_to_cpu(error)?,
                Err(error) if error.kind() == ErrorKind::Solve && !self.direct && self.may_go_direct(cells.system) => {
                    self.warnings.push(Warning::ChangedToDirect);
                    self.forget();
                    self.direct = true;
                }
                outcome => return outcome,
            }
        }
    }
}
