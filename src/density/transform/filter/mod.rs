//! The density filter: a weighted mean over the design cells within a radius.

pub mod kernel;
mod spectral;
mod stencil;

use super::{Context, Transform, Values, mirror};
use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Grid, Zone};
use crate::optimise::stage::Stage;
use crate::parallel::chunks::{each_pair, for_each_chunk};
use crate::parallel::ranks::Ranks;
use crate::problem::file;
use kernel::Kernel;
use spectral::Spectral;
use std::sync::Arc;
use stencil::Stencil;

/// With more cells than this in the box around the radius, transforms are quicker than a sum over neighbours.
const MOST_NEIGHBOURS: usize = 400;

enum Convolution {
    Stencil(Stencil),
    Spectral(Spectral),
}

/// The filter for one radius on one band. Cells outside the band count as empty.
struct DensityFilter {
    radius: f64,
    band: Arc<Band>,
    convolution: Convolution,
    /// One over the sum of a design cell's weights; zero at other cells.
    scales: Vec<f64>,
}

/// Built when the stage is known.
struct StagedFilter(Option<DensityFilter>);

/// A problem without a filter gets one that takes in no neighbour, since it also clears the solid and void cells.
pub fn new(_: &DensityModel) -> Option<Box<dyn Transform>> {
    Some(Box::new(StagedFilter(None)))
}

impl Transform for StagedFilter {
    fn is_linear(&self) -> bool {
        true
    }

    fn set_stage(&mut self, DesignCells { model, band, .. }: &DesignCells, stage: Stage) -> bool {
        let filter = model.filter(stage);
        // Freed first: two filters at once would set the peak of memory.
        self.0.take_if(|built| built.radius != filter.radius);
        let changed = self.0.is_none();
        self.0
            .get_or_insert_with(|| DensityFilter::new(&model.grid, &filter, &model.zones, band.clone()));
        changed
    }

    fn forward(&self, context: Context, values: &mut Values) {
        self.0
            .iter()
            .for_each(|filter| values.replace(|from, to| filter.apply(from, to, context.ranks)));
    }

    fn pull_back(&self, context: Context, _: &[f64], gradient: &mut Values) {
        self.0
            .iter()
            .for_each(|filter| gradient.replace(|from, to| filter.apply_transposed(from, to, context.ranks)));
    }
}

impl DensityFilter {
    /// `zones` cover the whole grid.
    fn new(grid: &Grid, filter: &file::Filter, zones: &[Zone], band: Arc<Band>) -> Self {
        let (convolution, half_width) = Convolution::new(grid, filter, &band);
        let mut scales = vec![0.0; band.len()];
        let designed = band.dilated(half_width).select(|_, cell| zones[cell] == Zone::Design);
        convolution.apply(&designed, |_| 1.0, &band, &mut scales);
        let zones = band.gather(zones);
        for_each_chunk(&mut scales, |places, sums| {
            sums.iter_mut()
                .zip(&zones[places])
                .for_each(|(sum, &zone)| *sum = if zone == Zone::Design { 1.0 / *sum } else { 0.0 });
        });
        Self {
            radius: filter.radius,
            band,
            convolution,
            scales,
        }
    }

    /// The filtered design; zero at solid and void cells.
    fn apply(&self, design: &[f64], to: &mut [f64], ranks: Ranks) {
        let Self { band, scales, .. } = self;
        let value = |cell: usize| if scales[cell] > 0.0 { design[cell] } else { 0.0 };
        self.convolution.shared(ranks, band, value, to);
        each_pair(to, scales, |sum, scale| (sum * scale).clamp(0.0, 1.0));
    }

    /// The transpose: a gradient by the filtered design becomes one by the design.
    fn apply_transposed(&self, gradient: &[f64], to: &mut [f64], ranks: Ranks) {
        let Self { band, scales, .. } = self;
        self.convolution
            .shared(ranks, band, |cell| gradient[cell] * scales[cell], to);
        each_pair(to, scales, |sum, scale| if scale > 0.0 { sum } else { 0.0 });
    }
}

/// For the cells near a solid region, the share of the filter's weights that falls on it.
pub fn solid_share(model: &DensityModel) -> Banded {
    let (grid, solid, filter) = (&model.grid, model.solid_band(), model.filter(Stage::plain(1.0)));
    let (convolution, half_width) = Convolution::new(grid, &filter, solid);
    let band = solid.dilated(half_width);
    let (mut values, sums) = (vec![0.0; band.len()], material_weights(model, &band));
    let shares = solid.map(|_, cell| model.shares.get(cell).map_or(1.0, |shares| shares.solid.into()));
    convolution.apply(solid, |place| shares[place], &band, &mut values);
    each_pair(&mut values, &sums, |solid, all| (solid / all.max(1e-9)).clamp(0.0, 1.0));
    mirror::symmetric(
        Banded {
            band: band.into(),
            values,
        },
        model.transforms.mirror,
    )
}

