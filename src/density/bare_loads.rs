//! A light force can rest on cells that are too faint to be in the part. Under limits, a penalty fills them.

use super::cells::DesignCells;
use super::model::DensityModel;
use crate::geometry::grid::{Zone, unflatten};
use crate::optimise::stage::Stage;

/// The densest cell at a loaded node is drawn up to this, with a slope of so many cells of volume at no density.
const DENSITY: f64 = 0.7;
/// It rises when the run closes.
const PULLS: [f64; 2] = [15.0, 150.0];

impl DensityModel {
    /// The loaded nodes that no solid region holds.
    fn exposed_nodes(&self) -> &[usize] {
        self.exposed_nodes.get_or_init(|| {
            let mut nodes = self.loads.forced_nodes();
            nodes.retain(|&node| {
                self.grid
                    .cells_around(unflatten(self.grid.nodes(), node))
                    .all(|cell| !self.has_solid(cell))
            });
            nodes
        })
    }
}

/// The penalty's gradient by the densities. None if every force rests on material.
pub fn gradient(
    DesignCells { model, band, zones, .. }: &DesignCells,
    densities: &[f64],
    stage: Stage,
) -> Option<Vec<f64>> {
    let (mut gradient, pull) = (None, PULLS[usize::from(stage.limits.is_closing)]);
    for &node in model.exposed_nodes() {
        let around = model.grid.cells_around(unflatten(model.grid.nodes(), node));
        let places = around
            .filter_map(|cell| band.place(cell))
            .filter(|&place| zones[place] == Zone::Design);
        let densest = places.max_by(|&a, &b| densities[a].total_cmp(&densities[b]));
        if let Some(place) = densest.filter(|&place| densities[place] < DENSITY) {
            gradient.get_or_insert_with(|| vec![0.0; densities.len()])[place] =
                pull * (densities[place] / DENSITY - 1.0);
        }
    }
    gradient
}
