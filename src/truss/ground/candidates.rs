//! The candidate bars. They are visited, and listed only if they are few or if all are needed.

use super::lattice::{self, BAR_BYTES, Lattice};
use super::twist::Twist;
use super::voids::Voids;
use crate::error::{Result, require};
use crate::geometry::grid::Grid;
use crate::geometry::points::{close_pairs, extent};
use crate::geometry::shape::TOLERANCE;
use crate::linalg::vector::{Point, norm, sub, unit};
use crate::parallel::memory;
use crate::problem::definition::{Placed, TrussDomain, TrussProblem};
use crate::problem::file::truss::VoidEdges;
use crate::warning::Warning;
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::ops::Range;

/// Two nodes lie in one direction from a third within this angle.
const SAME_DIRECTION: f64 = 1e-7;

enum Pairs {
    Lattice(Lattice),
    /// Of listed nodes.
    Any,
    /// As the user has them, and each with its lower node first.
    Listed(Vec<[usize; 2]>, BTreeSet<[usize; 2]>),
}

pub struct Candidates {
    pub dim: usize,
    /// Before any twist, where regions and bars are found.
    pub layout: Vec<Point>,
    pub points: Vec<Point>,
    pub twist: Option<Twist>,
    pub voids: Voids,
    /// Of regions.
    pub tolerance: f64,
    /// Whether a bar may run through other nodes, which spares it their joint cost.
    pub overlaps: bool,
    pairs: Pairs,
}

pub fn ascending([a, b]: [usize; 2]) -> [usize; 2] {
    [a.min(b), a.max(b)]
}

fn shortest(nodes: &[Point], pairs: impl ParallelIterator<Item = [usize; 2]>) -> f64 {
    let size = extent(nodes);
    pairs
        .map(|[a, b]| norm(sub(nodes[a], nodes[b])))
        .reduce(|| size, f64::min)
}

impl Candidates {
    pub fn new(problem: &TrussProblem, warnings: &mut Vec<Warning>) -> Result<Self> {
        let shortest = match &problem.domain {
            TrussDomain::Grid { grid, .. } => grid.smallest_spacing(),
            TrussDomain::Nodes { nodes, .. } => shortest(
                nodes,
                (0..nodes.len())
                    .into_par_iter()
                    .flat_map_iter(|a| (0..a).map(move |b| [a, b])),
            ),
            TrussDomain::Bars(bars) => shortest(&bars.nodes, bars.ends.par_iter().copied()),
        };
        let tolerance = TOLERANCE * shortest;
        let voids = Voids {
            shapes: problem.void.iter().map(|void| void.shape.clone()).collect(),
            margin: if problem.void_edges == Some(VoidEdges::Allowed) {
                -tolerance
            } else {
                tolerance
            },
        };
        // Listed nodes in a void lose their bars but keep their numbers, which messages use.
        let (dim, layout, twist, pairs) = match problem.domain {
            TrussDomain::Grid { grid, level, twist } => {
                lattice::require_memory(&grid, if problem.adds_members { 1 } else { level })?;
                require_within(&problem.void, &grid)?;
                warnings.extend(lost_edges(problem, &grid, &voids));
                let lattice = Lattice::new(grid, level, &voids);
                let layout = lattice.indices.iter().map(|&node| grid.node_point(node)).collect();
                (
                    grid.dim,
                    layout,
                    twist.map(|degrees| Twist { grid, degrees }),
                    Pairs::Lattice(lattice),
                )
            }
            TrussDomain::Nodes { dim, ref nodes } => (dim, nodes.clone(), None, Pairs::Any),
            TrussDomain::Bars(ref bars) => (
                bars.dim,
                bars.nodes.clone(),
                None,
                Pairs::Listed(bars.ends.clone(), bars.ends.iter().copied().map(ascending).collect()),
            ),
        };
        let points = layout
            .iter()
            .map(|&point| twist.map_or(point, |own| own.of(point)))
            .collect();
        Ok(Self {
            dim,
            layout,
            points,
            twist,
            voids,
            tolerance,
            overlaps: problem.joint_cost_of_bars() > 0.0,
            pairs,
        })
    }

