//! Finds the nodes of a truss that lie in a region.

use super::candidates::Candidates;
use super::deck::CrossBeams;
use super::shares;
use crate::figures::describe;
use crate::geometry::grid::{Grid, indices};
use crate::geometry::shape::{Shape, TOLERANCE};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::padded;
use crate::linalg::vector::{Point, bounds, norm};
use crate::loads::target::{Distribution, LoadTarget, Miss, Travel, UnitPressure};
use crate::problem::file::truss::Spread;

const EQUAL_SHARES: &str = "is shared equally, so the nodes at the edge of its region get more than their part of it; add \"spread\": \"length\" for an even load, or \"nodes\" if that is meant";

pub struct NodeSelector<'a> {
    candidates: &'a Candidates,
    /// The nodes of the ground structure, and after them any others of a truss. Those take no force and no support.
    layout: &'a [Point],
    /// The same after any twist.
    points: &'a [Point],
    /// The ground structure's nodes by x, so that a region looks only at those in its range.
    order: Vec<usize>,
}

impl<'a> NodeSelector<'a> {
    pub fn new(candidates: &'a Candidates, layout: &'a [Point], points: &'a [Point]) -> Self {
        let mut order: Vec<usize> = (0..candidates.layout.len()).collect();
        order.sort_by(|&a, &b| layout[a][0].total_cmp(&layout[b][0]));
        Self {
            candidates,
            layout,
            points,
            order,
        }
    }

    /// An even load on a region, each part of which goes to the nodes around it.
    fn by_length(&self, shape: &Shape, run_off: Option<Travel>) -> Result<Distribution, Miss> {
        let (all, extent) = (self.candidates, shape.extent());
        let spanned: Vec<usize> = (0..all.dim)
            .filter(|&a| extent[a][1] - extent[a][0] > all.tolerance)
            .collect();
        let is_box = spanned.is_empty() || matches!(shape.without_surface(), Shape::Box(_));
        let shares = match (all.lattice(), &spanned[..]) {
            (Some(lattice), _) if is_box => shares::on_lattice(all, lattice, shape.extent_in_cells(&lattice.grid)),
            (None, []) => shares::on_bar(all, padded(&extent.map(|range| range[0])[..all.dim])),
            (None, &[axis]) if is_box => shares::on_line(all, extent, axis),
            _ => shares::between(all, self.select(shape)?, 0),
        };
        let kept: f64 = shares.iter().map(|own| own.1).sum();
        if kept == 0.0 {
            // Its nodes have no line or area between them.
            return self.equally(self.select(shape)?, shape, run_off);
        }
        carrying(
            run_off.map_or(1.0, |travel| kept * self.share_within(shape, travel)),
            shares,
        )
    }

    fn equally(&self, nodes: Vec<usize>, shape: &Shape, run_off: Option<Travel>) -> Result<Distribution, Miss> {
        let carried = match (run_off, self.candidates.lattice()) {
            (None, _) => 1.0,
            (Some(_), Some(lattice)) => (nodes.len() as f64 / self.lattice_nodes(&lattice.grid, shape)).min(1.0),
            (Some(travel), None) => self.share_within(shape, travel),
        };
        carrying(carried, nodes.into_iter().map(|node| (node, 1.0)).collect())
    }

    /// At least one node, or why there is none.
    pub fn select(&self, shape: &Shape) -> Result<Vec<usize>, Miss> {
        let nodes = &self.candidates.layout;
        let [from, to] = shape.extent()[0];
        let first = self
            .order
            .partition_point(|&node| nodes[node][0] < from - self.candidates.tolerance);
        let near = self.order[first..]
            .iter()
            .copied()
            .take_while(|&node| nodes[node][0] <= to + self.candidates.tolerance);
        let selected: Vec<usize> = near
            .filter(|&node| shape.contains(nodes[node], self.candidates.tolerance))
            .collect();
        if selected.is_empty() {
            Err(Miss {
                cause: missed(self.candidates, shape),
                off_structure: self.is_off(shape),
            })
        } else {
            Ok(selected)
        }
    }

    /// A region that lies between nodes is on the structure, and a mistake.
    fn is_off(&self, shape: &Shape) -> bool {
        let ([low, high], extent) = (bounds(self.candidates.layout.iter().copied()), shape.extent());
        let beyond = (0..self.candidates.dim).any(|a| extent[a][1] < low[a] || extent[a][0] > high[a]);
        let middle = std::array::from_fn(|a| 0.5 * (extent[a][0].max(low[a]) + extent[a][1].min(high[a])));
        beyond || self.candidates.voids.hold(middle)
    }

