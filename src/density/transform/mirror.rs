//! Symmetry about the mid-planes of the domain.

use super::{Context, Transform, Values};
use crate::density::model::DensityModel;
use crate::geometry::band::{Band, Banded, lines_last};
use crate::parallel::chunks::CHUNK;
use rayon::prelude::*;
use std::ops::Range;

struct Mirror;

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    model.transforms.mirror.contains(&true).then(|| Box::new(Mirror) as _)
}

impl Transform for Mirror {
    fn is_linear(&self) -> bool {
        true
    }

    fn forward(&self, Context { cells, .. }: Context, values: &mut Values) {
        average_images(&cells.band, cells.model.transforms.mirror, values);
    }

    /// As a matrix, the mean over images is its own transpose.
    fn pull_back(&self, context: Context, _: &[f64], gradient: &mut Values) {
        self.forward(context, gradient);
    }
}

/// The mean of a field and its images.
pub fn symmetric(field: Banded, axes: [bool; 3]) -> Banded {
    let mut field = field.over((*field.band).clone().with_images(axes), 0.0);
    let (spare, current) = (&mut vec![0.0; field.values.len()], &mut field.values);
    average_images(&field.band, axes, &mut Values { current, spare });
    field
}

/// Averages each value with its mirror images, which the band must hold. Equal inputs give equal bits, so the design
/// stays exactly symmetric.
pub fn average_images(band: &Band, axes: [bool; 3], values: &mut Values) {
    let ([count, rows, _], axes) = (band.shape(), lines_last(band.grid_cells(), axes));
    for axis in (0..3).filter(|&axis| axes[axis]) {
        values.replace(|from, to| {
            let parts = band.split(to, (count * CHUNK).div_ceil(band.len().max(1)));
            parts.into_par_iter().for_each(|(planes, first, to)| {
                let mut average = |own: Range<usize>, image: Range<usize>| {
                    let pairs = to[own.start - first..].iter_mut().zip(&from[own]);
                    let mean = |((to, own), image): ((&mut f64, &f64), &f64)| *to = 0.5 * (own + image);
                    match axis {
                        2 => pairs.zip(from[image].iter().rev()).for_each(mean),
                        _ => pairs.zip(&from[image]).for_each(mean),
                    }
                };
                for plane in planes {
                    // A plane and its image have the same cells.
                    if axis == 0 {
                        average(
                            band.places(plane..plane + 1),
                            band.places(count - 1 - plane..count - plane),
                        );
                        continue;
                    }
                    // So have a line and its image, which lies as far from the other end of the plane.
                    let places = band.places(plane..plane + 1);
                    for own in (plane * rows..(plane + 1) * rows).map(|line| band.line_places(line)) {
                        let end = if axis == 1 {
                            places.end - (own.start - places.start)
                        } else {
                            own.end
                        };
                        average(own.clone(), end - own.len()..end);
                    }
                }
            });
        });
    }
}