    pub fn lattice(&self) -> Option<&Lattice> {
        if let Pairs::Lattice(lattice) = &self.pairs {
            Some(lattice)
        } else {
            None
        }
    }

    pub fn is_listed(&self) -> bool {
        matches!(self.pairs, Pairs::Listed(..))
    }

    /// Every later node that a bar from this one may reach, and others that [`Self::admits`] then refuses.
    pub fn later(&self, node: usize) -> Vec<Range<usize>> {
        match &self.pairs {
            Pairs::Lattice(lattice) => lattice.later(node, lattice.level),
            Pairs::Any => Vec::from_iter(Some(node + 1..self.layout.len())),
            Pairs::Listed(_, known) => known
                .range([node, 0]..[node + 1, 0])
                .map(|ends| ends[1]..ends[1] + 1)
                .collect(),
        }
    }

    /// Among listed nodes it admits a pair with a third between, whose strain is never more than that of its pieces.
    pub fn admits(&self, ends: [usize; 2]) -> bool {
        self.lattice().is_none_or(|own| self.overlaps || own.pieces(ends) == 1) && self.voids.spare(&self.layout, ends)
    }

    /// Whether a listed node lies between two others, so that their pair is no candidate after all.
    pub fn is_obstructed(&self, [a, b]: [usize; 2]) -> bool {
        let between = |&node: &Point| {
            norm(sub(unit(sub(node, self.layout[a])), unit(sub(self.layout[b], node)))) < SAME_DIRECTION
        };
        matches!(self.pairs, Pairs::Any) && !self.overlaps && self.layout.iter().any(between)
    }

    /// Whether candidates lead from one node straight to another, voids aside. A node that has `moved` is on no lattice.
    pub fn joins(&self, ends: [usize; 2], has_moved: bool) -> bool {
        match &self.pairs {
            Pairs::Lattice(lattice) => has_moved || lattice.reaches(ends),
            Pairs::Any => true,
            Pairs::Listed(_, known) => known.contains(&ascending(ends)),
        }
    }

