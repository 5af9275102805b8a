//! Finds what is too thin for a grid to hold.

use super::grid::Grid;
use crate::linalg::vector::Point;
use rayon::prelude::*;

/// A body is too thin as a whole if more than this share of it is thinner than a cell.
const THIN_SHARE: f64 = 0.1;

pub struct Body<'a> {
    pub grid: &'a Grid,
    /// `[from, to]` along each axis.
    pub extent: [[f64; 2]; 3],
    pub contains: &'a (dyn Fn(Point) -> bool + Sync),
    /// Whether a cell stands for the body.
    pub has_cell: &'a (dyn Fn(usize) -> bool + Sync),
}

/// The samples of a body that have none of it half a cell away, either way along some axis.
struct ThinSamples {
    /// Each with that axis.
    thin: Vec<(Point, usize)>,
    /// How many samples lie in the body, and how many in each cell.
    inside: usize,
    per_cell: f64,
}

impl Body<'_> {
    /// A point where it is thinner than a cell, found from at most `most` evenly spread samples. The edge of a round
    /// body does not count, though lines through it are short too.
    pub fn thin_place(&self, most: usize) -> Option<Point> {
        let found = self.sampled(most);
        let is_thin = found.thin.len() as f64 > THIN_SHARE * found.inside as f64;
        self.lost_wall(&found).or(is_thin.then(|| found.thin[0].0))
    }

    /// A point of a wall that no cell stands for, and that has the grid on both sides.
    pub fn lost_inner_wall(&self, most: usize) -> Option<Point> {
        let mut found = self.sampled(most);
        let on_grid = |point, axis, by| self.grid.cell_at(self.shifted(point, axis, by)).is_some();
        found
            .thin
            .retain(|&(point, axis)| on_grid(point, axis, -0.5) && on_grid(point, axis, 0.5));
        self.lost_wall(&found)
    }

    fn lost_wall(&self, found: &ThinSamples) -> Option<Point> {
        let lost: Vec<_> = found
            .thin
            .par_iter()
            .filter(|&&(point, axis)| self.is_lost_wall(point, axis))
            .collect();
        (lost.len() as f64 >= (0.25 * found.per_cell).max(3.0)).then(|| lost[0].0)
    }

    fn sampled(&self, most: usize) -> ThinSamples {
        let (grid, [low, high]) = (self.grid, self.grid.bounds());
        let ranges: [[f64; 2]; 3] =
            std::array::from_fn(|a| [self.extent[a][0].max(low[a]), self.extent[a][1].min(high[a])]);
        let cells: f64 = (0..grid.dim)
            .map(|a| ((ranges[a][1] - ranges[a][0]) / grid.spacing[a]).max(1.0))
            .product();
        let count = ((30.0 * cells) as usize).max(2000).min(most);
        // Steps of independent irrational lengths never fall in with the grid.
        let sample = |n: usize| -> Point {
            let shares =
                [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9].map(|step| (0.5 + step * n as f64).fract());
            std::array::from_fn(|a| {
                if a < grid.dim {
                    ranges[a][0] + shares[a] * (ranges[a][1] - ranges[a][0])
                } else {
                    0.0
                }
            })
        };
        let inside: Vec<Point> = (0..count)
            .into_par_iter()
            .map(sample)
            .filter(|&point| self.holds(point))
            .collect();
        let across = |point: Point| {
            (0..grid.dim).find(|&a| [-0.5, 0.5].iter().all(|&by| !self.holds(self.shifted(point, a, by))))
        };
        ThinSamples {
            thin: inside
                .par_iter()
                .filter_map(|&point| Some((point, across(point)?)))
                .collect(),
            inside: inside.len(),
            per_cell: count as f64 / cells,
        }
    }

    fn holds(&self, point: Point) -> bool {
        self.grid.cell_at(point).is_some() && (self.contains)(point)
    }

    fn shifted(&self, mut point: Point, axis: usize, cells: f64) -> Point {
        point[axis] += cells * self.grid.spacing[axis];
        point
    }

    /// Whether no cell stands for the body across `axis` here, though it goes on to all sides.
    fn is_lost_wall(&self, point: Point, axis: usize) -> bool {
        let has_cell = |by: f64| {
            self.grid
                .cell_at(self.shifted(point, axis, by))
                .is_some_and(self.has_cell)
        };
        let goes_on =
            |aside: Point| (-8..=8).any(|eighths| self.holds(self.shifted(aside, axis, f64::from(eighths) / 8.0)));
        let mut sides = (0..self.grid.dim)
            .filter(|&a| a != axis)
            .flat_map(|a| [-1.0, 1.0].map(|by| self.shifted(point, a, by)));
        ![-0.5, 0.0, 0.5].into_iter().any(has_cell) && sides.all(goes_on)
    }
}
