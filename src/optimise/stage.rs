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
    /// The share of the projection's dilation that the volume is counted with.
    pub dilation: f64,
    pub lagrangian: LagrangianStage,
}

/// The parameters of the augmented Lagrangian, in the symbols of `limits/`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LagrangianStage {
    /// The penalty parameter of local constraints, and the κ by which their penalty grows faster than a square.
    pub mu: f32,
    pub kappa: f32,
    /// The penalty parameter of global constraints. It is smaller, since all variables move such a one together.
    pub global_mu: f64,
    /// The logarithm of the share of each limit that is aimed at.
    pub log_target: f32,
    /// A drawn case becomes a constraint's governing one if it comes within this logarithm of that.
    pub switch_margin: f32,
    /// In the restoration of feasibility, a step solves only the cases that bind, and the run ends once all pass.
    pub is_restoring: bool,
    /// Whether to check the part cut at half density, and tighten the limits where it exceeds them. In the restoration,
    /// a design then ends the run only if its part holds too, and if it wastes no material.
    pub checks_part: bool,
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
            dilation: 1.0,
            lagrangian: LagrangianStage::default(),
        }
    }

    /// The factor on a step's size: a steep projection magnifies every change.
    pub fn step_scale(&self) -> f64 {
        (2.0 / self.sharpness).min(1.0)
    }
}
