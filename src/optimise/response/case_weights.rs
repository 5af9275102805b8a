//! The weights of the load cases in the search for the worst one.

use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;
use crate::loads::sampling::per_case::CaseEstimator;
use crate::parallel::simd::{dot, largest};

/// The weight of a step in the running means, if the cases' compliances are exact and if they are sampled.
const EXACT_STEP_WEIGHT: f64 = 0.5;
const SAMPLED_STEP_WEIGHT: f64 = 0.1;
/// Excesses are relative to at least this share of the largest case, since a noisy weighted sum may be near zero.
const LEAST_REFERENCE: f64 = 0.1;
/// No single step counts for more than this excess.
const LARGEST_EXCESS: f64 = 2.0;
/// All other cases together keep about one part in this many of the heaviest one's weight. Without any, the design
/// would drop what carries them.
const WEIGHT_RANGE: f64 = 300.0;

#[derive(Clone)]
pub struct CaseWeights {
    pub estimator: CaseEstimator,
    pub weights: Vec<f64>,
    /// For each case, the sum and the running mean of its compliance's excess over the weighted one.
    pub sums: Vec<f64>,
    pub means: Vec<f64>,
}

impl CaseWeights {
    pub fn new(loads: &Loads, estimator: &Estimator, seed: u64) -> Self {
        let count = loads.count();
        Self {
            estimator: CaseEstimator::new(loads, estimator, seed),
            weights: vec![1.0 / count as f64; count],
            sums: vec![0.0; count],
            means: vec![0.0; count],
        }
    }

    /// Exponentiated ascent. The term in the mean damps the swing of design and weights around the saddle point.
    pub fn ascend(&mut self, cases: &[f64], ascent: f64, rate: f64) {
        let step_weight = if self.estimator.is_sampled() {
            SAMPLED_STEP_WEIGHT * rate
        } else {
            EXACT_STEP_WEIGHT
        };
        let weighted = dot(&self.weights, cases).abs();
        let reference = weighted.max(LEAST_REFERENCE * largest(cases)).max(f64::MIN_POSITIVE);
        for ((sum, mean), case) in self.sums.iter_mut().zip(&mut self.means).zip(cases) {
            let excess = (case / reference - 1.0).clamp(-LARGEST_EXCESS, LARGEST_EXCESS);
            *sum += ascent * excess;
            *mean += step_weight * (excess - *mean);
        }
        let top = self.sums.iter().copied().fold(f64::MIN, f64::max);
        let floor = -(WEIGHT_RANGE * cases.len() as f64).ln();
        self.sums.iter_mut().for_each(|sum| *sum = (*sum - top).max(floor));
        self.weights = self
            .sums
            .iter()
            .zip(&self.means)
            .map(|(sum, mean)| (sum + mean).exp())
            .collect();
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }
}
