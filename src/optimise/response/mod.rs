//! Responses: the functions of the design that a run minimises or limits. `optimise/formulation.rs` lists them.

pub mod case_weights;
pub mod compliance;
pub mod lowest_modes;
pub mod objectives;
pub mod state;
pub mod volume;
pub mod worst_case;

use super::interface::analysis::DesignAnalysis;
use super::interface::linearisation::Linearisation;
use crate::error::Result;
use state::ResponseState;

pub trait Response: Send + Sync {
    /// The value and the gradient at the design under analysis, exact or as unbiased estimates. As a constraint, a
    /// response is met where its value is at most zero.
    fn evaluate(&self, analysis: &mut DesignAnalysis, state: &mut ResponseState) -> Result<Linearisation>;

    /// Whether it solves the estimator's columns, and so has their noise.
    fn uses_estimator(&self) -> bool {
        true
    }
}
