//! What the supports of some load cases do to their equations.
//!
//! Held unknowns, and all those of rigid bodies, are struck from the matrix. A body's free motions and the imposed
//! displacements come back as *shapes* on those unknowns, whose factors are solved for or given.

use super::mounting::{Mounting, NodalDisplacement, sorted};
use super::rigid_body::{Constraint, RigidBody, bodies};
use crate::error::{Error, Result, require};
use crate::linalg::sparse::{Entry, summed};
use crate::linalg::vector::Point;
use crate::warning::Warning;
use std::collections::BTreeMap;

pub const FREEDOMS: [&str; 6] = ["x", "y", "z", "rx", "ry", "rz"];
/// Each takes a field of the solver's. `extension_amplitudes.wgsl` has the same.
pub const MOST_SHAPES: usize = 256;

/// Unknown `node * dim + axis`.
#[derive(Clone, Default)]
pub struct Supports {
    pub dim: usize,
    pub mounting: Mounting,
    /// For each node, bit `a` is set if axis `a` is struck from the matrix.
    pub fixed: Vec<u8>,
    /// The nodes with any such bit, ascending.
    pub held: Vec<usize>,
    /// The stiffness at each unknown that has any, ascending.
    pub springs: Vec<Entry>,
    pub bodies: Vec<RigidBody>,
    /// The bodies' free motions, which are orthonormal. Those of one body list the same unknowns.
    pub motions: Vec<Vec<Entry>>,
    /// For each of the mounting's lists of displacements, the values that it gives.
    pub imposed: Vec<Vec<Entry>>,
    /// Whether only its inertia holds the structure.
    pub is_free: bool,
    /// If so, the nodes that any force acts on, ascending.
    pub forced: Vec<usize>,
}

impl Supports {
    /// Held unknowns, and nothing else.
    pub fn plain(dim: usize, fixed: Vec<u8>) -> Self {
        let held = (0..fixed.len()).filter(|&node| fixed[node] != 0).collect();
        Self {
            dim,
            fixed,
            held,
            ..Self::default()
        }
    }

    /// For so many `nodes`.
    pub fn new(
        mounting: Mounting,
        (dim, nodes): (usize, usize),
        point: &dyn Fn(usize) -> Point,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (mut fixed, bodies) = (vec![0; nodes], bodies(&mounting, dim, point));
        for support in mounting.supports.iter().filter(|own| own.about.is_none()) {
            support.nodes.iter().for_each(|&node| fixed[node] |= support.freedoms);
        }
        (bodies.iter().flat_map(|body| &body.dofs)).for_each(|dof| fixed[dof / dim] |= 1 << (dof % dim));
        let mut supports = Self {
            springs: summed(mounting.supports.iter().flat_map(|own| own.springs.clone()).collect()),
            is_free: mounting.supports.is_empty(),
            bodies,
            mounting,
            ..Self::plain(dim, fixed)
        };
        supports.list_motions();
        let imposed = supports
            .mounting
            .imposed
            .iter()
            .map(|all| supports.values_of(all, warnings));
        supports.imposed = imposed.collect::<Result<_>>()?;
        require!(
            supports.shapes().count() <= MOST_SHAPES,
            &supports.mounting.place,
            "they leave rigid regions {} freedoms, and have {} entries with displacements, which is over {MOST_SHAPES} in all; use fewer",
            supports.motions.len(),
            supports.imposed.len()
        );
        Ok(supports)
    }

    fn list_motions(&mut self) {
        let of_body = |body: &RigidBody| body.motions.iter().map(|motion| body.shape(motion)).collect::<Vec<_>>();
        self.motions = self.bodies.iter().flat_map(of_body).collect();
    }

    /// The motions, and then the imposed displacements.
    pub fn shapes(&self) -> impl Iterator<Item = &Vec<Entry>> {
        self.motions.iter().chain(&self.imposed)
    }

    /// Whether the matrix is singular, so that a solver must anchor it.
    pub fn floats(&self) -> bool {
        self.is_free && self.held.is_empty()
    }

    /// The nodes that are held, rigid or on springs, ascending.
    pub fn attached(&self) -> Vec<usize> {
        let sprung = self.springs.iter().map(|spring| spring.0 / self.dim);
        sorted(sprung.chain(self.held.iter().copied()).collect())
    }

