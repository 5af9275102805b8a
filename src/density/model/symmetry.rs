//! The mirrors across which the stiffness of every design is symmetric, and how they reflect the loads.

use super::DensityModel;
use crate::fem::zones::is_symmetric;
use crate::geometry::grid::reversed;
use crate::linalg::sparse::Entry;
use crate::loads::symmetry::{Reflection, Symmetry};
use std::sync::Arc;

/// Values that differ by less than this share are the same.
const ROUNDING: f64 = 1e-10;

impl DensityModel {
    /// Whether the cases share one matrix and have only forces, and that matrix is symmetric if the design is.
    pub fn has_symmetric_supports(&self, axis: usize) -> bool {
        let (dim, nodes, supports) = (self.grid.dim, self.grid.nodes(), &self.loads.supports[0]);
        let image = |dof: usize| reversed(nodes, 1 << axis, dof / dim) * dim + dof % dim;
        let at = |entries: &[Entry], dof: usize| {
            entries
                .binary_search_by_key(&dof, |own| own.0)
                .map_or(0.0, |place| entries[place].1)
        };
        // The image of each motion must be a sum of motions, and these are orthonormal.
        let is_followed = |motion: &Vec<Entry>| {
            let sign = |dof: usize| if dof % dim == axis { -1.0 } else { 1.0 };
            let share = |other: &Vec<Entry>| {
                motion
                    .iter()
                    .map(|&(dof, own)| sign(dof) * own * at(other, image(dof)))
                    .sum::<f64>()
            };
            supports.motions.iter().map(|other| share(other).powi(2)).sum::<f64>() > 1.0 - ROUNDING
        };
        self.loads.has_only_forces()
            && !supports.is_free
            && self.loads.gravity[axis] == 0.0
            && self.has_symmetric_inserts(axis)
            && supports
                .held
                .iter()
                .all(|&node| supports.fixed[node] == supports.fixed[reversed(nodes, 1 << axis, node)])
            && supports
                .springs
                .iter()
                .all(|&(dof, own)| (at(&supports.springs, image(dof)) - own).abs() <= ROUNDING * own)
            && supports.motions.iter().all(is_followed)
    }

    /// None unless the image of each loaded unknown is one too, and the permanent load is its own image.
    fn reflection(&self, axis: usize) -> Option<Reflection> {
        let (grid, loads) = (&self.grid, &self.loads);
        let image = |&dof: &usize| {
            let other = reversed(grid.nodes(), 1 << axis, dof / grid.dim) * grid.dim + dof % grid.dim;
            let sign = if dof % grid.dim == axis { -1.0 } else { 1.0 };
            Some((loads.dofs.binary_search(&other).ok()? as u32, sign))
        };
        let mut rows: Reflection = loads.dofs.iter().map(image).collect::<Option<_>>()?;
        if let Some(forces) = &loads.permanent {
            let odd = Symmetry(vec![rows.clone()]).part(1, forces.clone());
            let size = |forces: &[f64]| forces.iter().map(|force| force.abs()).sum::<f64>();
            if size(&odd) > ROUNDING * size(forces) {
                return None;
            }
            rows.push((rows.len() as u32, 1.0));
        }
        Some(rows)
    }

    /// Tells the loads of the mirrors. `own` is the model on the problem's own grid, if this one is coarser.
    pub fn with_symmetry(mut self, own: Option<&Self>) -> Self {
        let own = own.unwrap_or(&self);
        let holds = |&axis: &usize| {
            self.transforms.mirror[axis]
                && self.has_symmetric_supports(axis)
                && is_symmetric(own.grid.cells, &own.zones, axis)
        };
        let mirrors = (0..self.grid.dim)
            .filter(holds)
            .filter_map(|axis| self.reflection(axis));
        let symmetry = Symmetry(mirrors.collect());
        Arc::make_mut(&mut self.loads).symmetry = symmetry;
        self
    }
}
