//! The density filter: a weighted mean over the design cells within a radius.

pub mod kernel;
mod spectral;
mod stencil;

use super::{Context, Transform, Values};
use crate::density::model::DensityModel;
use crate::geometry::grid::{Grid, Zone};
use crate::optimise::stage::Stage;
use crate::parallel::chunks::{CHUNK, each_pair};
use crate::problem::file::{self, FilterShape};
use kernel::Kernel;
use rayon::prelude::*;
use spectral::Spectral;
use stencil::Stencil;

/// With more cells than this in the box around the radius, transforms are quicker than a sum over neighbours.
const MOST_NEIGHBOURS: usize = 400;

enum Convolution {
    Stencil(Stencil),
    Spectral(Spectral),
}

struct DensityFilter {
    /// The factor on the radius that this was built for.
    radius_scale: f64,
    convolution: Convolution,
    /// One over the sum of a design cell's weights; zero at other cells.
    scales: Vec<f64>,
}

/// A problem without a filter gets one that takes in no neighbour, since it also clears the solid and void cells.
pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    Some(Box::new(DensityFilter::new(
        &model.grid,
        model.transforms.filter.as_ref(),
        1.0,
        &model.zones,
    )))
}

impl Transform for DensityFilter {
    fn is_linear(&self) -> bool {
        true
    }

    fn set_stage(&mut self, model: &DensityModel, stage: Stage) -> bool {
        let changed = stage.radius_scale != self.radius_scale;
        if changed {
            // Freed first: two filters at once would set the peak of memory.
            self.scales = Vec::new();
            *self = Self::new(
                &model.grid,
                model.transforms.filter.as_ref(),
                stage.radius_scale,
                &model.zones,
            );
        }
        changed
    }

    fn forward(&self, _: Context, values: &mut Values) {
        values.replace(|from, to| self.apply(from, to));
    }

    fn pull_back(&self, _: Context, _: &[f64], gradient: &mut Values) {
        gradient.replace(|from, to| self.apply_transposed(from, to));
    }
}

impl DensityFilter {
    fn new(grid: &Grid, filter: Option<&file::Filter>, radius_scale: f64, zones: &[Zone]) -> Self {
        let (radius, shape) = filter.map_or((0.5 * grid.smallest_spacing(), FilterShape::Linear), |filter| {
            (radius_scale * filter.radius, filter.shape)
        });
        let half_width =
            std::array::from_fn(|a| (((radius / grid.spacing[a]).ceil() - 1.0) as usize).min(grid.cells[a] - 1));
        let kernel = Kernel {
            grid: *grid,
            radius,
            shape,
            half_width,
        };
        let wide = half_width.iter().map(|r| 2 * r + 1).product::<usize>() > MOST_NEIGHBOURS;
        let convolution = if wide {
            Convolution::Spectral(Spectral::new(kernel))
        } else {
            Convolution::Stencil(Stencil::new(kernel))
        };
        let mut scales = vec![0.0; zones.len()];
        let designed = |cell: usize| zones[cell] == Zone::Design;
        convolution.apply(|cell| f64::from(designed(cell)), &mut scales);
        scales
            .par_iter_mut()
            .enumerate()
            .with_min_len(CHUNK)
            .for_each(|(cell, sum)| *sum = if designed(cell) { 1.0 / *sum } else { 0.0 });
        Self {
            radius_scale,
            convolution,
            scales,
        }
    }

    /// The filtered design; zero at solid and void cells.
    fn apply(&self, design: &[f64], to: &mut [f64]) {
        let scales = &self.scales;
        self.convolution
            .apply(|cell| if scales[cell] > 0.0 { design[cell] } else { 0.0 }, to);
        each_pair(to, scales, |sum, scale| (sum * scale).clamp(0.0, 1.0));
    }

    /// The transpose: a gradient by the filtered design becomes one by the design.
    fn apply_transposed(&self, gradient: &[f64], to: &mut [f64]) {
        let scales = &self.scales;
        self.convolution.apply(|cell| gradient[cell] * scales[cell], to);
        each_pair(to, scales, |sum, scale| if scale > 0.0 { sum } else { 0.0 });
    }
}

impl Convolution {
    fn apply(&self, value: impl Fn(usize) -> f64 + Sync, to: &mut [f64]) {
        match self {
            Self::Stencil(stencil) => stencil.apply(value, to),
            Self::Spectral(spectral) => spectral.apply(value, to),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::grid::indices;
    use rand::{RngExt, SeedableRng};

    /// Narrow radii take the stencil and wide ones the transforms.
    #[test]
    fn matches_the_definition_and_its_transpose() {
        crate::parallel::simd::forced::on_every_instruction_set(assert_definition);
    }

    fn assert_definition() {
        let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(1);
        for (cells, radius) in [
            ([9, 7, 5], 0.4),
            ([9, 7, 5], 2.5),
            ([13, 11, 12], 6.5),
            ([7, 12, 14], 40.0),
            ([23, 9, 1], 3.1),
            ([41, 37, 1], 19.0),
        ] {
            for shape in [FilterShape::Linear, FilterShape::Quadratic] {
                let grid = Grid {
                    dim: if cells[2] == 1 { 2 } else { 3 },
                    cells,
                    origin: [0.0; 3],
                    spacing: [1.0, 0.8, 1.1],
                };
                let zones: Vec<_> = indices(cells)
                    .map(|_| {
                        [Zone::Solid, Zone::Void, Zone::Design, Zone::Design, Zone::Design][random.random_range(0..5)]
                    })
                    .collect();
                let [x, g]: [Vec<f64>; 2] = [0, 1].map(|_| zones.iter().map(|_| random.random()).collect());
                let filter = DensityFilter::new(&grid, Some(&file::Filter { radius, shape }), 1.0, &zones);
                let (mut filtered, mut pulled) = (x.clone(), x.clone());
                filter.apply(&x, &mut filtered);
                filter.apply_transposed(&g, &mut pulled);
                for (number, cell) in indices(cells)
                    .enumerate()
                    .step_by(7)
                    .filter(|cell| zones[cell.0] == Zone::Design)
                {
                    let (mut sum, mut total) = (0.0, 0.0);
                    for (other, at) in indices(cells)
                        .enumerate()
                        .filter(|other| zones[other.0] == Zone::Design)
                    {
                        let cone = (1.0
                            - crate::linalg::vector::norm(crate::linalg::vector::sub(
                                grid.cell_centre(cell),
                                grid.cell_centre(at),
                            )) / radius)
                            .max(0.0);
                        let weight = if shape == FilterShape::Linear {
                            cone
                        } else {
                            cone * cone
                        };
                        sum += weight * x[other];
                        total += weight;
                    }
                    assert!((filtered[number] - sum / total).abs() < 1e-12, "{cells:?} {radius}");
                }
                assert!(
                    (crate::parallel::simd::dot(&filtered, &g) / crate::parallel::simd::dot(&x, &pulled) - 1.0).abs()
                        < 1e-12
                );
            }
        }
    }
}
