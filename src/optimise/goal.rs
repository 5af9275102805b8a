//! What a run is after, beyond the least weighted compliance for a given volume. Both goals leave the step as it is
//! and steer its inputs: the worst case the weights of the cases, a compliance limit the volume.

use super::structure::Stage;
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;
use crate::loads::sampling::per_case::CaseEstimator;
use crate::parallel::simd::{dot, largest};
use crate::problem::file::Objective;
use crate::problem::settings::Settings;

/// The largest compliance is the largest weighted one over all weights, so raising the weights of the worst cases
/// while the design lowers the weighted compliance leads to the saddle point.
#[derive(Clone)]
pub struct Worst {
    pub scout: CaseEstimator,
    pub weights: Vec<f64>,
    /// For each case, the sum and the running mean of its compliance's excess over the weighted one.
    pub sums: Vec<f64>,
    pub means: Vec<f64>,
}

#[derive(Clone)]
pub struct Goal {
    pub worst: Option<Worst>,
    /// The volume over the first one.
    pub volume: f64,
}

impl Objective {
    pub fn of(self, loads: &Loads, compliances: &[f64]) -> f64 {
        if self == Self::Worst {
            largest(compliances)
        } else {
            loads.mean(compliances)
        }
    }
}

impl Goal {
    pub fn new(loads: &Loads, settings: &Settings, estimator: &Estimator) -> Self {
        let count = loads.count();
        let zeros = vec![0.0; loads.count()];
        let worst = || Worst {
            scout: CaseEstimator::new(loads, estimator, settings.seed),
            weights: vec![1.0 / count as f64; count],
            sums: zeros.clone(),
            means: zeros.clone(),
        };
        Self {
            worst: (settings.objective == Objective::Worst).then(worst),
            volume: 1.0,
        }
    }

    pub fn weights<'a>(&'a self, loads: &'a Loads) -> &'a [f64] {
        self.worst.as_ref().map_or(&loads.weights, |worst| &worst.weights)
    }

    /// The right-hand sides that the goal adds to a step's.
    pub fn scouts(&self, loads: &Loads, seed: u64, step: usize) -> Vec<Vec<f64>> {
        self.worst
            .as_ref()
            .map_or(Vec::new(), |worst| worst.scout.draw(loads, seed, step))
    }

    /// Each case's own compliance, if the goal needs it: from the `displacements` to the scouts, or the step's `compliances`.
    pub fn cases(
        &mut self,
        loads: &Loads,
        seed: u64,
        step: usize,
        compliances: &[f64],
        displacements: &[Vec<f64>],
    ) -> Option<Vec<f64>> {
        let Worst { scout, weights, .. } = self.worst.as_mut()?;
        let unweighted = compliances
            .iter()
            .zip(&*weights)
            .map(|(compliance, weight)| compliance / weight);
        Some(scout.receive(loads, seed, step, displacements, unweighted))
    }

    /// Steers by a step's results, the more gently the smaller `pace` is. `cases` are their own compliances, if the goal
    /// needs them. Returns a figure that stands still once the goal is met.
    pub fn steer(
        &mut self,
        settings: &Settings,
        stage: Stage,
        weighted: f64,
        cases: Option<Vec<f64>>,
        pace: f64,
    ) -> f64 {
        let mut reached = weighted;
        if let Some((worst, cases)) = self.worst.as_mut().zip(cases) {
            reached = if worst.scout.is_sampled() {
                weighted
            } else {
                largest(&cases)
            };
            // A rash change of the weights would follow the noise, or strand the design in a local minimum.
            let ascent = if worst.scout.is_sampled() || settings.last_penalty() > 1.0 {
                0.1
            } else {
                0.3
            };
            worst.reweigh(&cases, ascent * pace, pace);
        }
        // A truss is simply scaled at the end. The softest penalties would promise too much, and the overshoot too little.
        let telling =
            (settings.last_penalty().min(2.0)..=settings.last_penalty()).contains(&stage.penalty) && !settings.truss;
        if telling && let Some(limit) = settings.compliance_limit {
            self.volume =
                (self.volume * (reached / (0.998 * limit)).powf(0.15 * pace).clamp(0.97, 1.03)).clamp(0.004, 2.0);
        }
        reached * stage.volume
    }
}

impl Worst {
    /// Exponentiated ascent. The term in the mean damps the swing of design and weights around the saddle point.
    fn reweigh(&mut self, cases: &[f64], ascent: f64, pace: f64) {
        let novelty = if self.scout.is_sampled() { 0.1 * pace } else { 0.5 };
        let weighted = dot(&self.weights, cases)
            .abs()
            .max(0.1 * largest(cases))
            .max(f64::MIN_POSITIVE);
        for ((sum, mean), case) in self.sums.iter_mut().zip(&mut self.means).zip(cases) {
            let excess = (case / weighted - 1.0).clamp(-2.0, 2.0);
            *sum += ascent * excess;
            *mean += novelty * (excess - *mean);
        }
        // No case is forgotten, or the design would drop what carries it.
        let top = self.sums.iter().copied().fold(f64::MIN, f64::max);
        let floor = -(300.0 * cases.len() as f64).ln();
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
