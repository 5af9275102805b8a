//! Whether a design meets its limits, from the exact solutions of every case.

use super::peaks::{Peak, worst_case};
use crate::fem::stress::Governing;
use crate::figures::{brief, describe};
use crate::linalg::vector::{Point, padded};
use crate::loads::matrix::Loads;
use crate::problem::definition::settings::Settings;
use serde::{Deserialize, Serialize};

/// The ratio to a limit that the part cut at half density may reach without a warning.
pub const PART_EXCESS: f64 = 1.15;

/// What is limited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LimitKind {
    /// `limits.stress`.
    Stress,
    /// An entry of `limits.displacement`. They are listed in the file's order.
    Displacement,
    /// `compliance_limit`, beside other limits.
    Compliance,
}

/// One limit, and how near a design comes to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limit {
    /// What is limited.
    pub kind: LimitKind,
    /// What the problem allows.
    pub limit: f64,
    /// The largest value in any load case.
    pub value: f64,
    /// That over the limit.
    pub ratio: f64,
    /// Whether the ratio is at most 1.
    pub met: bool,
    /// The name of the case.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub case: Option<String>,
    /// The centre of the cell or bar, or the node.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Vec<f64>>,
}

/// The exact figures that a verdict rests on.
#[derive(Clone, Copy)]
pub struct Reached<'a> {
    pub compliances: &'a [f64],
    pub stresses: &'a [Peak],
    /// Each gauge's displacement over its limit.
    pub gauges: &'a [Governing],
}

/// Empty for a problem without limits.
pub fn judge(settings: &Settings, loads: &Loads, reached: Reached) -> Vec<Limit> {
    let Some(limits) = settings.limits else {
        return Vec::new();
    };
    let entry = |kind, limit: f64, value: f64, place: Option<(usize, Point)>| Limit {
        kind,
        limit,
        value,
        ratio: value / limit,
        met: value <= limit,
        case: place.map(|place| loads.names[place.0].clone()),
        at: place.map(|place| place.1[..loads.dim].to_vec()),
    };
    let stress = limits.stress.zip(worst_case(reached.stresses)).map(|(limit, case)| {
        let Peak { value, at } = reached.stresses[case];
        entry(LimitKind::Stress, limit, value, Some((case, at)))
    });
    let displacements = loads.gauges.limits.iter().enumerate().filter_map(|(number, &limit)| {
        let own = loads
            .gauges
            .nodes
            .iter()
            .zip(reached.gauges)
            .filter(|gauge| gauge.0.limit == number);
        let (gauge, worst) = own.max_by_key(|gauge| gauge.1.key())?;
        Some(entry(
            LimitKind::Displacement,
            limit,
            limit * f64::from(worst.value),
            Some((worst.case as usize, gauge.at)),
        ))
    });
    let compliance = limits.compliance.map(|limit| {
        entry(
            LimitKind::Compliance,
            limit,
            loads.objective(settings.objective, reached.compliances),
            None,
        )
    });
    stress.into_iter().chain(displacements).chain(compliance).collect()
}

/// None without limits.
pub fn all_met(limits: &[Limit]) -> Option<bool> {
    limits.iter().map(|limit| limit.met).reduce(|all, met| all && met)
}

/// The largest ratio.
pub fn utilisation(limits: &[Limit]) -> f64 {
    limits.iter().map(|limit| limit.ratio).fold(0.0, f64::max)
}

impl Limit {
    pub(crate) fn name(&self) -> &'static str {
        match self.kind {
            LimitKind::Stress => "stress",
            LimitKind::Displacement => "displacement",
            LimitKind::Compliance => "compliance",
        }
    }

    /// The value against the limit, with its case and place.
    pub(crate) fn described(&self) -> String {
        let place = self.case.as_ref().zip(self.at.as_ref());
        let place = place.map(|(case, at)| format!(", in case \"{case}\" at {}", describe(padded(at), at.len())));
        format!(
            "{}, which is {:.3} times its limit of {}{}",
            brief(self.value),
            self.ratio,
            brief(self.limit),
            place.unwrap_or_default()
        )
    }

    /// What to tell the user of a run that has not met it.
    pub(crate) fn complaint(&self, has_volume: bool, has_ended: bool) -> String {
        let more = if has_volume {
            "allow more volume"
        } else {
            "enlarge the domain"
        };
        let cure = match self.kind {
            _ if !has_ended => "allow more steps".to_owned(),
            LimitKind::Stress => format!(
                "if that is at a load or a support, spread it over a larger region or list the place under limits.ignore; otherwise {more} or raise the limit"
            ),
            _ => format!("{more}, add supports or raise the limit"),
        };
        format!(
            "a limit is not met: the {} is {}; {cure}",
            self.name(),
            self.described()
        )
    }
}
