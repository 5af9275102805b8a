//! The cases that one entry makes, after validation.

use crate::geometry::shape::Shape;
use crate::linalg::vector::Point;
use crate::problem::file::truss::Spread;

/// All that the cases of a sweep have besides their forces.
#[derive(Clone, Copy, Default)]
pub struct Conditions {
    pub group: usize,
    /// The number of its displacements in that group.
    pub imposed: Option<usize>,
    pub acceleration: Point,
    pub temperature: f64,
}

/// An entry of `load_cases` or of an action: it makes a case of each template, at each offset, turned each way.
#[derive(Clone)]
pub struct Sweep {
    pub templates: Vec<Template>,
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
pub struct Template {
    pub name: String,
    pub weight: f64,
    pub forces: Vec<Applied>,
}

/// A load with its region, and the place in the user's files that it came from.
#[derive(Clone)]
pub struct Applied {
    pub place: String,
    pub shape: Shape,
    pub kind: LoadKind,
    /// None if the user could have said, and has not.
    pub spread: Option<Spread>,
}

#[derive(Clone, Copy)]
pub enum LoadKind {
    /// Totals over the region. Without `about`, the force acts at the region's centroid.
    Resultant {
        force: Point,
        moment: Point,
        about: Option<Point>,
    },
    Pressure(f64),
    /// The total force of a pin on the wall of its hole.
    Bearing(Point),
    /// The weight of traffic on a level rectangle. It acts down the axis `up`, and runs `along` another.
    Traffic {
        weight: f64,
        up: usize,
        along: usize,
    },
}

impl Sweep {
    /// Cases that neither move nor turn.
    pub fn of(templates: Vec<Template>, conditions: Conditions) -> Self {
        Self {
            templates,
            steps: Vec::new(),
            run_off: None,
            turns: Turns::NONE,
            conditions,
        }
    }

    /// The most that it makes, or `usize::MAX` if there are more.
    pub fn cases(&self) -> usize {
        self.offsets()
            .saturating_mul(self.turns.count)
            .saturating_mul(self.templates.len())
    }

    /// The number of offsets, or `usize::MAX` if there are more.
    pub fn offsets(&self) -> usize {
        self.steps
            .iter()
            .fold(1, |product, step| product.saturating_mul(step.1))
    }
}
