//! Load cases and forces, as written. The doc comments are also the descriptions in the JSON Schema.

use super::numbers::Numbers;
use super::region::{Axis, Region};
use super::supports::{Displacement, Support};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One load case, a sweep of them, or a table of them.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with forces or csv")]
pub struct LoadCase {
    pub name: Option<String>,
    /// The weight of each case that this entry makes. The default is 1; all weights are scaled to sum to 1.
    pub weight: Option<f64>,
    /// Forces that act together.
    #[serde(default)]
    pub forces: Vec<Force>,
    #[serde(rename = "move")]
    pub moves: Option<Move>,
    pub rotate: Option<Rotate>,
    /// A table of loads, with the columns case, x, y, (z,) fx, fy, (fz) and optionally mx, my, mz, region and weight.
    pub csv: Option<String>,
    /// The region of the table's rows that name none. A row's x, y and z then mean `about`.
    pub at: Option<Region>,
    /// The supports of these cases, in place of the file's. With `[]` the body is free, and its inertia balances the load.
    pub supports: Option<Vec<Support>>,
    #[serde(default)]
    pub displacements: Vec<Displacement>,
    /// Acts as `gravity` does, in these cases only. Needs `material.density`.
    pub acceleration: Option<Vec<f64>>,
    /// A uniform rise. Needs `material.expansion`.
    pub temperature: Option<f64>,
}

impl LoadCase {
    pub fn is_self_strained(&self) -> bool {
        !self.displacements.is_empty() || self.temperature.is_some_and(|rise| rise != 0.0)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with at, and force, moment or pressure")]
pub struct Force {
    pub at: Region,
    /// The total force on the region.
    pub force: Option<Vec<f64>>,
    #[serde(default, skip_serializing_if = "super::truss::is_by_nodes")]
    pub spread: Option<super::truss::Spread>,
    /// The total moment on the region: a vector, or in 2D a number.
    pub moment: Option<Numbers>,
    /// The point where the force acts, anywhere in space. The default is the region's centroid.
    pub about: Option<Vec<f64>>,
    /// Density: a pressure on the surface within the region, in place of the others. Positive pushes on the material.
    pub pressure: Option<f64>,
    /// Density: the total force of a pin in a round hole, in place of the others. It is a cosine pressure on the half that it faces.
    pub bearing: Option<Vec<f64>>,
}

/// Repeats the case at every offset `i * step[0] + j * step[1] ...`, the last index running fastest.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with step and count")]
pub struct Move {
    pub step: Vec<Vec<f64>>,
    pub count: Vec<usize>,
    /// What lies off the structure carries nothing, and a position with no load left is dropped.
    pub run_off: Option<bool>,
}

/// Repeats the case with its forces, moments and acceleration turned counter-clockwise by 360 / count degrees each time.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with axis and count")]
pub struct Rotate {
    /// May be left out in 2D.
    pub axis: Option<Axis>,
    pub count: usize,
    /// The regions turn too, about the axis through this point.
    pub about: Option<Vec<f64>>,
}
