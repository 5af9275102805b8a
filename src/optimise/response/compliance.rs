//! The weighted compliance over all cases (the paper's equations 1 and 3), exact or sampled as the estimator has it.

use super::Response;
use super::state::ResponseState;
use crate::error::Result;
use crate::linalg::columns::{Generated, LoadPairs};
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::analysis::{DesignAnalysis, Solutions};
use crate::optimise::interface::linearisation::Linearisation;

pub struct WeightedCompliance;

impl Response for WeightedCompliance {
    fn evaluate(&self, analysis: &mut DesignAnalysis, state: &mut ResponseState) -> Result<Linearisation> {
        let weights = &analysis.loads.weights;
        let solutions = solve_weighted(analysis, &mut state.estimator, weights, &[])?;
        Ok(Linearisation {
            size: solutions.energies.iter().sum(),
            ..Linearisation::new(analysis.estimate.compliance, solutions.gradient)
        })
    }
}

/// Solves the estimator's columns for these weights and then the `extra` ones, whose displacements are kept. The
/// estimate of the weighted compliance is left in `analysis`.
pub fn solve_weighted(
    analysis: &mut DesignAnalysis,
    estimator: &mut Estimator,
    weights: &[f64],
    extra: &[Vec<f64>],
) -> Result<Solutions> {
    let loads = analysis.loads;
    let drawn = estimator.draw(loads, weights, analysis.settings.seed, analysis.step);
    let own = drawn.count();
    let columns = Generated(own + extra.len(), |column: usize| match column.checked_sub(own) {
        None => drawn.dense(column),
        Some(number) => extra[number].clone(),
    });
    let leading = estimator.leading();
    let solutions = analysis.solve(LoadPairs::self_adjoint(&columns), |column| {
        column < leading || column >= own
    })?;
    analysis.estimate = estimator.receive(loads, weights, &solutions.compliances[..own], &solutions.displacements);
    Ok(solutions)
}
