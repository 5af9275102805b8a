//! The method of moving asymptotes (Svanberg, 1987), for an objective and any number of constraints.

pub mod dual;
pub mod subproblem;

use super::step::Change;
use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::interface::structure::Bounds;
use crate::parallel::chunks::each_pair;
use subproblem::Subproblem;

/// Distances of the asymptotes from a variable, as shares of its range, or of the variable if it has no upper bound.
pub const FIRST_DISTANCE: f64 = 0.5;
const LEAST_DISTANCE: f64 = 0.02;
const LEAST_UNBOUNDED_DISTANCE: f64 = 0.3;
const LARGEST_DISTANCE: f64 = 2.0;
/// Svanberg's factors: oscillation draws the asymptotes in, and steady motion lets them out.
const DRAW_IN: f64 = 0.7;
const LET_OUT: f64 = 1.2;
/// Noise looks like oscillation, and would draw the asymptotes in until nothing moves. So under sampling they stay
/// this many times the variable away, where a step is as long as that of the optimality criteria.
const SAMPLED_DISTANCE: f64 = 2.0;

pub struct Asymptotes {
    pub sampled: bool,
    /// x - L = U - x, as a share.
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

    /// Moves the design to the optimum of the convex subproblem. `objective` is the objective's gradient. Where the
    /// move limit leaves no feasible design, the step only comes nearer to one.
    pub fn update(
        &mut self,
        design: &mut [f64],
        objective: &[f64],
        constraints: &[Linearisation],
        bounds: Bounds,
        move_limit: f64,
    ) -> Change {
        self.distances.resize(design.len(), FIRST_DISTANCE);
        self.changes.resize(design.len(), 0.0);
        let bounded = bounds.upper.is_finite();
        let least = if self.sampled { SAMPLED_DISTANCE } else { 0.0 };
        let mut gaps = self.distances.clone();
        each_pair(&mut gaps, design, |distance, x| {
            let range = if bounded { bounds.upper - bounds.lower } else { x };
            (distance * range).max(least * x)
        });
        let subproblem = Subproblem {
            design,
            gaps: &gaps,
            objective,
            constraints,
            bounds,
            move_limit,
        };
        let next = subproblem.minimiser(&dual::multipliers(&subproblem));

        let least = if bounded {
            LEAST_DISTANCE
        } else {
            LEAST_UNBOUNDED_DISTANCE
        };
        let mut changes = next.clone();
        each_pair(&mut changes, design, |next, x| next - x);
        each_pair(&mut self.changes, &changes, |last, change| last * change);
        each_pair(&mut self.distances, &self.changes, |distance, trend| {
            let factor = if trend < 0.0 {
                DRAW_IN
            } else if trend > 0.0 {
                LET_OUT
            } else {
                1.0
            };
            (distance * factor).clamp(least, LARGEST_DISTANCE)
        });
        design.copy_from_slice(&next);
        self.changes = changes;
        Change::of_chunks(&[Change::of_chunk(&self.changes)])
    }
}
