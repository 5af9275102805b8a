//! The multipliers of MMA's subproblem.
//!
//! A constraint falls as its own multiplier rises, so each can be met in turn within a bracket, which always makes
//! progress. A Newton step on all of them at once then makes the end quick.

use super::subproblem::{Residuals, Subproblem};
use crate::parallel::chunks::sums;
use faer::Mat;
use faer::linalg::solvers::Solve;

/// What may be left of a constraint, over the sum of each variable times the size of its slope.
const TOLERANCE: f64 = 1e-10;
/// The logarithm of a multiplier stays within this of its first guess. A constraint that cannot be met ends there.
const RANGE: f64 = 280.0;
const MOST_ROUNDS: usize = 100;
const MOST_SEARCH_STEPS: usize = 200;
/// The shares of a Newton step that are tried.
const STEP_SHARES: [f64; 4] = [1.0, 0.5, 0.2, 0.05];

pub fn multipliers(subproblem: &Subproblem) -> Vec<f64> {
    let size = |gradient: &[f64]| {
        let [sum] = sums([gradient, subproblem.design, subproblem.gaps], |[g, x, gap]| {
            [g.abs() * x.abs().max(0.01 * gap)]
        });
        sum.max(1e-100)
    };
    let sizes: Vec<f64> = subproblem
        .constraints
        .iter()
        .map(|constraint| size(&constraint.gradient))
        .collect();
    let objective = size(subproblem.objective);
    let guesses: Vec<f64> = sizes.iter().map(|size| objective / size).collect();
    let mut dual = Dual::at(subproblem, &sizes, &guesses, vec![0.0; sizes.len()]);
    for _ in 0..MOST_ROUNDS {
        dual = (0..sizes.len()).fold(dual, Dual::meet);
        if sizes.len() == 1 || dual.violation() <= TOLERANCE {
            break;
        }
        dual = dual.newton_step();
    }
    scaled(&guesses, &dual.logarithms)
}

fn scaled(guesses: &[f64], logarithms: &[f64]) -> Vec<f64> {
    guesses
        .iter()
        .zip(logarithms)
        .map(|(guess, logarithm)| guess * logarithm.exp())
        .collect()
}

/// Some multipliers, with the constraints that they lead to.
struct Dual<'a> {
    subproblem: &'a Subproblem<'a>,
    sizes: &'a [f64],
    guesses: &'a [f64],
    /// Of each multiplier over its guess; minus infinity for an inactive constraint.
    logarithms: Vec<f64>,
    residuals: Residuals,
}

impl<'a> Dual<'a> {
    fn at(subproblem: &'a Subproblem, sizes: &'a [f64], guesses: &'a [f64], logarithms: Vec<f64>) -> Self {
        let residuals = subproblem.residuals(&scaled(guesses, &logarithms));
        Self {
            subproblem,
            sizes,
            guesses,
            logarithms,
            residuals,
        }
    }

    fn moved(&self, moves: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let mut logarithms = self.logarithms.clone();
        moves.into_iter().for_each(|(number, to)| logarithms[number] = to);
        Self::at(self.subproblem, self.sizes, self.guesses, logarithms)
    }

    /// How far one constraint is from what its multiplier can still do for it.
    fn miss(&self, number: usize) -> f64 {
        let residual = self.residuals.values[number] / self.sizes[number];
        match self.logarithms[number] {
            f64::NEG_INFINITY => residual.max(0.0),
            RANGE => (-residual).max(0.0),
            _ => residual.abs(),
        }
    }

    fn violation(&self) -> f64 {
        (0..self.sizes.len())
            .map(|number| self.miss(number))
            .fold(0.0, f64::max)
    }

    /// Meets one constraint with the other multipliers held: Newton's method, kept within a bracket.
    fn meet(mut self, number: usize) -> Self {
        // The ends stand for a multiplier of zero and for the largest one, until each has been tried.
        let (mut low, mut high) = (None, None);
        for _ in 0..MOST_SEARCH_STEPS {
            let (at, residual) = (self.logarithms[number].max(-RANGE), self.residuals.values[number]);
            if residual > 0.0 {
                low = Some(at);
            } else {
                high = Some(at);
            }
            let (from, to) = (low.unwrap_or(-RANGE), high.unwrap_or(RANGE));
            if self.miss(number) <= TOLERANCE || low.is_some() && to - from < 1e-12 {
                break;
            }
            let newton = at - residual / self.residuals.slopes[(number, number)];
            let next = match (low, high) {
                _ if from < newton && newton < to => newton,
                (None, _) => f64::NEG_INFINITY,
                (_, None) => RANGE,
                _ => 0.5 * (from + to),
            };
            self = self.moved([(number, next)]);
        }
        self
    }

    /// A step of the multipliers that lie between their ends, if one lowers the violation.
    fn newton_step(self) -> Self {
        let free: Vec<usize> = (0..self.sizes.len())
            .filter(|&n| self.logarithms[n].abs() < RANGE)
            .collect();
        let Residuals { values, slopes } = &self.residuals;
        let matrix = Mat::from_fn(free.len(), free.len(), |r, c| {
            slopes[(free[r], free[c])] / self.sizes[free[r]]
        });
        let misses = Mat::from_fn(free.len(), 1, |r, _| -values[free[r]] / self.sizes[free[r]]);
        let step = matrix.partial_piv_lu().solve(misses);
        if !step.is_all_finite() {
            return self;
        }
        // The step is taken in the multipliers themselves, so that one can reach zero.
        let trial = |share: f64| {
            let target = |(row, &number): (usize, &usize)| {
                let factor = (1.0 + share * step[(row, 0)]).max(0.0);
                (number, (self.logarithms[number] + factor.ln()).min(RANGE))
            };
            self.moved(free.iter().enumerate().map(target))
        };
        let better = STEP_SHARES
            .into_iter()
            .map(trial)
            .find(|trial| trial.violation() < self.violation());
        better.unwrap_or(self)
    }
}
