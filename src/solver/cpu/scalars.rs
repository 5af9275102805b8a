//! CG's scalars for one column. Twin of `scalars.wgsl`.

use crate::solver::multigrid::kernels::{IterationRecord, TINY};

#[derive(Clone, Copy, Default)]
pub struct CgScalars {
    pub alpha: f32,
    pub beta: f32,
    /// r·z of the last cycle.
    fit: f32,
    residual: f32,
}

impl CgScalars {
    /// An exact line search, which stays sound when rounding has spoilt conjugacy.
    pub fn step(&mut self, [curvature, slope]: [f32; 2]) -> IterationRecord {
        self.alpha = if curvature > TINY { slope / curvature } else { 0.0 };
        IterationRecord {
            gain: if curvature >= -TINY { self.alpha * slope } else { -1.0 },
            residual: self.residual,
        }
    }

    pub fn conjugate(&mut self, [fit, residual]: [f32; 2]) {
        self.beta = if self.fit > TINY { fit / self.fit } else { 0.0 };
        (self.fit, self.residual) = (fit, residual);
    }
}
