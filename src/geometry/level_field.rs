//! The field whose contour is the free surface of a part.

use super::band::Banded;
use super::design::ZoneShapes;
use super::grid::{Grid, Zone, flatten, unflatten};
use crate::linalg::vector::sub;
use crate::parallel::simd::largest;
use rayon::prelude::*;

/// The largest atanh(2ρ - 1) of a density under 1, in f64.
const SATURATED: f64 = 18.4;
/// A density that was stored as 0 had at most this: 0.0025.
const TRACE: f64 = -3.0;

/// A value from 0 to 1 at the centre of each cell, which is 0.5 where the density is.
pub struct LevelField {
    grid: Grid,
    values: Banded,
    /// For each design cell its value, and how far that is from the values of its neighbours.
    ramps: Vec<[f32; 2]>,
    solid_cells: usize,
}

impl LevelField {
    pub fn new(grid: &Grid, zones: &[Zone], shapes: &ZoneShapes, densities: &Banded, is_projected: bool) -> Self {
        let unprojected = is_projected.then(|| unprojected(grid, zones, densities));
        let values = continued(grid, zones, shapes, unprojected.as_ref().unwrap_or(densities));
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

    /// The grid with one more cell on every side, so that a contour crosses the domain's planes cleanly.
    pub fn padded_grid(&self) -> Grid {
        let Grid {
            dim,
            cells,
            origin,
            spacing,
        } = self.grid;
        Grid {
            cells: std::array::from_fn(|a| cells[a] + if a < dim { 2 } else { 0 }),
            origin: sub(origin, std::array::from_fn(|a| if a < dim { spacing[a] } else { 0.0 })),
            ..self.grid
        }
    }

    /// An x-plane of that grid, with the outermost values repeated.
    pub fn padded_plane(&self, plane: usize, to: &mut Vec<f64>) {
        let ([nx, ny, nz], mut values) = (self.grid.cells, Vec::new());
        self.values.plane(plane.clamp(1, nx) - 1, &mut values);
        for line in (0..ny + 2).map(|j| &values[(j.clamp(1, ny) - 1) * nz..][..nz]) {
            match self.grid.dim {
                2 => to.push(line[0]),
                _ => to.extend([line[0]].iter().chain(line).chain([&line[nz - 1]])),
            }
        }
    }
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

/// The values, with those of the design carried into solid regions by one cell and into void by two.
fn continued(grid: &Grid, zones: &[Zone], shapes: &ZoneShapes, densities: &Banded) -> Banded {
    let mut field = densities.over(densities.band.dilated([3; 3]), 0.0);
    let into_solid = |place: usize, number: usize| {
        let cell = unflatten(grid.cells, number);
        let designed = || {
            grid.neighbourhood(cell)
                .filter(|&other| zones[other] == Zone::Design)
                .map(|other| densities.at(other))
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
                let axes_apart = unflatten(grid.cells, other)
                    .iter()
                    .zip(cell)
                    .filter(|pair| *pair.0 != pair.1)
                    .count();
                sums[axes_apart] = [sums[axes_apart][0] + value, sums[axes_apart][1] + 1.0];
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
