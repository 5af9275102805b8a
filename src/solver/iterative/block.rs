//! The right-hand sides that are solved together.

use crate::linalg::columns::Columns;
use crate::parallel::simd::{dot, largest};
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::Kernels;

/// Scaled to a largest entry of 1, so that f32 serves in any units.
pub struct Block {
    pub loads: Vec<Vec<f64>>,
    pub scales: Vec<f64>,
}

impl Block {
    pub fn new(columns: &dyn Columns) -> Self {
        Self::with_least_scales(columns, &[])
    }

    /// For loads to which others of about these sizes will be added.
    pub fn with_least_scales(columns: &dyn Columns, least: &[f64]) -> Self {
        let mut loads: Vec<_> = (0..columns.count()).map(|column| columns.dense(column)).collect();
        let scale = |(column, load): (usize, &Vec<f64>)| largest(load).max(least.get(column).copied().unwrap_or(0.0));
        let scales: Vec<f64> = loads.iter().enumerate().map(scale).collect();
        for (load, &scale) in loads.iter_mut().zip(&scales).filter(|pair| *pair.1 > 0.0) {
            load.iter_mut().for_each(|value| *value /= scale);
        }
        Self { loads, scales }
    }

    pub fn scatter(&self, hierarchy: &Hierarchy, kernels: &mut impl Kernels) {
        let of_site = |&(_, row): &(u32, u32)| self.loads.iter().map(move |load| load[row as usize] as f32);
        kernels.scatter(
            self.loads.len(),
            &hierarchy.loaded.iter().flat_map(of_site).collect::<Vec<_>>(),
        );
    }

    pub fn squared_norms(&self) -> Vec<f64> {
        self.loads.iter().map(|load| dot(load, load).max(1.0)).collect()
    }

    /// One column of what [`Kernels::gather`] gives, times `factor`, at the system's loaded unknowns.
    pub fn displacement(&self, hierarchy: &Hierarchy, gathered: &[f32], column: usize, factor: f64) -> Vec<f64> {
        let mut displacement = vec![0.0; hierarchy.system.loaded.len()];
        for (&(_, row), values) in hierarchy.loaded.iter().zip(gathered.chunks(self.loads.len())) {
            displacement[row as usize] = f64::from(values[column]) * factor;
        }
        displacement
    }
}
