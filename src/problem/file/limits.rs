//! The key `limits`, as written. The doc comments here are also the descriptions in the JSON Schema.

use super::region::{Axis, Region};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What must hold in every load case. Without a volume, the run seeks the least material that meets it.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "an object with stress, displacement, buckling or frequency"
)]
pub struct Limits {
    /// The largest von Mises stress of a cell, or axial stress of a bar.
    pub stress: Option<f64>,
    /// Truss: the largest stress of a bar in tension, in place of `stress`.
    pub tension: Option<f64>,
    /// Truss: the same in compression, as a positive number.
    pub compression: Option<f64>,
    /// Regions whose cells, or the bars that lie wholly in them, may have any stress.
    #[serde(default)]
    pub ignore: Vec<Region>,
    #[serde(default)]
    pub displacement: Vec<DisplacementLimit>,
    /// In every case, all loads together could grow by this factor before linear buckling. On a truss that covers each member's Euler load too.
    pub buckling: Option<f64>,
    /// The lowest natural frequency is at least this, in cycles a second. Needs `material.density`.
    pub frequency: Option<f64>,
}

impl Limits {
    pub fn any(&self) -> bool {
        self.least_stress().or(self.buckling).or(self.frequency).is_some() || !self.displacement.is_empty()
    }

    /// Those in tension and in compression.
    pub fn stresses(&self) -> [Option<f64>; 2] {
        [self.tension, self.compression].map(|own| own.or(self.stress))
    }

    pub fn least_stress(&self) -> Option<f64> {
        self.stresses().into_iter().flatten().reduce(f64::min)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with at and max")]
pub struct DisplacementLimit {
    /// The limit holds at each node of this region.
    pub at: Region,
    /// The component that is limited. Without it, the length of the displacement is.
    pub along: Option<Axis>,
    pub max: f64,
}
