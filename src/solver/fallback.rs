//! Chooses the solver, and changes to another when one fails and the user left the choice to us.

use super::cg::Tolerance;
use super::cpu::Cpu;
use super::direct::{self, Direct};
use super::gpu::limits::Limits;
use super::gpu::{Gpu, adapter};
use super::iterative::Multigrid;
use super::multigrid::hierarchy::{self, Level};
use super::multigrid::plan::Plan;
use super::sensitivity::solve_and_contract;
use super::{Accuracy, OnSolved, SaveArray, SavedArrays, Solver};
use crate::error::{Error, ErrorKind, Result};
use crate::fem::system::System;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::parallel::memory;
use crate::problem::choices::{Backend, LinearSolver};
use std::sync::Arc;

/// More columns than this share nothing further on a CPU, and crowd its caches.
pub const CPU_WIDEST: usize = 8;
/// Where the direct solver is within reach, CG gets this many iterations first.
const ITERATIONS_BEFORE_DIRECT: usize = 150;

#[derive(Clone)]
pub struct Request {
    pub backend: Backend,
    pub adapter: Option<String>,
    pub solver: LinearSolver,
    pub max_iterations: usize,
    /// The most right-hand sides in one call, and whether the same ones recur.
    pub columns: usize,
    pub recurring: bool,
    /// Bytes of host memory that the solver may take.
    pub memory: u64,
}

pub struct GridSolver {
    system: Arc<System>,
    levels: Vec<Level>,
    request: Request,
    solver: Option<Box<dyn Solver>>,
    direct: bool,
    /// The adapter in use, if any.
    pub adapter: Option<adapter::Description>,
    pub warnings: Vec<String>,
}

impl GridSolver {
    pub fn new(system: Arc<System>, request: Request) -> Result<Self> {
        let levels = hierarchy::levels(&system.grid);
        let direct = request.solver == LinearSolver::Direct;
        let mut solver = Self {
            system,
            levels,
            request,
            solver: None,
            direct,
            adapter: None,
            warnings: Vec::new(),
        };
        let Request { backend, adapter, .. } = &solver.request;
        if direct && *backend == Backend::Gpu {
            return Err(Error::input(
                "--solver direct",
                "the direct solver runs on the CPU only; leave out --backend gpu",
            ));
        }
        if !direct && *backend != Backend::Cpu {
            let asked = *backend == Backend::Gpu || adapter.is_some();
            match adapter::choose(adapter.as_deref()) {
                // Our CPU kernels are much faster than a software driver.
                Ok(adapter) if asked || !adapter.description.software => solver
                    .open_gpu(&adapter)
                    .or_else(|error| solver.fall_back_to_cpu(error))?,
                Err(error) if asked => return Err(error),
                _ => {}
            }
        }
        Ok(solver)
    }

    /// No API tells how much device memory is free, so a plan that does not fit is halved until one does.
    fn open_gpu(&mut self, adapter: &adapter::Adapter) -> Result<()> {
        let limits = Limits::from_environment()?;
        let fine = &self.levels[0];
        let column = Plan {
            width: 1,
            stored_blocks: 0,
        }
        .vector_bytes(fine);
        let thin_slab = 6 * column / fine.lattice.planes() as u64;
        let fitting = (limits.buffer.min(adapter.description.max_buffer_bytes) / column)
            .min(limits.binding.min(adapter.description.max_binding_bytes) / thin_slab);
        // Small grids take many columns to fill a GPU.
        let widest = ((1 << 22) / fine.lattice.node_count())
            .clamp(CPU_WIDEST, 48)
            .min(fitting as usize)
            .max(1);
        let mut budget = if adapter.description.software {
            self.request.memory
        } else {
            u64::MAX
        };
        loop {
            let plan = Plan::new(
                &self.levels,
                self.request.columns,
                self.request.recurring,
                widest,
                budget,
            );
            match Gpu::new(adapter, limits, &self.system, &self.levels, plan) {
                Ok(gpu) => {
                    self.solver = Some(Box::new(Multigrid::new(
                        gpu,
                        self.system.clone(),
                        self.levels.clone(),
                        plan,
                        self.request.max_iterations,
                    )));
                    self.adapter = Some(adapter.description.clone());
                    return Ok(());
                }
                Err(error) if error.kind() != ErrorKind::Device => return Err(error),
                Err(error)
                    if plan
                        == (Plan {
                            width: 1,
                            stored_blocks: 0,
                        }) =>
                {
                    return Err(Error::device(format!(
                        "{error} (one column of this grid takes {})",
                        memory::describe(plan.bytes(&self.levels))
                    )));
                }
                Err(_) => budget = plan.bytes(&self.levels) * 2 / 3,
            }
        }
    }

