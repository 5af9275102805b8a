//! The stresses and displacements that the viewer colours the part by.
//!
//! They are a small 3D table, in which each vertex has a place. So a large flat triangle shows all the cells behind it.

use crate::geometry::band::Banded;
use crate::geometry::bars::Bars;
use crate::geometry::grid::{Grid, flatten, unflatten};
use crate::linalg::vector::{Point, norm};
use crate::optimise::assessment::Fields;
use rayon::prelude::*;

const MOST_ENTRIES: f64 = 400_000.0;

pub struct Colouring {
    pub shape: [usize; 3],
    /// A stress and a displacement.
    pub entries: Vec<[f32; 2]>,
}

fn displacement(fields: &Fields, node: usize) -> f32 {
    norm(fields.displacement.at(node).map(f64::from)) as f32
}

fn larger(a: [f32; 2], b: [f32; 2]) -> [f32; 2] {
    [a[0].max(b[0]), a[1].max(b[1])]
}

/// How many cells an entry spans along each axis.
fn stride(grid: &Grid) -> usize {
    (grid.cell_count() as f64 / MOST_ENTRIES)
        .powf(1.0 / grid.dim as f64)
        .ceil() as usize
}

pub fn place_on_grid(grid: &Grid, point: Point) -> Point {
    std::array::from_fn(|a| {
        if a < grid.dim {
            (point[a] - grid.origin[a]) / (grid.spacing[a] * stride(grid) as f64) - 0.5
        } else {
            0.0
        }
    })
}

impl Colouring {
    pub fn of_grid(grid: &Grid, densities: &Banded, fields: &Fields) -> Self {
        let stride = stride(grid);
        let table = Grid {
            cells: grid.cells.map(|count| count.div_ceil(stride)),
            ..*grid
        };
        let mut entries = vec![[f32::NAN; 2]; table.cell_count()];
        for (cell, _) in densities
            .band
            .indices()
            .zip(&densities.values)
            .filter(|cell| *cell.1 >= 0.5)
        {
            let moved = grid
                .corners(cell)
                .map(|node| displacement(fields, node))
                .fold(0.0, f32::max);
            let entry = &mut entries[flatten(table.cells, cell.map(|i| i / stride))];
            *entry = larger(*entry, [fields.stress.at(flatten(grid.cells, cell)), moved]);
        }
        // The surface also runs through empty cells, which take the mean of their neighbours.
        for _ in 0..3 {
            let filled = |(number, &entry): (usize, &[f32; 2])| {
                if !entry[0].is_nan() {
                    return entry;
                }
                let around = table
                    .neighbourhood(unflatten(table.cells, number))
                    .map(|other| entries[other]);
                let sum = around.filter(|other| !other[0].is_nan()).fold([0.0; 3], |sum, other| {
                    [sum[0] + other[0], sum[1] + other[1], sum[2] + 1.0]
                });
                [sum[0] / sum[2], sum[1] / sum[2]]
            };
            entries = entries.par_iter().enumerate().map(filled).collect();
        }
        Self {
            shape: table.cells,
            entries,
        }
    }

    /// An entry for each end of each bar.
    pub fn of_bars(bars: &Bars, fields: &Fields) -> Self {
        let of_bar = |(ends, stress): (&[usize; 2], &f32)| ends.map(|node| [stress.abs(), displacement(fields, node)]);
        Self {
            shape: [2 * bars.ends.len(), 1, 1],
            entries: bars.ends.iter().zip(&fields.stress.values).flat_map(of_bar).collect(),
        }
    }

    /// The largest values, and each entry in 255ths of them.
    pub fn scaled(&self) -> ([f32; 2], Vec<u8>) {
        let tops = self.entries.iter().copied().fold([0.0; 2], larger);
        (
            tops,
            self.entries
                .iter()
                .flat_map(|entry| [0, 1].map(|n| (255.0 * entry[n] / tops[n]).round() as u8))
                .collect(),
        )
    }
}
