//! The right-hand sides that are solved together.

use crate::linalg::columns::Columns;
use crate::parallel::simd::{dot, largest};
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::Kernels;
use std::iter::repeat_n;

/// Scaled to a largest entry of 1, so that f32 serves in any units.
pub struct Block {
    pub loads: Vec<Vec<f64>>,
    pub scales: Vec<f64>,
}

impl Block {
    pub fn new(hierarchy: &Hierarchy, flexibility: f64, columns: &dyn Columns) -> Self {
        Self::with_least_scales(hierarchy, flexibility, columns, &[])
    }

    /// For loads to which others of about these sizes will be added. `flexibility` is the displacement that the kernels
    /// give a unit of, under a unit of force.
    pub fn with_least_scales(hierarchy: &Hierarchy, flexibility: f64, columns: &dyn Columns, least: &[f64]) -> Self {
        let mut loads: Vec<_> = (0..columns.count()).map(|column| columns.dense(column)).collect();
        for load in &mut loads {
            let imposed = load[hierarchy.system.loaded.len()..].iter_mut();
            imposed
                .zip(&hierarchy.attachments.sizes)
                .for_each(|(factor, size)| *factor *= size / flexibility);
        }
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

    /// For each column its factors on the extensions, if any shape is imposed.
    pub fn extension_factors(&self, hierarchy: &Hierarchy) -> Option<Vec<f32>> {
        let (attachments, rows) = (&hierarchy.attachments, hierarchy.system.loaded.len());
        let row = |load: &Vec<f64>| {
            repeat_n(0.0, attachments.motions)
                .chain(load[rows..].iter().map(|&own| own as f32))
                .collect::<Vec<_>>()
        };
        (!attachments.sizes.is_empty()).then(|| self.loads.iter().flat_map(row).collect())
    }

    /// From the work of a column's residual on the kernels' imposed shapes, that on the system's.
    pub fn work_on_imposed(
        &self,
        hierarchy: &Hierarchy,
        column: usize,
        work: impl Iterator<Item = f64>,
    ) -> impl Iterator<Item = f64> {
        work.zip(&hierarchy.attachments.sizes)
            .map(move |(work, size)| work * size * self.scales[column])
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
        hierarchy.ranks().sum(&mut displacement);
        displacement
    }
}
