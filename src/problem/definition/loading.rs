//! The supports and the loads of every case, after validation.

use crate::geometry::shape::Shape;
use crate::linalg::vector::Point;

/// A shape, and the place in the user's files that it came from.
#[derive(Clone)]
pub struct Placed {
    pub place: String,
    pub shape: Shape,
}

/// An entry of `supports`.
#[derive(Clone)]
pub struct Restraint {
    pub place: String,
    pub at: Placed,
    /// Bit `a` is set for each held axis, and bit `3 + a` for a held rotation about it.
    pub freedoms: u8,
    /// If set, the region is rigid, and the freedoms are those of this point.
    pub about: Option<Point>,
    /// A bit for each axis along which it is rigid.
    pub along: u8,
    /// The total stiffness along each axis.
    pub spring: Point,
}

/// An entry of `displacements`, with a value for some of the six freedoms.
#[derive(Clone)]
pub struct Imposed {
    pub at: Placed,
    pub values: [Option<f64>; 6],
}

/// What the cases with one stiffness matrix have in common.
#[derive(Clone)]
pub struct Group {
    /// The key of its supports.
    pub place: String,
    /// None of them for a free body.
    pub supports: Vec<Restraint>,
    /// For each sweep that has any, its displacements.
    pub imposed: Vec<Vec<Imposed>>,
}

/// All that the cases of a sweep have besides their forces.
#[derive(Clone, Copy, Default)]
pub struct Conditions {
    pub group: usize,
    /// The number of its displacements in that group.
    pub imposed: Option<usize>,
    pub acceleration: Point,
    pub temperature: f64,
}

#[derive(Clone)]
pub struct Loading {
    pub dim: usize,
    /// At least one.
    pub groups: Vec<Group>,
    pub rigid: Vec<Placed>,
    pub masses: Vec<(Placed, f64)>,
    pub gravity: Option<Point>,
    /// The forces that act in every case.
    pub permanent: Vec<Applied>,
    /// At least one. A problem with only permanent loads has one case without forces.
    pub sweeps: Vec<Sweep>,
    pub displacement_limits: Vec<DisplacementLimit>,
    pub vibrating: Option<Vibrating>,
}

/// Set if natural frequencies are to be found.
#[derive(Clone, Copy)]
pub struct Vibrating {
    /// That of the file's own supports. It may have no case.
    pub group: usize,
    /// Whether they shape the part, which must then carry its masses as it does its loads.
    pub shapes_part: bool,
}

#[derive(Clone)]
pub struct DisplacementLimit {
    pub at: Placed,
    /// Bit `a` is set for each axis that counts.
    pub axes: u8,
    pub max: f64,
}

/// An entry of `load_cases`: it makes a case of each pattern, at each offset, turned each way.
#[derive(Clone)]
pub struct Sweep {
    pub patterns: Vec<Pattern>,
    /// Each step of the move, and how many positions lie along it.
    pub steps: Vec<(Point, usize)>,
    /// Whether what lies off the structure is left out. None if the forces do not move.
    pub run_off: Option<bool>,
    pub turns: Turns,
    pub conditions: Conditions,
}

#[derive(Clone, Copy)]
pub struct Turns {
    pub axis: usize,
    pub count: usize,
    /// If set, the regions turn about this point.
    pub about: Option<Point>,
}

impl Turns {
    pub const NONE: Self = Self {
        axis: 2,
        count: 1,
        about: None,
    };
}

/// A case before it is moved and turned.
#[derive(Clone)]
pub struct Pattern {
    pub name: String,
    pub weight: f64,
    pub forces: Vec<Applied>,
}

/// A load with its region, and the place in the user's files that it came from.
#[derive(Clone)]
pub struct Applied {
    pub place: String,
    pub shape: Shape,
    pub action: Action,
}

#[derive(Clone, Copy)]
pub enum Action {
    /// Totals over the region. Without `about`, the force acts at the region's centroid.
    Resultant {
        force: Point,
        moment: Point,
        about: Option<Point>,
    },
    Pressure(f64),
    /// The total force of a pin on the wall of its hole.
    Bearing(Point),
}

impl Sweep {
    /// The number of offsets, or `usize::MAX` if there are more.
    pub fn offsets(&self) -> usize {
        self.steps
            .iter()
            .fold(1, |product, step| product.saturating_mul(step.1))
    }
}
