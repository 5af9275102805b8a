//! Fits a grid to what a GPU can hold and bind.

use super::self_test;
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::grid::Grid;
use crate::parallel::memory;
use crate::solver::gpu::Gpu;
use crate::solver::gpu::adapter::Adapter;
use crate::solver::gpu::budget::budget;
use crate::solver::gpu::connection::Connection;
use crate::solver::gpu::limits::Limits;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::lattice::TILE;
use crate::solver::multigrid::levels::{frames, quickest_axes, thinnest_axes};
use crate::solver::multigrid::plan::{Blocks, Footprint, Plan};
use crate::solver::multigrid::stencil;
use std::sync::Arc;

/// A binding should hold so many planes.
const LEAST_PLANES: usize = 6;
/// Small grids take many columns to fill a GPU: as many as make this many nodes, within these bounds.
const FILLING_NODES: usize = 1 << 22;
const WIDTHS: [usize; 2] = [8, 48];

pub struct OpenAdapter {
    pub adapter: Adapter,
    limits: Limits,
    connection: Option<Connection>,
    has_passed: bool,
    /// The memory that the user allows.
    stated: Option<u64>,
}

impl OpenAdapter {
    pub fn new(adapter: Adapter, stated: Option<u64>) -> Result<Self> {
        Ok(Self {
            limits: Limits::from_environment()?.within(&adapter.description),
            adapter,
            connection: None,
            has_passed: false,
            stated,
        })
    }

    /// Whether the planes that some axes give are small enough to bind.
    pub fn binds(&self, grid: &Grid, axes: [usize; 3]) -> bool {
        let coarse = frames(grid, axes)[1].0;
        let plane = 4 * TILE * stencil::lines(grid.dim) * coarse.most_tiles() / coarse.planes();
        (LEAST_PLANES * plane) as u64 <= self.limits.binding
    }

    /// The solver's axes: the quickest, unless their planes are too large to bind.
    pub fn axes(&self, grid: &Grid) -> [usize; 3] {
        if self.binds(grid, quickest_axes(grid)) {
            quickest_axes(grid)
        } else {
            thinnest_axes(grid)
        }
    }

    /// Whether `--backend auto` should take it. Our CPU kernels are much faster than a software driver.
    pub fn is_card(&self) -> bool {
        self.limits.card
    }

    /// Tests the adapter, unless it has passed already.
    pub fn test(&mut self, dim: usize) -> Result<()> {
        if !self.has_passed {
            // Injected limits and faults are meant for the run.
            let Limits { wrong, card, .. } = self.limits;
            let limits = Limits {
                wrong,
                card,
                ..Limits::default()
            }
            .within(&self.adapter.description);
            let connection = Connection::open(&self.adapter, limits, dim)?;
            self_test::run(&connection, dim)?;
            self.connection = Some(connection).filter(|_| limits == self.limits);
            self.has_passed = true;
        }
        Ok(())
    }

    /// `free` is what the solver may take of the host's memory.
    fn budget(&self, free: u64) -> u64 {
        budget(&self.adapter.description, free, memory::total(), self.stated)
    }

    /// Whether even the narrowest plan fits.
    pub fn require_room(&self, footprint: Footprint, blocks: Blocks, free: u64) -> Result<()> {
        let footprint = footprint.on_device();
        let (least, budget) = (Plan::new(footprint, blocks, 1, 0).bytes(footprint), self.budget(free));
        if least > budget {
            let [least, budget] = [least, budget].map(memory::describe);
            return Err(Error::device(format!(
                "the GPU has a memory budget of {budget} (see --gpu-memory), and this grid takes at least {least}"
            )));
        }
        Ok(())
    }

    /// Whether a block of the narrowest plan lies in one buffer.
    pub fn can_hold(&self, footprint: Footprint, blocks: Blocks) -> bool {
        Plan::new(footprint, blocks, 1, 0).width as u64 * footprint.column_bytes() <= self.limits.buffer
    }

    /// Other programs may hold some of the budget, so a plan that does not fit is narrowed until one does.
    pub fn kernels(&mut self, hierarchy: &Arc<Hierarchy>, blocks: Blocks, free: u64) -> Result<(Gpu, Plan)> {
        let (fine, footprint, ranks) = (
            hierarchy.fine(),
            Footprint::of(hierarchy).on_device(),
            hierarchy.ranks(),
        );
        let thin_slab = (4 * LEAST_PLANES * fine.widest_plane() * hierarchy.dim() * TILE) as u64;
        let fitting = (self.limits.buffer / footprint.column_bytes()).min(self.limits.binding / thin_slab);
        let widest = (FILLING_NODES / fine.len_of_whole(1))
            .clamp(WIDTHS[0], WIDTHS[1])
            .min(fitting as usize)
            .max(1);
        let (mut budget, narrowest) = (self.budget(free), Plan::new(footprint, blocks, 1, 0));
        let least = narrowest.bytes(footprint);
        ranks.agreed(
            self.require_room(footprint, blocks, free)
                .and_then(|()| self.test(hierarchy.dim())),
        )?;
        loop {
            let plan = Plan::new(footprint, blocks, widest, budget).agreed(ranks);
            // A device that has failed is not used again.
            let open = || Connection::open(&self.adapter, self.limits, hierarchy.dim());
            let connection = ranks.agreed(self.connection.take().map_or_else(open, Ok))?;
            match ranks.agreed(Gpu::new(connection.clone(), hierarchy.clone(), plan)) {
                Ok(gpu) => {
                    self.connection = Some(connection);
                    return Ok((gpu, plan));
                }
                Err(error) if error.kind() != ErrorKind::Device => return Err(error),
                Err(error) if plan == narrowest => {
                    let bytes = memory::describe(least);
                    return Err(Error::device(format!("{error} (this grid takes at least {bytes})")));
                }
                Err(_) => budget = plan.bytes(footprint) * 2 / 3,
            }
        }
    }
}
