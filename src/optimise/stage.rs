//! The parameters that continuation varies.

/// A cut cell is in truth as stiff as its share. But at a penalty under 1.5 the steps lean on faint ridges of the
/// field, which the part lacks.
const CUT_PENALTY: f64 = 1.8;
/// A projection that follows the contour is at most about this steep, under a filter of three or four cells.
const CUT_SHARPNESS: f64 = 8.0;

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
    /// Whether a loose solve may end on one small gain.
    pub stops_early: bool,
    /// The grid: 0 is the problem's own, and each further one is coarser.
    pub level: usize,
    /// How far a cell of intermediate density counts as cut by the part's contour, and not as grey, from 0 to 1.
    pub contour: f64,
    /// Whether the run is so near its end that no more bars are added to a truss.
    pub is_settling: bool,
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
    /// The share of the textbook's update λ ← λ + μg that their multipliers take in a step.
    pub global_share: f64,
    /// Where the compliance leads: a bound on the multiplier of a limit on modes, and on its estimate.
    pub most_mode_weight: Option<f64>,
    /// The logarithm of the share of each limit that is aimed at.
    pub log_target: f32,
    /// A drawn case becomes a constraint's governing one if it comes within this logarithm of that.
    pub switch_margin: f32,
    /// In the restoration of feasibility, a step solves only the cases that bind, and the run ends once all pass.
    pub is_restoring: bool,
    /// The weight of the logarithm of the compliance, beside that of the volume.
    pub stiffness: f64,
    /// Whether to check the part even if the steps find it over a limit, to learn how it differs from what the steps analyse.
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
            stops_early: false,
            level: 0,
            contour: 0.0,
            is_settling: false,
            lagrangian: LagrangianStage::default(),
        }
    }

    /// The penalty that the cells are solved with.
    pub fn modulus_penalty(&self) -> f64 {
        self.penalty - self.contour * (self.penalty - CUT_PENALTY).max(0.0)
    }

    /// The factor on a step's size: a steep projection magnifies every change.
    pub fn step_scale(&self) -> f64 {
        let steepest = if self.contour > 0.0 {
            CUT_SHARPNESS
        } else {
            f64::INFINITY
        };
        (2.0 / self.sharpness.min(steepest)).min(1.0)
    }
}
