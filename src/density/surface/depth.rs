//! How far each cell's centre lies under the part's surface, as far as the filtered field tells.

use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::geometry::faces::Face;
use crate::geometry::grid::{Zone, flatten, unflatten};
use crate::parallel::chunks::tabulate;

/// A fit is followed outward from cells of at most this depth.
const DEEPEST: f64 = 1.5;

pub struct Depths {
    /// In cells, each with the place of the field that it follows, if any.
    values: Vec<(f64, Option<u32>)>,
    /// The field's rise over one cell, at the face of a thick member.
    slope: f64,
    deepest: f64,
}

impl Depths {
    pub fn new(cells: &DesignCells, field: &[f64]) -> Self {
        let (threshold, slope) = (cells.model.threshold(), cells.model.steepest_slope());
        let (most, neighbours) = ((1.0 - threshold) / slope, cells.material_neighbours());
        let bounds = cells.bounded_depths.get_or_init(|| under_boundary(cells));
        let of_field = |place: usize, further: f64| ((field[place] - threshold) / slope + further, Some(place as u32));
        let least = |a: (f64, _), b: (f64, _)| if b.0 < a.0 { b } else { a };
        let mut values = vec![(0.0, None); field.len()];
        tabulate(&mut values, |place| {
            let bound = (most.min(bounds[place].into()), None);
            if cells.zones[place] == Zone::Design {
                return least(bound, of_field(place, 0.0));
            }
            // A solid cell lies one cell deeper than its neighbours, and at least half a cell.
            let beside = (0..neighbours.dim).flat_map(|axis| neighbours.along(place, axis));
            let designed = beside.filter(|&other| cells.zones[other] == Zone::Design);
            let own = designed.map(|other| of_field(other, 1.0)).fold(bound, least);
            if own.0 < 0.5 { (0.5, None) } else { own }
        });
        Self {
            values,
            slope,
            deepest: most.min(DEEPEST),
        }
    }

    #[inline]
    pub fn at(&self, place: usize) -> f64 {
        self.values[place].0
    }

    /// How far to go from a mean depth, and the slope of that. It is all the way near the surface, and fades out inside.
    #[inline]
    pub fn outward(&self, depth: f64) -> [f64; 2] {
        let left = 1.5 * (self.deepest - depth);
        match depth.min(left) {
            way if way <= 0.0 => [0.0; 2],
            _ if depth < left => [depth, 1.0],
            _ => [left, -1.5],
        }
    }

    pub fn add_pulled_back(&self, slopes: &[f64], to: &mut [f64]) {
        for (&(_, source), slope) in self.values.iter().zip(slopes) {
            source
                .iter()
                .for_each(|&place| to[place as usize] += slope / self.slope);
        }
    }
}

/// Whether a cell has a face on the domain's boundary that no support holds.
fn is_outermost(model: &DensityModel, cell: usize) -> bool {
    let (grid, cell) = (&model.grid, unflatten(model.grid.cells, cell));
    let is_free = |face: Face| {
        let mut beyond = cell;
        beyond[face.axis] = cell[face.axis].wrapping_add_signed(if face.upper { 1 } else { -1 });
        let is_outside = beyond[face.axis] >= grid.cells[face.axis] || model.is_void(flatten(grid.cells, beyond));
        is_outside && face.nodes(grid).any(|node| !model.is_held(node))
    };
    (0..grid.dim).any(|axis| {
        [false, true]
            .into_iter()
            .any(|upper| is_free(Face { cell, axis, upper }))
    })
}

/// The depths of the two layers of cells under that boundary.
fn under_boundary(cells: &DesignCells) -> Vec<f32> {
    let (outermost, neighbours) = (
        cells.band.map(|_, cell| is_outermost(&cells.model, cell)),
        cells.material_neighbours(),
    );
    let depth = |place: usize| {
        let mut beside = (0..neighbours.dim).flat_map(|axis| neighbours.along(place, axis));
        match outermost[place] {
            true => 0.5,
            false if beside.any(|other| outermost[other]) => 1.5,
            false => f32::INFINITY,
        }
    };
    (0..outermost.len()).map(depth).collect()
}
