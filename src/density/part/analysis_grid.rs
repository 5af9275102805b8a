//! The grid on which a solid is analysed. Its members can be a cell or two thick, where plain cells are far too stiff.

use crate::density::model::DensityModel;
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Grid, boxed, flatten, unflatten};
use crate::geometry::shape::Shape;
use crate::linalg::columns::Columns;

use crate::loads::exact::Exact;
use crate::optimise::outcome::assessment::Fields;
use crate::parallel::ranks;
use crate::problem::definition::{CellMaterial, DensityProblem};
use crate::problem::file::choices::ElementKind;
use std::sync::Arc;

/// The problem's cells are halved if that makes at most so many in the box, and so many in the solid times the solves.
const MOST_CELLS: f64 = 8e6;
const MOST_WORK: f64 = 1e7;

/// Whether a solid that fills so many `cells` is analysed on halved ones, where the problem allows.
pub fn is_small(model: &DensityModel, cells: f64) -> bool {
    let (parts, solves) = (
        f64::from(1 << model.grid.dim),
        Exact::new(&model.loads).columns().count(),
    );
    parts * model.grid.cell_count() as f64 <= MOST_CELLS && parts * cells * solves as f64 <= MOST_WORK
}

/// The problem with the element for bending, and how many of its cells make one of the problem's own along an axis.
pub fn for_solid(model: &DensityModel, volume: f64) -> Result<(DensityModel, usize)> {
    let is_small = is_small(model, volume / model.grid.spacing.iter().product::<f64>());
    // A region of the size of a cell may select nothing on other cells, and a load may run off sooner.
    let finer = is_small.then(|| divided(model, 2).ok()).flatten();
    let finer = finer.filter(|finer| finer.loads.has_cases_of(&model.loads));
    // One rank may lack the memory.
    let is_refused = ranks::all().any(finer.is_none());
    match finer.filter(|_| !is_refused) {
        Some(finer) => Ok((finer, 2)),
        None => Ok((divided(model, 1)?, 1)),
    }
}

fn divided(model: &DensityModel, division: usize) -> Result<DensityModel> {
    let (own, grid) = (&model.grid, model.grid.divided(division));
    let problem = DensityProblem {
        grid,
        material: CellMaterial {
            element: ElementKind::Bending,
            ..model.material
        },
        ignored: Vec::new(),
        volume_fraction: None,
        ..(*model.problem).clone()
    };
    // An ignored surface stays as deep as one of the problem's cells.
    let is_ignored = |cell: usize| model.ignored.place(parent([own, &grid], cell)).is_some();
    let mut laid_out = DensityModel::laid_out(&Arc::new(problem), &mut Vec::new())?;
    // And so does an insert behind a surface.
    if model
        .problem
        .inserts
        .iter()
        .any(|insert| matches!(insert.at.shape, Shape::Surface(_)))
    {
        let band =
            Band::whole(grid.cells).select(|_, cell| model.inserts.band.place(parent([own, &grid], cell)).is_some());
        laid_out.inserts = Banded {
            values: band.map(|_, cell| model.inserts.at(parent([own, &grid], cell))),
            band: Arc::new(band),
        };
    }
    Ok(DensityModel {
        ignored: Band::whole(grid.cells).select(|_, cell| is_ignored(cell)),
        terms: model.terms.clone(),
        ..laid_out
    })
}

/// The cell of the problem's own grid that holds one of the grid of the analysis.
fn parent([own, divided]: [&Grid; 2], cell: usize) -> usize {
    let at = unflatten(divided.cells, cell);
    flatten(
        own.cells,
        std::array::from_fn(|a| at[a] * own.cells[a] / divided.cells[a]),
    )
}

/// For each of the problem's cells that holds any of the `cells`, the `larger` of the values that lie in it.
fn gathered<T: Copy + Default + Send>(
    grids: [&Grid; 2],
    cells: &Band,
    values: impl Iterator<Item = (usize, T)>,
    (least, larger): (T, fn(T, T) -> T),
) -> Banded<T> {
    let band = Band::from_cells(grids[0].cells, cells.numbers().map(|cell| parent(grids, cell)));
    let mut gathered = vec![least; band.len()];
    for (place, value) in values.filter_map(|(cell, value)| Some((band.place(parent(grids, cell))?, value))) {
        gathered[place] = larger(gathered[place], value);
    }
    Banded {
        band: Arc::new(band),
        values: gathered,
    }
}

/// From the grid of the analysis to the problem's own, which comes first in `grids`.
pub fn own_fields(grids @ [own, divided]: [&Grid; 2], fields: Fields) -> Fields {
    if own.cells == divided.cells {
        return fields;
    }
    let Banded { band, values } = &fields.stress;
    let stress = gathered(grids, band, band.numbers().zip(values.iter().copied()), (0.0, f32::max));
    let nodes = stress.band.corners(own.nodes());
    let displacement = |_, node: usize| {
        let at = unflatten(own.nodes(), node).map(|i| 2 * i);
        let around = boxed(std::array::from_fn(|a| {
            at[a].saturating_sub(1)..(at[a] + 2).min(divided.nodes()[a])
        }));
        let mut nearest = [at].into_iter().chain(around);
        let place = nearest.find_map(|node| fields.displacement.band.place(flatten(divided.nodes(), node)));
        place.map_or([0.0; 3], |place| fields.displacement.values[place])
    };
    Fields {
        case: fields.case,
        displacement: Banded {
            values: nodes.map(displacement),
            band: Arc::new(nodes),
        },
        stress,
    }
}

/// Likewise the `stresses` in some of the `cells`, over the limit.
pub fn own_envelope(grids: [&Grid; 2], cells: &Band, stresses: &[(usize, Governing)], limit: f64) -> Banded<Governing> {
    let ratio =
        |&(cell, own): &(usize, Governing)| (cell, Governing::new(f64::from(own.value) / limit, own.case as usize));
    let larger = |a: Governing, b: Governing| if b.key() > a.key() { b } else { a };
    gathered(
        grids,
        cells,
        stresses.iter().map(ratio),
        (Governing::new(1e-9, 0), larger),
    )
}