    /// The share of a region's length of travel that lies between the first and the last node.
    fn share_within(&self, shape: &Shape, travel: Travel) -> f64 {
        let ([low, high], extent) = (bounds(self.candidates.layout.iter().copied()), shape.extent());
        let ranges = (0..3).filter(|&a| {
            travel[a] && (self.candidates.tolerance..f64::INFINITY).contains(&(extent[a][1] - extent[a][0]))
        });
        ranges
            .map(|a| (extent[a][1].min(high[a]) - extent[a][0].max(low[a])).max(0.0) / (extent[a][1] - extent[a][0]))
            .product()
    }

    /// How many nodes a region would hold if the lattice had no end and no void.
    fn lattice_nodes(&self, grid: &Grid, shape: &Shape) -> f64 {
        let extent = shape.extent_in_cells(grid);
        let ends: [[f64; 2]; 3] = std::array::from_fn(|a| match extent[a] {
            [from, to] if a < grid.dim && from.is_finite() => [(from - TOLERANCE).ceil(), (to + TOLERANCE).floor()],
            _ => [0.0, grid.nodes()[a] as f64 - 1.0],
        });
        let counts = ends.map(|[from, to]| (to - from + 1.0).max(0.0));
        let in_extent = counts.iter().product();
        if matches!(shape, Shape::Box(_)) || in_extent > 1e7 {
            return in_extent;
        }
        let points = indices(counts.map(|count| count as usize))
            .map(|at| grid.point(std::array::from_fn(|a| ends[a][0] + at[a] as f64)));
        points
            .filter(|&point| shape.contains(point, self.candidates.tolerance))
            .count() as f64
    }
}

impl LoadTarget for NodeSelector<'_> {
    fn node_count(&self) -> usize {
        self.points.len()
    }

    fn point(&self, node: usize) -> Point {
        self.points[node]
    }

    fn nodes(&self, shape: &Shape) -> Result<Vec<usize>, Miss> {
        self.select(shape)
    }

    fn gauged_nodes(&self, shape: &Shape) -> Result<Vec<usize>, Miss> {
        let others = (self.order.len()..self.layout.len())
            .filter(|&node| shape.contains(self.layout[node], self.candidates.tolerance));
        Ok(self.select(shape)?.into_iter().chain(others).collect())
    }

    fn distribute(&self, shape: &Shape, run_off: Option<Travel>) -> Result<Distribution, Miss> {
        self.select(shape).map_or_else(
            |_| self.by_length(shape, run_off),
            |nodes| self.equally(nodes, shape, run_off),
        )
    }

    fn spread(&self, shape: &Shape, run_off: Option<Travel>, spread: Option<Spread>) -> Result<Distribution, Miss> {
        if spread == Some(Spread::Length) {
            return self.by_length(shape, run_off);
        }
        let equal = self.distribute(shape, run_off)?;
        let is_uneven = |even: Distribution| {
            even.shares
                .iter()
                .any(|own| (own.1 * equal.shares.len() as f64 - 1.0).abs() > 0.1)
        };
        let surprises = spread.is_none()
            && equal.shares.len() > 2
            && self.select(shape).is_ok()
            && self.by_length(shape, None).is_ok_and(is_uneven);
        Ok(Distribution {
            caveat: surprises.then_some(EQUAL_SHARES),
            ..equal
        })
    }

    fn distribute_traffic(&self, shape: &Shape, up: usize, along: usize) -> Result<Distribution, Miss> {
        let (nodes, ranges) = (&self.candidates.layout, shape.extent());
        let level =
            (0..nodes.len()).filter(|&node| (nodes[node][up] - ranges[up][0]).abs() <= self.candidates.tolerance);
        let beams =
            CrossBeams::new(nodes, level.collect(), [up, along], self.candidates.tolerance).ok_or_else(|| {
                Miss::wrong("no node lies at the level of the deck; move it to a level of nodes, outside of any void")
            })?;
        Ok(Distribution::new(beams.shares(nodes, ranges)))
    }

    fn pressure(&self, _: &Shape) -> Result<UnitPressure, Miss> {
        Err(Miss::wrong(
            "a pressure is not supported on a truss, which has no surface; give its total force",
        ))
    }
}

fn missed(ground: &Candidates, shape: &Shape) -> String {
    let extent = shape.extent();
    let distance = |node: usize| {
        norm(std::array::from_fn(|a| {
            (extent[a][0] - ground.layout[node][a])
                .max(ground.layout[node][a] - extent[a][1])
                .max(0.0)
        }))
    };
    let nearest = (0..ground.layout.len())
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
        format_args!("node {nearest} at {}", describe(ground.layout[nearest], ground.dim))
    )
}

fn carrying(carried: f64, shares: Vec<Entry>) -> Result<Distribution, Miss> {
    if carried <= TOLERANCE {
        return Err(Miss::off("the region only touches the structure"));
    }
    Ok(Distribution {
        carried,
        ..Distribution::new(shares)
    })
}
