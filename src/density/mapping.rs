//! From design variables to physical densities and back: filter, extrusion, projection and mirror.

use super::model::DensityModel;
use super::transform::filter::DensityFilter;
use super::transform::mirror;
use super::transform::projection::Heaviside;
use crate::geometry::grid::Zone;
use crate::optimise::structure::Stage;
use crate::parallel::chunks::{each_pair, for_each_chunk, sums};
use crate::problem::file;

pub struct Mapping<'a> {
    model: &'a DensityModel,
    filter: DensityFilter,
    stage: Stage,
    /// The densities before the projection, if there is one.
    filtered: Vec<f64>,
    /// The volume constraint in cells: `weights · design = budget`. With a projection, linearised at the last design.
    pub weights: Vec<f64>,
    pub budget: f64,
}

fn filter(model: &DensityModel, radius_scale: f64) -> DensityFilter {
    let scaled = model.transforms.filter.as_ref().map(|filter| file::Filter {
        radius: radius_scale * filter.radius,
        ..*filter
    });
    DensityFilter::new(&model.grid, scaled.as_ref(), &model.zones)
}

impl<'a> Mapping<'a> {
    pub fn new(model: &'a DensityModel) -> Self {
        Self {
            model,
            filter: filter(model, 1.0),
            stage: Stage::plain(1.0),
            filtered: Vec::new(),
            weights: Vec::new(),
            budget: 0.0,
        }
    }

    /// The volume that the design cells are to hold.
    pub fn volume(&self) -> f64 {
        (self.stage.volume * self.model.design_volume()).min(self.model.design_cells() as f64)
    }

    /// The projection at an offset of `side` times the robust one: eroded for 1, dilated for -1.
    fn heaviside(&self, side: f64) -> Option<Heaviside> {
        self.model
            .transforms
            .projection
            .as_ref()
            .map(|projection| Heaviside::new(self.stage.sharpness, projection.nominal + side * projection.offset))
    }

    /// Writes the densities to analyse, and brings the volume constraint up to date.
    pub fn forward(&mut self, design: &[f64], stage: Stage, to: &mut [f64]) {
        if stage.radius_scale != self.stage.radius_scale {
            // Freed first: two filters at once would set the peak of memory.
            self.weights = Vec::new();
            self.filter = filter(self.model, stage.radius_scale);
        }
        self.stage = stage;
        if self.weights.is_empty() {
            to.fill(1.0);
            self.weights = vec![0.0; design.len()];
            pull_back(self.model, &self.filter, to, &mut self.weights);
        }
        self.filter.forward(design, to);
        self.model.extrude(to);
        self.budget = self.volume();
        if let [Some(dilated), Some(middle), Some(eroded)] = [-1.0, 0.0, 1.0].map(|side| self.heaviside(side)) {
            to.clone_into(&mut self.filtered);
            // The dilated design steers, as that is what keeps members apart; the one that is made meets the volume.
            let [wide, made] = sums([to], |[density]| [dilated.value(density), middle.value(density)]);
            each_pair(to, &self.filtered, |_, density| dilated.slope(density));
            pull_back(self.model, &self.filter, to, &mut self.weights);
            self.budget = sums([design, &self.weights], |[x, w]| [x * w])[0]
                + (self.budget - made) * if made > 0.0 { wide / made } else { 1.0 };
            each_pair(to, &self.filtered, |_, density| eroded.value(density));
        }
        self.fill_solid(to);
    }

    /// Writes the densities of the part that is made: between the eroded and the dilated design.
    pub fn physical(&mut self, design: &[f64], stage: Stage, to: &mut [f64]) {
        self.forward(design, stage, to);
        if let Some(middle) = self.heaviside(0.0) {
            each_pair(to, &self.filtered, |_, density| middle.value(density));
            self.fill_solid(to);
        }
    }

    fn fill_solid(&self, densities: &mut [f64]) {
        if self.model.solid_cells > 0 {
            for_each_chunk(
                densities,
                #[inline(always)]
                |range, densities| {
                    densities
                        .iter_mut()
                        .zip(&self.model.zones[range])
                        .for_each(|(density, &zone)| *density = if zone == Zone::Solid { 1.0 } else { *density });
                },
            );
        }
    }

    /// Turns a gradient by the densities of [`Self::forward`], which it spoils, into one by the variables.
    pub fn backward(&self, by_density: &mut [f64], to: &mut [f64]) {
        if let Some(eroded) = self.heaviside(1.0) {
            each_pair(by_density, &self.filtered, |gradient, density| {
                gradient * eroded.slope(density)
            });
        }
        pull_back(self.model, &self.filter, by_density, to);
    }
}

/// The transpose of the linear steps.
fn pull_back(model: &DensityModel, filter: &DensityFilter, values: &mut [f64], to: &mut [f64]) {
    model.extrude(values);
    filter.backward(values, to);
    mirror::mirror(model.grid.cells, model.transforms.mirror, to);
}
