//! Where an evaluation takes the stress.

use super::solution::Solution;
use crate::density::model::DensityModel;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Grid, reversed, unflatten};
use crate::linalg::vector::Point;
use crate::parallel::ranks::Share;
use crate::solver::multigrid::cuts::Cuts;
use std::sync::Arc;

/// For a site, six numbers that are linear in the solution, and whose norm is the von Mises stress.
pub type StressAt<'a> = Box<dyn Fn(usize) -> [f64; 6] + Sync + 'a>;

/// Sites are numbered from 0.
pub trait StressSites: Sync {
    fn count(&self) -> usize;
    fn point(&self, site: usize) -> Point;
    /// The number of the cell that it lies in. Where ranks share the grid, it belongs to the rank of that cell.
    fn cell(&self, site: usize) -> usize;
    /// Only for this rank's sites.
    fn stresses<'a>(&'a self, solution: Solution<'a>) -> StressAt<'a>;
    /// The factor with which its stress will count in the verdict.
    fn weight(&self, _site: usize) -> f64 {
        1.0
    }
    /// If each site's largest stress over the cases is wanted: a band with a slot for each, and the unit of stress.
    /// If sites can be singular, they have a second slot for those cases, `count` further on.
    fn envelope(&self) -> Option<(Arc<Band>, f64)>;
    /// The slot of a reflection across the `axes` that have a bit.
    fn image(&self, axes: usize, slot: usize) -> Option<usize>;
    /// For each site, whether it does not count under a column of the load matrix. Empty if all count.
    fn singular(&self, _column: usize) -> Vec<bool> {
        Vec::new()
    }
}

impl dyn StressSites + '_ {
    pub fn share(&self, grid: &Grid, cuts: &Cuts) -> Share {
        cuts.share(
            self.count(),
            (0..self.count()).map(|site| unflatten(grid.cells, self.cell(site))),
        )
    }
}

/// A grey cell's stress is √ρ times that of solid material.
pub struct CellCentres<'a> {
    model: &'a DensityModel,
    densities: &'a Banded,
    counted: Arc<Band>,
    cells: Vec<u32>,
}

impl<'a> CellCentres<'a> {
    pub fn new(model: &'a DensityModel, densities: &'a Banded) -> Self {
        let counts = |place: usize, cell: usize| densities.values[place] > 0.0 && model.ignored.place(cell).is_none();
        let counted = Arc::new(densities.band.select(counts));
        Self {
            model,
            densities,
            cells: counted.numbers().map(|cell| cell as u32).collect(),
            counted,
        }
    }
}

impl StressSites for CellCentres<'_> {
    fn count(&self) -> usize {
        self.cells.len()
    }

    fn point(&self, site: usize) -> Point {
        let (grid, cell) = (&self.model.grid, self.cells.get(site).copied().unwrap_or(0));
        grid.cell_centre(unflatten(grid.cells, cell as usize))
    }

    fn cell(&self, site: usize) -> usize {
        self.cells[site] as usize
    }

    fn stresses<'a>(&'a self, solution: Solution<'a>) -> StressAt<'a> {
        let of_cell = solution.stresses();
        Box::new(move |site| {
            let cell = self.cells[site] as usize;
            let factor = self.densities.at(cell).sqrt();
            of_cell(unflatten(self.model.grid.cells, cell)).map(|part| factor * part)
        })
    }

    fn envelope(&self) -> Option<(Arc<Band>, f64)> {
        Some((self.counted.clone(), self.model.stress_limit?))
    }

    fn image(&self, axes: usize, slot: usize) -> Option<usize> {
        self.counted
            .place(reversed(self.model.grid.cells, axes, self.cells[slot] as usize))
    }
}
