//! A constant section along an axis.

use super::{Context, Transform, Values};
use crate::density::model::DensityModel;
use crate::geometry::band::Band;
use crate::geometry::grid::{Zone, flatten};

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

    fn spanned_axes(&self, _: &DensityModel) -> [bool; 3] {
        [0, 1, 2].map(|axis| axis == self.axis)
    }

    fn forward(&self, Context { cells, .. }: Context, values: &mut Values) {
        average_lines(&cells.band, self.axis, &cells.zones, values.current);
    }

    /// As a matrix, the mean along lines is its own transpose.
    fn pull_back(&self, context: Context, _: &[f64], gradient: &mut Values) {
        self.forward(context, gradient);
    }
}

/// Replaces the design cells of each line along an axis by their mean.
fn average_lines(band: &Band, axis: usize, zones: &[Zone], values: &mut [f64]) {
    let mut section = band.grid_cells();
    section[axis] = 1;
    let mut sums = vec![[0.0; 2]; section.iter().product()];
    let lines = band.indices().map(|mut cell| {
        cell[axis] = 0;
        flatten(section, cell)
    });
    let designed = lines.enumerate().filter(|cell| zones[cell.0] == Zone::Design);
    designed
        .clone()
        .for_each(|(place, line)| sums[line] = [sums[line][0] + values[place], sums[line][1] + 1.0]);
    designed.for_each(|(place, line)| values[place] = sums[line][0] / sums[line][1]);
}
