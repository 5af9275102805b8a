//! A truss problem, checked and laid on its ground structure.

use super::ground::{self, Voids};
use super::stiffness::Stiffness;
use crate::error::{Error, Result, require};
use crate::fem::rigid;
use crate::figures::describe;
use crate::geometry::bars::Bars;
use crate::geometry::grid::Grid;
use crate::geometry::points;
use crate::geometry::shape::{Shape, TOLERANCE};
use crate::linalg::vector::{Point, add, norm, scale, sub, turn};
use crate::loads::matrix::Loads;
use crate::loads::nodal::Distribution;
use crate::problem::source::Problem;
use crate::problem::validate::unused;

pub struct Model {
    pub ground: Bars,
    untwisted: Vec<Point>,
    pub lengths: Vec<f64>,
    /// For each node, a bit for each held axis.
    pub fixed: Vec<u8>,
    pub loads: Loads,
    pub young: f64,
    pub volume: f64,
    /// The area of every bar in the uniform design. Design variables are multiples of it.
    pub initial_area: f64,
    /// What the factor of the whole ground structure takes.
    pub factor_bytes: u64,
}

impl Model {
    pub fn new(problem: &Problem, cells: Option<&[usize]>, warnings: &mut Vec<String>) -> Result<Self> {
        let file = &problem.file;
        let (mut ground, grid, tolerance) = candidates(problem, cells)?;
        require!(
            !ground.ends.is_empty(),
            "domain",
            "the ground structure has no bar; add bars, or shrink the void zones"
        );
        let (dim, nodes) = (ground.dim, &ground.nodes);
        // Nodes by x, so that a region looks only at those in its range.
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_by(|&a, &b| nodes[a][0].total_cmp(&nodes[b][0]));
        let select = |shape: &Shape| -> Result<Vec<usize>, String> {
            let [from, to] = shape.extent()[0];
            let near = order[order.partition_point(|&n| nodes[n][0] < from - tolerance)..]
                .iter()
                .take_while(|&&n| nodes[n][0] <= to + tolerance);
            let selected: Vec<usize> = near.copied().filter(|&n| shape.contains(nodes[n], tolerance)).collect();
            if selected.is_empty() {
                Err(missed(&ground, shape))
            } else {
                Ok(selected)
            }
        };
        let mut fixed = vec![0; nodes.len()];
        for (number, support) in file.supports.iter().enumerate() {
            let axes = support.axes(dim, &format!("supports[{number}]"))?;
            let place = format!("supports[{number}].at");
            let shape = support.at.shape(problem, dim, &place)?;
            let shape = grid.map_or(shape.clone(), |grid| shape.snapped(&grid, &place, warnings));
            select(&shape)
                .map_err(|cause| Error::input(&place, cause))?
                .into_iter()
                .for_each(|node| fixed[node] |= axes);
        }
        let distribute = |shape: &Shape| {
            select(shape).map(|nodes| Distribution {
                shares: nodes.iter().map(|&node| (node, 1.0 / nodes.len() as f64)).collect(),
                caveat: None,
            })
        };
        let loads = Loads::new(problem, dim, &fixed, None, distribute, warnings)?;
        let untwisted = nodes.clone();
        if let (Some(grid), Some(degrees)) = (grid, file.domain.twist) {
            require!(dim == 3, "domain.twist", "needs a 3D truss; remove it");
            twist(&mut ground.nodes, &grid, degrees);
        }
        let held: Vec<(Point, u8)> = ground
            .nodes
            .iter()
            .copied()
            .zip(fixed.iter().copied())
            .filter(|node| node.1 != 0)
            .collect();
        let lengths = ground.lengths();
        let volume = file.volume.unwrap_or(1.0);
        let initial_area = volume / lengths.iter().sum::<f64>();
        let mut model = Self {
            ground,
            untwisted,
            lengths,
            fixed,
            loads,
            young: file.material.young,
            volume,
            initial_area,
            factor_bytes: 0,
        };
        let mut stiffness = Stiffness::new(model.system(), (0..model.lengths.len()).collect())?;
        if let Some(node) = stiffness.loosest_node()? {
            let node = model.ground.name(node);
            return Err(match rigid::free_motion(dim, &held) {
                Some(motion) => Error::input(
                    "supports",
                    format!(
                        "they leave a rigid motion free: {motion}, a mechanism that moves {node}; fix more axes or add a support"
                    ),
                ),
                None => Error::input(
                    "domain",
                    format!(
                        "the ground structure is a mechanism: {node} can move without stretching any bar; brace it with more bars or hold it"
                    ),
                ),
            });
        }
        model.factor_bytes = stiffness.bytes();
        Ok(model)
    }

