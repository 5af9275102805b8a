//! A truss problem, checked and laid on its ground structure.

use super::ground::{self, Voids};
use super::select::NodeSelector;
use super::stiffness::{Stiffness, TrussSystem};
use crate::error::{Error, Result, require};
use crate::fem::rigid;
use crate::geometry::bars::Bars;
use crate::geometry::grid::Grid;
use crate::geometry::points;
use crate::geometry::shape::{Shape, TOLERANCE};
use crate::linalg::vector::{Point, add, scale, sub, turn};
use crate::loads::matrix::{Loads, PermanentStorage};
use crate::problem::definition::{Placed, Restraint, TrussDomain, TrussProblem};
use std::ops::Range;
use std::sync::Arc;

pub struct TrussModel {
    pub ground: Bars,
    untwisted: Vec<Point>,
    pub lengths: Vec<f64>,
    /// For each node, a bit for each held axis.
    pub fixed: Vec<u8>,
    pub loads: Arc<Loads>,
    pub young: f64,
    pub mass_density: Option<f64>,
    pub volume: f64,
    /// The area of every bar in the uniform design. Design variables are multiples of it.
    pub initial_area: f64,
    /// What the factor of the whole ground structure takes.
    pub factor_bytes: u64,
}

impl TrussModel {
    pub fn new(problem: &TrussProblem, warnings: &mut Vec<String>) -> Result<Self> {
        let (mut ground, tolerance) = candidates(problem)?;
        require!(
            !ground.ends.is_empty(),
            "domain",
            "the ground structure has no bar; add bars, or shrink the void zones"
        );
        let untwisted = ground.clone();
        let mut lattice = None;
        if let TrussDomain::Grid {
            grid, twist: degrees, ..
        } = problem.domain
        {
            lattice = Some(grid);
            if let Some(degrees) = degrees {
                twist(&mut ground.nodes, &grid, degrees);
            }
        }
        let selector = NodeSelector::new(&untwisted, &ground.nodes, lattice, &problem.void, tolerance);
        let mut fixed = vec![0; ground.nodes.len()];
        for Restraint { at, axes } in &problem.supports {
            let nodes = selector
                .select(&at.shape)
                .map_err(|miss| Error::input(&at.place, miss.cause))?;
            nodes.into_iter().for_each(|node| fixed[node] |= axes);
        }
        let loads = Loads::new(
            &problem.loading,
            &fixed,
            PermanentStorage::InEachCase,
            &selector,
            warnings,
        )?;
        let lengths = ground.lengths();
        let mut model = Self {
            initial_area: problem.volume / lengths.iter().sum::<f64>(),
            ground,
            untwisted: untwisted.nodes,
            lengths,
            fixed,
            loads: Arc::new(loads),
            young: problem.young,
            mass_density: problem.mass_density,
            volume: problem.volume,
            factor_bytes: 0,
        };
        let mut stiffness = Stiffness::new(model.system(), (0..model.lengths.len()).collect())?;
        if let Some(node) = stiffness.loosest_node()? {
            return Err(model.mechanism(node));
        }
        model.factor_bytes = stiffness.bytes();
        Ok(model)
    }

    /// The error for a ground structure in which `node` can move freely.
    fn mechanism(&self, node: usize) -> Error {
        let node = self.ground.name(node);
        let nodes = self.ground.nodes.iter().copied().zip(self.fixed.iter().copied());
        let held: Vec<(Point, u8)> = nodes.filter(|node| node.1 != 0).collect();
        match rigid::free_motion(self.ground.dim, &held) {
            Some(motion) => {
                let cause = format!("they leave a rigid motion free: {motion}, a mechanism that moves {node}");
                Error::input("supports", format!("{cause}; fix more axes or add a support"))
            }
            None => {
                let cause = format!("the ground structure is a mechanism: {node} can move without stretching any bar");
                Error::input("domain", format!("{cause}; brace it with more bars or hold it"))
            }
        }
    }

    pub fn system(&self) -> TrussSystem<'_> {
        TrussSystem {
            bars: &self.ground,
            layout: &self.untwisted,
            fixed: &self.fixed,
            loaded: &self.loads.dofs,
            young: self.young,
        }
    }
}

/// The untwisted ground structure, and the tolerance of regions on it.
fn candidates(problem: &TrussProblem) -> Result<(Bars, f64)> {
    let shapes: Vec<Shape> = problem.void.iter().map(|void| void.shape.clone()).collect();
    let mut bars = match problem.domain {
        TrussDomain::Grid { grid, level, .. } => {
            for Placed { place, shape } in &problem.void {
                require!(
                    !shape.cells_near(&grid).iter().any(Range::is_empty),
                    place,
                    "the region selects nothing: it lies outside the domain; move or remove it"
                );
            }
            let voids = Voids {
                shapes: &shapes,
                tolerance: TOLERANCE * grid.smallest_spacing(),
            };
            return Ok((ground::of_grid(&grid, level, &voids)?, voids.tolerance));
        }
        TrussDomain::Nodes { dim, ref nodes } => Bars {
            dim,
            nodes: nodes.clone(),
            ends: ground::unobstructed_pairs(nodes)?,
        },
        TrussDomain::Bars(ref bars) => bars.clone(),
    };
    let shortest = bars.lengths().into_iter().fold(points::extent(&bars.nodes), f64::min);
    let voids = Voids {
        shapes: &shapes,
        tolerance: TOLERANCE * shortest,
    };
    // Nodes in a void lose their bars but keep their numbers, which messages use.
    bars.ends.retain(|&[a, b]| !voids.cross(bars.nodes[a], bars.nodes[b]));
    Ok((bars, voids.tolerance))
}

fn twist(nodes: &mut [Point], grid: &Grid, degrees: f64) {
    let centre = add(grid.origin, scale(grid.size(), 0.5));
    for node in nodes {
        *node = add(
            centre,
            turn(
                sub(*node, centre),
                2,
                degrees * (node[2] - grid.origin[2]) / grid.size()[2],
            ),
        );
    }
}