    pub fn body_at(&self, node: usize) -> Option<usize> {
        self.bodies.iter().position(|body| body.contains(node))
    }

    /// The one that a freedom of a node follows.
    pub fn body_of(&self, node: usize, freedom: usize) -> Option<usize> {
        if freedom >= 3 {
            return self.body_at(node);
        }
        let follows =
            |body: &RigidBody| freedom < self.dim && body.dofs.binary_search(&(node * self.dim + freedom)).is_ok();
        self.bodies.iter().position(follows)
    }

    /// For each node, a bit for each axis along which it never moves, so that a force there does no work.
    pub fn still(&self) -> Vec<u8> {
        let mut still = if self.is_free {
            vec![0; self.fixed.len()]
        } else {
            self.fixed.clone()
        };
        self.shapes()
            .flatten()
            .for_each(|&(dof, _)| still[dof / self.dim] &= !(1 << (dof % self.dim)));
        still
    }

    /// Holds one rigid region of a free structure, which carries no force under a balanced load. One with a `loaded`
    /// node comes first, since any design must join it.
    pub fn anchor(&mut self, loaded: &[usize]) -> Result<()> {
        if self.is_free {
            self.forced = loaded.to_vec();
        }
        if self.is_free && !self.bodies.is_empty() {
            let whole = self
                .bodies
                .iter_mut()
                .filter(|body| body.motions.len() == 3 * (self.dim - 1));
            let first = whole.min_by_key(|body| !loaded.iter().any(|&node| body.contains(node)));
            let cause = "a free body whose rigid regions are all points or lines is not supported; widen one";
            first.ok_or_else(|| Error::input("rigid", cause))?.motions.clear();
            self.list_motions();
        }
        Ok(())
    }

    /// Whether an entry of `displacements` covers a constraint of a rigid body.
    fn covers(&self, given: &NodalDisplacement, constraint: &Constraint) -> bool {
        let has = |node: &usize| given.nodes.binary_search(node).is_ok();
        let own = &self.mounting.supports[constraint.support].nodes;
        given.values[constraint.freedom].is_some()
            && constraint.node.map_or_else(|| own.iter().any(has), |node| has(&node))
    }

    /// A later entry wins over an earlier one.
    fn values_of(&self, all: &[NodalDisplacement], warnings: &mut Vec<Warning>) -> Result<Vec<Entry>> {
        let mut values = BTreeMap::new();
        for given in all {
            for (freedom, value) in (0..6).filter_map(|freedom| Some((freedom, given.values[freedom]?))) {
                let holds = |own: &Constraint| own.freedom == freedom && self.covers(given, own);
                let moved: Vec<bool> = self
                    .bodies
                    .iter()
                    .map(|body| body.constraints.iter().any(holds))
                    .collect();
                let mut count = 0;
                for &node in &given.nodes {
                    match self.body_of(node, freedom) {
                        Some(body) => count += usize::from(!moved[body]),
                        None if self.fixed[node] >> freedom & 1 == 0 => count += 1,
                        None => _ = values.insert(node * self.dim + freedom, value),
                    }
                }
                let (place, freedom) = (given.place.clone(), FREEDOMS[freedom]);
                require!(
                    count < given.nodes.len(),
                    place,
                    "no support of this case holds the region in {freedom}, so nothing can move it; add \"{freedom}\" to the \"fix\" of a support there"
                );
                warnings.extend((count > 0).then_some(Warning::PartlyImposed { place, count, freedom }));
            }
        }
        for body in &self.bodies {
            let last = |own: &Constraint| all.iter().rfind(|given| self.covers(given, own));
            let Some(first) = body.constraints.iter().find_map(last) else {
                continue;
            };
            let motion = body.motion_with(|own| last(own).and_then(|given| given.values[own.freedom]).unwrap_or(0.0));
            let cause = "the region is rigid, and its other supports do not let it move so; move them too";
            values.extend(body.shape(&motion.ok_or_else(|| Error::input(&first.place, cause))?));
        }
        Ok(values.into_iter().filter(|entry| entry.1 != 0.0).collect())
    }
}
