//! The steps from design variables to physical densities. `density/design/mapping.rs` lists them in order.

pub mod boundary;
pub mod draw;
pub mod extrusion;
pub mod filter;
pub mod mirror;
pub mod overhang;
pub mod projection;
pub mod reserve;
pub mod subcell;

use super::model::DensityModel;
use super::model::cells::DesignCells;
use crate::optimise::stage::Stage;
use crate::parallel::ranks::Ranks;

/// A map from one array over the design's band to another. It need only be right at design cells, and must leave zeros at the others
/// if it finds zeros there.
pub trait Transform: Send {
    /// Whether the map is linear, so that its pull-back does not depend on its input.
    fn is_linear(&self) -> bool;
    /// Lets the transform rebuild what depends on the stage. True if a linear map has changed.
    fn set_stage(&mut self, _cells: &DesignCells, _stage: Stage) -> bool {
        false
    }
    /// The axes along which the map can carry material any distance. The design's band must span them.
    fn spanned_axes(&self, _model: &DensityModel) -> [bool; 3] {
        [false; 3]
    }

    /// Whether the part cut at half density must obey the map exactly, so that none of its cells may be left out.
    fn binds_part(&self) -> bool {
        false
    }

    fn forward(&self, context: Context, values: &mut Values);
    /// Turns a gradient by the output into one by the input. `input` is empty for a linear map.
    fn pull_back(&self, context: Context, input: &[f64], gradient: &mut Values);
}

/// The share of a slope that goes to the larger of two densities, which exceeds the other by `lead`. The maps that take
/// a largest or a least density do so exactly, so that the cut part obeys them. Only their slopes are blended, over
/// the width `blend`, so that a cell that is about to take over feels it.
fn leading_share(lead: f64, blend: f64) -> f64 {
    // Never quite 0 or 1, so that the update's ratio of two slopes stays defined.
    (1.0 / (1.0 + (-lead / blend).exp())).clamp(1e-7, 1.0 - 1e-7)
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub cells: &'a DesignCells,
    pub stage: Stage,
    pub variant: Variant,
    /// Those that apply the map together. Each needs all of its result, and they may share the work.
    pub ranks: Ranks,
}

impl Context<'_> {
    /// The value of the filtered field at which this variant has its surface.
    fn threshold(&self) -> f64 {
        self.cells
            .model
            .transforms
            .projection
            .map_or(0.5, |own| match self.variant {
                Variant::Eroded => own.nominal + own.offset,
                Variant::Nominal => own.nominal,
                Variant::Dilated => own.nominal - own.dilation,
            })
    }
}

/// The three designs of the robust formulation (Wang, Lazarov and Sigmund, 2011). Without it they are one.
#[derive(Clone, Copy)]
pub enum Variant {
    /// The thinnest, which is analysed.
    Eroded,
    /// The part that is made.
    Nominal,
    /// The thickest, which steers the volume.
    Dilated,
}

/// A value for each cell, and as much spare room for a map that cannot work in place.
pub struct Values<'a> {
    pub current: &'a mut Vec<f64>,
    pub spare: &'a mut Vec<f64>,
}

impl Values<'_> {
    /// Replaces the values by what `map` writes to its second argument.
    pub fn replace(&mut self, map: impl FnOnce(&[f64], &mut [f64])) {
        map(self.current, self.spare);
        std::mem::swap(self.current, self.spare);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::density::model::DensityModel;
    use crate::geometry::band::Band;
    use crate::geometry::grid::Zone;
    use crate::linalg::random::generator;
    use crate::problem::definition::MethodProblem;
    use crate::problem::source::Problem;
    use rand::RngExt;
    use serde_json::{Value, json};
    use std::sync::Arc;

    /// A block with a void and a solid in it, and these other keys.
    pub fn cells(keys: Value) -> DesignCells {
        let mut file = json!({
            "format": 1, "method": "density", "domain": { "size": [7, 5, 6], "cells": [7, 5, 6] }, "volume_fraction": 0.5,
            "material": { "young": 1, "poisson": 0.3 }, "supports": [{ "at": { "x": 0 }, "fix": ["x", "y", "z"] }],
            "void": [{ "x": [2, 4], "y": [1, 3], "z": [2, 3] }], "solid": [{ "x": [5, 6], "y": [2, 3], "z": [3, 4] }],
            "load_cases": [{ "forces": [{ "at": { "x": 7, "z": 0 }, "force": [0, 0, -1] }] }]
        });
        keys.as_object()
            .unwrap()
            .iter()
            .for_each(|(key, value)| file[key] = value.clone());
        let definition = Problem::from_json(&file.to_string())
            .unwrap()
            .define(&Default::default(), &mut Vec::new());
        let MethodProblem::Density(problem) = definition.unwrap().method else {
            unreachable!()
        };
        let model = DensityModel::new(&problem, &mut Vec::new()).unwrap();
        DesignCells::new(Arc::new(model), Arc::new(Band::whole(problem.grid.cells)))
    }

    pub fn assert_slopes_match_differences(keys: Value, transform: &mut dyn Transform) {
        let (cells, mut random, stage) = (cells(keys), generator(1, 0), Stage::plain(3.0));
        let mut field = || -> Vec<f64> {
            cells
                .zones
                .iter()
                .map(|&zone| f64::from(zone == Zone::Design) * random.random::<f64>())
                .collect()
        };
        let (input, direction, weights) = (field(), field(), field());
        transform.set_stage(&cells, stage);
        let (context, spare) = (
            Context {
                cells: &cells,
                stage,
                variant: Variant::Nominal,
                ranks: Ranks::ALONE,
            },
            &mut vec![0.0; input.len()],
        );
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let [after, before] = [1e-8, -1e-8].map(|step| {
            let current = &mut input.iter().zip(&direction).map(|(x, d)| x + step * d).collect();
            transform.forward(context, &mut Values { current, spare });
            dot(current, &weights)
        });
        let current = &mut weights.clone();
        transform.pull_back(context, &input, &mut Values { current, spare });
        let (slope, difference) = (dot(current, &direction), (after - before) / 2e-8);
        assert!((slope / difference - 1.0).abs() < 1e-4, "{slope} against {difference}");
    }
}
