//! The geometric stiffness of rigid bodies, whose cells have no stress to give them one.
//!
//! As a body turns by ω, a node at the arm r moves by half of ω × (ω × r) to second order. The forces on it work on that.

use crate::fem::rigid::Gram;
use crate::fem::rigid_body::RigidBody;
use crate::linalg::semidefinite::eigenpairs;
use crate::linalg::vector::{Point, add, cross, dot, padded, scale, sub};
use crate::parallel::simd::largest;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::hierarchy::Hierarchy;
use faer::Mat;

/// One stored unknown of a body. Lengths are in the unit element's.
struct Unknown {
    word: usize,
    /// Whether it is in this rank's slab, and so counts in its sums.
    is_own: bool,
    axis: usize,
    arm: Point,
    /// Its factors in the body's rotation.
    turning: Point,
}

/// The bodies that can move.
pub struct Turning(Vec<Vec<Unknown>>);

fn unknowns(hierarchy: &Hierarchy, body: &RigidBody) -> Vec<Unknown> {
    let (grid, mut inertia) = (&hierarchy.system.grid, Gram::default());
    let (dim, edge) = (grid.dim, grid.smallest_spacing());
    let lever = |dof: usize| body.frame.lever(grid.point_of(dof / dim), dof % dim);
    let stored = || {
        body.dofs
            .iter()
            .filter_map(|&dof| Some((dof, hierarchy.fine().locate(dof)?)))
    };
    let own = hierarchy.fine().own_words();
    let mut is_stored = vec![0; body.dofs.len()];
    for (flag, &dof) in is_stored.iter_mut().zip(&body.dofs) {
        *flag = hierarchy.fine().locate(dof).is_some().into();
    }
    hierarchy.ranks().largest(&mut is_stored);
    let on_any_rank = body.dofs.iter().zip(is_stored).filter(|own| own.1 > 0);
    on_any_rank.for_each(|(&dof, _)| inertia.add(lever(dof), 1.0));
    // The reactions then have no arm.
    let held: Vec<Point> = body
        .constraints
        .iter()
        .filter(|own| own.freedom < 3)
        .map(|own| own.at)
        .collect();
    let pivot = held
        .iter()
        .copied()
        .reduce(add)
        .map_or(body.frame.centre, |sum| scale(sum, 1.0 / held.len() as f64));
    let inverse = inertia.inverse();
    let unknown = |(dof, word): (usize, usize)| Unknown {
        word,
        is_own: own.contains(&word),
        axis: dof % dim,
        arm: scale(sub(grid.point_of(dof / dim), pivot), edge.recip()),
        turning: scale(padded(&inverse.times(lever(dof))[3..]), edge / body.frame.size),
    };
    stored().map(unknown).collect()
}

impl Turning {
    pub fn new(hierarchy: &Hierarchy) -> Self {
        let moving = hierarchy
            .system
            .supports
            .bodies
            .iter()
            .filter(|body| !body.motions.is_empty());
        Self(moving.map(|body| unknowns(hierarchy, body)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Their part of a form, under some `forces` at the words of a vector.
    pub fn low_rank(&self, hierarchy: &Hierarchy, forces: &[f64]) -> Vec<(Field, f64)> {
        let (mut terms, ranks) = (Vec::new(), hierarchy.ranks());
        for body in &self.0 {
            let entry = |a: usize, b: usize| {
                let of_unknown = |&Unknown { word, axis, arm, .. }: &Unknown| {
                    let across = f64::from(axis == a) * arm[b] + f64::from(axis == b) * arm[a];
                    forces[word] * (0.5 * across - f64::from(a == b) * arm[axis])
                };
                ranks.total(body.iter().filter(|own| own.is_own).map(of_unknown).sum())
            };
            for (factor, axis) in eigenpairs(&Mat::from_fn(3, 3, entry)) {
                let shares: Vec<f64> = body.iter().map(|own| dot(own.turning, padded(&axis))).collect();
                if factor != 0.0 && ranks.most(largest(&shares)) > 0.0 {
                    let mut vector = Field::zeros(hierarchy.fine());
                    body.iter()
                        .zip(shares)
                        .for_each(|(own, share)| vector.values[own.word] = share as f32);
                    terms.push((vector, factor));
                }
            }
        }
        terms
    }

    /// Adds ω × (ω × r) under a mode, times a factor.
    pub fn add_second_order(&self, mode: &Field, factor: f64, to: &mut [f64]) {
        for body in &self.0 {
            let own = body.iter().filter(|own| own.is_own);
            let parts = own.map(|own| scale(own.turning, mode.values[own.word].into()));
            let mut rotation = parts.fold([0.0; 3], add);
            mode.lattice.ranks().sum(&mut rotation);
            for own in body {
                to[own.word] += factor * cross(rotation, cross(rotation, own.arm))[own.axis];
            }
        }
    }
}
