//! The mirrors across which the stiffness of every design is symmetric, and how they reflect the loads.

use super::DensityModel;
use crate::fem::zones::is_symmetric;
use crate::geometry::grid::reversed;
use crate::loads::symmetry::{Reflection, Symmetry};
use std::sync::Arc;

impl DensityModel {
    pub fn has_symmetric_supports(&self, axis: usize) -> bool {
        let (fixed, nodes) = (&self.system.fixed, self.grid.nodes());
        (self.system.held.iter()).all(|&node| fixed[node] == fixed[reversed(nodes, 1 << axis, node)])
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
            if size(&odd) > 1e-10 * size(forces) || self.cell_weight.is_some_and(|weight| weight[axis] != 0.0) {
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
