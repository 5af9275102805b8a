//! The key `units`, as written. The doc comments here are also the descriptions in the JSON Schema.

use super::choices::name;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const POUND: f64 = 4.448_221_615_260_5;

/// What the problem's numbers are in. Time is in seconds.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "an object such as {\"length\": \"mm\", \"force\": \"N\"}"
)]
pub struct Units {
    pub length: LengthUnit,
    pub force: ForceUnit,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum LengthUnit {
    #[serde(alias = "µm", alias = "μm")]
    Um,
    Mm,
    Cm,
    M,
    #[serde(alias = "inch")]
    In,
    Ft,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
pub enum ForceUnit {
    N,
    #[serde(rename = "kN")]
    Kilonewton,
    #[serde(rename = "MN")]
    Meganewton,
    #[serde(rename = "lbf", alias = "lb")]
    Pound,
    #[serde(rename = "kip")]
    Kip,
}

/// In metres, of a unit as a table may spell it.
pub fn metres(unit: &str) -> Option<f64> {
    Some(match &unit.to_lowercase()[..] {
        "um" | "µm" | "μm" => 1e-6,
        "mm" => 1e-3,
        "cm" => 1e-2,
        "m" => 1.0,
        "in" | "inch" => 0.0254,
        "ft" => 0.3048,
        _ => return None,
    })
}

/// In newtons. Only the case tells milli from mega.
pub fn newtons(unit: &str) -> Option<f64> {
    Some(match (unit, &unit.to_lowercase()[..]) {
        ("mN", _) => 1e-3,
        ("MN", _) => 1e6,
        (_, "n") => 1.0,
        (_, "dan") => 10.0,
        (_, "kn") => 1e3,
        (_, "kgf") => 9.80665,
        (_, "lb" | "lbs" | "lbf") => POUND,
        (_, "kip" | "kips") => 1e3 * POUND,
        _ => return None,
    })
}

/// In newton metres, of a force and a length in either order.
pub fn newton_metres(unit: &str) -> Option<f64> {
    let letters: String = unit.chars().filter(|letter| letter.is_alphabetic()).collect();
    let halves = || letters.char_indices().map(|cut| letters.split_at(cut.0));
    let product = |force, length| Some(newtons(force)? * metres(length)?);
    (halves().find_map(|(a, b)| product(a, b))).or_else(|| halves().find_map(|(a, b)| product(b, a)))
}

impl Units {
    pub fn metres(self) -> f64 {
        metres(&name(self.length)).unwrap_or(1.0)
    }

    pub fn newtons(self) -> f64 {
        newtons(&name(self.force)).unwrap_or(1.0)
    }

    /// The unit of each kind of figure.
    pub fn labels(self) -> BTreeMap<String, String> {
        let (length, force) = (name(self.length), name(self.force));
        let usual = |own: String, known: &[(&str, &str)]| {
            known
                .iter()
                .find(|known| known.0 == own)
                .map_or(own, |known| known.1.to_owned())
        };
        let stresses = [
            ("N/mm²", "MPa"),
            ("MN/m²", "MPa"),
            ("kN/mm²", "GPa"),
            ("kN/m²", "kPa"),
            ("N/m²", "Pa"),
            ("lbf/in²", "psi"),
            ("kip/in²", "ksi"),
        ];
        let labels = [
            ("compliance", format!("{force}·{length}")),
            ("moment", format!("{force}·{length}")),
            ("stress", usual(format!("{force}/{length}²"), &stresses)),
            (
                "mass",
                usual(
                    format!("{force}·s²/{length}"),
                    &[("N·s²/m", "kg"), ("N·s²/mm", "t"), ("kN·s²/m", "t")],
                ),
            ),
            ("volume", format!("{length}³")),
            ("length", length),
            ("force", force),
        ];
        labels.into_iter().map(|(kind, unit)| (kind.to_owned(), unit)).collect()
    }
}

/// Such labels as one phrase, if there are any.
pub fn described(labels: &BTreeMap<String, String>) -> Option<String> {
    let all: Vec<String> = labels.iter().map(|(kind, unit)| format!("{kind} in {unit}")).collect();
    (!all.is_empty()).then(|| all.join(", "))
}