    /// The nodes that are `nearest` to a listed one, but for those that lie behind another.
    fn visible(&self, node: usize, nearest: usize) -> Vec<usize> {
        let mut others: Vec<(f64, usize)> = self
            .layout
            .iter()
            .map(|&other| norm(sub(other, self.layout[node])))
            .zip(0..)
            .collect();
        if nearest < others.len() {
            others.select_nth_unstable_by(nearest, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            others.truncate(nearest + 1);
        }
        let directions: Vec<Point> = others
            .iter()
            .map(|other| unit(sub(self.layout[other.1], self.layout[node])))
            .collect();
        let mut is_hidden = vec![false; others.len()];
        for [a, b] in close_pairs(&directions, SAME_DIRECTION).filter(|_| !self.overlaps) {
            is_hidden[if others[a].0 < others[b].0 { b } else { a }] = true;
        }
        others
            .iter()
            .zip(is_hidden)
            .filter(|own| !own.1 && own.0.1 != node)
            .map(|own| own.0.1)
            .collect()
    }

    /// Among some `nodes`, the candidates from each to the `most` nearest that it has one with.
    pub fn nearest_among(&self, nodes: &[usize], most: usize) -> Vec<[usize; 2]> {
        let of_node = |&node: &usize| {
            let others = nodes.iter().filter(|&&other| other != node);
            // The bits of distances are in their order.
            let mut others: BinaryHeap<_> = others
                .map(|&other| Reverse((norm(sub(self.layout[other], self.layout[node])).to_bits(), other)))
                .collect();
            std::iter::from_fn(move || others.pop())
                .map(move |Reverse((_, other))| ascending([node, other]))
                .filter(|&ends| self.joins(ends, false) && self.admits(ends) && !self.is_obstructed(ends))
                .take(most)
        };
        nodes.par_iter().flat_map_iter(of_node).collect()
    }

    /// Those from a node that span up to `reach` cells, or among listed nodes about as many.
    fn around(&self, node: usize, reach: usize) -> Vec<[usize; 2]> {
        let others = match &self.pairs {
            Pairs::Lattice(lattice) => lattice
                .later(node, reach.min(lattice.level))
                .into_iter()
                .flatten()
                .collect(),
            Pairs::Any => self.visible(
                node,
                reach
                    .saturating_mul(2)
                    .saturating_add(1)
                    .saturating_pow(self.dim as u32),
            ),
            Pairs::Listed(..) => self.later(node).into_iter().flatten().collect(),
        };
        others
            .into_iter()
            .map(|other| [node, other])
            .filter(|&ends| self.admits(ends))
            .collect()
    }

    /// All of them, ascending unless the user has listed them.
    pub fn within(&self, reach: usize) -> Result<Vec<[usize; 2]>> {
        let nodes = self.layout.len() as f64;
        match &self.pairs {
            Pairs::Listed(ends, _) => {
                return Ok(ends
                    .iter()
                    .copied()
                    .filter(|&ends| self.voids.spare(&self.layout, ends))
                    .collect());
            }
            Pairs::Lattice(lattice) => lattice::require_memory(&lattice.grid, reach.min(lattice.level))?,
            Pairs::Any => {
                let pairs = 0.5 * nodes * (nodes - 1.0).min((2.0 * reach as f64 + 1.0).powi(self.dim as i32));
                memory::require(
                    ((BAR_BYTES + 200.0) * pairs) as u64,
                    "domain.nodes",
                    &format!("joining them makes up to {pairs:.0} bars, so list the bars"),
                )?;
            }
        }
        let mut ends: Vec<_> = (0..self.layout.len())
            .into_par_iter()
            .flat_map_iter(|node| self.around(node, reach))
            .map(ascending)
            .collect();
        ends.sort_unstable();
        ends.dedup();
        Ok(ends)
    }

    /// Their number if there were no voids, roughly.
    fn estimate(&self) -> f64 {
        match &self.pairs {
            Pairs::Lattice(lattice) => lattice::count(&lattice.grid, lattice.level),
            Pairs::Any => 0.5 * (self.layout.len() as f64).powi(2),
            Pairs::Listed(ends, _) => ends.len() as f64,
        }
    }

    /// Whether there are more than so many. Far more are not counted.
    pub fn exceed(&self, count: usize) -> bool {
        self.estimate() > 100.0 * count as f64 || self.count() > count
    }

    pub fn count(&self) -> usize {
        if self.lattice().is_some() && self.voids.shapes.is_empty() && !self.overlaps {
            return self.estimate() as usize;
        }
        let later = |node: usize| {
            self.around(node, usize::MAX)
                .iter()
                .filter(|ends| ends[1] > node)
                .count()
        };
        (0..self.layout.len()).into_par_iter().map(later).sum()
    }
}

/// A user who draws a void along grid lines seldom means to lose the nodes on them.
fn lost_edges(problem: &TrussProblem, grid: &Grid, voids: &Voids) -> Option<Warning> {
    let inside = Voids {
        margin: -voids.margin,
        ..voids.clone()
    };
    problem
        .void
        .iter()
        .filter(|_| problem.void_edges.is_none())
        .find_map(|Placed { place, shape }| {
            let count = shape
                .nodes(grid)
                .into_iter()
                .filter(|&node| !inside.hold(grid.node_point(node)))
                .count();
            (count > 0).then(|| Warning::VoidEdges {
                place: place.clone(),
                count,
            })
        })
}

fn require_within(voids: &[Placed], grid: &Grid) -> Result<()> {
    for Placed { place, shape } in voids {
        require!(
            !shape.cells_near(grid).iter().any(Range::is_empty),
            place,
            "the region selects nothing: it lies outside the domain; move or remove it"
        );
    }
    Ok(())
}
