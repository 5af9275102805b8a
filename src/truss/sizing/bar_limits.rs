//! The limits of one bar, each as the area that its force needs.
//!
//! A constraint is that area less the bar's own. Unlike a ratio of stresses it vanishes with the bar, so a thin bar
//! that others strain too much may leave.

use super::aims::Aims;
use super::multiplier::Multiplier;
use super::response::{Response, Slopes};
use crate::linalg::sparse::Entry;
use crate::problem::file::Objective;

#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    Tension,
    Compression,
    Euler,
}

#[derive(Clone)]
pub struct BarLimit {
    pub failure: Failure,
    /// On the basis.
    pub load: Vec<Entry>,
    pub multiplier: Multiplier,
}

/// A bar in a response.
#[derive(Clone, Copy)]
pub struct Strut<'a> {
    pub response: &'a Response<'a>,
    pub bar: usize,
    /// The length that it buckles over, in its own lengths.
    pub unbraced: f64,
}

impl BarLimit {
    pub fn force(&self, Strut { response, bar, .. }: Strut) -> f64 {
        response.stress(bar, &self.load) * response.stiffness.areas[bar]
    }

    #[inline]
    pub fn need(&self, strut: Strut, force: f64, aims: &Aims) -> f64 {
        let allowed = |sign: usize| aims.stresses[sign].unwrap_or(f64::INFINITY) / (1.0 + aims.margin);
        match self.failure {
            Failure::Tension => force / allowed(0),
            Failure::Compression => -force / allowed(1),
            Failure::Euler => aims.euler_area(
                strut.unbraced * strut.response.stiffness.elements[strut.bar].length,
                -force,
            ),
        }
    }

    /// Adds those of the need less the area, times a `weight`.
    pub fn add_slopes(
        &self,
        Strut { response, bar, .. }: Strut,
        [force, need]: [f64; 2],
        (aims, weight): (&Aims, f64),
        to: &mut Slopes,
    ) {
        let (stiffness, is_euler) = (response.stiffness, self.failure == Failure::Euler);
        // By the logarithm of the force.
        let slope = weight * need * if is_euler { 0.5 } else { 1.0 };
        to.areas[bar] += slope / stiffness.areas[bar] - weight;
        if force != 0.0 {
            to.add_stress(bar, &self.load, slope * stiffness.areas[bar] / force);
        }
        if is_euler {
            to.add_length(stiffness, bar, weight * need / stiffness.elements[bar].length);
            to.level -= f64::from(aims.seeks(Objective::Buckling)) * slope;
        }
    }
}
