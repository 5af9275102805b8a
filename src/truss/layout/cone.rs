//! What a bar's volume v must be for its forces q under some loads, as one cone of a primal-dual interior-point method.
//!
//! The dual variables keep the bar's strains ε within the unit ball of a gauge. A bar's state is v, then q, then those.

use crate::parallel::simd::{axpy, dot};

/// Each load couples with all others in every bar, so more would take long.
pub const MOST_LOADS: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum Cone {
    /// -cv ≤ q ≤ tv under each load, for these allowed stresses t and c. The duals are those of the one and of the other.
    Plastic([f64; 2]),
    /// ‖q‖ ≤ v, which gives the least compliance. It is scaled as Nesterov and Todd (1997) do.
    Euclidean,
}

/// What a step aims at, for one bar.
#[derive(Clone, Copy)]
pub struct Newton<'a> {
    /// After the step.
    pub strains: &'a [f64],
    /// The product of each slack with its dual.
    pub products: &'a [f64],
    /// The weight of a proximal term on the primal variables, which bounds the stiffness of a bar at its limit.
    pub proximal: f64,
}

fn determinant(x: &[f64]) -> f64 {
    let size = dot(&x[1..], &x[1..]).sqrt();
    (x[0] - size) * (x[0] + size)
}

/// The η² and the w for which η²(2wwᵀ - J) takes z to x.
fn scaling(x: &[f64], z: &[f64]) -> (f64, [f64; MOST_LOADS + 1]) {
    let ([of_x, of_z], mut w) = ([x, z].map(|own| determinant(own).sqrt()), [0.0; MOST_LOADS + 1]);
    let twice_gamma = (2.0 + 2.0 * dot(x, z) / (of_x * of_z)).sqrt();
    (0..x.len()).for_each(|n| w[n] = (x[n] / of_x + if n == 0 { z[n] } else { -z[n] } / of_z) / twice_gamma);
    (of_x / of_z, w)
}

/// The longest step that stays within a second-order cone.
fn within_cone(x: &[f64], step: &[f64]) -> f64 {
    let (a, b, c) = (
        determinant(step),
        x[0] * step[0] - dot(&x[1..], &step[1..]),
        determinant(x),
    );
    let below = (b * b - a * c).sqrt() - b;
    if below > 0.0 { c / below } else { f64::INFINITY }
}

impl Cone {
    pub fn width(self, loads: usize) -> usize {
        if self == Self::Euclidean {
            2 + 2 * loads
        } else {
            1 + 3 * loads
        }
    }

    /// How many products of a slack and its dual a bar has.
    pub fn degree(self, loads: usize) -> usize {
        if self == Self::Euclidean { 1 } else { 2 * loads }
    }

    pub fn gauge(self, strains: &[f64]) -> f64 {
        match self {
            Self::Plastic([t, c]) => strains.iter().map(|strain| (t * strain).max(-c * strain)).sum(),
            Self::Euclidean => dot(strains, strains).sqrt(),
        }
    }

    /// The least volume for some forces.
    pub fn need(self, forces: &[f64]) -> f64 {
        match self {
            Self::Plastic([t, c]) => forces
                .iter()
                .map(|force| (force / t).max(-force / c))
                .fold(0.0, f64::max),
            Self::Euclidean => dot(forces, forces).sqrt(),
        }
    }

    /// Sets the duals of a state to some strains times a factor, which must leave them within the ball.
    pub fn set_duals(self, state: &mut [f64], strains: &[f64], factor: f64) {
        let (loads, room) = (strains.len(), 1.0 - factor * self.gauge(strains));
        let duals = &mut state[1 + loads..];
        for (load, strain) in strains.iter().map(|strain| factor * strain).enumerate() {
            if let Self::Plastic([t, c]) = self {
                let spare = room / (loads as f64 * (t + c));
                (duals[load], duals[loads + load]) = (strain.max(0.0) + spare, (-strain).max(0.0) + spare);
            } else {
                (duals[0], duals[1 + load]) = (1.0, -strain);
            }
        }
    }

    /// One of those, in a state or in a step.
    #[inline]
    pub fn product(self, loads: usize, state: &[f64], number: usize) -> f64 {
        let (primal, duals) = state.split_at(1 + loads);
        match self {
            Self::Plastic([t, _]) if number < loads => (t * primal[0] - primal[1 + number]) * duals[number],
            Self::Plastic([_, c]) => (c * primal[0] + primal[1 + number - loads]) * duals[number],
            Self::Euclidean => dot(duals, primal),
        }
    }

