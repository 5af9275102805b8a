//! The solver's parts one by one, for timing.

use super::cg::{self, Cg, Converged, Tolerance};
use super::cpu::Cpu;
use super::gpu::Gpu;
use super::gpu::adapter::Adapter;
use super::gpu::connection::Connection;
use super::gpu::limits::Limits;
use super::iterative::block::Block;
use super::multigrid::cycle::Cycle;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::kernels::{Kernels, Start, Traffic, Vector};
use super::multigrid::plan::Plan;
use crate::error::Result;
use crate::linalg::columns::Columns;
use std::sync::Arc;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(
    not(feature = "kernels"),
    expect(dead_code, reason = "some parts are timed only in benches/")
)]
pub enum Timed {
    SetUp,
    Product,
    Iteration,
    Contraction,
    Copy,
}

/// Kernels with a design and loads to work on.
pub trait KernelTimer: Send {
    /// Runs a part several times, and waits for the end.
    fn run(&mut self, part: Timed, times: usize) -> Result<()>;
    /// Solves from a cold start.
    fn solve(&mut self, tolerance: Tolerance) -> Result<Converged>;
    fn traffic(&self) -> Option<Traffic>;
    /// Those of one CG iteration, on a device.
    fn dispatches(&mut self) -> Option<u64>;
}

struct Timer<'a, K> {
    kernels: K,
    hierarchy: Arc<Hierarchy>,
    moduli: &'a [f64],
    block: Block,
    cg: Cg,
    /// After a solve, most columns have retired.
    has_solved: bool,
}

/// `loads` are listed at the system's loaded unknowns.
pub fn timer<'a>(
    hierarchy: Arc<Hierarchy>,
    moduli: &'a [f64],
    loads: &dyn Columns,
    adapter: Option<&Adapter>,
) -> Result<Box<dyn KernelTimer + 'a>> {
    let (block, width) = (Block::new(&hierarchy, 1.0, loads), loads.count());
    let cg = |on_device| Cg::new(Cycle::new(&hierarchy.levels, on_device), 2000);
    let Some(adapter) = adapter else {
        return Ok(Box::new(Timer {
            kernels: Cpu::new(hierarchy.clone(), width)?,
            cg: cg(false),
            hierarchy,
            moduli,
            block,
            has_solved: false,
        }));
    };
    let connection = Connection::open(adapter, Limits::from_environment()?, hierarchy.dim())?;
    Ok(Box::new(Timer {
        kernels: Gpu::new(connection, hierarchy.clone(), Plan::bare(width))?,
        cg: cg(true),
        hierarchy,
        moduli,
        block,
        has_solved: false,
    }))
}

impl<K: Kernels> KernelTimer for Timer<'_, K> {
    fn run(&mut self, part: Timed, times: usize) -> Result<()> {
        let kernels = &mut self.kernels;
        if std::mem::take(&mut self.has_solved) {
            self.block.scatter(&self.hierarchy, kernels);
        }
        for _ in 0..times {
            match part {
                Timed::SetUp => kernels.set_up(self.moduli, 1.0)?,
                Timed::Product => kernels.product(Vector::Solution),
                Timed::Contraction => kernels.contract(None, &vec![1.0; self.block.loads.len()]),
                Timed::Copy => kernels.copy(Vector::Ping, Vector::Direction),
                // From the loads each time: iterating on would end in denormal numbers.
                Timed::Iteration => {
                    self.block.scatter(&self.hierarchy, kernels);
                    cg::iterate(kernels, &self.cg.cycle);
                }
            }
        }
        kernels.finish()
    }

    fn solve(&mut self, tolerance: Tolerance) -> Result<Converged> {
        self.has_solved = true;
        self.block.scatter(&self.hierarchy, &mut self.kernels);
        self.cg.solve(
            &mut self.kernels,
            &vec![1.0; self.block.loads.len()],
            Start::Zero,
            tolerance,
        )
    }

    fn traffic(&self) -> Option<Traffic> {
        self.kernels.traffic()
    }

    fn dispatches(&mut self) -> Option<u64> {
        let before = self.traffic()?.dispatches;
        cg::iterate(&mut self.kernels, &self.cg.cycle);
        Some(self.traffic()?.dispatches - before)
    }
}
