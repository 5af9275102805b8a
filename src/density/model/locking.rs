//! Where plain cells lock: they cannot bend without shear, nor change their shape at constant volume.

use crate::figures::describe;
use crate::geometry::grid::{Grid, Zone, flatten, indices};
use crate::loads::matrix::{FactorRow, Loads};
use crate::problem::definition::DensityProblem;
use crate::problem::file::choices::ElementKind;
use crate::warning::Warning;

/// Cells that are this many times too stiff get a warning, if they are over this share of the material. The rim of a
/// round body is thin too, but has less.
const TOO_STIFF: f64 = 1.1;
const LOCKED_SHARE: f64 = 0.2;
/// Over this Poisson's ratio the bulk modulus is more than ten times the shear modulus.
const NEARLY_INCOMPRESSIBLE: f64 = 0.45;

/// A 2D sheet is free to thin, and does not lock.
pub fn of_material(problem: &DensityProblem) -> Option<Warning> {
    let poisson = problem.material.poisson;
    (problem.material.element == ElementKind::Plain && problem.grid.dim == 3 && poisson > NEARLY_INCOMPRESSIBLE)
        .then_some(Warning::LockingMaterial(poisson))
}

/// Of the domain's own walls. The members of a design are left alone, because they carry their loads along their length.
pub fn of_wall(problem: &DensityProblem, zones: &[Zone], loads: &Loads) -> Option<Warning> {
    let (grid, poisson) = (&problem.grid, problem.material.poisson);
    if problem.material.element != ElementKind::Plain {
        return None;
    }
    let material = zones.iter().filter(|&&zone| zone != Zone::Void).count();
    (0..grid.dim).find_map(|axis| {
        let locked = || walls(grid, zones, axis).filter(|wall| stiffening(grid, poisson, axis, wall.1) > TOO_STIFF);
        let is_flat = || locked().map(|wall| wall.1).sum::<usize>() == grid.cells[axis] * locked().count();
        let is_loaded_across = || {
            loads.gravity[axis] != 0.0
                || loads.row_of(FactorRow::Acceleration(axis)).is_some()
                || loads
                    .forces()
                    .flatten()
                    .any(|entry| entry.0 % grid.dim == axis && entry.1 != 0.0)
        };
        let share = locked().map(|wall| wall.1).sum::<usize>() as f64 / material as f64;
        // A flat plate that is loaded in its plane does not bend.
        if share <= LOCKED_SHARE || is_flat() && !is_loaded_across() {
            return None;
        }
        // The thickness that the middle one of these cells has, so that a rim does not speak for a wall.
        let mut sorted: Vec<_> = locked().collect();
        let middle = sorted.len() / 2;
        let (cell, thickness) = *sorted.select_nth_unstable_by_key(middle, |wall| (wall.1, wall.0)).1;
        Some(Warning::LockingWall {
            at: describe(grid.cell_centre(cell), grid.dim),
            cells: format!("{thickness} cell{}", if thickness == 1 { "" } else { "s" }),
            factor: stiffening(grid, poisson, axis, thickness),
        })
    })
}

/// The first cell and the length of each run of material along an axis.
fn walls<'a>(grid: &'a Grid, zones: &'a [Zone], axis: usize) -> impl Iterator<Item = ([usize; 3], usize)> + 'a {
    let mut lines = grid.cells;
    lines[axis] = 1;
    indices(lines).flat_map(move |mut cell| {
        let is_material =
            move |cell: [usize; 3]| cell[axis] < grid.cells[axis] && zones[flatten(grid.cells, cell)] != Zone::Void;
        std::iter::from_fn(move || {
            while cell[axis] < grid.cells[axis] && !is_material(cell) {
                cell[axis] += 1;
            }
            let first = cell;
            while is_material(cell) {
                cell[axis] += 1;
            }
            (cell[axis] > first[axis]).then(|| (first, cell[axis] - first[axis]))
        })
    })
}

/// How many times too stiff a beam of plain cells is in pure bending, if it is so many cells thick along an axis. Its
/// cells shear where they should curve, and cannot thin on one side while they swell on the other.
fn stiffening(grid: &Grid, poisson: f64, axis: usize, cells: usize) -> f64 {
    let others = (0..grid.dim).filter(|&a| a != axis);
    let length = others.map(|a| grid.spacing[a]).fold(0.0, f64::max);
    let shear = (length / grid.spacing[axis]).powi(2) / (2.0 * (1.0 + poisson));
    1.0 + (shear + poisson * poisson / (1.0 - poisson * poisson)) / (cells * cells) as f64
}
