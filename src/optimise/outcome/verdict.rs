//! Whether a design meets its limits, from the exact solutions of every case.

use crate::figures::{brief, describe};
use crate::linalg::vector::{Point, padded};
use crate::loads::matrix::Loads;
use crate::warning::Warning;
use serde::{Deserialize, Serialize};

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
    /// The name of the term that judged it.
    #[serde(skip)]
    pub(crate) term: &'static str,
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
    pub(crate) fn new(kind: LimitKind, limit: f64, value: f64) -> Self {
        Self {
            kind,
            limit,
            value,
            ratio: value / limit,
            met: value <= limit,
            case: None,
            at: None,
            term: "",
        }
    }

    pub(crate) fn placed(mut self, loads: &Loads, case: usize, at: Point) -> Self {
        (self.case, self.at) = (Some(loads.names[case].clone()), Some(at[..loads.dim].to_vec()));
        self
    }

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

    /// The same after the name of what is limited.
    pub(crate) fn statement(&self) -> String {
        format!("{} is {}", self.name(), self.described())
    }

    /// What to tell the user of a run that has not met it.
    pub(crate) fn warning(&self, has_volume: bool, has_ended: bool) -> Warning {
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
        let limit = self.statement();
        Warning::LimitNotMet { limit, cure }
    }
}
