//! A problem after validation. Every default is filled in, every named file is read, and every list has the right
//! length, so later code takes these values as they are.

pub mod actions;
mod loading;
pub mod settings;
mod sweep;

use super::file::choices::ElementKind;
use super::file::making::Direction;
use super::file::{Filter, Interpolation};
use crate::geometry::bars::Bars;
use crate::geometry::grid::Grid;
use crate::geometry::section::Section;
use crate::linalg::vector::Point;
use crate::problem::definition::settings::LimitSettings;
use crate::problem::file::truss::VoidEdges;
pub use loading::*;
use settings::Settings;
use std::collections::BTreeMap;
use std::sync::Arc;
pub use sweep::*;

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

    pub loading: Loading,
    pub material: CellMaterial,
    /// Their regions are also among the `solid` and the `ignored` ones.
    pub inserts: Vec<Insert>,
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
    pub expansion: f64,
}

#[derive(Clone)]
pub struct Insert {
    pub at: Placed,
    pub material: InsertMaterial,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct InsertMaterial {
    /// Over those of the problem's material.
    pub modulus: f64,
    pub mass: f64,
    pub expansion: f64,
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

#[derive(Clone)]
pub struct TrussProblem {
    pub domain: TrussDomain,
    pub void: Vec<Placed>,

    pub loading: Loading,
    pub young: f64,
    pub mass_density: Option<f64>,
    pub expansion: f64,
    /// None if the run seeks the least material.
    pub volume: Option<f64>,
    pub least_area: Option<f64>,
    /// Where stress does not count.
    pub ignored: Vec<Placed>,
    pub limits: Option<LimitSettings>,
    pub void_edges: Option<VoidEdges>,
    pub section: Section,
    pub joint_cost: f64,
    pub moves_nodes: bool,
    /// Whether a run may start on the short bars, and add the others that it needs.
    pub adds_members: bool,
}

impl TrussProblem {
    /// That of the steps. It favours long bars, which would buckle, so under such a limit it waits for the members.
    pub fn joint_cost_of_bars(&self) -> f64 {
        if self.limits.as_ref().is_some_and(LimitSettings::seeks_buckling) {
            0.0
        } else {
            self.joint_cost
        }
    }

    /// In tension and in compression.
    pub fn stress_limits(&self) -> [Option<f64>; 2] {
        self.limits.as_ref().map_or([None; 2], |own| own.keys.stresses())
    }
}

#[derive(Clone)]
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
