//! Decides whether the ranks share the columns or the grid, and where they cut it.

use super::GridSolver;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::Grid;
use crate::parallel::ranks;
use crate::solver::multigrid::cuts::Cuts;
use crate::solver::multigrid::levels::{levels, quickest_axes, thinnest_axes};
use crate::solver::multigrid::plan::{Footprint, Plan};
use crate::warning::Warning;
use std::sync::Arc;

impl GridSolver {
    /// Has the ranks share the solves that follow, which are on these cells or about these. All must call this together.
    /// Without it each rank solves alone.
    pub fn share(&mut self, systems: &[Arc<System>], band: &Arc<Band>) {
        let (all, grid) = (ranks::all(), &systems[0].grid);
        let before = self.shared_band.replace(band.clone());
        // Another solver may have had the ranks split its grid meanwhile.
        if all.is_alone() || before.as_ref() == Some(band) && self.cuts.is_some() == ranks::is_split() {
            return;
        }
        if !ranks::is_split() {
            let is_too_large = !self.request.split && all.any(!self.direct && !self.fits_one_rank(systems, band));
            if !(self.request.split || is_too_large) {
                return;
            }
            self.warnings
                .extend(is_too_large.then_some(Warning::SplitToFit { ranks: all.size }));
            ranks::split_grid();
        }
        if self.cuts.is_none() {
            // It holds the solutions of this rank's columns.
            self.forget();
        }
        // The cycle of a device has other steps than a processor's.
        let uses_gpu = self.uses_gpu(grid);
        let [some_do, some_do_not] = [uses_gpu, !uses_gpu].map(|own| all.any(own));
        self.gpu.take_if(|_| some_do && some_do_not);
        self.direct = !all.any(!self.direct);
        let needs_thin_planes = all.any(self.own_axes(grid) != quickest_axes(grid));
        let on_cards = !all.any(!uses_gpu || self.gpu.as_ref().is_none_or(|gpu| !gpu.is_card()));
        let binds = |axes| !all.any(uses_gpu && self.gpu.as_ref().is_some_and(|gpu| !gpu.binds(grid, axes)));
        let along = |axes| Cuts::balanced(all, &levels(grid, band, axes), on_cards);
        self.cuts = Some(match &self.cuts {
            // Fields pass between the ranks only within one frame.
            Some(cuts) if before.is_some_and(|before| before.grid_cells() == grid.cells) => along(cuts.axes),
            _ if needs_thin_planes => along(thinnest_axes(grid)),
            _ => Cuts::best(all, grid, band, on_cards, binds),
        });
    }

    /// Those of the solves that follow.
    pub fn cuts(&mut self, grid: &Grid) -> Cuts {
        self.cuts.clone().unwrap_or_else(|| Cuts::none(self.own_axes(grid)))
    }

    /// The same if the ranks share the grid.
    pub fn shared_cuts(&self) -> Option<&Cuts> {
        self.cuts.as_ref()
    }

    fn own_axes(&mut self, grid: &Grid) -> [usize; 3] {
        let uses_gpu = self.uses_gpu(grid);
        (self.gpu.as_ref().filter(|_| uses_gpu)).map_or_else(|| quickest_axes(grid), |gpu| gpu.axes(grid))
    }

    fn fits_one_rank(&mut self, systems: &[Arc<System>], band: &Band) -> bool {
        let (grid, blocks, free) = (&systems[0].grid, self.blocks(), self.budget(band));
        let shapes = systems.iter().map(|system| system.supports.shapes().count()).max();
        let footprint = Footprint::of_levels(&levels(grid, band, self.own_axes(grid)), shapes.unwrap_or(0));
        let uses_gpu = self.uses_gpu(grid);
        match self.gpu.as_ref().filter(|_| uses_gpu) {
            Some(gpu) => gpu.require_room(footprint, blocks, free).is_ok() && gpu.can_hold(footprint, blocks),
            None => Plan::new(footprint, blocks, 1, 0).bytes(footprint) <= free,
        }
    }
}
