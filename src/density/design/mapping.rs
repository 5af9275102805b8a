//! From design variables to physical densities and back, through a list of transforms.
//!
//! Ranks that share the grid map a design together.

use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::density::transform::{
    Context, Transform, Values, Variant, boundary, draw, extrusion, filter, mirror, overhang, projection, reserve,
    subcell,
};
use crate::optimise::interface::structure::LinearVolume;
use crate::optimise::stage::Stage;
use crate::parallel::chunks::{each_pair, for_each_chunk, sums};
use crate::parallel::ranks;
use std::sync::Arc;

/// Makes a transform if the problem asks for it.
type Constructor = fn(&DensityModel) -> Option<Box<dyn Transform>>;

/// From the variables to the densities.
const TRANSFORMS: &[Constructor] = &[
    mirror::new,
    filter::new,
    reserve::new,
    extrusion::new,
    draw::new,
    overhang::new,
    boundary::new,
    subcell::new,
    projection::new,
];

/// So many at the end of that list turn the filtered field into shares of cells.
const PROJECTING: usize = 2;

/// Those that the problem asks for.
pub fn transforms(model: &DensityModel) -> impl Iterator<Item = Box<dyn Transform>> {
    TRANSFORMS.iter().filter_map(|new| new(model))
}

struct Link {
    transform: Box<dyn Transform>,
    /// What it was last given, unless it is linear.
    input: Vec<f64>,
}

pub struct Mapping {
    pub cells: DesignCells,
    links: Vec<Link>,
    stage: Stage,
    /// In cells, linearised at the last design. Its weights are empty until they are needed.
    volume: LinearVolume,
    /// Of the last design that was analysed, nominal and dilated, if the map is not linear.
    volumes: Option<[f64; 2]>,
}

impl Mapping {
    pub fn new(cells: DesignCells) -> Self {
        let links = transforms(&cells.model)
            .map(|transform| Link {
                transform,
                input: Vec::new(),
            })
            .collect();
        Self {
            cells,
            links,
            stage: Stage::plain(1.0),
            volume: LinearVolume::default(),
            volumes: None,
        }
    }

    /// As [`Transform::binds_part`], for any of them.
    pub fn binds_part(&self) -> bool {
        self.links.iter().any(|link| link.transform.binds_part())
    }

    pub fn volume(&self) -> LinearVolume {
        self.volume.clone()
    }

    /// The nominal and the dilated volume of the design that was last analysed, in cells.
    pub fn volumes(&self, design: &[f64]) -> [f64; 2] {
        let linear = || sums([design, &self.volume.weights], |[x, w]| [x * w])[0];
        self.volumes.unwrap_or_else(|| [linear(); 2])
    }

    /// Writes the densities of the part that is made, and returns the volume of its design cells.
    pub fn physical(&mut self, design: &[f64], stage: Stage, to: &mut Values) -> f64 {
        self.set_stage(stage);
        self.forward(design, Variant::Nominal, to);
        let volume = self.cells.design_volume(to.current);
        self.cells.fill_solid(to.current);
        volume
    }

    /// Writes the densities to analyse, and linearises the volume at this design.
    pub fn analysed(&mut self, design: &[f64], stage: Stage, to: &mut Values) {
        self.set_stage(stage);
        self.forward(design, Variant::Dilated, to);
        self.volume.budget = self.cells.model.target_volume(stage);
        let first_nonlinear = self.links.iter().position(|link| !link.transform.is_linear());
        if first_nonlinear.is_some() || self.volume.weights.is_empty() {
            self.find_volume_weights(to.spare);
        }
        if let Some(first) = first_nonlinear {
            let dilated = self.cells.design_volume(to.current);
            let mut nominal = dilated;
            let thresholds = self.cells.model.transforms.projection;
            if let Some(thresholds) = thresholds.filter(|thresholds| thresholds.dilation > 0.0) {
                self.repeat(first, Variant::Nominal, to);
                nominal = self.cells.design_volume(to.current);
                if thresholds.offset > 0.0 {
                    self.repeat(first, Variant::Eroded, to);
                }
            }
            self.volumes = Some([nominal, dilated]);
            // The dilated design steers, as that is what keeps members apart; the one that is made meets the volume.
            let ratio = if nominal > 0.0 { dilated / nominal } else { 1.0 };
            let [linear_part] = sums([design, &self.volume.weights], |[x, w]| [x * w]);
            self.volume.budget = linear_part + (self.volume.budget - nominal) * ratio;
        }
        self.cells.fill_solid(to.current);
    }

