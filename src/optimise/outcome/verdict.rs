//! Whether a design meets its limits, from the exact solutions of every case.

use super::governing_pattern::GoverningPattern;
use crate::figures::{brief, describe};
use crate::linalg::vector::{Point, padded};
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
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
    /// `limits.buckling`, which is a least value.
    Buckling,
    /// `limits.frequency`, which is a least value.
    Frequency,
    /// `limits.tension`, or `limits.stress` beside `limits.compression`.
    Tension,
    /// The reverse.
    Compression,
}

impl LimitKind {
    fn is_least(self) -> bool {
        matches!(self, Self::Buckling | Self::Frequency)
    }
}

/// One limit, and how near a design comes to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limit {
    /// What is limited.
    pub kind: LimitKind,
    /// What the problem allows.
    pub limit: f64,
    /// The worst value in any load case. Where no case can buckle, the factor is the largest `f64`.
    pub value: f64,
    /// That over the limit, or for a least value the limit over that.
    pub ratio: f64,
    /// Whether the ratio is at most 1.
    pub met: bool,
    /// The name of the case.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub case: Option<String>,
    /// The centre of the cell or bar, or the node. Of a mode, the node that moves most.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Vec<f64>>,
    /// Its pattern, if the case is a combination.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pattern: Option<GoverningPattern>,
    /// The case or the pattern itself, since names may repeat.
    #[serde(skip)]
    pub(crate) governing: Option<Pattern>,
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
        let [over, under] = if kind.is_least() {
            [limit, value]
        } else {
            [value, limit]
        };
        Self {
            kind,
            limit,
            value,
            ratio: over / under,
            met: over <= under,
            case: None,
            at: None,
            pattern: None,
            governing: None,
            term: "",
        }
    }

    pub(crate) fn placed(mut self, loads: &Loads, pattern: &Pattern, at: Point) -> Self {
        (self.case, self.at) = (Some(loads.names[pattern.case].clone()), Some(at[..loads.dim].to_vec()));
        self.pattern = GoverningPattern::new(loads, pattern);
        self.governing = Some(pattern.clone());
        self
    }

    pub(crate) fn name(&self) -> &'static str {
        match self.kind {
            LimitKind::Stress => "stress",
            LimitKind::Tension => "tensile stress",
            LimitKind::Compression => "compressive stress",
            LimitKind::Displacement => "displacement",
            LimitKind::Compliance => "compliance",
            LimitKind::Buckling => "buckling factor",
            LimitKind::Frequency => "lowest frequency",
        }
    }

    /// The value against the limit, with its case and place.
    pub(crate) fn described(&self) -> String {
        let place = self.case.as_ref().zip(self.at.as_ref());
        let place = place.map(|(case, at)| format!(", in case \"{case}\" at {}", describe(padded(at), at.len())));
        let (value, limit, place) = (brief(self.value), brief(self.limit), place.unwrap_or_default());
        match self.kind.is_least() {
            true if self.value == f64::MAX => format!("without bound, against a least value of {limit}"),
            true => format!("{value}, against a least value of {limit}{place}"),
            false => format!("{value}, which is {:.3} times its limit of {limit}{place}", self.ratio),
        }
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
