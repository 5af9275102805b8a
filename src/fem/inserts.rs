//! The cells that are of other materials.

use super::zones::cells_in;
use crate::error::Result;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Grid, Zone, unflatten};
use crate::problem::definition::{DensityProblem, InsertMaterial};
use std::collections::BTreeMap;
use std::sync::Arc;

/// On a coarse grid, each cell has the mean over its solid part.
pub type Inserts = Banded<InsertMaterial>;

pub fn banded(grid: &Grid, cells: BTreeMap<usize, InsertMaterial>) -> Inserts {
    Banded {
        band: Arc::new(Band::from_cells(grid.cells, cells.keys().copied())),
        values: cells.into_values().collect(),
    }
}

/// A later insert wins over an earlier one. A part that reaches into a void cell beside an insert is of that too.
pub fn laid_out(problem: &DensityProblem, zones: &[Zone]) -> Result<Inserts> {
    let (grid, mut cells) = (&problem.grid, BTreeMap::new());
    for insert in &problem.inserts {
        for cell in cells_in(grid, zones, &insert.at)?
            .into_iter()
            .filter(|&cell| zones[cell] == Zone::Solid)
        {
            let beside = grid
                .neighbourhood(unflatten(grid.cells, cell))
                .filter(|&other| zones[other] == Zone::Void);
            cells.extend(beside.chain([cell]).map(|cell| (cell, insert.material)));
        }
    }
    Ok(banded(grid, cells))
}
