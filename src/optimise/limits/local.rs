//! Local constraints: one for each element, each with its own multiplier.

use super::constraint::{Constraint, Constraints, MARGIN_RANGE, Weights, largest_log_ratio};
use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::geometry::band::neighbours::Neighbours;
use crate::geometry::grid::flatten;
use crate::optimise::stage::LagrangianStage;
use crate::parallel::chunks::CHUNK;
use rayon::prelude::*;
use std::f32::consts::LN_2;

/// The share of the textbook's update λ ← λ + μg that a step takes, before the restoration and in it. The design lags
/// behind its gradient, so at 0.3 the two swing against each other.
const UPDATE_SHARES: [f32; 2] = [0.02, 0.05];
/// The largest share, for a constraint that is acted on for many steps at once.
const LARGEST_SHARE: f32 = 0.5;
/// A limit that cannot be met must not drown the others.
const LARGEST_MULTIPLIER: f32 = 1e4;
/// One check moves a margin by at most this logarithm.
const LARGEST_CHANGE: f32 = 0.2;
/// Before the restoration it takes these shares of a fall and of a rise. The surface moves on to other cells, and with
/// whole changes the steps chase the noise in the margins.
const MARGIN_SHARES: [f32; 2] = [0.3, 0.6];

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

    fn largest_log_ratio(&self) -> f32 {
        largest_log_ratio(&self.0)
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
        let update = |(number, (element, &ratio)): (usize, (&mut Constraint, &Governing))| {
            let (steps, weight) = (
                element.receive(ratio, drawn, stage.switch_margin),
                weights.of_element(number),
            );
            let value = f64::from(steps) * penalty(element, stage) * weight;
            let slope = f64::from(steps * estimate(element, stage)) * weight;
            let change = (share * steps).min(LARGEST_SHARE) * increment(element, stage);
            element.multiplier = (element.multiplier + change).clamp(0.0, LARGEST_MULTIPLIER);
            (value, slope)
        };
        let elements = self.0.par_iter_mut().zip(ratios).enumerate().with_min_len(CHUNK);
        let (values, slopes): (Vec<f64>, _) = elements.map(update).unzip();
        (values.iter().sum(), slopes)
    }
}

/// Over the cells that share a node with each.
fn largest_around(band: &Band, mut values: Vec<[f32; 2]>) -> Vec<[f32; 2]> {
    let neighbours = Neighbours::new(band, 3, |_| true);
    for axis in 0..3 {
        let largest = |place: usize, n: usize| {
            let [before, after] = neighbours.along(place, axis);
            values[place][n].max(values[before][n]).max(values[after][n])
        };
        values = (0..values.len())
            .map(|place| [largest(place, 0), largest(place, 1)])
            .collect();
    }
    values
}

impl Local {
    /// Moves the margins by as much as the part's ratios exceed the steps' with their margins. It compares the largest
    /// of each around an element, since their peaks may lie a cell apart.
    pub fn set_margins(&mut self, band: &Band, in_part: &[Governing], stage: LagrangianStage) {
        let both = |(element, ratio): (&Constraint, &Governing)| [element.log_ratio + element.margin, ratio.value.ln()];
        let peaks = largest_around(band, self.0.iter().zip(in_part).map(both).collect());
        for ((element, [model, part]), own) in self.0.iter_mut().zip(peaks).zip(in_part) {
            // Far under the limit the two differ by much, which says little of how they would near it.
            let trust = (1.0 + model.max(part) / LN_2).clamp(0.0, 1.0);
            let change = if !part.is_finite() {
                // Material that the part lacks must carry less, or grow into the part.
                0.5 * trust * LARGEST_CHANGE
            } else if !stage.is_restoring {
                trust * (part - model).clamp(-LARGEST_CHANGE, LARGEST_CHANGE) * MARGIN_SHARES[usize::from(part > model)]
            } else if part > 0.5 * stage.log_target {
                // A peak beside an element that is over the limit must not stand in for it.
                let lag = f32::from(own.value > 1.0) * (own.value.max(1.0).ln() - element.log_ratio - element.margin);
                (part - model).max(lag).clamp(0.0, LARGEST_CHANGE)
            } else {
                0.0
            };
            element.margin = (element.margin + change).clamp(MARGIN_RANGE[0], MARGIN_RANGE[1]);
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
