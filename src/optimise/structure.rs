//! What the optimisation loop needs from a grid or a truss.

use crate::error::Result;
use crate::sparse::Columns;

/// The parameters that continuation varies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    pub penalty: f64,
}

/// The designs allowed: between the bounds, with `weights · design = volume`. A variable of zero weight stays as it is.
#[derive(Clone, Copy)]
pub struct Feasible<'a> {
    pub lower: f64,
    pub upper: f64,
    pub weights: &'a [f64],
    pub volume: f64,
}

/// Takes a column's number, its compliance, and its displacement at the loaded unknowns.
pub type Responses<'a> = dyn FnMut(usize, f64, &[f64]) + 'a;

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub iterations: usize,
    pub solve_seconds: f64,
}

pub trait Structure: Send {
    /// The uniform design that meets the volume.
    fn start(&self) -> Vec<f64>;
    fn feasible(&self) -> Feasible<'_>;
    /// Solves for `loads`, and writes the gradient of the sum of their compliances.
    fn analyse(
        &mut self,
        design: &[f64],
        stage: Stage,
        loads: &dyn Columns,
        each: &mut Responses,
        gradient: &mut [f64],
    ) -> Result<Effort>;
    /// Lets the structure drop parts of an updated design for good.
    fn prune(&mut self, _design: &mut [f64]) -> Result<()> {
        Ok(())
    }
    /// What the user should hear of since the last call.
    fn warnings(&mut self) -> Vec<String>;
}
