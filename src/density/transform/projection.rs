//! The smoothed Heaviside projection (Wang, Lazarov and Sigmund, 2011), which pushes densities toward 0 and 1.

#[derive(Clone, Copy)]
pub struct Heaviside {
    sharpness: f64,
    threshold: f64,
    /// tanh at density 0, negated, and its rise from there to density 1.
    foot: f64,
    rise: f64,
}

impl Heaviside {
    pub fn new(sharpness: f64, threshold: f64) -> Self {
        let foot = (sharpness * threshold).tanh();
        Self {
            sharpness,
            threshold,
            foot,
            rise: foot + (sharpness * (1.0 - threshold)).tanh(),
        }
    }

    pub fn value(&self, density: f64) -> f64 {
        ((self.foot + (self.sharpness * (density - self.threshold)).tanh()) / self.rise).clamp(0.0, 1.0)
    }

    /// Never quite zero, so that the update's ratio of two slopes stays defined far from any edge.
    pub fn slope(&self, density: f64) -> f64 {
        (self.sharpness * (1.0 - (self.sharpness * (density - self.threshold)).tanh().powi(2)) / self.rise).max(1e-8)
    }
}