/// For each cell of a band, the sum of the filter's weights that fall on cells which are not void.
pub fn material_weights(model: &DensityModel, band: &Band) -> Vec<f64> {
    let (convolution, half_width) = Convolution::new(&model.grid, &model.filter(Stage::plain(1.0)), band);
    let material = band.dilated(half_width).select(|_, cell| !model.is_void(cell));
    let mut sums = vec![0.0; band.len()];
    convolution.apply(&material, |_| 1.0, band, &mut sums);
    sums
}

impl Convolution {
    /// For about so many cells as `band` has. Also gives how many cells away a weight can be non-zero.
    fn new(grid: &Grid, &file::Filter { radius, shape }: &file::Filter, band: &Band) -> (Self, [usize; 3]) {
        let half_width =
            std::array::from_fn(|a| (((radius / grid.spacing[a]).ceil() - 1.0) as usize).min(grid.cells[a] - 1));
        let kernel = Kernel {
            grid: *grid,
            radius,
            shape,
            half_width,
        };
        // The transforms always take the whole grid.
        let neighbours = half_width.iter().map(|r| 2 * r + 1).product::<usize>();
        if neighbours * band.len() > MOST_NEIGHBOURS * grid.cell_count() {
            (Self::Spectral(Spectral::new(kernel)), half_width)
        } else {
            (Self::Stencil(Stencil::new(kernel)), half_width)
        }
    }

    /// Takes the `value` of each place of `from`, and writes an array over `band`.
    fn apply(&self, from: &Band, value: impl Fn(usize) -> f64 + Sync, band: &Band, to: &mut [f64]) {
        match self {
            Self::Stencil(stencil) => stencil.apply(from, value, (band, 0..band.shape()[0]), to),
            Self::Spectral(spectral) => spectral.apply(from, value, band, to),
        }
    }

    /// The same within one band. Each of the ranks sums the neighbours in some planes; transforms they all repeat.
    fn shared(&self, ranks: Ranks, band: &Band, value: impl Fn(usize) -> f64 + Sync, to: &mut [f64]) {
        let Self::Stencil(stencil) = self else {
            return self.apply(band, value, band, to);
        };
        let all: Vec<usize> = (0..band.shape()[0]).collect();
        let first = |rank: usize| match rank < ranks.size {
            true => all.partition_point(|&plane| band.places(0..plane).len() * ranks.size < rank * band.len()),
            false => all.len(),
        };
        let planes = |rank: usize| first(rank)..first(rank + 1);
        stencil.apply(band, value, (band, planes(ranks.rank)), to);
        ranks.gather(to, (0..ranks.size).map(|rank| band.places(planes(rank))));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::grid::{indices, unflatten};
    use crate::linalg::vector::{norm, sub};
    use crate::problem::file::FilterShape;
    use rand::{RngExt, SeedableRng};

    /// Narrow radii take the stencil and wide ones the transforms.
    #[test]
    fn matches_the_definition_and_its_transpose() {
        crate::parallel::simd::forced::on_every_instruction_set(assert_definition);
    }

    fn weighted_mean(grid: &Grid, filter: file::Filter, zones: &[Zone], values: &[f64], cell: usize) -> f64 {
        let (centre, mut sum, mut total) = (grid.cell_centre(unflatten(grid.cells, cell)), 0.0, 0.0);
        for (other, at) in indices(grid.cells)
            .enumerate()
            .filter(|other| zones[other.0] == Zone::Design)
        {
            let cone = (1.0 - norm(sub(centre, grid.cell_centre(at))) / filter.radius).max(0.0);
            let weight = if filter.shape == FilterShape::Linear {
                cone
            } else {
                cone * cone
            };
            sum += weight * values[other];
            total += weight;
        }
        sum / total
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
                let kept: Vec<bool> = zones
                    .iter()
                    .map(|_| shape == FilterShape::Linear || random.random_bool(0.8))
                    .collect();
                let band = Arc::new(Band::whole(cells).select(|_, cell| kept[cell]));
                let [x, g]: [Vec<f64>; 2] = [0, 1].map(|_| band.numbers().map(|_| random.random()).collect());
                let filter = DensityFilter::new(&grid, &file::Filter { radius, shape }, &zones, band.clone());
                let (mut filtered, mut pulled) = (x.clone(), x.clone());
                filter.apply(&x, &mut filtered, Ranks::ALONE);
                filter.apply_transposed(&g, &mut pulled, Ranks::ALONE);
                let everywhere = band.spread(&x);
                for (place, cell) in band
                    .numbers()
                    .enumerate()
                    .step_by(7)
                    .filter(|cell| zones[cell.1] == Zone::Design)
                {
                    let mean = weighted_mean(&grid, file::Filter { radius, shape }, &zones, &everywhere, cell);
                    assert!((filtered[place] - mean).abs() < 1e-12, "{cells:?} {radius}");
                }
                assert!(
                    (crate::parallel::simd::dot(&filtered, &g) / crate::parallel::simd::dot(&x, &pulled) - 1.0).abs()
                        < 1e-12
                );
            }
        }
    }
}
