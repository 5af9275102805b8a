//! Local constraints: one for each element, each with its own multiplier.

use super::constraint::{Constraint, Constraints, Weights};
use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::geometry::grid::flatten;
use crate::optimise::stage::LagrangianStage;
use crate::parallel::chunks::CHUNK;
use rayon::prelude::*;

/// The share of the textbook's update λ ← λ + μg that a step takes, before the restoration and in it. The design lags
/// behind its gradient, so at 0.3 the two swing against each other.
const UPDATE_SHARES: [f32; 2] = [0.02, 0.05];
/// The largest share, for a constraint that is acted on for many steps at once.
const LARGEST_SHARE: f32 = 0.5;
/// A limit that cannot be met must not drown the others.
const LARGEST_MULTIPLIER: f32 = 1e4;
/// An element's limit is tightened by at most this logarithm, and by a sixth of it at a time.
const LARGEST_MARGIN: f32 = 0.6;
/// While an element's multiplier is over this share of the design's volume, its margin shrinks by `MARGIN_DECAY` a
/// step, so that margins cannot crowd out the limit itself.
const COSTLY_MULTIPLIER: f64 = 0.2;
const MARGIN_DECAY: f32 = 0.005;
/// A faint element within this logarithm of its limit carries load of its own.
const LOADED: f32 = -0.2;

#[derive(Clone, Default)]
pub struct Local(pub Vec<Constraint>);

/// The g of an element.
#[inline]
fn violation(element: &Constraint, stage: LagrangianStage) -> f32 {
    element.log_ratio + element.margin - stage.log_target
}

/// μg(1 + κg₊), in place of μg: a few cells far over the limit must outweigh the member that would relieve them, before
/// it has vanished for good.
#[inline]
fn increment(element: &Constraint, stage: LagrangianStage) -> f32 {
    let g = violation(element, stage);
    stage.mu * g * (1.0 + stage.kappa * g.max(0.0))
}

#[inline]
fn estimate(element: &Constraint, stage: LagrangianStage) -> f32 {
    (element.multiplier + increment(element, stage)).max(0.0)
}

/// The integral of the estimate over g.
#[inline]
fn penalty(element: &Constraint, stage: LagrangianStage) -> f64 {
    let [lambda, g, mu, kappa] = [element.multiplier, violation(element, stage), stage.mu, stage.kappa].map(f64::from);
    ((lambda + mu * g).max(0.0).powi(2) - lambda.powi(2)) / (2.0 * mu) + mu * kappa * g.max(0.0).powi(3) / 3.0
}

impl Constraints for Local {
    fn sites(&mut self) -> &mut Vec<Constraint> {
        &mut self.0
    }

    fn add_importance(&self, weights: &Weights, importance: &mut [f64]) {
        for (number, element) in self.0.iter().enumerate() {
            let owed = estimate(element, weights.stage) * element.age;
            importance[element.case as usize] += weights.of_element(number) * f64::from(owed);
        }
    }

    fn receive(&mut self, weights: &Weights, ratios: &[Governing], drawn: &[usize]) -> (f64, Vec<f64>) {
        let stage = weights.stage;
        let share = UPDATE_SHARES[usize::from(stage.is_restoring)];
        let keeps_margins = !stage.is_restoring || stage.checks_part;
        let costly = if keeps_margins {
            COSTLY_MULTIPLIER * weights.volume
        } else {
            0.0
        } as f32;
        let update = |(number, (element, &ratio)): (usize, (&mut Constraint, &Governing))| {
            let (steps, weight) = (
                element.receive(ratio, drawn, stage.switch_margin),
                weights.of_element(number),
            );
            let value = f64::from(steps) * penalty(element, stage) * weight;
            let slope = f64::from(steps * estimate(element, stage)) * weight;
            if element.multiplier > costly {
                element.margin = (element.margin - MARGIN_DECAY).max(0.0);
            }
            let change = (share * steps).min(LARGEST_SHARE) * increment(element, stage);
            element.multiplier = (element.multiplier + change).clamp(0.0, LARGEST_MULTIPLIER);
            (value, slope)
        };
        let elements = self.0.par_iter_mut().zip(ratios).enumerate().with_min_len(CHUNK);
        let (values, slopes): (Vec<f64>, _) = elements.map(update).unzip();
        (values.iter().sum(), slopes)
    }
}

impl Local {
    /// Tightens each element's limit by as much as its ratio in the part exceeds the one `allowed`.
    pub fn tighten(&mut self, in_part: &[Governing], allowed: f32) {
        for (element, ratio) in self.0.iter_mut().zip(in_part) {
            let over = ratio.value.ln() - allowed.ln();
            if over > 0.0 {
                let binding = element.margin.max(-element.log_ratio);
                element.margin = (binding + over.min(LARGEST_MARGIN / 6.0)).min(LARGEST_MARGIN);
            }
        }
    }

    /// For elements that the part lacks: one that carries load must grow until it is in the part, or vanish.
    pub fn tighten_loaded(&mut self, places: &[usize]) {
        for &place in places {
            let element = &mut self.0[place];
            if element.log_ratio + element.margin > LOADED {
                element.margin = (element.margin + LARGEST_MARGIN / 6.0).min(LARGEST_MARGIN);
            }
        }
    }

    /// Follows the design to another band. On a finer grid each cell takes the constraint at its centre.
    pub fn move_to(&mut self, band: &Band, from: &Band) {
        let (new, old) = (band.grid_cells(), from.grid_cells());
        let under = |cell: [usize; 3]| std::array::from_fn(|a| (2 * cell[a] + 1) * old[a] / (2 * new[a]));
        let moved = |cell| {
            from.place(flatten(old, under(cell)))
                .and_then(|place| self.0.get(place).copied())
        };
        self.0 = band.indices().map(|cell| moved(cell).unwrap_or_default()).collect();
    }
}
