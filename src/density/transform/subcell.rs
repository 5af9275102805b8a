//! Lets the projection give each cell about the share of it that the part fills.
//!
//! A steep projection jumps within a fraction of a cell, so the steps would see a staircase and not the contour. This
//! map draws the field toward the threshold where it is steep, so that the jump always takes about one cell (after
//! Hammond, Oskooi, Hammond, Chen, Ralph and Johnson, 2025).

use super::{Context, Transform, Values};
use crate::density::model::DensityModel;
use crate::geometry::band::neighbours::Neighbours;
use crate::geometry::level_field::SHARE_STEEPNESS;
use crate::parallel::chunks::tabulate;

struct Subcell;

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    model.follows_contour().then(|| Box::new(Subcell) as _)
}

/// The mean of the squared differences on either side, summed over the axes. It does not vanish on a ridge.
#[inline(always)]
fn squared_slope(neighbours: &Neighbours, field: &[f64], place: usize) -> f64 {
    let mut sum = 0.0;
    for axis in 0..neighbours.dim {
        let [before, after] = neighbours.along(place, axis);
        let squares = (field[before] - field[place]).powi(2) + (field[after] - field[place]).powi(2);
        sum += neighbours.share(place, axis) * squares;
    }
    sum
}

impl Transform for Subcell {
    fn is_linear(&self) -> bool {
        false
    }

    fn forward(&self, context: Context, values: &mut Values) {
        let (neighbours, threshold) = (context.cells.design_neighbours(), context.threshold());
        let steep = (context.stage.sharpness / SHARE_STEEPNESS).powi(2);
        values.replace(|field, to| {
            tabulate(to, |place| {
                threshold + (field[place] - threshold) / (1.0 + steep * squared_slope(neighbours, field, place)).sqrt()
            })
        });
    }

    fn pull_back(&self, context: Context, field: &[f64], gradient: &mut Values) {
        let (neighbours, threshold) = (context.cells.design_neighbours(), context.threshold());
        let steep = (context.stage.sharpness / SHARE_STEEPNESS).powi(2);
        // For each cell, the slope by its own value, and twice that by its squared slope.
        let mut slopes = vec![[0.0; 2]; field.len()];
        tabulate(&mut slopes, |place| {
            let factor = (1.0 + steep * squared_slope(neighbours, field, place)).sqrt().recip();
            let own = gradient.current[place] * factor;
            [own, -own * factor * factor * steep * (field[place] - threshold)]
        });
        tabulate(gradient.current, |place| {
            let mut sum = slopes[place][0];
            for axis in 0..neighbours.dim {
                let weight = |cell: usize| slopes[cell][1] * neighbours.share(cell, axis);
                for other in neighbours.along(place, axis) {
                    sum += (field[place] - field[other]) * (weight(place) + weight(other));
                }
            }
            sum
        });
    }
}
