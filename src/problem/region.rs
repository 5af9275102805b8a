//! Regions as the problem file writes them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A value or a range along each axis (an axis left out spans the domain), or one sphere, cylinder or mesh.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a region such as {\"x\": 0}")]
pub struct Region {
    pub x: Option<Span>,
    pub y: Option<Span>,
    pub z: Option<Span>,
    pub sphere: Option<Sphere>,
    pub cylinder: Option<Cylinder>,
    /// A closed STL or OBJ surface.
    pub mesh: Option<String>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number or [from, to]")]
pub enum Span {
    At(f64),
    Between([f64; 2]),
}

/// In 2D, a disc.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with centre and radius")]
pub struct Sphere {
    pub centre: Vec<f64>,
    pub radius: f64,
}

/// In 2D, a strip.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with from, to and radius")]
pub struct Cylinder {
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    pub radius: f64,
}