    pub fn system(&self) -> crate::truss::stiffness::TrussSystem<'_> {
        crate::truss::stiffness::TrussSystem {
            bars: &self.ground,
            layout: &self.untwisted,
            fixed: &self.fixed,
            loaded: &self.loads.dofs,
            young: self.young,
        }
    }
}

/// The untwisted ground structure, its grid if it has one, and the tolerance of regions.
fn candidates(problem: &Problem, cells: Option<&[usize]>) -> Result<(Bars, Option<Grid>, f64)> {
    let domain = &problem.file.domain;
    let zones = &problem.file.void;
    let shapes = |dim| {
        zones
            .iter()
            .enumerate()
            .map(|(n, zone)| zone.shape(problem, dim, &format!("void[{n}]")))
            .collect::<Result<Vec<_>>>()
    };
    let Some(nodes) = &domain.nodes else {
        require!(
            domain.bars.is_none(),
            "domain.bars",
            "needs domain.nodes; list the nodes too"
        );
        let grid = problem.grid(cells)?;
        let voids = Voids {
            shapes: &shapes(grid.dim)?,
            tolerance: TOLERANCE * grid.smallest_spacing(),
        };
        if let Some(number) = voids
            .shapes
            .iter()
            .position(|shape| shape.cells_near(&grid).iter().any(std::ops::Range::is_empty))
        {
            return Err(Error::input(
                format!("void[{number}]"),
                "the region selects nothing: it lies outside the domain; move or remove it",
            ));
        }
        return Ok((
            ground::of_grid(&grid, domain.level, &voids)?,
            Some(grid),
            voids.tolerance,
        ));
    };
    let grid_keys = [
        ("domain.size", domain.size.is_some()),
        ("domain.cells", domain.cells.is_some()),
        ("domain.origin", domain.origin.is_some()),
        ("domain.level", domain.level.is_some()),
        ("domain.twist", domain.twist.is_some()),
        ("--cells", cells.is_some()),
    ];
    unused("together with domain.nodes", &grid_keys)?;
    let mut bars = ground::of_lists(nodes, domain.bars.as_deref(), "domain.")?;
    let voids = Voids {
        shapes: &shapes(bars.dim)?,
        tolerance: TOLERANCE * bars.lengths().into_iter().fold(points::extent(&bars.nodes), f64::min),
    };
    // Nodes in a void lose their bars but keep their numbers, which messages use.
    bars.ends.retain(|&[a, b]| !voids.cross(bars.nodes[a], bars.nodes[b]));
    Ok((bars, None, voids.tolerance))
}

fn missed(ground: &Bars, shape: &Shape) -> String {
    let extent = shape.extent();
    let distance = |node: usize| {
        norm(std::array::from_fn(|a| {
            (extent[a][0] - ground.nodes[node][a])
                .max(ground.nodes[node][a] - extent[a][1])
                .max(0.0)
        }))
    };
    let nearest = (0..ground.nodes.len())
        .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
        .unwrap_or(0);
    let at = Some(extent.map(|range| range[0])).filter(|at| at[..ground.dim].iter().all(|v| v.is_finite()));
    let at = at.map_or(String::new(), |at| {
        format!(
            " at {}",
            describe(at.map(|v| if v.is_finite() { v } else { 0.0 }), ground.dim)
        )
    });
    format!(
        "the region{at} selects nothing: it is off every node, and the nearest is {}; move it onto a node",
        ground.name(nearest)
    )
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
