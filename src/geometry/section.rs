//! The cross-section of a bar: a round tube, whose shape stays as its area changes.

use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    /// The outer diameter over the wall.
    pub ratio: f64,
}

impl Section {
    /// Its wall reaches the centre.
    pub const ROD: Self = Self { ratio: 2.0 };

    pub fn diameter(self, area: f64) -> f64 {
        self.ratio * (area / (PI * (self.ratio - 1.0))).sqrt()
    }

    /// The inner diameter over the outer one.
    pub fn bore(self) -> f64 {
        1.0 - 2.0 / self.ratio
    }

    /// Euler's load of a pin-ended strut, π²EI / L², over its E A² / L².
    pub fn euler(self) -> f64 {
        PI * PI * self.diameter(1.0).powi(2) * (1.0 + self.bore().powi(2)) / 16.0
    }
}
