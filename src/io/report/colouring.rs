//! The stresses and displacements that the viewer colours the part by.
//!
//! They are a small 3D table, in which each vertex has a place. So a large flat triangle shows all the cells behind it.

use crate::fem::stress::Governing;
use crate::geometry::band::Banded;
use crate::geometry::bars::Bars;
use crate::geometry::grid::{Grid, flatten, unflatten};
use crate::linalg::vector::{Point, norm};
use crate::optimise::outcome::assessment::Fields;
use rayon::prelude::*;

const MOST_ENTRIES: f64 = 400_000.0;

pub struct Colouring {
    pub shape: [usize; 3],
    pub entries: Vec<Entry>,
}

/// A stress and a displacement in one case; then under a stress limit the largest ratio to it, and the case of that.
type Entry = [f32; 4];

/// The cases that the legend names, which are those that govern most. All others share one colour.
const NAMED_CASES: usize = 9;

fn with_envelope([stress, displacement]: [f32; 2], envelope: Option<&Banded<Governing>>, element: usize) -> Entry {
    let peak = envelope.map_or(Governing::default(), |envelope| envelope.at(element));
    [stress, displacement, peak.value, peak.case as f32]
}

fn displacement(fields: &Fields, node: usize) -> f32 {
    norm(fields.displacement.at(node).map(f64::from)) as f32
}

fn larger(a: Entry, b: Entry) -> Entry {
    [
        a[0].max(b[0]),
        a[1].max(b[1]),
        a[2].max(b[2]),
        if a[2] >= b[2] { a[3] } else { b[3] },
    ]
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
    pub fn of_grid(grid: &Grid, densities: &Banded, fields: &Fields, envelope: Option<&Banded<Governing>>) -> Self {
        let stride = stride(grid);
        let table = Grid {
            cells: grid.cells.map(|count| count.div_ceil(stride)),
            ..*grid
        };
        let mut entries = vec![[f32::NAN; 4]; table.cell_count()];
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
            let number = flatten(grid.cells, cell);
            *entry = larger(
                *entry,
                with_envelope([fields.stress.at(number), moved], envelope, number),
            );
        }
        // The surface also runs through empty cells, which take the mean of their neighbours.
        for _ in 0..3 {
            let filled = |(number, &entry): (usize, &Entry)| {
                if !entry[0].is_nan() {
                    return entry;
                }
                let around = table
                    .neighbourhood(unflatten(table.cells, number))
                    .map(|other| entries[other]);
                let known = around.filter(|other| !other[0].is_nan());
                let (count, case) = known
                    .clone()
                    .fold((0.0, 0.0), |(count, _), other| (count + 1.0, other[3]));
                let mean = |n: usize| known.clone().map(|other| other[n]).sum::<f32>() / count;
                if count == 0.0 {
                    entry
                } else {
                    [mean(0), mean(1), mean(2), case]
                }
            };
            entries = entries.par_iter().enumerate().map(filled).collect();
        }
        Self {
            shape: table.cells,
            entries,
        }
    }

    /// An entry for each end of each bar.
    pub fn of_bars(bars: &Bars, fields: &Fields, envelope: Option<&Banded<Governing>>) -> Self {
        let of_bar = |(bar, ends): (usize, &[usize; 2])| {
            ends.map(|node| with_envelope([fields.stress.at(bar).abs(), displacement(fields, node)], envelope, bar))
        };
        Self {
            shape: [2 * bars.ends.len(), 1, 1],
            entries: bars.ends.iter().enumerate().flat_map(of_bar).collect(),
        }
    }

    /// The cases that govern most entries, ascending.
    pub fn named_cases(&self) -> Vec<usize> {
        let mut counts = std::collections::BTreeMap::<usize, usize>::new();
        self.entries
            .iter()
            .filter(|entry| entry[2] > 0.0)
            .for_each(|entry| *counts.entry(entry[3] as usize).or_default() += 1);
        let mut cases: Vec<usize> = counts.keys().copied().collect();
        cases.sort_by_key(|case| std::cmp::Reverse(counts[case]));
        cases.truncate(NAMED_CASES);
        cases.sort_unstable();
        cases
    }

    /// The largest values, and each entry in 255ths of them. Its case becomes its place among the `named`, or their number.
    pub fn scaled(&self, named: &[usize]) -> ([f32; 3], Vec<u8>) {
        let [stress, displacement, ratio, _] = self.entries.iter().copied().fold([0.0; 4], larger);
        let tops = [stress, displacement, ratio.max(1.0)];
        let bytes = |entry: &Entry| {
            let place = named
                .binary_search(&(entry[3] as usize))
                .ok()
                .filter(|_| entry[2] > 0.0);
            std::array::from_fn::<u8, 4, _>(|n| {
                if n < 3 {
                    (255.0 * entry[n] / tops[n]).round() as u8
                } else {
                    place.unwrap_or(named.len()) as u8
                }
            })
        };
        (tops, self.entries.iter().flat_map(bytes).collect())
    }
}
