//! The discrete filter (the paper's equations 29 and 30): thin bars leave the ground structure for good, unless a
//! load needs them.

use crate::error::Result;
use crate::parallel::simd::largest;
use crate::problem::definition::settings::Settings;
use crate::truss::analysis::cut_off::{take_back, test_load};
use crate::truss::model::TrussModel;
use crate::truss::stiffness::Stiffness;

/// Steps before a bar that had to be taken back is tried again.
const RETRY_STEPS: f32 = 25.0;

pub struct DiscreteFilter {
    threshold: f64,
    filter_steps: f32,
    /// For each bar, the steps in a row that it has been under the threshold.
    pub thin_for: Vec<f32>,
    test_load: Vec<f64>,
}

impl DiscreteFilter {
    pub fn new(model: &TrussModel, settings: &Settings) -> Self {
        Self {
            threshold: settings.discrete_filter,
            filter_steps: settings.filter_steps as f32,
            thin_for: vec![0.0; model.lengths.len()],
            test_load: test_load(&model.loads),
        }
    }

    /// Sets the areas of removed bars to zero. If there are any, returns the factorised stiffness matrix of the others.
    pub fn apply(&mut self, model: &TrussModel, design: &mut [f64]) -> Result<Option<Stiffness>> {
        let thin = self.threshold * largest(design);
        self.thin_for
            .iter_mut()
            .zip(&*design)
            .for_each(|(steps, &area)| *steps = if area < thin { *steps + 1.0 } else { 0.0 });
        let mut leaving: Vec<usize> = (0..design.len())
            .filter(|&bar| design[bar] > 0.0 && self.thin_for[bar] > self.filter_steps)
            .collect();
        let (areas, tried): (Vec<f64>, _) = (design.iter().map(|x| x * model.initial_area).collect(), leaving.clone());
        let stiffness = take_back(model, &areas, &self.test_load, &mut leaving, 4)?;
        let needed = tried.into_iter().filter(|bar| leaving.binary_search(bar).is_err());
        needed.for_each(|bar| self.thin_for[bar] = self.filter_steps - RETRY_STEPS);
        leaving
            .into_iter()
            .filter(|_| stiffness.is_some())
            .for_each(|bar| design[bar] = 0.0);
        Ok(stiffness)
    }
}
