//! The weighted compliance of physical densities and its gradient, for an optimiser that is not ours.

use super::exact_solves::ExactSolves;
use crate::density::model::cells::DesignCells;
use crate::error::Result;
use crate::fem::system::System;
use crate::geometry::band::Banded;
use crate::geometry::grid::{Zone, unflatten};
use crate::linalg::columns::{Columns, LoadPairs};
use crate::loads::body::MaterialSlopes;
use crate::loads::groups::Parts;
use crate::parallel::chunks::for_each_chunk;
use crate::problem::definition::settings::Settings;
use crate::problem::file::choices::LinearSolver;
use crate::solver::Accuracy;
use crate::solver::multigrid::field::Field;
use crate::solver::selection::GridSolver;

/// Adds uᵀku to each cell, where k is its matrix if it were solid.
fn add_energies(system: &System, field: &Field<f64>, cells: &[usize], energies: &mut [f64]) {
    let (dim, size) = (system.grid.dim, system.element.matrix.nrows());
    let entry = |row: usize, column: usize| {
        if row.max(column) < size {
            system.stiffness * system.element.matrix[(row, column)]
        } else {
            0.0
        }
    };
    let matrix: [[f64; 24]; 24] = std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)));
    for_each_chunk(
        energies,
        #[inline(always)]
        |places, energies| {
            for (energy, &cell) in energies.iter_mut().zip(&cells[places]) {
                let (cell, mut u, mut forces) = (unflatten(system.grid.cells, cell), [0.0; 24], [0.0; 24]);
                // Without its translation, a cell that has moved far loses no digits.
                let moved = field.around(cell);
                for corner in 1..1 << dim {
                    (0..dim).for_each(|axis| u[corner * dim + axis] = moved[corner][axis] - moved[0][axis]);
                }
                for (column, value) in matrix.iter().zip(u).take(size).skip(dim) {
                    forces
                        .iter_mut()
                        .zip(column)
                        .for_each(|(force, entry)| *force += entry * value);
                }
                *energy += forces.iter().zip(u).map(|(force, value)| force * value).sum::<f64>();
            }
        },
    );
}

/// The sum of the compliances of `columns`, and its slope by each of the `densities`, which are over all material.
pub fn with_gradient(
    cells: &DesignCells,
    settings: &Settings,
    solver: &mut GridSolver,
    mut densities: Banded,
    (columns, accuracy): (&dyn Columns, Accuracy),
) -> Result<(f64, Vec<f64>)> {
    let (model, numbers) = (&*cells.model, cells.band.numbers().collect::<Vec<_>>());
    // An empty cell may have a slope too, so it must be solved for.
    densities
        .values
        .iter_mut()
        .for_each(|density| *density = density.max(1e-100));
    let law = model.modulus_law(settings.last_penalty());
    let mut solves = ExactSolves::new(model, solver, &densities, law, true);
    if settings.solver == LinearSolver::Auto {
        solves.try_factor(columns.count(), true);
    }
    let (parts, mut slopes) = (
        Parts::new(&model.loads, LoadPairs::self_adjoint(columns)),
        MaterialSlopes::new(&model.loads, model.grid.node_count()),
    );
    let (mut compliance, mut gradient) = (0.0, vec![0.0; numbers.len()]);
    solves.solve(&parts.of(columns), accuracy, &mut |solved| {
        // A change of solver starts the columns anew.
        if solved.column == 0 {
            compliance = 0.0;
            gradient.fill(0.0);
            slopes.clear();
        }
        compliance += solved.folded.compliance;
        add_energies(&model.systems[0], solved.solution.field, &numbers, &mut gradient);
        slopes.add(solved.folded, solved.loads, 2.0);
        Ok(())
    })?;
    model.subtract_expansion(&slopes, &cells.band, &mut gradient);
    law.moduli_and_slopes(&mut densities.values, &mut vec![0.0; numbers.len()]);
    for ((sum, slope), &zone) in gradient.iter_mut().zip(&densities.values).zip(&cells.zones) {
        *sum = if zone == Zone::Design { -slope * *sum } else { 0.0 };
    }
    cells.add_mass_slopes(&slopes.masses, &mut gradient);
    Ok((compliance, gradient))
}
