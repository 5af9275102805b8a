//! A global constraint: one multiplier for a ratio that all variables move together.
//!
//! If the term has several points, the constraint is on the largest of their ratios. Its slope is shared among them by a
//! softmax, as in the function of Kreisselmeier and Steinhauser, with weights that shift toward those that stay worst.

use super::constraint::{Constraint, Constraints, LOG_RATIO_RANGE, MARGIN_RANGE, Weights, largest_log_ratio};
use crate::fem::stress::Governing;
use crate::optimise::stage::LagrangianStage;

/// An update counts a g or a point's lag up to this size, so that one wild step does not upset a multiplier.
const LARGEST_UPDATE: f64 = 0.2;
/// A limit that cannot be met must not drown the others.
const LARGEST_MULTIPLIER: f64 = 1e3;
/// Factors on μ: how sharply the points' shares follow their ratios, and how fast their weights do.
const SHARPNESS: f64 = 1.4;
const WEIGHT_RATE: f32 = 0.015;
/// The weight of a point falls no lower than this logarithm, so that it can return.
const LEAST_LOG_WEIGHT: f32 = -12.0;

#[derive(Clone, Default)]
pub struct Global {
    /// For a unit of the design's volume.
    pub multiplier: f64,
    pub points: Vec<Constraint>,
    /// For a term that has one value in place of points: the running mean of that, or zero before the first step.
    pub mean: f64,
    /// Added to the logarithm of the ratio: by how much the part's was found to be larger.
    pub margin: f64,
}

impl Global {
    /// What the constraint adds to the Lagrangian and the multiplier's estimate, for a unit of the design's volume.
    fn penalty(&self, log_ratio: f64, stage: LagrangianStage) -> (f64, f64) {
        let (lambda, mu, g) = (
            self.multiplier,
            stage.global_mu,
            log_ratio + self.margin - f64::from(stage.log_target),
        );
        let counted = g.min(LOG_RATIO_RANGE[1].into());
        let estimate = (lambda + mu * counted).max(0.0);
        (
            (estimate.powi(2) - lambda.powi(2)) / (2.0 * mu) + estimate * (g - counted),
            estimate,
        )
    }

    /// The same, after which the multiplier is updated.
    pub fn update(&mut self, log_ratio: f64, stage: LagrangianStage) -> (f64, f64) {
        let penalty = self.penalty(log_ratio, stage);
        let g = (log_ratio + self.margin - f64::from(stage.log_target)).clamp(-LARGEST_UPDATE, LARGEST_UPDATE);
        self.multiplier = (self.multiplier + stage.global_share * stage.global_mu * g).clamp(0.0, LARGEST_MULTIPLIER);
        penalty
    }

    /// Keeps the multiplier under a bound, if there is one, and likewise an `estimate` of it.
    pub fn bound(&mut self, estimate: f64, most: Option<f64>) -> f64 {
        self.multiplier = self.multiplier.min(most.unwrap_or(f64::INFINITY));
        most.map_or(estimate, |most| estimate.min(most))
    }

    /// The logarithm of the running mean over a limit, with the margin.
    pub fn log_ratio_to(&self, limit: f64) -> f64 {
        (self.mean.max(f64::MIN_POSITIVE) / limit).ln() + self.margin
    }

    pub fn set_margin(&mut self, margin: f64) {
        self.margin = margin.clamp(-f64::from(MARGIN_RANGE[1]), MARGIN_RANGE[1].into());
    }

    /// Each point's share of the estimate.
    fn estimates(&self, weights: &Weights) -> Vec<f64> {
        let whole = weights.volume * self.penalty(largest_log_ratio(&self.points).into(), weights.stage).1;
        let sharpness = SHARPNESS * weights.stage.global_mu;
        let exponent = |point: &Constraint| f64::from(point.multiplier) + sharpness * f64::from(point.log_ratio);
        let top = self.points.iter().map(exponent).fold(f64::MIN, f64::max);
        let shares: Vec<f64> = self.points.iter().map(|point| (exponent(point) - top).exp()).collect();
        let total: f64 = shares.iter().sum();
        shares.iter().map(|share| whole * (share / total)).collect()
    }
}

impl Constraints for Global {
    fn sites(&mut self) -> &mut Vec<Constraint> {
        &mut self.points
    }

    fn largest_log_ratio(&self) -> f32 {
        largest_log_ratio(&self.points) + self.margin as f32
    }

    fn add_importance(&self, weights: &Weights, importance: &mut [f64]) {
        for (point, estimate) in self.points.iter().zip(self.estimates(weights)) {
            importance[point.case as usize] += estimate * f64::from(point.age);
        }
    }

    /// The value waits for the end of the step, when the largest ratio is known.
    fn receive(&mut self, weights: &Weights, ratios: &[Governing], drawn: &[usize]) -> (f64, Vec<f64>) {
        let receive = |(point, &ratio): (&mut Constraint, _)| point.receive(ratio, drawn, weights.stage.switch_margin);
        let steps: Vec<f32> = self.points.iter_mut().zip(ratios).map(receive).collect();
        let estimates = self.estimates(weights).into_iter().zip(steps);
        (
            0.0,
            estimates.map(|(estimate, steps)| f64::from(steps) * estimate).collect(),
        )
    }

    fn end_step(&mut self, weights: &Weights) -> f64 {
        let (worst, rate) = (
            largest_log_ratio(&self.points),
            WEIGHT_RATE * weights.stage.global_mu as f32,
        );
        let mut top = f32::MIN;
        for point in &mut self.points {
            point.multiplier += rate * (point.log_ratio - worst).max(-LARGEST_UPDATE as f32);
            top = top.max(point.multiplier);
        }
        for point in &mut self.points {
            point.multiplier = (point.multiplier - top).max(LEAST_LOG_WEIGHT);
        }
        weights.volume * self.update(worst.into(), weights.stage).0
    }
}
