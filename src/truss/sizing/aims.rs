//! What the sizing keeps to, and what it minimises.
//!
//! With a given volume the objective is a limit too, times the exponential of a *level*, and that level is minimised.

use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;
use crate::truss::model::TrussModel;
use crate::truss::trial::given_volume;
use std::f64::consts::TAU;

/// The weight of the compliance's logarithm where nothing else keeps a bar from stretching without end.
const SMALL_WEIGHT: f64 = 0.25;

const MODE_MARGIN: f64 = 0.005;

#[derive(Clone, Copy)]
pub struct Aims {
    /// In tension and in compression.
    pub stresses: [Option<f64>; 2],
    /// Euler's load over A² / L².
    pub euler: f64,
    pub buckling: Option<f64>,
    /// The square of the circular frequency.
    pub frequency: Option<f64>,
    pub compliance: Option<f64>,
    /// What a change in that is measured against.
    pub energy: f64,
    /// Whether it is the largest compliance, and not the weighted one.
    pub is_worst: bool,
    /// If set, the compliance is no limit, and is minimised with this weight.
    pub compliance_weight: Option<f64>,
    pub volume: Option<f64>,
    pub objective: Option<Objective>,
    pub level: f64,
    /// The share by which the limits are aimed under.
    pub margin: f64,
    /// Besides, for the buckling of the whole. A new mode may come up in any round, and braces cost little.
    pub mode_margin: f64,
}

impl Aims {
    /// The objective's limit is 1, until the first analysis sets it.
    pub fn new(model: &TrussModel, settings: &Settings) -> Self {
        let (keys, volume) = (
            settings.limits.clone().map(|own| own.keys).unwrap_or_default(),
            given_volume(model, settings),
        );
        let (objective, stresses) = (volume.map(|_| settings.objective), keys.stresses());
        let sought = |kind: Objective| (objective == Some(kind)).then_some(1.0);
        let compliance = settings
            .compliance_limit
            .or(settings.limits.as_ref().and_then(|own| own.compliance))
            .or(sought(Objective::Weighted))
            .or(sought(Objective::Worst));
        let is_held = compliance.is_some()
            || !keys.displacement.is_empty()
            || stresses[0].is_some() && (stresses[1].is_some() || settings.seeks_buckling());
        let compliance_weight = (!is_held && model.loads.matrix.stored() > 0).then_some(SMALL_WEIGHT);
        Self {
            stresses,
            euler: model.problem.section.euler() * model.problem.young,
            buckling: sought(Objective::Buckling).or(keys.buckling),
            frequency: sought(Objective::Frequency).or(keys.frequency.map(|own| (TAU * own).powi(2))),
            compliance: compliance.or(compliance_weight),
            energy: compliance.unwrap_or(1.0),
            is_worst: settings.objective == Objective::Worst && compliance_weight.is_none(),
            compliance_weight,
            volume,
            objective,
            level: 0.0,
            margin: 0.0,
            mode_margin: MODE_MARGIN,
        }
    }

    /// Whether a figure's limit follows the level.
    pub fn seeks(&self, figure: Objective) -> bool {
        self.objective
            .is_some_and(|own| own == figure || own.is_compliance() && figure.is_compliance())
    }

    /// The factor on a figure's ratio to its limit.
    pub fn tightening(&self, figure: Objective) -> f64 {
        if self.seeks(figure) {
            (-self.level).exp()
        } else {
            1.0 + self.margin
        }
    }

    /// The area with which a member of some length has the factor that is aimed at, under a compression.
    pub fn euler_area(&self, length: f64, force: f64) -> f64 {
        length
            * (self.buckling.unwrap_or(0.0) * self.tightening(Objective::Buckling) * force.max(0.0) / self.euler).sqrt()
    }
}
