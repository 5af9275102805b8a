//! The keys `overhang` and `draw`, as written. The doc comments here are also the descriptions in the JSON Schema.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Density: the part can be printed layer by layer without supports.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object such as {\"build\": \"+z\"}")]
pub struct Overhang {
    /// The direction in which the layers are added.
    pub build: Direction,
    /// The least angle between an underside and the plate, in degrees. The default is 45.
    pub angle: Option<f64>,
}

/// An axis, with or without a sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    X,
    Y,
    Z,
    #[serde(rename = "+x")]
    PlusX,
    #[serde(rename = "+y")]
    PlusY,
    #[serde(rename = "+z")]
    PlusZ,
    #[serde(rename = "-x")]
    MinusX,
    #[serde(rename = "-y")]
    MinusY,
    #[serde(rename = "-z")]
    MinusZ,
}

impl Direction {
    pub fn axis(self) -> usize {
        self as usize % 3
    }

    pub fn has_sign(self) -> bool {
        self as usize >= 3
    }

    pub fn is_negative(self) -> bool {
        self as usize >= 6
    }
}
