//! A problem after validation. Every default is filled in, every named file is read, and every list has the right
//! length, so later code takes these values as they are.

pub mod settings;

use super::file::choices::ElementKind;
use super::file::making::Direction;
use super::file::{Filter, Interpolation};
use crate::geometry::bars::Bars;
use crate::geometry::grid::Grid;
use crate::geometry::shape::Shape;
use crate::linalg::vector::Point;
use settings::Settings;
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Definition {
    pub method: MethodProblem,
    pub settings: Settings,
    /// The CRC-32 of each file that the problem names.
    pub checksums: BTreeMap<String, u32>,
}

pub enum MethodProblem {
    Density(Arc<DensityProblem>),
    Truss(Box<TrussProblem>),
}

#[derive(Clone)]
pub struct DensityProblem {
    pub grid: Grid,
    /// What set the cell counts, for messages.
    pub cells_place: &'static str,
    /// Cells outside this are void.
    pub outline: Option<Placed>,
    pub void: Vec<Placed>,
    pub solid: Vec<Placed>,
    /// Where stress does not count.
    pub ignored: Vec<Placed>,
    pub stress_limit: Option<f64>,
    pub supports: Vec<Restraint>,
    pub loading: Loading,
    pub material: CellMaterial,
    /// The force of gravity on a solid cell.
    pub cell_weight: Option<Point>,
    /// None if the run seeks the least material.
    pub volume_fraction: Option<f64>,
    pub transforms: Transforms,
}

#[derive(Clone, Copy)]
pub struct CellMaterial {
    pub young: f64,
    pub poisson: f64,
    pub void_ratio: f64,
    pub interpolation: Interpolation,
    pub element: ElementKind,
    pub mass_density: Option<f64>,
}

/// What the problem asks for between the design variables and the physical densities.
#[derive(Clone)]
pub struct Transforms {
    pub mirror: [bool; 3],
    pub filter: Option<Filter>,
    pub extrusion: Option<usize>,
    pub process: Option<Process>,
    pub projection: Option<Thresholds>,
    pub keeps_loaded_faces: bool,
    pub least_sizes: LeastSizes,
}

/// Of the part's members, and of the radius of its hollows.
#[derive(Clone, Copy)]
pub struct LeastSizes {
    pub thickness: Option<f64>,
    pub fillet: Option<f64>,
}

impl LeastSizes {
    pub fn any(self) -> bool {
        self.thickness.or(self.fillet).is_some()
    }
}

/// How the part is made, where that limits its shape.
#[derive(Clone, Copy)]
pub enum Process {
    Printing { build: Direction, degrees: f64 },
    Casting { draw: Direction },
}

#[derive(Clone, Copy)]
pub struct Thresholds {
    /// The threshold of the part that is made.
    pub nominal: f64,
    /// How far above that the eroded design has its own, and how far below it the dilated one.
    pub offset: f64,
    pub dilation: f64,
    /// Whether the steps analyse the contour at the threshold, as they do under limits.
    pub follows_contour: bool,
}

pub struct TrussProblem {
    pub domain: TrussDomain,
    pub void: Vec<Placed>,
    pub supports: Vec<Restraint>,
    pub loading: Loading,
    pub young: f64,
    pub mass_density: Option<f64>,
    /// None if the run seeks the least material.
    pub volume: Option<f64>,
    pub least_area: Option<f64>,
    /// Where stress does not count.
    pub ignored: Vec<Placed>,
    pub stress_limit: Option<f64>,
    pub is_limited: bool,
}

pub enum TrussDomain {
    /// The nodes of a grid, joined up to `level` cells apart and turned by `twist` degrees at the top.
    Grid {
        grid: Grid,
        level: usize,
        twist: Option<f64>,
    },
    /// Listed nodes, to be joined wherever no third one lies between.
    Nodes {
        dim: usize,
        nodes: Vec<Point>,
    },
    Bars(Bars),
}

/// A shape, and the place in the user's files that it came from.
#[derive(Clone)]
pub struct Placed {
    pub place: String,
    pub shape: Shape,
}

#[derive(Clone)]
pub struct Restraint {
    pub at: Placed,
    /// Bit `a` is set for each held axis.
    pub axes: u8,
}

#[derive(Clone)]
pub struct Loading {
    pub dim: usize,
    /// The forces that act in every case.
    pub permanent: Vec<Applied>,
    /// At least one. A problem with only permanent loads has one case without forces.
    pub sweeps: Vec<Sweep>,
    pub displacement_limits: Vec<DisplacementLimit>,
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
}

#[derive(Clone, Copy)]
pub struct Turns {
    pub axis: usize,
    pub count: usize,
}

impl Turns {
    pub const NONE: Self = Self { axis: 2, count: 1 };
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
}

impl Sweep {
    /// The number of offsets, or `usize::MAX` if there are more.
    pub fn offsets(&self) -> usize {
        self.steps
            .iter()
            .fold(1, |product, step| product.saturating_mul(step.1))
    }
}