    /// The slopes of a step's forces by the strains are a `diagonal` matrix plus the square of a `vector`.
    pub fn stiffness(self, state: &[f64], proximal: f64, diagonal: &mut [f64], vector: &mut [f64]) {
        let loads = diagonal.len();
        let (primal, duals) = state.split_at(1 + loads);
        let size = if let Self::Plastic([t, c]) = self {
            let mut pivot = proximal;
            for k in 0..loads {
                let [alpha, beta] = [
                    duals[k] / (t * primal[0] - primal[1 + k]),
                    duals[loads + k] / (c * primal[0] + primal[1 + k]),
                ];
                diagonal[k] = (alpha + beta + proximal).recip();
                vector[k] = (alpha * t - beta * c) * diagonal[k];
                pivot += (alpha * beta * (t + c).powi(2) + proximal * (alpha * t * t + beta * c * c)) * diagonal[k];
            }
            pivot.recip().sqrt()
        } else {
            let (square, w) = scaling(primal, duals);
            diagonal.fill(square);
            vector.copy_from_slice(&w[1..=loads]);
            (2.0 * square).sqrt()
        };
        vector.iter_mut().for_each(|own| *own *= size);
    }

    /// Newton's step for a state.
    pub fn step(self, state: &[f64], aim: Newton, step: &mut [f64]) {
        let loads = aim.strains.len();
        let ((primal, duals), (moved, dual_step)) = (state.split_at(1 + loads), step.split_at_mut(1 + loads));
        let Self::Plastic([t, c]) = self else {
            let ((square, w), inverse) = (scaling(primal, duals), aim.products[0] / determinant(duals));
            (0..=loads).for_each(|n| dual_step[n] = if n == 0 { 1.0 } else { -aim.strains[n - 1] } - duals[n]);
            (0..=loads).for_each(|n| {
                moved[n] = (inverse * duals[n] + square * dual_step[n]) * if n == 0 { 1.0 } else { -1.0 } - primal[n]
            });
            return axpy(moved, -2.0 * square * dot(dual_step, &w), &w);
        };
        let proximal = aim.proximal;
        // Each dual would be `free` if its slack stayed, and falls by `rate` for each unit that this grows.
        let of_load = |k: usize| {
            let inverse = [t * primal[0] - primal[1 + k], c * primal[0] + primal[1 + k]].map(f64::recip);
            let [free, rate] = [aim.products, duals].map(|own| [own[k] * inverse[0], own[loads + k] * inverse[1]]);
            (
                free,
                rate,
                aim.strains[k] - free[0] + free[1],
                (rate[0] + rate[1] + proximal).recip(),
            )
        };
        let (mut excess, mut pivot) = (-1.0, proximal);
        for (free, [alpha, beta], lack, share) in (0..loads).map(of_load) {
            excess += t * free[0] + c * free[1] + (alpha * t - beta * c) * share * lack;
            pivot += (alpha * beta * (t + c).powi(2) + proximal * (alpha * t * t + beta * c * c)) * share;
        }
        moved[0] = excess / pivot;
        for (k, (free, [alpha, beta], lack, share)) in (0..loads).map(of_load).enumerate() {
            moved[1 + k] = share * (lack + (alpha * t - beta * c) * moved[0]);
            dual_step[k] = free[0] - duals[k] - alpha * share * ((beta * (t + c) + proximal * t) * moved[0] - lack);
            dual_step[loads + k] =
                free[1] - duals[loads + k] - beta * share * ((alpha * (t + c) + proximal * c) * moved[0] + lack);
        }
    }

    /// How far a step may go with the primal variables, and with the dual ones.
    pub fn longest(self, loads: usize, state: &[f64], step: &[f64]) -> [f64; 2] {
        let ((primal, duals), (moved, dual_step)) = (state.split_at(1 + loads), step.split_at(1 + loads));
        let Self::Plastic([t, c]) = self else {
            return [within_cone(primal, moved), within_cone(duals, dual_step)];
        };
        let until_zero = |value: f64, change: f64| if change < 0.0 { -value / change } else { f64::INFINITY };
        let of_load = |k: usize| {
            until_zero(t * primal[0] - primal[k], t * moved[0] - moved[k])
                .min(until_zero(c * primal[0] + primal[k], c * moved[0] + moved[k]))
        };
        [
            (1..=loads).map(of_load).fold(f64::INFINITY, f64::min),
            duals
                .iter()
                .zip(dual_step)
                .map(|(&own, &change)| until_zero(own, change))
                .fold(f64::INFINITY, f64::min),
        ]
    }
}
