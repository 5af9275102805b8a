//! What responses carry from one step to the next. Checkpoints store all of it.

use super::case_weights::CaseWeights;
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimator;

#[derive(Clone)]
pub struct ResponseState {
    pub estimator: Estimator,
    /// Set from the first step on, if the worst case is the objective.
    pub worst_case: Option<CaseWeights>,
}

impl ResponseState {
    /// The weights that the cases have in the objective now.
    pub fn case_weights<'a>(&'a self, loads: &'a Loads) -> &'a [f64] {
        self.worst_case.as_ref().map_or(&loads.weights, |worst| &worst.weights)
    }
}
