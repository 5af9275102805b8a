//! The places of a part whose stress no analysis of its size can give.

use super::peaks::Peak;
use crate::geometry::grid::Grid;
use crate::linalg::vector::{norm, sub};
use serde::{Deserialize, Serialize};

/// A place is listed if its estimate is at least this share of the limit, or of the largest stress.
pub const NOTABLE: f64 = 0.8;
/// Places of one cause are listed so many cells apart, and at most so many of them.
const APART: f64 = 6.0;
const MOST: usize = 5;

/// A place whose stress no analysis of this size can give.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unresolved {
    /// Its coordinates.
    pub at: Vec<f64>,
    /// What is there, in a few words.
    pub why: String,
    /// An estimate of its stress. The true one may be far larger.
    pub stress: f64,
    /// Whether that counts toward the part's largest stress and its verdict, as it does on the free surface.
    pub counts: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    Support,
    Load,
    OwnCorner,
    Notch,
    Thin,
}

#[derive(Clone, Copy)]
pub struct Suspect {
    pub peak: Peak,
    pub cause: Cause,
}

/// The hottest of each group of those whose estimate is near or over `reference`, with the hottest first.
pub fn listed(grid: &Grid, mut suspects: Vec<Suspect>, reference: f64) -> Vec<Unresolved> {
    suspects.retain(|own| own.peak.value >= NOTABLE * reference);
    suspects.sort_by(|a, b| b.peak.value.total_cmp(&a.peak.value));
    let mut chosen: Vec<Suspect> = Vec::new();
    for own in suspects {
        let is_near = |other: &Suspect| norm(sub(other.peak.at, own.peak.at)) < APART * grid.largest_spacing();
        let mut alike = chosen.iter().filter(|other| other.cause == own.cause);
        if alike.clone().count() < MOST && !alike.any(is_near) {
            chosen.push(own);
        }
    }
    let unresolved = |Suspect { peak, cause }| Unresolved {
        at: peak.at[..grid.dim].to_vec(),
        why: match cause {
            Cause::Support => "a support",
            Cause::Load => "a point load or the edge of a load",
            Cause::OwnCorner => "a sharp corner of the problem's shapes",
            Cause::Notch => "a sharp corner or a tight notch",
            Cause::Thin => "a member too thin for the cells",
        }
        .to_owned(),
        stress: peak.value,
        counts: matches!(cause, Cause::Notch | Cause::Thin),
    };
    chosen.into_iter().map(unresolved).collect()
}
