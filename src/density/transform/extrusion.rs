//! A constant section along an axis.

use super::{Context, Transform, Values};
use crate::density::model::DensityModel;
use crate::geometry::grid::Zone;
use rayon::prelude::*;

struct Extrusion {
    axis: usize,
}

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    Some(Box::new(Extrusion {
        axis: model.transforms.extrusion?,
    }))
}

impl Transform for Extrusion {
    fn is_linear(&self) -> bool {
        true
    }

    fn forward(&self, Context { model, .. }: Context, values: &mut Values) {
        average_lines(model.grid.cells, self.axis, &model.zones, values.current);
    }

    /// As a matrix, the mean along lines is its own transpose.
    fn pull_back(&self, context: Context, _: &[f64], gradient: &mut Values) {
        self.forward(context, gradient);
    }
}

/// Replaces the design cells of each line along an axis by their mean.
fn average_lines(cells: [usize; 3], axis: usize, zones: &[Zone], values: &mut [f64]) {
    let inner = cells[axis + 1..].iter().product::<usize>();
    values
        .par_chunks_mut(cells[axis] * inner)
        .zip(zones.par_chunks(cells[axis] * inner))
        .for_each(|(block, zones)| {
            let mut sums = vec![[0.0; 2]; inner];
            let designed = || {
                zones
                    .iter()
                    .enumerate()
                    .filter(|cell| *cell.1 == Zone::Design)
                    .map(|cell| cell.0)
            };
            designed().for_each(|cell| {
                sums[cell % inner] = [sums[cell % inner][0] + block[cell], sums[cell % inner][1] + 1.0]
            });
            designed().for_each(|cell| block[cell] = sums[cell % inner][0] / sums[cell % inner][1]);
        });
}
