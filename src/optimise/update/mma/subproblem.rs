//! The convex, separable approximation that one step of MMA minimises.
//!
//! With both asymptotes a gap r from a variable, a function of slope g changes by g·d / (1 - sign(g)·d / r) in a step
//! d. In a sum of such terms, let P gather the positive slopes and Q the negative ones, each times its multiplier. The
//! sum is least at d = r (√Q - √P) / (√Q + √P).

use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::interface::structure::Bounds;
use crate::optimise::update::step::limited;
use crate::parallel::chunks::{CHUNK, for_each_chunk};
use crate::parallel::simd::{auto_vectorised, axpy, dot};
use faer::Mat;
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;

/// A step stays a tenth clear of the asymptotes.
const LARGEST_SHARE: f64 = 0.9;

pub struct Subproblem<'a> {
    pub design: &'a [f64],
    /// The distance from each variable to its asymptotes.
    pub gaps: &'a [f64],
    pub objective: &'a [f64],
    pub constraints: &'a [Linearisation],
    pub bounds: Bounds,
    pub move_limit: f64,
}

/// The constraints at the minimiser for some multipliers.
pub struct Residuals {
    pub values: Vec<f64>,
    /// Entry (i, k) is the slope of constraint i by the logarithm of multiplier k.
    pub slopes: Mat<f64>,
}

/// The minimiser over one chunk of the variables.
struct ChunkSolution {
    next: Vec<f64>,
    /// The slope of each next value by ln Q, and by ln P with the other sign. It is zero at a bound.
    slopes: Vec<f64>,
    rising: Vec<f64>,
    falling: Vec<f64>,
}

impl Subproblem<'_> {
    pub fn minimiser(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut next = vec![0.0; self.design.len()];
        for_each_chunk(
            &mut next,
            #[inline(always)]
            |range, next| next.copy_from_slice(&self.solve_chunk(range, multipliers).next),
        );
        next
    }

    pub fn residuals(&self, multipliers: &[f64]) -> Residuals {
        let count = self.constraints.len();
        let chunk = |number: usize| {
            let range = number * CHUNK..self.design.len().min((number + 1) * CHUNK);
            auto_vectorised(
                #[inline(always)]
                || self.chunk_residuals(range, multipliers),
            )
        };
        let chunks: Vec<Residuals> = (0..self.design.len().div_ceil(CHUNK))
            .into_par_iter()
            .map(chunk)
            .collect();
        let mut total = Residuals {
            values: self.constraints.iter().map(|constraint| constraint.value).collect(),
            slopes: Mat::zeros(count, count),
        };
        for chunk in chunks {
            axpy(&mut total.values, 1.0, &chunk.values);
            total.slopes += chunk.slopes;
        }
        total
    }

    #[inline(always)]
    fn solve_chunk(&self, range: Range<usize>, multipliers: &[f64]) -> ChunkSolution {
        let [mut next, mut slopes, mut rising, mut falling] = [(); 4].map(|()| vec![0.0; range.len()]);
        let gradients = self.constraints.iter().map(|constraint| &constraint.gradient[..]);
        for (gradient, &multiplier) in gradients.zip(multipliers).chain([(self.objective, &1.0)]) {
            for ((p, q), &g) in rising.iter_mut().zip(&mut falling).zip(&gradient[range.clone()]) {
                *p += if g > 0.0 { multiplier * g } else { 0.0 };
                *q -= if g < 0.0 { multiplier * g } else { 0.0 };
            }
        }
        let variables = self.design[range.clone()].iter().zip(&self.gaps[range]);
        let outputs = next.iter_mut().zip(&mut slopes);
        for (((next, slope), (&x, &gap)), (p, q)) in outputs.zip(variables).zip(rising.iter().zip(&falling)) {
            let (down, up) = (p.sqrt(), q.sqrt());
            let inverse = 1.0 / (up + down + f64::MIN_POSITIVE);
            let share = (up - down) * inverse;
            let wanted = x + gap * share.clamp(-LARGEST_SHARE, LARGEST_SHARE);
            // A variable that no function depends on stays, even outside its bounds, as a removed bar does.
            *next = if up + down > 0.0 {
                limited(wanted, x, self.bounds, self.move_limit)
            } else {
                x
            };
            let free = *next == wanted && share.abs() < LARGEST_SHARE;
            *slope = if free {
                gap * (up * inverse) * (down * inverse)
            } else {
                0.0
            };
        }
        ChunkSolution {
            next,
            slopes,
            rising,
            falling,
        }
    }

    #[inline(always)]
    fn chunk_residuals(&self, range: Range<usize>, multipliers: &[f64]) -> Residuals {
        let solution = self.solve_chunk(range.clone(), multipliers);
        let count = self.constraints.len();
        let gradient = |number: usize| &self.constraints[number].gradient[range.clone()];
        let mut steps = solution.next.clone();
        axpy(&mut steps, -1.0, &self.design[range.clone()]);

        // The slope of each variable by the logarithm of each multiplier.
        let mut motions = vec![solution.slopes; count];
        for (number, motion) in motions.iter_mut().enumerate() {
            let sums = solution.rising.iter().zip(&solution.falling);
            for ((motion, &g), (&p, &q)) in motion.iter_mut().zip(gradient(number)).zip(sums) {
                *motion *= -multipliers[number] * g / (if g > 0.0 { p } else { q } + f64::MIN_POSITIVE);
            }
        }
        let mut residuals = Residuals {
            values: vec![0.0; count],
            slopes: Mat::zeros(count, count),
        };
        for (number, constraint) in self.constraints.iter().enumerate() {
            // The constraint's mean slope over the step, and its slope at the end.
            let mut secants = Cow::Borrowed(gradient(number));
            let mut tangents = secants.clone();
            // A linear constraint is taken as it is, so that every design meets it exactly.
            if constraint.budget.is_none() {
                let slopes = secants.to_mut().iter_mut().zip(tangents.to_mut());
                for ((secant, tangent), (step, gap)) in slopes.zip(steps.iter().zip(&self.gaps[range.clone()])) {
                    let factor = 1.0 / (1.0 - secant.signum() * step / (gap + f64::MIN_POSITIVE));
                    *secant *= factor;
                    *tangent *= factor * factor;
                }
            }
            residuals.values[number] = dot(&secants, &steps);
            for (other, motion) in motions.iter().enumerate() {
                residuals.slopes[(number, other)] = dot(&tangents, motion);
            }
        }
        residuals
    }
}
