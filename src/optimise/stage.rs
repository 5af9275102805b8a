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
    pub limits: LimitStage,
}

/// How hard a step presses the design to its limits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LimitStage {
    /// The augmented Lagrangian's μ.
    pub steepness: f64,
    /// The same for a limit on the whole design, such as a displacement. It is gentler, since all variables move that together.
    pub overall_steepness: f64,
    /// How much faster than in proportion an element's pressure rises with its excess.
    pub urgency: f64,

    /// The share of each limit that is aimed at.
    pub aim: f64,
    /// A drawn case that comes within this share of an element's largest stress takes over from its governing case.
    pub takeover: f64,
    /// At the end: only the cases that bind are solved, and the run stops once all cases pass.
    pub is_closing: bool,
    /// Whether the part cut at half density is to be looked at, and its hot places given a margin. While closing, a
    /// design then ends the run only if its part holds too, and if it wastes no material.
    pub polishes: bool,
    /// The share of the dilation that the volume is counted with.
    pub dilation: f64,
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
            limits: LimitStage {
                steepness: 1.0,
                overall_steepness: 1.0,
                urgency: 0.0,

                aim: 1.0,
                takeover: 0.0,
                is_closing: false,
                polishes: false,
                dilation: 1.0,
            },
        }
    }

    /// The factor on a step's size: a steep projection magnifies every change.
    pub fn step_scale(&self) -> f64 {
        (2.0 / self.sharpness).min(1.0)
    }
}
