//! What a response gives and an update takes.

use std::sync::Arc;

/// A function of the design, to first order.
pub struct Linearisation {
    pub value: f64,
    /// What its changes are measured against. That is the value itself, unless it may be negative.
    pub size: f64,
    /// Shared, so that the volume's need not be copied.
    pub gradient: Arc<Vec<f64>>,
    /// Set if an update may take the function for `gradient · design - budget` over a whole step.
    pub budget: Option<f64>,
}

impl Linearisation {
    pub fn new(value: f64, gradient: Vec<f64>) -> Self {
        Self {
            value,
            size: value,
            gradient: Arc::new(gradient),
            budget: None,
        }
    }
}
