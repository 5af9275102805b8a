//! A finished truss under its exact verdict, and the common factor on its areas that makes it just meet its limits.

use super::analysis::assess::Assessed;
use super::cost::JointCost;
use super::model::TrussModel;
use crate::error::Result;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::verdict::utilisation;
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;
use std::cmp::Ordering;

/// For the rounding of a displacement's ratio to f32, and for the sums over the components of a pattern.
const MARGINS: [f64; 3] = [1e-9, 2e-7, 5e-6];
/// Of a truss whose figures do not go as one over the factor.
const MOST_SCALINGS: usize = 30;
/// A limit that would take the factor to a higher power than this cannot be met by it.
const MOST_POWER: f64 = 20.0;

pub struct Trial {
    model: TrussModel,
    pub areas: Vec<f64>,
    assessed: Assessed,
    /// After the factor.
    pub volume: f64,
    /// By how much it would still miss a limit, and then what is minimised, with the joint cost. Less is better.
    pub merit: [f64; 2],
}

/// The volume to keep, unless the least is sought.
pub fn given_volume(model: &TrussModel, settings: &Settings) -> Option<f64> {
    (settings.has_volume() && settings.compliance_limit.is_none()).then_some(model.volume)
}

/// The largest ratio to any limit, with a margin.
fn worst_ratio(model: &TrussModel, settings: &Settings, found: &Assessment) -> f64 {
    let compliance = settings
        .compliance_limit
        .map(|limit| model.loads.objective(settings.objective, &found.case_compliance) / limit);
    let margin = MARGINS[settings
        .limits
        .as_ref()
        .map_or(0, |_| 1 + usize::from(model.loads.has_combinations()))];
    (1.0 + margin) * compliance.unwrap_or_else(|| utilisation(&found.limits))
}

/// Euler's load goes as the factor's square, and bars at the least area would not follow a smaller one.
/// Weight and springs take back some of what a larger one gives.
pub fn factor(model: &TrussModel, settings: &Settings, ratio: f64) -> f64 {
    let may_shrink = model.is_scalable() && model.least_area == 0.0 && !settings.seeks_modes() && ratio > 0.0;
    if may_shrink {
        ratio
    } else {
        ratio.max(1.0).powf(if model.is_scalable() { 1.0 } else { 1.5 })
    }
}

/// It does nothing for a frequency, or for the stress of heat and of imposed displacements.
pub fn scaling_helps(model: &TrussModel, settings: &Settings) -> bool {
    !settings.seeks_frequency() && !model.loads.is_self_strained()
}

impl Trial {
    pub fn new(model: TrussModel, settings: &Settings, mut areas: Vec<f64>) -> Result<Self> {
        let given = given_volume(&model, settings);
        // Only what is over the least area can give way.
        let spare = |volume: f64| volume - model.least_area * model.lengths.iter().sum::<f64>();
        let growth = given
            .map(|given| spare(given) / spare(model.volume_of(&areas)))
            .filter(|own| own.is_finite() && (own - 1.0).abs() > 1e-12);
        growth.inspect(|growth| {
            areas
                .iter_mut()
                .for_each(|area| *area = model.least_area + growth * (*area - model.least_area))
        });
        let assessed = Assessed::new(&model, settings, &areas)?;
        Ok(Self::of((model, areas, assessed), settings))
    }

    fn of((model, areas, assessed): (TrussModel, Vec<f64>, Assessed), settings: &Settings) -> Self {
        let (found, own, given) = (&assessed.found, model.volume_of(&areas), given_volume(&model, settings));
        let joints = JointCost::new(&model, &areas, 0.0);
        let (ratio, cost) = (
            worst_ratio(&model, settings, found),
            1.0 + assessed.member_areas().map(|area| joints.of_member(area)).sum::<f64>() / own,
        );
        let sought = || match settings.objective {
            Objective::Buckling => found.stability.buckled.as_ref().map_or(0.0, |mode| cost / mode.value),
            Objective::Frequency => found
                .stability
                .vibrations
                .first()
                .map_or(0.0, |mode| cost / mode.value.powi(2)),
            objective => {
                model.loads.objective(objective, &found.case_compliance)
                    + (cost - 1.0) * model.loads.objective(objective, found.energies())
            }
        };
        let volume = given.unwrap_or(own * factor(&model, settings, ratio));
        let is_stuck = given.is_some() || !scaling_helps(&model, settings) || !ratio.is_finite();
        let merit = [
            if is_stuck { (ratio - 1.0).max(0.0) } else { 0.0 },
            given.map_or(volume * cost, |_| sought()),
        ];
        Self {
            model,
            areas,
            assessed,
            volume,
            merit,
        }
    }

    /// Under weight or springs the factor is only a guess, so it is applied before trials are compared.
    pub fn settled(model: TrussModel, settings: &Settings, areas: Vec<f64>) -> Result<Self> {
        let own = Self::new(model, settings, areas)?;
        if own.model.is_scalable()
            || own.merit[0] > 0.0
            || worst_ratio(&own.model, settings, &own.assessed.found) <= 1.0
        {
            return Ok(own);
        }
        let mut own = Self::of(own.within_limits(settings)?, settings);
        own.merit[0] = (utilisation(&own.assessed.found.limits) - 1.0).max(0.0);
        Ok(own)
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        self.merit[0]
            .total_cmp(&other.merit[0])
            .then(self.merit[1].total_cmp(&other.merit[1]))
    }

    /// Unless the factor is known exactly, it is found from below by the secant method, for as long as it helps.
    pub fn within_limits(self, settings: &Settings) -> Result<(TrussModel, Vec<f64>, Assessed)> {
        let Self {
            model,
            mut areas,
            mut assessed,
            ..
        } = self;
        let mut ratio = worst_ratio(&model, settings, &assessed.found);
        // A member's factor against Euler's load goes as the square.
        let mut power = if settings.seeks_buckling() { 0.5 } else { 1.0 };
        for scaling in 0..MOST_SCALINGS * usize::from(given_volume(&model, settings).is_none()) {
            let is_met = settings.compliance_limit.is_some() || assessed.found.limits.iter().all(|limit| limit.met);
            let factor = if ratio > 1.0 {
                ratio.powf(power)
            } else {
                factor(&model, settings, ratio)
            };
            if (scaling > 0 || factor == 1.0) && is_met || !(factor * model.volume_of(&areas)).is_finite() {
                break;
            }
            let scaled: Vec<f64> = areas.iter().map(|area| area * factor).collect();
            let next = Assessed::new(&model, settings, &scaled)?;
            let reached = worst_ratio(&model, settings, &next.found);
            power = 1.1 * factor.ln() / (ratio / reached).ln();
            if factor > 1.0 && !(0.0..MOST_POWER).contains(&power) {
                break;
            }
            (areas, assessed, ratio) = (scaled, next, reached);
        }
        Ok((model, areas, assessed))
    }
}
