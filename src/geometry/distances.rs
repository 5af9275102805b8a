//! The signed distance to a closed surface, at the centres of a grid's cells.

use super::exact::Sampled;
use super::grid::{Grid, boxed, flatten, unflatten};
use super::mesh::Mesh;
use super::solid::Solid;
use crate::linalg::vector::{Point, add, bounds, cross, dot, norm, scale, sub, unit};
use rayon::prelude::*;
use std::collections::VecDeque;

/// Positive inside, and counted in units of the reach, so from -1 to 1.
#[derive(Clone)]
pub struct Distances {
    grid: Grid,
    reach: f64,
    values: Vec<f32>,
}

impl Distances {
    /// The grid's outermost cells must lie outside the surface. In 2D that is a plate, of which the walls count.
    pub fn new(grid: &Grid, mesh: Mesh, reach: f64) -> Self {
        let mut values = unsigned(grid, &mesh, reach);
        let (solid, line) = (Solid::new(mesh), grid.cells[grid.dim - 1]);
        let near = (1.01 * grid.largest_spacing() / reach) as f32;
        values.par_chunks_mut(line).enumerate().for_each(|(number, values)| {
            let mut is_inside = false;
            for (cell, value) in (number * line..).zip(values) {
                // The side can change only within a cell of the surface.
                if *value <= near && !solid.mesh.triangles.is_empty() {
                    is_inside = solid.contains(sample(grid, unflatten(grid.cells, cell)), 0.0);
                }
                *value *= if is_inside { 1.0 } else { -1.0 };
            }
        });
        Self {
            grid: *grid,
            reach,
            values,
        }
    }

    /// The level of the surface that lies so far outside.
    pub fn level(&self, outward: f64) -> f64 {
        -outward / self.reach
    }

    /// Adds what lies at least `depth` under another surface. That has the same grid and reach.
    pub fn unite(&mut self, other: &Self, depth: f64) {
        let depth = (depth / self.reach) as f32;
        let both = self.values.par_iter_mut().zip(&other.values);
        both.for_each(|(own, other)| *own = own.max(other - depth));
    }

    /// Each by its centre and its radius.
    pub fn add_balls(&mut self, balls: &[(Point, f64)]) {
        for &(centre, radius) in balls {
            for cell in cells_near(&self.grid, [centre; 2], radius + self.reach) {
                let depth = (radius - norm(sub(self.grid.cell_centre(cell), centre))) / self.reach;
                let own = &mut self.values[flatten(self.grid.cells, cell)];
                *own = own.max(depth.min(1.0) as f32);
            }
        }
    }
}

impl Sampled for Distances {
    fn padded_grid(&self) -> Grid {
        self.grid
    }

    fn padded_plane(&self, plane: usize, to: &mut Vec<f64>) {
        let count = self.grid.cells[1] * self.grid.cells[2];
        to.extend(self.values[plane * count..][..count].iter().map(|&own| f64::from(own)));
    }
}

/// A cell's centre, which in 2D lies halfway through the plate.
fn sample(grid: &Grid, cell: [usize; 3]) -> Point {
    let height = if grid.dim == 2 { 0.5 * grid.spacing[2] } else { 0.0 };
    add(grid.cell_centre(cell), [0.0, 0.0, height])
}

/// The cells whose centre lies in a box that is widened by a margin.
fn cells_near(grid: &Grid, corners: [Point; 2], margin: f64) -> impl Iterator<Item = [usize; 3]> + use<> {
    let [low, high] = corners.map(|corner| grid.in_cells(corner));
    boxed(std::array::from_fn(|a| {
        let margin = if a < grid.dim { margin / grid.spacing[a] } else { 1.0 };
        (low[a] - margin + 0.5) as usize..((high[a] + margin + 0.5) as usize).min(grid.cells[a])
    }))
}

/// The cells beside the surface find their nearest triangle, and hand it on to their neighbours.
fn unsigned(grid: &Grid, mesh: &Mesh, reach: f64) -> Vec<f32> {
    let is_wall = |&triangle: &[u32; 3]| grid.dim == 3 || unit(mesh.normal(triangle))[2].abs() < 0.5;
    let walls = mesh.triangles.iter().copied().filter(is_wall);
    let triangles: Vec<[Point; 3]> = walls.map(|triangle| mesh.corners(triangle)).collect();
    let mut nearest = vec![(1f32, u32::MAX); grid.cell_count()];
    let offer = |nearest: &mut [(f32, u32)], cell: [usize; 3], number: u32| {
        let own = &mut nearest[flatten(grid.cells, cell)];
        let distance = || (to_triangle(sample(grid, cell), triangles[number as usize]) / reach) as f32;
        let nearer = (own.1 != number).then(distance).filter(|&distance| distance < own.0);
        nearer.map(|distance| *own = (distance, number)).is_some()
    };
    for (number, &corners) in (0..).zip(&triangles) {
        for cell in cells_near(grid, bounds(corners), grid.largest_spacing()) {
            offer(&mut nearest, cell, number);
        }
    }
    let mut waiting: VecDeque<usize> = (0..nearest.len()).filter(|&cell| nearest[cell].0 < 1.0).collect();
    while let Some(cell) = waiting.pop_front() {
        for (axis, by) in (0..grid.dim).flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let (mut beside, number) = (unflatten(grid.cells, cell), nearest[cell].1);
            beside[axis] = beside[axis].wrapping_add_signed(by);
            if beside[axis] < grid.cells[axis] && offer(&mut nearest, beside, number) {
                waiting.push_back(flatten(grid.cells, beside));
            }
        }
    }
    nearest.into_iter().map(|own| own.0).collect()
}

fn to_triangle(point: Point, corners: [Point; 3]) -> f64 {
    let [a, b, c] = corners.map(|corner| sub(corner, point));
    let (normal, sides) = (cross(sub(b, a), sub(c, a)), [[a, b], [b, c], [c, a]]);
    if sides.iter().all(|&[from, to]| dot(cross(from, to), normal) > 0.0) {
        return dot(a, normal).abs() / norm(normal);
    }
    let to_side = |[from, to]: [Point; 2]| {
        let along = sub(to, from);
        let share = -dot(from, along) / dot(along, along).max(f64::MIN_POSITIVE);
        norm(add(from, scale(along, share.clamp(0.0, 1.0))))
    };
    sides.map(to_side).into_iter().fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::grid::indices;

    #[test]
    fn the_distances_to_a_box_are_exact() {
        for dim in [2, 3] {
            let grid = Grid {
                dim,
                cells: [14, 12, if dim == 3 { 13 } else { 1 }],
                origin: [0.0; 3],
                spacing: [1.0, 1.1, 0.9],
            };
            let [low, high] = match dim {
                2 => [[3.3, 4.1, 0.0], [10.2, 9.7, 0.9]],
                _ => [[3.3, 4.1, 2.6], [10.2, 9.7, 8.4]],
            };
            let distances = Distances::new(&grid, Mesh::cuboid([low, high]), 2.5);
            for (cell, value) in indices(grid.cells).zip(distances.values) {
                let at = grid.cell_centre(cell);
                let past: Vec<f64> = (0..dim).map(|a| (low[a] - at[a]).max(at[a] - high[a])).collect();
                let outside = past.iter().map(|past| past.max(0.0).powi(2)).sum::<f64>().sqrt();
                let exact = -outside - past.iter().copied().fold(f64::MIN, f64::max).min(0.0);
                assert!(
                    (f64::from(value) - (exact / 2.5).clamp(-1.0, 1.0)).abs() < 1e-5,
                    "{cell:?}"
                );
            }
        }
    }
}
