//! The load that stands in every case: permanent forces, and the structure's own weight.
//!
//! The load matrix holds it as one extra row, in which every case has a 1. So it stays sparse, and every estimator
//! stays unbiased; only here does that row become forces.

use super::model::DensityModel;
use crate::geometry::grid::{Zone, indices};
use crate::linalg::columns::{Columns, Generated};
use crate::parallel::simd::{axpy, dot};
use std::borrow::Cow;

/// The permanent load of one design.
pub struct PermanentLoad<'a> {
    model: &'a DensityModel,
    /// At the loaded unknowns; None if the problem has no permanent load.
    forces: Option<Vec<f64>>,
}

impl<'a> PermanentLoad<'a> {
    pub fn new(model: &'a DensityModel, densities: &[f64]) -> Self {
        let mut forces = model.loads.permanent.clone();
        if model.cell_weight.is_some()
            && let Some(forces) = &mut forces
        {
            let mut nodal = vec![0.0; model.grid.node_count()];
            for (cell, &density) in indices(model.grid.cells).zip(densities) {
                model.grid.corners(cell).for_each(|node| nodal[node] += density);
            }
            forces
                .iter_mut()
                .zip(Self::pulls(model))
                .for_each(|(force, (node, pull))| *force += nodal[node] * pull);
        }
        Self { model, forces }
    }

    /// For each loaded unknown, its node and the force of one solid cell on it.
    fn pulls(model: &DensityModel) -> impl Iterator<Item = (usize, f64)> {
        let dim = model.grid.dim;
        let weight = model.cell_weight.unwrap_or_default();
        model
            .loads
            .dofs
            .iter()
            .map(move |dof| (dof / dim, weight[dof % dim] / f64::from(1 << dim)))
    }

    /// The columns with their last row turned into forces.
    pub fn expand<'b>(&'b self, columns: &'b dyn Columns) -> impl Columns + 'b {
        Generated(columns.count(), move |column| {
            let mut load = columns.dense(column);
            if let Some(forces) = &self.forces {
                let factor = load.pop().unwrap_or(0.0);
                axpy(&mut load, factor, forces);
            }
            load
        })
    }

    /// The transpose: a displacement with the work of the permanent load as its last row.
    pub fn fold<'b>(&self, displacement: &'b [f64]) -> Cow<'b, [f64]> {
        self.forces.as_ref().map_or(displacement.into(), |forces| {
            [displacement, &[dot(forces, displacement)]].concat().into()
        })
    }

    pub fn depends_on_design(&self) -> bool {
        self.model.cell_weight.is_some()
    }

    /// Adds the change of compliance through the weight, 2 u·∂f/∂ρ. `displacement_sum` is the sum of the columns' displacements,
    /// each times its factor of the permanent load.
    pub fn add_gradient(&self, displacement_sum: &[f64], gradient: &mut [f64]) {
        let model = self.model;
        let mut work = vec![0.0; self.model.grid.node_count()];
        Self::pulls(model)
            .zip(displacement_sum)
            .for_each(|((node, pull), u)| work[node] += pull * u);
        for (number, cell) in indices(model.grid.cells)
            .enumerate()
            .filter(|cell| model.zones[cell.0] == Zone::Design)
        {
            gradient[number] += 2.0 * model.grid.corners(cell).map(|node| work[node]).sum::<f64>();
        }
    }
}
