//! Nodes that move as one body, and what the supports leave of its six freedoms.

use super::mounting::{Mounting, sorted};
use super::rigid::{FREE, Frame, Gram, Motion};
use crate::linalg::disjoint::DisjointSets;
use crate::linalg::semidefinite::eigenpairs;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use crate::parallel::simd::{axpy, dot, largest};
use faer::Mat;
use std::collections::BTreeMap;

/// Imposed values agree with a rigid motion within this share of the largest.
const AGREEMENT: f64 = 1e-6;

/// One freedom that a support takes from a body.
#[derive(Clone, Copy)]
pub struct Constraint {
    /// Its number in the mounting.
    pub support: usize,
    /// None for the support's point `about`.
    pub node: Option<usize>,
    pub at: Point,
    pub freedom: usize,
}

#[derive(Clone)]
pub struct RigidBody {
    dim: usize,
    /// Ascending.
    pub nodes: Vec<usize>,
    points: Vec<Point>,
    pub frame: Frame,
    pub constraints: Vec<Constraint>,
    /// The motions that are left, which are orthonormal over the nodes.
    pub motions: Vec<Motion>,
}

/// The rigid regions and the regions of supports with `about`. Those that share a node are one body.
pub fn bodies(mounting: &Mounting, dim: usize, point: &dyn Fn(usize) -> Point) -> Vec<RigidBody> {
    let pivoted = mounting.supports.iter().filter(|support| support.about.is_some());
    let regions: Vec<&Vec<usize>> = pivoted.map(|support| &support.nodes).chain(&mounting.rigid).collect();
    let (mut sets, mut first) = (DisjointSets::new(regions.len()), BTreeMap::new());
    for (number, nodes) in (0..).zip(&regions) {
        nodes
            .iter()
            .for_each(|&node| sets.join(*first.entry(node).or_insert(number), number));
    }
    let mut united = BTreeMap::<u32, Vec<usize>>::new();
    for (node, region) in first {
        united.entry(sets.find(region)).or_default().push(node);
    }
    united
        .into_values()
        .map(|nodes| RigidBody::new(sorted(nodes), mounting, dim, point))
        .collect()
}

impl RigidBody {
    fn new(nodes: Vec<usize>, mounting: &Mounting, dim: usize, point: &dyn Fn(usize) -> Point) -> Self {
        let mut constraints = Vec::new();
        for (support, own) in mounting.supports.iter().enumerate() {
            let shared = own.nodes.iter().filter(|node| nodes.binary_search(node).is_ok());
            for &node in shared.take(own.about.map_or(usize::MAX, |_| 1)) {
                let (node, at) = own.about.map_or((Some(node), point(node)), |about| (None, about));
                let held = (0..6).filter(|freedom| own.freedoms >> freedom & 1 == 1);
                constraints.extend(held.map(|freedom| Constraint {
                    support,
                    node,
                    at,
                    freedom,
                }));
            }
        }
        let points: Vec<Point> = nodes.iter().map(|&node| point(node)).collect();
        let frame = Frame::around(points.iter().copied().chain(constraints.iter().map(|own| own.at)));
        let mut body = Self {
            dim,
            nodes,
            points,
            frame,
            constraints,
            motions: Vec::new(),
        };
        body.motions = body.free_motions();
        body
    }

    pub fn contains(&self, node: usize) -> bool {
        self.nodes.binary_search(&node).is_ok()
    }

    fn lever(&self, constraint: &Constraint) -> Motion {
        self.frame.lever(constraint.at, constraint.freedom)
    }

    fn resisted(&self) -> Gram {
        let mut gram = Gram::default();
        self.constraints.iter().for_each(|own| gram.add(self.lever(own), 1.0));
        gram
    }

    /// A point or a line has motions that move none of its nodes, and those are left out.
    fn free_motions(&self) -> Vec<Motion> {
        let mut pairs = eigenpairs(&self.resisted().matrix());
        pairs.retain(|pair| pair.0 <= FREE * self.constraints.len() as f64);
        let allowed = Mat::from_fn(6, pairs.len(), |row, column| pairs[column].1[row]);
        let mut inertia = Gram::default();
        for &point in &self.points {
            (0..self.dim).for_each(|axis| inertia.add(self.frame.lever(point, axis), 1.0));
        }
        let moving = eigenpairs(&(allowed.transpose() * inertia.matrix() * &allowed)).into_iter();
        let motion = |(square, factors): (f64, Vec<f64>)| {
            let part = |row: usize| {
                factors
                    .iter()
                    .zip(&pairs)
                    .map(|(factor, pair)| factor * pair.1[row])
                    .sum::<f64>()
            };
            std::array::from_fn(|row| part(row) / square.sqrt())
        };
        moving
            .filter(|pair| pair.0 > FREE * self.nodes.len() as f64)
            .map(motion)
            .collect()
    }

    /// A motion at every unknown of its nodes.
    pub fn shape(&self, motion: &Motion) -> Vec<Entry> {
        let of_node = |(&node, &point): (&usize, &Point)| {
            (node * self.dim..)
                .zip(self.frame.displacement(motion, point))
                .take(self.dim)
        };
        self.nodes.iter().zip(&self.points).flat_map(of_node).collect()
    }

    /// A motion under which each constraint has its value. None if there is no such motion.
    pub fn motion_with(&self, value: impl Fn(&Constraint) -> f64) -> Option<Motion> {
        let scaled = |own: &Constraint| value(own) * if own.freedom < 3 { 1.0 } else { self.frame.size };
        let (values, mut sum): (Vec<f64>, _) = (self.constraints.iter().map(scaled).collect(), [0.0; 6]);
        let all = || self.constraints.iter().map(|own| self.lever(own)).zip(&values);
        all().for_each(|(lever, &value)| axpy(&mut sum, value, &lever));
        let (motion, most) = (self.resisted().inverse().times(sum), AGREEMENT * largest(&values));
        all()
            .all(|(lever, value)| (dot(&lever, &motion) - value).abs() <= most)
            .then_some(motion)
    }
}
