//! The field whose contour is the free surface of a part.

use super::band::{Band, Banded};
use super::design::ZoneShapes;
use super::exact::Sampled;
use super::grid::{Grid, Zone, boxed, flatten, unflatten};
use crate::parallel::simd::largest;
use rayon::prelude::*;

/// The largest atanh(2ρ - 1) of a density under 1, in f64.
const SATURATED: f64 = 18.4;
/// A density that was stored as 0 had at most this: 0.0025.
const TRACE: f64 = -3.0;

/// A cell whose centre lies d cells inside the contour is filled by about ½ + ½ tanh(d times this). The exact share has
/// a slope of 2 there. At 3, the stress along a straight member varies by 12% with the place of its faces in the cells.
pub const SHARE_STEEPNESS: f64 = 2.2;

/// A value from 0 to 1 at the centre of each cell, which is 0.5 where the density is.
pub struct LevelField {
    grid: Grid,
    values: Banded,
    /// For each design cell its value, and how far that is from the values of its neighbours.
    ramps: Vec<[f32; 2]>,
    solid_cells: usize,
    /// The cells at supports and loads, where the part must not leave the boundary.
    attached: Band,
}

impl LevelField {
    pub fn new(
        grid: &Grid,
        zones: &[Zone],
        shapes: &ZoneShapes,
        densities: &Banded,
        is_projected: bool,
        attached: Band,
    ) -> Self {
        let unprojected = is_projected.then(|| unprojected(grid, zones, densities));
        let values = continued(
            grid,
            zones,
            shapes,
            unprojected.as_ref().unwrap_or(densities),
            &attached,
        );
        let ramp = |place: usize, cell: usize| {
            let (own, at) = (values.values[place], unflatten(grid.cells, cell));
            let rise = |axis: usize| {
                let beside = [-1, 1].map(|by| step(grid, at, axis, by).map_or(own, |other| values.at(other)));
                (beside[0] - own).abs().max((beside[1] - own).abs())
            };
            let slope = (0..grid.dim).map(|axis| rise(axis).powi(2)).sum::<f64>().sqrt();
            (zones[cell] == Zone::Design && own + slope > 0.0).then_some([own as f32, slope as f32])
        };
        Self {
            grid: *grid,
            ramps: values.band.map(ramp).into_iter().flatten().collect(),
            solid_cells: densities
                .band
                .numbers()
                .filter(|&cell| zones[cell] == Zone::Solid)
                .count(),
            values,
            attached,
        }
    }

    /// The level at which about so many cells are filled. It is found without a contour, so within a few percent.
    pub fn level_for(&self, cells: f64) -> f64 {
        let filled = |level: f32| {
            let share = |[value, slope]: &[f32; 2]| (0.5 + (value - level) / slope.max(1e-12)).clamp(0.0, 1.0);
            let of_chunk = |chunk: &[[f32; 2]]| f64::from(chunk.iter().map(share).sum::<f32>());
            let sums: Vec<f64> = self.ramps.par_chunks(4096).map(of_chunk).collect();
            self.solid_cells as f64 + sums.iter().sum::<f64>()
        };
        // Cells of one value stay together, on the side that has them.
        let (mut low, mut high) = (1e-6, 0.999 * largest(&self.values.values));
        for _ in 0..20 {
            let middle = 0.5 * (low + high);
            *if filled(middle as f32) >= cells {
                &mut low
            } else {
                &mut high
            } = middle;
        }
        low
    }
}

impl Sampled for LevelField {
    fn padded_grid(&self) -> Grid {
        self.grid.padded(|_| 1)
    }

    fn padded_plane(&self, plane: usize, to: &mut Vec<f64>) {
        let ([nx, ny, nz], mut values) = (self.grid.cells, Vec::new());
        self.values.plane(plane.clamp(1, nx) - 1, &mut values);
        let at = |padded: [usize; 3]| {
            let cell: [usize; 3] = std::array::from_fn(|a| padded[a].clamp(1, self.grid.cells[a]) - 1);
            let own = values[cell[1] * nz + cell[2]];
            if own <= 0.0 {
                return own;
            }
            let outward = (0..3).filter(|&a| padded[a] != cell[a] + 1);
            let inner = outward.filter_map(|a| step(&self.grid, cell, a, if padded[a] == 0 { 1 } else { -1 }));
            let free = inner.filter(|_| self.attached.place(flatten(self.grid.cells, cell)).is_none());
            own - free.map(|inner| rise(own, self.values.at(inner))).sum::<f64>()
        };
        let layers = if self.grid.dim == 2 { 1..2 } else { 0..nz + 2 };
        to.extend(boxed([plane..plane + 1, 0..ny + 2, layers]).map(at));
    }
}

/// How much a field that rises between two cells is taken to do so in the next step. A surface that nears a boundary
/// aslant must keep its course, or it would end in a step.
fn rise(from: f64, to: f64) -> f64 {
    (to - from).clamp(0.0, 0.5 * SHARE_STEEPNESS / SATURATED)
}

