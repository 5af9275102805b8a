//! Updates: from an objective and constraints at one design to the next design.

pub mod adam;
pub mod mma;
pub mod oc;
pub mod ratios;
pub mod step;
#[cfg(test)]
pub mod tests;

use super::interface::linearisation::Linearisation;
use super::interface::structure::{Bounds, LinearVolume};
use crate::error::{Error, Result};
use crate::geometry::band::Band;
use crate::problem::file::Update;
use adam::{Adam, AdamStep};
use mma::Asymptotes;
use ratios::{Growth, Momentum, growths};
use step::{Change, StepControl};

/// What the updates carry from one step to the next.
#[derive(Default)]
pub struct Updater {
    pub momentum: Momentum,
    /// Set from MMA's first step on.
    pub asymptotes: Option<Asymptotes>,
    /// Likewise under limits.
    pub adam: Option<Adam>,
}

pub struct UpdateRequest<'a> {
    /// The objective's gradient, which the update spoils.
    pub objective: &'a mut [f64],
    pub constraints: &'a [Linearisation],
    /// The slopes of the volume.
    pub weights: &'a [f64],
    pub bounds: Bounds,
    pub control: StepControl,
    /// Whether the gradients are estimates.
    pub sampled: bool,
}

impl Updater {
    /// Follows the design from one band to another. New cells start at rest, on the lower bound.
    pub fn move_to(&mut self, band: &Band, from: &Band, bounds: Bounds) {
        fn follow<T: Copy>(values: &mut Vec<T>, [band, from]: [&Band; 2], otherwise: T) {
            if !values.is_empty() {
                *values = band.taken_from(from, values, otherwise);
            }
        }
        follow(&mut self.momentum.previous, [band, from], bounds.lower as f32);
        // A bar joins because it gains at least as much as the others, and a cell because it lies near material.
        follow(
            &mut self.momentum.average,
            [band, from],
            f32::from(bounds.upper.is_infinite()),
        );
        if let Some(adam) = &mut self.adam {
            follow(&mut adam.moments, [band, from], [0.0, 1.0]);
        }
        if let Some(asymptotes) = &mut self.asymptotes {
            follow(&mut asymptotes.distances, [band, from], mma::FIRST_DISTANCE);
            follow(&mut asymptotes.changes, [band, from], 0.0);
        }
    }

    /// The optimality criteria know of the volume alone, so other constraints take MMA whatever `method` says. Adam
    /// takes one linear constraint at most, and refuses more.
    pub fn update(&mut self, method: Update, design: &mut [f64], request: UpdateRequest) -> Result<Change> {
        let UpdateRequest {
            objective,
            constraints,
            bounds,
            control,
            sampled,
            weights,
        } = request;
        if let Some(adam) = control.adam {
            self.momentum = Momentum::default();
            let (weights, budget) = match constraints {
                [] => (weights, None),
                [linear] if linear.budget.is_some() => (&linear.gradient[..], linear.budget),
                _ => {
                    return Err(Error::solve(
                        "Adam keeps to one linear constraint; make any other a limit",
                    ));
                }
            };
            let step = AdamStep {
                weights,
                budget,
                bounds,
                length: control.move_limit,
                control: adam,
            };
            return Ok(self.adam.get_or_insert_default().update(design, objective, step));
        }
        let mut measured = None;
        if let [
            Linearisation {
                gradient: weights,
                budget: Some(budget),
                ..
            },
        ] = constraints
        {
            if method == Update::Oc {
                let volume = LinearVolume {
                    weights: weights.clone(),
                    budget: *budget,
                };
                return Ok(oc::update(
                    design,
                    objective,
                    &volume,
                    bounds,
                    control,
                    &mut self.momentum,
                ));
            }
            // MMA takes the root of the ratio of the two slopes, so this slope gives it the damped ratio.
            let slope = |growth: Growth, _, weight: f64| -weight * (growth.damped_ratio * growth.carried).powi(2);
            let volume = (&weights[..], bounds.upper);
            measured = growths(design, objective, volume, control, &mut self.momentum, slope);
        }
        let asymptotes = self.asymptotes.get_or_insert_with(|| Asymptotes::new(sampled));
        Ok(Change {
            measured,
            ..asymptotes.update(design, objective, constraints, bounds, control.move_limit)
        })
    }
}
