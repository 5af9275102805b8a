//! What holds a structure or is attached to it, as written. The doc comments are also the descriptions in the JSON Schema.

use super::region::{Axis, Region};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with at and fix")]
pub struct Support {
    pub at: Region,
    /// The axes along which the region's nodes are held. With `about`, the freedoms of that point which are held.
    pub fix: Option<Vec<Freedom>>,
    /// The total stiffness of springs to the ground, along each axis. They are spread as a force is.
    pub spring: Option<Vec<f64>>,
    /// The region moves as a rigid body, and `fix` holds this point of it.
    pub about: Option<Vec<f64>>,
    /// With `about`: the region follows the rigid motion along these axes only, and `fix` may be left out.
    pub along: Option<Vec<Axis>>,
}

/// A translation along an axis, or a rotation about one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Freedom {
    X,
    Y,
    Z,
    Rx,
    Ry,
    Rz,
}

/// Moves freedoms that a support holds. Rotations are in radians, and need a support with `about`.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with at, and x, y or z")]
pub struct Displacement {
    pub at: Region,
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub z: Option<f64>,
    pub rx: Option<f64>,
    pub ry: Option<f64>,
    pub rz: Option<f64>,
}

/// Solid cells of another material, with the same Poisson's ratio. Their stress is not limited.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with at and young")]
pub struct Insert {
    pub at: Region,
    /// Young's modulus.
    pub young: f64,
    /// The default is the material's.
    pub density: Option<f64>,
    /// The default is the material's.
    pub expansion: Option<f64>,
}

/// A mass without stiffness, which is spread over its region as a force is.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with at and mass")]
pub struct Mass {
    pub at: Region,
    pub mass: f64,
}