/// The design cell that lies beyond a neighbour, as seen from a cell.
fn beyond(grid: &Grid, zones: &[Zone], cell: [usize; 3], neighbour: usize) -> Option<usize> {
    let at = unflatten(grid.cells, neighbour);
    let further: [usize; 3] = std::array::from_fn(|a| (2 * at[a]).wrapping_sub(cell[a]));
    let number = (0..3)
        .all(|a| further[a] < grid.cells[a])
        .then(|| flatten(grid.cells, further));
    number.filter(|&number| zones[number] == Zone::Design)
}

fn step(grid: &Grid, mut cell: [usize; 3], axis: usize, by: isize) -> Option<usize> {
    cell[axis] = cell[axis].wrapping_add_signed(by);
    (cell[axis] < grid.cells[axis]).then(|| flatten(grid.cells, cell))
}

/// Projected densities jump within a cell, so their contour is serrated. But atanh(2ρ - 1) is the filtered field again,
/// up to a factor and a constant that move no contour. So the densities alone give the smooth surface.
fn unprojected(grid: &Grid, zones: &[Zone], densities: &Banded) -> Banded {
    let inverse = |density: f64| (2.0 * density.clamp(0.0, 1.0) - 1.0).atanh();
    let mut field = densities.over(densities.band.dilated([1; 3]), 0.0);
    let known = |cell: Option<usize>| Some(inverse(densities.at(cell?))).filter(|value| value.is_finite());
    // A run under limits stores faint densities as 0. Those beside the surface follow from the slope across it.
    let from_slope = |cell: usize| {
        let at = unflatten(grid.cells, cell);
        let along = |(axis, by): (usize, isize)| {
            let near = known(step(grid, at, axis, by)).filter(|&near| near > TRACE)?;
            Some(2.0 * near - known(step(grid, at, axis, 2 * by))?)
        };
        let ways = (0..grid.dim).flat_map(|axis| [(axis, -1), (axis, 1)]);
        ways.filter_map(along).reduce(f64::min).map(|value| value.min(TRACE))
    };
    field.values = field.band.map(|place, cell| {
        let is_lost = field.values[place] <= 0.0 && zones[cell] == Zone::Design;
        let value = is_lost.then(|| from_slope(cell)).flatten();
        0.5 + 0.5 * (value.unwrap_or_else(|| inverse(field.values[place])) / SATURATED).clamp(-1.0, 1.0)
    });
    field
}

fn axes_apart(grid: &Grid, cell: [usize; 3], other: usize) -> usize {
    let other = unflatten(grid.cells, other);
    (0..3).filter(|&a| other[a] != cell[a]).count()
}

/// The values, with those of the design carried into solid regions by one cell and into void by two.
fn continued(grid: &Grid, zones: &[Zone], shapes: &ZoneShapes, densities: &Banded, attached: &Band) -> Banded {
    let mut field = densities.over(densities.band.dilated([3; 3]), 0.0);
    let into_solid = |place: usize, number: usize| {
        let cell = unflatten(grid.cells, number);
        let carried = |other: usize| {
            let own = densities.at(other);
            own + beyond(grid, zones, cell, other).map_or(0.0, |further| rise(densities.at(further), own))
        };
        let designed = || {
            let around = grid.neighbourhood(cell).filter(|&other| zones[other] == Zone::Design);
            let nearest = around.clone().map(|other| axes_apart(grid, cell, other)).min();
            around
                .filter(move |&other| Some(axes_apart(grid, cell, other)) == nearest)
                .map(carried)
        };
        let has_shape = || {
            shapes
                .solid
                .iter()
                .any(|shape| shape.contains(grid.cell_centre(cell), shape.tolerance(grid)))
        };
        match zones[number] {
            Zone::Design => field.values[place],
            Zone::Solid => designed().reduce(f64::max).filter(|_| has_shape()).unwrap_or(1.0),
            Zone::Void => f64::NAN,
        }
    };
    field.values = field.band.map(into_solid);
    // Cells without a value take the mean of their nearest neighbours with one, and those left at the end are empty.
    for otherwise in [f64::NAN, 0.0] {
        let into_void = |number: usize| {
            let cell = unflatten(grid.cells, number);
            let mut sums = [[0.0; 2]; 4];
            for other in grid.neighbourhood(cell) {
                let outside = if zones[other] == Zone::Void { f64::NAN } else { 0.0 };
                let value = field.band.place(other).map_or(outside, |place| field.values[place]);
                if value.is_nan() {
                    continue;
                }
                let further = beyond(grid, zones, cell, other).filter(|_| attached.place(other).is_none());
                let value = value - further.map_or(0.0, |further| rise(value, densities.at(further)));
                let sum = &mut sums[axes_apart(grid, cell, other)];
                *sum = [sum[0] + value, sum[1] + 1.0];
            }
            sums.iter()
                .find(|sum| sum[1] > 0.0)
                .map_or(otherwise, |sum| sum[0] / sum[1])
        };
        field.values = field.band.map(|place, number| {
            Some(field.values[place])
                .filter(|value| !value.is_nan())
                .unwrap_or_else(|| into_void(number))
        });
    }
    field
}
