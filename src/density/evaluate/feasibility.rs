//! What can be told, before a run, of limits that cannot be met.

use crate::density::model::DensityModel;
use crate::figures::describe;
use crate::geometry::grid::{Zone, unflatten};
use crate::linalg::vector::{Point, norm};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::verdict::LimitKind;
use crate::warning::Warning;
use std::collections::BTreeMap;

/// A design can round a corner at which the solid block is over its limit, but not relieve this share of the block.
const OVERSTRESSED_SHARE: f64 = 0.02;
/// Under an even traction, confinement lowers the von Mises stress to about this share of it.
const CONFINED: f64 = 0.6;

impl DensityModel {
    /// A cell must carry the forces on its own corners, whatever the design.
    pub fn concentrated_load(&self) -> Option<Warning> {
        let (grid, limit) = (&self.grid, self.stress_limit?);
        let face = grid.spacing.iter().product::<f64>() / grid.smallest_spacing();
        let mut worst = (0.0, 0, 0);

        for (number, forces) in self.loads.forces().enumerate() {
            let mut on_cells = BTreeMap::<usize, Point>::new();
            for (dof, force) in forces {
                let around = || {
                    grid.cells_around(unflatten(grid.nodes(), dof / grid.dim))
                        .filter(|&cell| self.zones[cell] != Zone::Void)
                };
                let share = force / around().count() as f64;
                around().for_each(|cell| on_cells.entry(cell).or_default()[dof % grid.dim] += share);
            }
            let counted = on_cells.into_iter().filter(|cell| self.ignored.place(cell.0).is_none());
            worst = counted
                .map(|(cell, force)| (norm(force) / face, cell, number))
                .fold(worst, |a, b| if b.0 > a.0 { b } else { a });
        }
        let (stress, cell, load) = (worst.0, unflatten(grid.cells, worst.1), self.loads.describe(worst.2));
        let at = describe(grid.cell_centre(cell), grid.dim);
        (CONFINED * stress > limit).then_some(Warning::ConcentratedLoad {
            load,
            stress,
            at,
            limit,
        })
    }

    /// From the evaluation of a design that is solid everywhere.
    pub fn limits_unmet_when_solid(&self, solid: &Assessment) -> Vec<Warning> {
        let (grid, values) = (&self.grid, solid.envelope.as_ref());
        let overstressed = values.map_or(0, |envelope| {
            envelope.values.iter().filter(|cell| cell.value > 1.0).count()
        }) as f64
            / self.material_cells;
        let mut loaded = self
            .loads
            .forced_nodes()
            .into_iter()
            .flat_map(|node| grid.cells_around(unflatten(grid.nodes(), node)));
        let is_at_load = values.is_some_and(|envelope| loaded.any(|cell| envelope.at(cell).value > 1.1));
        let warning = |limit: &crate::optimise::outcome::verdict::Limit| {
            let cure = match limit.kind {
                LimitKind::Stress if overstressed > OVERSTRESSED_SHARE => "enlarge the domain or raise the limit",
                LimitKind::Stress if is_at_load => {
                    "spread the load over a larger region, or list the place under limits.ignore"
                }
                // Less material may well vibrate faster.
                LimitKind::Stress | LimitKind::Frequency => return None,
                _ => "enlarge the domain, add supports or raise the limit",
            };
            let limit = limit.statement();
            Some(Warning::UnmetWhenSolid { limit, cure })
        };
        solid
            .limits
            .iter()
            .filter(|limit| !limit.met)
            .filter_map(warning)
            .collect()
    }
}
