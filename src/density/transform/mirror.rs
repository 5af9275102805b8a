//! Symmetry about the mid-planes of the domain.

use super::{Context, Transform, Values};
use crate::density::model::DensityModel;
use rayon::prelude::*;

struct Mirror;

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    model.transforms.mirror.contains(&true).then(|| Box::new(Mirror) as _)
}

impl Transform for Mirror {
    fn is_linear(&self) -> bool {
        true
    }

    fn forward(&self, Context { model, .. }: Context, values: &mut Values) {
        average_images(model.grid.cells, model.transforms.mirror, values.current);
    }

    /// As a matrix, the mean over images is its own transpose.
    fn pull_back(&self, context: Context, _: &[f64], gradient: &mut Values) {
        self.forward(context, gradient);
    }
}

/// Averages each value with its mirror images. Equal inputs give equal bits, so the design stays exactly symmetric.
pub fn average_images(cells: [usize; 3], axes: [bool; 3], values: &mut [f64]) {
    for axis in (0..3).filter(|&axis| axes[axis]) {
        let count = cells[axis];
        let inner = cells[axis + 1..].iter().product::<usize>();
        let average = |low: &mut f64, high: &mut f64| {
            *low = 0.5 * (*low + *high);
            *high = *low;
        };
        let blocks = values
            .par_chunks_mut(count * inner)
            .with_min_len(crate::parallel::chunks::CHUNK.div_ceil(count * inner));
        blocks.for_each(|block| {
            let (low, high) = block.split_at_mut(count / 2 * inner);
            if inner == 1 {
                return low
                    .iter_mut()
                    .zip(high.iter_mut().rev())
                    .for_each(|(low, high)| average(low, high));
            }
            for (low, high) in low.chunks_exact_mut(inner).zip(high.rchunks_exact_mut(inner)) {
                low.iter_mut().zip(high).for_each(|(low, high)| average(low, high));
            }
        });
    }
}
