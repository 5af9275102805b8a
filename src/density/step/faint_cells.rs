//! A light force can rest on cells that are too faint to be in the part, and a thin member can have such cells in it.
//! The cut would leave gaps there, so under limits a penalty fills them.

use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::geometry::grid::{Zone, flatten, indices, unflatten};
use crate::optimise::stage::Stage;
use crate::parallel::simd::dot;

/// Such a cell is drawn up to this, with a slope of so many cells of volume at no density.
const DENSITY: f64 = 0.7;
/// That slope, before the restoration of feasibility and in it.
const PULLS: [f64; 2] = [15.0, 150.0];

/// Members are looked at from this sharpness on. One that is fainter than this is left to vanish.
const CRISP: f64 = 14.0;
const FAINTEST_LINK: f64 = 0.25;

/// In 3D, a link has at most so many neighbours of its own density.
const MOST_ONWARD: usize = 3;

impl DensityModel {
    /// The loaded nodes that no solid region holds.
    fn exposed_nodes(&self) -> &[usize] {
        self.exposed_nodes.get_or_init(|| {
            let mut nodes = self.loads.forced_nodes();
            nodes.retain(|&node| {
                self.grid
                    .cells_around(unflatten(self.grid.nodes(), node))
                    .all(|cell| !self.has_solid(cell))
            });
            nodes
        })
    }
}

/// The densest design cell at each loaded node that no solid region holds.
fn under_loads<'a>(
    DesignCells { model, band, zones, .. }: &'a DesignCells,
    densities: &'a [f64],
) -> impl Iterator<Item = usize> {
    model.exposed_nodes().iter().filter_map(|&node| {
        let around = model.grid.cells_around(unflatten(model.grid.nodes(), node));
        let places = around
            .filter_map(|cell| band.place(cell))
            .filter(|&place| zones[place] == Zone::Design);
        places.max_by(|&a, &b| densities[a].total_cmp(&densities[b]))
    })
}

/// Whether a cell is a link of a thin member: material goes on from it two ways, and it has empty cells on either side.
fn is_link(DesignCells { model, band, .. }: &DesignCells, densities: &[f64], cell: [usize; 3], own: f64) -> bool {
    let grid = &model.grid;
    let at = |step: [isize; 3]| {
        let other: [usize; 3] = std::array::from_fn(|a| cell[a].wrapping_add_signed(step[a]));
        let place = (0..3)
            .all(|a| other[a] < grid.cells[a])
            .then(|| band.place(flatten(grid.cells, other)));
        place.flatten().map_or(0.0, |place| densities[place])
    };
    let steps = indices([3; 3])
        .map(|index| index.map(|i| i as isize - 1))
        .filter(|step| grid.dim == 3 || step[2] == 0);
    let onward: Vec<[isize; 3]> = steps.clone().filter(|&step| at(step) >= 0.75 * own).collect();
    // The rim of a thin wall passes the other tests too, and would grow without end.
    if grid.dim == 3 && onward.len() > 1 + MOST_ONWARD {
        return false;
    }
    let is_obtuse = |a: &[isize; 3], b: &[isize; 3]| (0..3).map(|n| a[n] * b[n]).sum::<isize>() < 0;
    onward.iter().any(|a| onward.iter().any(|b| is_obtuse(a, b)))
        && steps
            .into_iter()
            .any(|step| at(step).max(at(step.map(|part| -part))) < 0.5 * own)
}

/// The penalty, which is quadratic in each such cell's lack of density, and its gradient. None if the part lacks nothing.
pub fn penalty(cells: &DesignCells, densities: &[f64], stage: Stage) -> Option<(f64, Vec<f64>)> {
    let mut places: Vec<usize> = under_loads(cells, densities)
        .filter(|&place| densities[place] < DENSITY)
        .collect();
    if stage.sharpness >= CRISP {
        let is_faint_link = |place: usize, cell: usize| {
            let own = densities[place];
            (FAINTEST_LINK..DENSITY).contains(&own)
                && is_link(cells, densities, unflatten(cells.model.grid.cells, cell), own)
        };
        cells
            .band
            .overlaps(&cells.band.select(is_faint_link), |links, _| places.extend(links));
    }
    let (mut gradient, pull) = (None, PULLS[usize::from(stage.lagrangian.is_restoring)]);
    for place in places {
        gradient.get_or_insert_with(|| vec![0.0; densities.len()])[place] = pull * (densities[place] / DENSITY - 1.0);
    }
    gradient.map(|slopes| (0.5 * DENSITY / pull * dot(&slopes, &slopes), slopes))
}
