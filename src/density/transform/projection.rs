//! The smoothed Heaviside projection (Wang, Lazarov and Sigmund, 2011), which pushes densities toward 0 and 1.

use super::{Context, Transform, Values};
use crate::density::model::DensityModel;
use crate::parallel::chunks::{each_pair, for_each_chunk};

struct Projection;

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    model.transforms.projection.map(|_| Box::new(Projection) as _)
}

impl Transform for Projection {
    fn is_linear(&self) -> bool {
        false
    }

    fn forward(&self, context: Context, values: &mut Values) {
        let heaviside = Heaviside::new(context.stage.sharpness, context.threshold());
        for_each_chunk(values.current, |_, chunk| {
            chunk
                .iter_mut()
                .for_each(|density| *density = heaviside.value(*density))
        });
    }

    fn pull_back(&self, context: Context, input: &[f64], gradient: &mut Values) {
        let heaviside = Heaviside::new(context.stage.sharpness, context.threshold());
        each_pair(gradient.current, input, |gradient, density| {
            gradient * heaviside.slope(density)
        });
    }
}

#[derive(Clone, Copy)]
struct Heaviside {
    sharpness: f64,
    threshold: f64,
    /// tanh at density 0, negated, and its rise from there to density 1.
    foot: f64,
    rise: f64,
}

impl Heaviside {
    fn new(sharpness: f64, threshold: f64) -> Self {
        let foot = (sharpness * threshold).tanh();
        Self {
            sharpness,
            threshold,
            foot,
            rise: foot + (sharpness * (1.0 - threshold)).tanh(),
        }
    }

    fn value(&self, density: f64) -> f64 {
        ((self.foot + (self.sharpness * (density - self.threshold)).tanh()) / self.rise).clamp(0.0, 1.0)
    }

    /// Never quite zero, so that the update's ratio of two slopes stays defined far from any edge.
    fn slope(&self, density: f64) -> f64 {
        (self.sharpness * (1.0 - (self.sharpness * (density - self.threshold)).tanh().powi(2)) / self.rise).max(1e-8)
    }
}
