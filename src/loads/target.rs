//! What the load matrix needs to know of a grid or a ground structure.

use crate::geometry::shape::Shape;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use crate::problem::file::truss::Spread;

/// The axes along which a load mainly moves.
pub type Travel = [bool; 3];

pub trait LoadTarget {
    fn node_count(&self) -> usize;

    fn point(&self, node: usize) -> Point;

    fn has_material_at(&self, _node: usize) -> bool {
        true
    }

    /// The nodes that a support on a region holds; at least one.
    fn held_nodes(&self, shape: &Shape) -> Result<Vec<usize>, Miss> {
        self.nodes(shape)
    }
    /// The nodes of the structure in a region; at least one.
    fn nodes(&self, shape: &Shape) -> Result<Vec<usize>, Miss>;
    /// Those at which a limit on the displacement holds.
    fn gauged_nodes(&self, shape: &Shape) -> Result<Vec<usize>, Miss> {
        self.nodes(shape)
    }

    /// How a force on a region is shared among nodes. With `run_off`, what lies off the structure is measured.
    fn distribute(&self, shape: &Shape, run_off: Option<Travel>) -> Result<Distribution, Miss>;
    /// The same in the way that the user has chosen, where there is a choice.
    fn spread(&self, shape: &Shape, run_off: Option<Travel>, _spread: Option<Spread>) -> Result<Distribution, Miss> {
        self.distribute(shape, run_off)
    }

    /// The same for traffic, on a rectangle that is level across the axis `up`. It runs `along` another.
    fn distribute_traffic(&self, shape: &Shape, _up: usize, _along: usize) -> Result<Distribution, Miss> {
        self.distribute(shape, None)
    }

    /// On the surface within a region.
    fn pressure(&self, shape: &Shape) -> Result<UnitPressure, Miss>;
}

pub struct UnitPressure {
    /// On the nodes.
    pub forces: Vec<(usize, Point)>,
    /// As in [`Distribution`].
    pub caveat: Option<&'static str>,
}

pub struct Distribution {
    /// Nodes with shares that sum to 1.
    pub shares: Vec<Entry>,
    /// The share of the region that lies on the structure. It is 1 unless `run_off` was asked for.
    pub carried: f64,
    /// What the user should know, as the rest of a sentence that starts with "the load".
    pub caveat: Option<&'static str>,
}

impl Distribution {
    /// From a measure for each node, whose sum is positive.
    pub fn new(mut shares: Vec<Entry>) -> Self {
        let total: f64 = shares.iter().map(|entry| entry.1).sum();
        shares.iter_mut().for_each(|entry| entry.1 /= total);
        Self {
            shares,
            carried: 1.0,
            caveat: None,
        }
    }
}

/// Why a region takes no load.
pub struct Miss {
    pub cause: String,
    /// Whether it lies off the structure, where a moving load may run.
    pub off_structure: bool,
}

impl Miss {
    pub fn off(cause: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            off_structure: true,
        }
    }

    pub fn wrong(cause: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            off_structure: false,
        }
    }
}
