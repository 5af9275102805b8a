//! The grid on which a solid is analysed. Its members can be a cell or two thick, where plain cells are far too stiff.

use crate::density::model::DensityModel;
use crate::error::Result;
use crate::geometry::band::Band;
use crate::geometry::grid::{Grid, flatten, unflatten};
use crate::linalg::columns::Columns;
use crate::linalg::vector::scale;
use crate::loads::exact::Exact;
use crate::parallel::ranks;
use crate::problem::definition::{CellMaterial, DensityProblem};
use crate::problem::file::choices::ElementKind;
use std::sync::Arc;

/// The problem's cells are halved if that makes at most so many in the box, and so many in the solid times the solves.
const MOST_CELLS: f64 = 8e6;
const MOST_WORK: f64 = 1e7;

/// The problem with the element for bending, and how many of its cells make one of the problem's own along an axis.
pub fn for_solid(model: &DensityModel, volume: f64) -> Result<(DensityModel, usize)> {
    let (grid, parts) = (&model.grid, f64::from(1 << model.grid.dim));
    let work = volume / grid.spacing.iter().product::<f64>() * Exact::new(&model.loads).columns().count() as f64;
    let is_small = parts * grid.cell_count() as f64 <= MOST_CELLS && parts * work <= MOST_WORK;
    // A region of the size of a cell may select nothing on other cells, and a load may run off sooner.
    let finer = is_small.then(|| divided(model, 2).ok()).flatten();
    let finer = finer.filter(|finer| finer.loads.names == model.loads.names);
    // One rank may lack the memory.
    let is_refused = ranks::any(finer.is_none());
    match finer.filter(|_| !is_refused) {
        Some(finer) => Ok((finer, 2)),
        None => Ok((divided(model, 1)?, 1)),
    }
}

fn divided(model: &DensityModel, division: usize) -> Result<DensityModel> {
    let (own, times) = (&model.grid, |a: usize| if a < model.grid.dim { division } else { 1 });
    let grid = Grid {
        cells: std::array::from_fn(|a| own.cells[a] * times(a)),
        spacing: std::array::from_fn(|a| own.spacing[a] / times(a) as f64),
        ..*own
    };
    let problem = DensityProblem {
        grid,
        material: CellMaterial {
            element: ElementKind::Bending,
            ..model.material
        },
        cell_weight: model
            .cell_weight
            .map(|weight| scale(weight, (division.pow(own.dim as u32) as f64).recip())),
        ignored: Vec::new(),
        volume_fraction: None,
        ..(*model.problem).clone()
    };
    // An ignored surface stays as deep as one of the problem's cells.
    let is_ignored = |cell: usize| {
        let parent = unflatten(grid.cells, cell).map(|i| i / division);
        model.ignored.place(flatten(own.cells, parent)).is_some()
    };
    Ok(DensityModel {
        ignored: Band::whole(grid.cells).select(|_, cell| is_ignored(cell)),
        terms: model.terms.clone(),
        ..DensityModel::laid_out(&Arc::new(problem), &mut Vec::new())?
    })
}