    /// Writes the densities of the last [`Self::analysed`] again.
    pub fn analysed_again(&mut self, design: &[f64], to: &mut Values) {
        self.forward(design, Variant::Eroded, to);
        self.cells.fill_solid(to.current);
    }

    /// Turns a gradient by the analysed densities into one by the variables.
    pub fn pull_back(&self, gradient: &mut Values) {
        self.pull_back_links(&self.links, Variant::Eroded, gradient);
    }

    /// How many links come before those that project, if the steps follow the contour.
    fn filtering(&self) -> usize {
        self.links.len() - PROJECTING * usize::from(self.cells.model.follows_contour())
    }

    /// The last design before it was projected. Without a projection that is the `densities`.
    pub fn field<'a>(&'a self, densities: &'a [f64]) -> &'a [f64] {
        self.links.get(self.filtering()).map_or(densities, |link| &link.input)
    }

    /// As [`Self::pull_back`], with a further gradient by that field.
    pub fn pull_back_with(&self, gradient: &mut Values, by_field: &[f64]) {
        let (before, projecting) = self.links.split_at(self.filtering());
        self.pull_back_links(projecting, Variant::Eroded, gradient);
        each_pair(gradient.current, by_field, |slope, other| slope + other);
        self.pull_back_links(before, Variant::Eroded, gradient);
    }

    fn set_stage(&mut self, stage: Stage) {
        self.stage = stage;
        for link in &mut self.links {
            if link.transform.set_stage(&self.cells, stage) {
                self.volume.weights = Arc::default();
            }
        }
    }

    fn forward(&mut self, design: &[f64], variant: Variant, to: &mut Values) {
        copy(design, to.current);
        to.spare.resize(design.len(), 0.0);
        self.run(0, variant, to);
    }

    /// Goes on from link `first`, with the input that it last had.
    fn repeat(&mut self, first: usize, variant: Variant, to: &mut Values) {
        copy(&self.links[first].input, to.current);
        self.run(first, variant, to);
    }

    fn run(&mut self, first: usize, variant: Variant, values: &mut Values) {
        let context = Context {
            cells: &self.cells,
            stage: self.stage,
            variant,
            ranks: ranks::of_grid(),
        };
        for Link { transform, input } in &mut self.links[first..] {
            if !transform.is_linear() {
                copy(values.current, input);
            }
            transform.forward(context, values);
        }
    }

    fn pull_back_links(&self, links: &[Link], variant: Variant, gradient: &mut Values) {
        let context = Context {
            cells: &self.cells,
            stage: self.stage,
            variant,
            ranks: ranks::of_grid(),
        };
        for link in links.iter().rev() {
            link.transform.pull_back(context, &link.input, gradient);
        }
    }

    fn find_volume_weights(&mut self, spare: &mut Vec<f64>) {
        let mut weights = Arc::unwrap_or_clone(std::mem::take(&mut self.volume.weights));
        self.cells.design_shares(&mut weights);
        self.pull_back_links(
            &self.links,
            Variant::Dilated,
            &mut Values {
                current: &mut weights,
                spare,
            },
        );
        self.volume.weights = Arc::new(weights);
    }
}

fn copy(from: &[f64], to: &mut Vec<f64>) {
    to.resize(from.len(), 0.0);
    for_each_chunk(to, |range, to| to.copy_from_slice(&from[range]));
}
