//! The method of moving asymptotes (Svanberg, 1987), for one volume constraint.
//!
//! Compliance falls and volume rises with each variable, so the first is approximated by q / (x - L) and the second by
//! p / (U - x). The subproblem's minimum for a given multiplier then has a closed form. The multiplier is chosen by the
//! linear volume itself, which keeps every design feasible.

use super::oc::{self, Change};
use crate::optimise::structure::Feasible;
use std::cmp::Ordering;

#[derive(Clone)]
pub struct Asymptotes {
    /// Noise looks like oscillation, and would draw the asymptotes in until nothing moves. So they then stay twice
    /// the variable away, where a step is as long as that of the optimality criteria.
    pub sampled: bool,
    /// x - L = U - x, as a share of the variable's range; or of the variable, if it has no upper bound.
    pub distances: Vec<f64>,
    /// Each variable's last change.
    pub changes: Vec<f64>,
}

impl Asymptotes {
    pub fn new(sampled: bool) -> Self {
        Self {
            sampled,
            distances: Vec::new(),
            changes: Vec::new(),
        }
    }

    /// As [`oc::settle`]. A wish over its variable is the root of the ratio of the two gradients, all that MMA needs.
    pub fn settle(&mut self, design: &mut [f64], wish: &mut [f64], feasible: Feasible, move_limit: f64) -> Change {
        let bounded = feasible.upper.is_finite();
        self.distances.resize(design.len(), 0.5);
        self.changes.resize(design.len(), 0.0);
        let reach = |(&x, distance): (&f64, &f64)| {
            f64::max(
                distance * if bounded { feasible.upper - feasible.lower } else { x },
                if self.sampled { 2.0 * x } else { 0.0 },
            )
        };
        let reach: Vec<f64> = design.iter().zip(&self.distances).map(reach).collect();
        wish.iter_mut()
            .zip(&*design)
            .for_each(|(wish, x)| *wish /= x.max(1e-30));
        let before = design.to_vec();
        let moved = oc::meet_volume(
            design,
            [wish, &reach],
            feasible,
            move_limit,
            |x, [ratio, reach], multiple| {
                // The step stays a tenth clear of the asymptotes.
                let t = multiple * ratio;
                let clear = 1.0 / (1.0 + multiple * ratio);
                let share = (t - 1.0) * clear;
                [
                    x + reach * share.clamp(-0.9, 0.9),
                    if share.abs() < 0.9 {
                        2.0 * reach * ratio * clear * clear
                    } else {
                        0.0
                    },
                ]
            },
        );
        for (((distance, last), new), old) in self
            .distances
            .iter_mut()
            .zip(&mut self.changes)
            .zip(&*design)
            .zip(before)
        {
            // Oscillation draws the asymptotes in, and steady motion lets them out.
            let trend = (new - old) * std::mem::replace(last, new - old);
            let factor = match trend.partial_cmp(&0.0) {
                Some(Ordering::Less) => 0.7,
                Some(Ordering::Greater) => 1.2,
                _ => 1.0,
            };
            *distance = (*distance * factor).clamp(if bounded { 0.02 } else { 0.3 }, 2.0);
        }
        moved
    }
}