    fn fall_back_to_cpu(&mut self, error: Error) -> Result<()> {
        match (error.kind(), self.request.backend) {
            (ErrorKind::Device | ErrorKind::Solve, Backend::Auto) => {
                self.warnings
                    .push(format!("{error}; carrying on from the current design on the CPU"));
                (self.solver, self.adapter) = (None, None);
                Ok(())
            }
            (ErrorKind::Device, _) => Err(Error::device(format!(
                "{error}; use --backend auto, which carries on with the CPU, or a coarser grid"
            ))),
            _ => Err(error),
        }
    }

    fn may_go_direct(&self) -> bool {
        let (bytes, operations) = direct::cost(&self.system.grid);
        self.request.solver == LinearSolver::Auto && bytes < self.request.memory as f64 && operations < 3e11
    }

    fn open_cpu(&self) -> Result<Box<dyn Solver>> {
        if self.direct {
            memory::require(
                direct::cost(&self.system.grid).0 as u64,
                "--solver direct",
                "use the multigrid solver or fewer cells",
            )?;
            return Ok(Box::new(Direct::new(self.system.clone())?));
        }
        let Request {
            columns,
            recurring,
            memory,
            max_iterations,
            ..
        } = self.request;
        let plan = Plan::new(&self.levels, columns, recurring, CPU_WIDEST, memory);
        let limit = if self.may_go_direct() {
            max_iterations.min(ITERATIONS_BEFORE_DIRECT)
        } else {
            max_iterations
        };
        Ok(Box::new(Multigrid::new(
            Cpu::new(&self.system, &self.levels, plan.width)?,
            self.system.clone(),
            self.levels.clone(),
            plan,
            limit,
        )))
    }

    /// As [`Solver::evaluate`]. After a change of solver `each` sees the columns anew, from the first.
    pub fn evaluate(
        &mut self,
        moduli: &[f64],
        loads: &dyn Columns,
        accuracy: Accuracy,
        each: &mut OnSolved,
    ) -> Result<usize> {
        self.run(|solver| solver.evaluate(moduli, loads, accuracy, each))
    }

    /// As [`solve_and_contract`], and likewise from the first column after a change of solver.
    pub fn step(
        &mut self,
        moduli: &mut [f64],
        pairs: LoadPairs,
        tolerance: Tolerance,
        each: &mut OnColumn,
    ) -> Result<usize> {
        self.run(|solver| solve_and_contract(solver, moduli, pairs, tolerance, each))
    }

    /// Whether the direct solver has taken over, then the solver's own arrays.
    pub fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        save(&[f32::from(self.direct)])?;
        self.solver.as_mut().map_or(Ok(()), |solver| solver.save_arrays(save))
    }

    pub fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()> {
        self.direct |= arrays.next().is_some_and(|flag| flag == [1.0]) && self.adapter.is_none();
        self.run(|solver| {
            solver.restore_arrays(arrays);
            Ok(())
        })
    }

    /// Repeats `attempt` on the next solver for as long as there is one to change to.
    fn run<R>(&mut self, mut attempt: impl FnMut(&mut dyn Solver) -> Result<R>) -> Result<R> {
        loop {
            let mut solver = self.solver.take().map_or_else(|| self.open_cpu(), Ok)?;
            let outcome = attempt(&mut *solver);
            self.solver = Some(solver);
            match outcome {
                Err(error) if self.adapter.is_some() => self.fall_back_to_cpu(error)?,
                Err(error) if error.kind() == ErrorKind::Solve && !self.direct && self.may_go_direct() => {
                    self.warnings
                        .push("multigrid converges slowly on this problem; changing to the direct solver".to_owned());
                    (self.solver, self.direct) = (None, true);
                }
                outcome => return outcome,
            }
        }
    }
}
