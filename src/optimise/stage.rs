//! The parameters that continuation varies.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    pub penalty: f64,
    /// A factor on the filter's radius.
    pub radius_scale: f64,
    /// The steepness of the projection, if there is one.
    pub sharpness: f64,
    /// A factor on the volume.
    pub volume_scale: f64,
    /// A factor on the tolerance of the linear solves.
    pub tolerance_scale: f64,
    /// The grid: 0 is the problem's own, and each further one is coarser.
    pub level: usize,
}

impl Stage {
    pub fn plain(penalty: f64) -> Self {
        Self {
            penalty,
            radius_scale: 1.0,
            sharpness: 1.0,
            volume_scale: 1.0,
            tolerance_scale: 1.0,
            level: 0,
        }
    }

    /// The factor on a step's size: a steep projection magnifies every change.
    pub fn step_scale(&self) -> f64 {
        (2.0 / self.sharpness).min(1.0)
    }
}
