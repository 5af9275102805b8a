//! The load that stands in every case: permanent forces, and the structure's own weight.
//!
//! The load matrix holds it as one extra row, in which every case has a 1. So it stays sparse, and every estimator
//! stays unbiased; only here does that row become forces.

use super::DensityModel;
use super::cells::DesignCells;
use crate::geometry::band::Band;
use crate::geometry::grid::{Zone, flatten, unflatten};
use crate::linalg::columns::{Columns, Generated, LoadPairs};
use crate::parallel::simd::{axpy, dot};
use std::borrow::Cow;

/// The permanent load of one design.
pub struct PermanentLoad {
    /// At the loaded unknowns; None if the problem has no permanent load.
    forces: Option<Vec<f64>>,
}

impl PermanentLoad {
    pub fn new(model: &DensityModel, band: &Band, densities: &[f64]) -> Self {
        let mut forces = model.loads.permanent.clone();
        if model.cell_weight.is_some()
            && let Some(forces) = &mut forces
        {
            let mut nodal = vec![0.0; model.grid.node_count()];
            for (cell, &density) in band.indices().zip(densities) {
                let corners = || model.grid.corners(cell);
                if model.is_void(flatten(model.grid.cells, cell)) && density > 0.0 {
                    // A solid reaches into such a cell, but only the nodes of the material take a force.
                    let takes = |&node: &usize| model.has_material_at(unflatten(model.grid.nodes(), node));
                    let share = density * corners().count() as f64 / corners().filter(takes).count() as f64;
                    corners().filter(takes).for_each(|node| nodal[node] += share);
                } else {
                    corners().for_each(|node| nodal[node] += density);
                }
            }
            forces
                .iter_mut()
                .zip(pulls(model))
                .for_each(|(force, (node, pull))| *force += nodal[node] * pull);
        }
        Self { forces }
    }

    /// The columns with their last row turned into forces.
    pub fn expand<'b>(&'b self, columns: &'b dyn Columns) -> Box<dyn Columns + 'b> {
        Box::new(Generated(columns.count(), move |column| {
            let mut load = columns.dense(column);
            if let Some(forces) = &self.forces {
                let factor = load.pop().unwrap_or(0.0);
                axpy(&mut load, factor, forces);
            }
            load
        }))
    }

    /// The transpose: a displacement with the work of the permanent load as its last row.
    pub fn fold<'b>(&self, displacement: &'b [f64]) -> Cow<'b, [f64]> {
        self.forces.as_ref().map_or(displacement.into(), |forces| {
            [displacement, &[dot(forces, displacement)]].concat().into()
        })
    }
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

/// What self-weight adds to a gradient: λ·∂f/∂ρ + u·∂g/∂ρ over the pairs, which is 2u·∂f/∂ρ for a compliance.
pub struct SelfWeightTerm<'a> {
    model: &'a DensityModel,
    pairs: LoadPairs<'a>,
    /// Half the sum of the displacements, each times its partner's factor of the permanent load.
    displacement: Vec<f64>,
}

impl<'a> SelfWeightTerm<'a> {
    pub fn new(model: &'a DensityModel, pairs: LoadPairs<'a>) -> Option<Self> {
        model.cell_weight.map(|_| Self {
            model,
            pairs,
            displacement: vec![0.0; model.loads.dofs.len()],
        })
    }

    pub fn receive(&mut self, column: usize, displacement: &[f64]) {
        // A change of solver starts the columns anew.
        if column == 0 {
            self.displacement.fill(0.0);
        }
        let LoadPairs { loads, adjoints } = self.pairs;
        let (share, partner) = match adjoints {
            None => (1.0, loads.dense(column)),
            Some(adjoints) if column < loads.count() => (0.5, adjoints.dense(column)),
            Some(_) => (0.5, loads.dense(column - loads.count())),
        };
        axpy(
            &mut self.displacement,
            share * partner[displacement.len()],
            displacement,
        );
    }

    pub fn add_to(&self, DesignCells { band, zones, .. }: &DesignCells, gradient: &mut [f64]) {
        let grid = &self.model.grid;
        let mut work = vec![0.0; grid.node_count()];
        for ((node, pull), u) in pulls(self.model).zip(&self.displacement) {
            work[node] += pull * u;
        }
        for (number, cell) in band.indices().enumerate().filter(|cell| zones[cell.0] == Zone::Design) {
            gradient[number] += 2.0 * grid.corners(cell).map(|node| work[node]).sum::<f64>();
        }
    }
}
