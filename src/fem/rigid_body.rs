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
    /// The unknowns that follow its motion, ascending, and the point of each.
    pub dofs: Vec<usize>,
    points: Vec<Point>,
    pub frame: Frame,
    pub constraints: Vec<Constraint>,
    /// The motions that are left, which are orthonormal over the nodes.
    pub motions: Vec<Motion>,
}

fn dofs(nodes: &[usize], along: u8, dim: usize) -> impl Iterator<Item = usize> {
    let axes = (0..dim).filter(move |axis| along >> axis & 1 == 1);
    nodes
        .iter()
        .flat_map(move |node| axes.clone().map(move |axis| node * dim + axis))
}

/// The rigid regions and the regions of supports with `about`. Those that share an unknown are one body.
pub fn bodies(mounting: &Mounting, dim: usize, point: &dyn Fn(usize) -> Point) -> Vec<RigidBody> {
    let pivoted = mounting.supports.iter().map(|support| (&support.nodes, support.along));
    let regions: Vec<_> = pivoted
        .chain(mounting.rigid.iter().map(|nodes| (nodes, 0b111)))
        .collect();
    let (mut sets, mut first) = (DisjointSets::new(regions.len()), BTreeMap::new());
    for (number, &(nodes, along)) in (0..).zip(&regions) {
        dofs(nodes, along, dim).for_each(|dof| sets.join(*first.entry(dof).or_insert(number), number));
    }
    let mut united = BTreeMap::<u32, Vec<usize>>::new();
    for (dof, region) in first {
        united.entry(sets.find(region)).or_default().push(dof);
    }
    united
        .into_values()
        .map(|dofs| RigidBody::new(dofs, mounting, dim, point))
        .collect()
}

impl RigidBody {
    fn new(own: Vec<usize>, mounting: &Mounting, dim: usize, point: &dyn Fn(usize) -> Point) -> Self {
        let (mut constraints, is_own) = (Vec::new(), |dof: &usize| own.binary_search(dof).is_ok());
        for (support, given) in mounting.supports.iter().enumerate() {
            let constraint = |node, at, freedom| Constraint {
                support,
                node,
                at,
                freedom,
            };
            match given.about {
                Some(about) if dofs(&given.nodes, given.along, dim).any(|dof| is_own(&dof)) => {
                    let held = (0..6).filter(|freedom| given.freedoms >> freedom & 1 == 1);
                    constraints.extend(held.map(|freedom| constraint(None, about, freedom)));
                }
                Some(_) => {}
                None => {
                    let held = dofs(&given.nodes, given.freedoms, dim).filter(is_own);
                    constraints.extend(held.map(|dof| constraint(Some(dof / dim), point(dof / dim), dof % dim)));
                }
            }
        }
        let points: Vec<Point> = own.iter().map(|dof| point(dof / dim)).collect();
        let frame = Frame::around(points.iter().copied().chain(constraints.iter().map(|own| own.at)));
        let mut body = Self {
            dim,
            nodes: sorted(own.iter().map(|dof| dof / dim).collect()),
            dofs: own,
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
        for (dof, &point) in self.dofs.iter().zip(&self.points) {
            inertia.add(self.frame.lever(point, dof % self.dim), 1.0);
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

    /// A motion at each of its unknowns.
    pub fn shape(&self, motion: &Motion) -> Vec<Entry> {
        let at = |(&dof, &point): (&usize, &Point)| (dof, self.frame.displacement(motion, point)[dof % self.dim]);
        self.dofs.iter().zip(&self.points).map(at).collect()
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
