//! Shares a force and a moment among nodes as a distributing coupling does.
//!
//! With weights w and their centroid c, the node at x gets w (F + a × (x - c)). The moment about c is then Ja, where
//! J is the weights' tensor of inertia, and that gives a.

use crate::geometry::grid::indices;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{Point, add, dot, norm, scale, sub};
use faer::Mat;

/// The share of a moment that may be left over, and of the largest inertia under which one counts as none.
const NEGLIGIBLE: f64 = 1e-9;

pub struct Coupling {
    pub centroid: Point,
    /// Each node's offset from the centroid.
    pub arms: Vec<Point>,
    /// The axes along which the region has no extent, though the nodes around it do.
    flat: [bool; 3],
    dim: usize,
}

impl Coupling {
    pub fn new(shares: &[Entry], point: impl Fn(usize) -> Point, flat: [bool; 3], dim: usize) -> Self {
        let centroid = shares
            .iter()
            .map(|&(node, share)| scale(point(node), share))
            .fold([0.0; 3], add);
        let arms = shares.iter().map(|entry| sub(point(entry.0), centroid)).collect();
        Self {
            centroid,
            arms,
            flat,
            dim,
        }
    }

    /// The vector a for a moment about the centroid. None if the region cannot take that moment. `size` is that of the
    /// terms that the moment was summed from.
    pub fn rotation(&self, shares: &[Entry], moment: Point, size: f64) -> Option<Point> {
        let is_none = |part: f64| part.abs() <= NEGLIGIBLE * size;
        if is_none(norm(moment)) {
            return Some([0.0; 3]);
        }
        let has_no_arm = |axis: usize| (0..self.dim).all(|other| other == axis || self.flat[other]);
        if (0..3).any(|axis| has_no_arm(axis) && !is_none(moment[axis])) {
            return None;
        }
        let mut inertia = Mat::<f64>::zeros(3, 3);
        for (&(_, share), &arm) in shares.iter().zip(&self.arms) {
            for [r, c, _] in indices([3, 3, 1]) {
                inertia[(r, c)] += share * (if r == c { dot(arm, arm) } else { 0.0 } - arm[r] * arm[c]);
            }
        }
        let eigen = inertia.self_adjoint_eigen(faer::Side::Lower).ok()?;
        // Rounding gives a single node an arm of about this length.
        let least = (NEGLIGIBLE * eigen.S()[2]).max((1e-12 * norm(self.centroid)).powi(2));
        (0..3).try_fold([0.0; 3], |sum, number| {
            let axis: Point = std::array::from_fn(|a| eigen.U()[(a, number)]);
            let (part, inertia) = (dot(axis, moment), eigen.S()[number]);
            if inertia > least {
                Some(add(sum, scale(axis, part / inertia)))
            } else {
                is_none(part).then_some(sum)
            }
        })
    }
}
