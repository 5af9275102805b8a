//! Turns the layout of the steps into members that meet every limit, and may move their joints.
//!
//! The truss is small by now, so each analysis is exact. An augmented Lagrangian over the cases and patterns that
//! govern is minimised in rounds, between which constraints come and go and the truss is edited.

mod aims;
mod bar_limits;
mod bracing;
pub mod draft;
mod global_limits;
mod governing;
mod joints;
mod lagrangian;
mod mode_limits;
mod mode_survey;
mod multiplier;
mod phase;
mod response;
mod room;
mod rounds;
mod standing;
mod struts;
mod survey;
#[cfg(test)]
mod tests;

use crate::error::Result;
use crate::problem::definition::settings::Settings;
use crate::truss::model::TrussModel;
use draft::Draft;
use phase::Phase;
use rounds::Rounds;

pub fn sized(mut draft: Draft, settings: &Settings) -> Result<Draft> {
    if draft.model.least_area == 0.0 {
        draft = Rounds::of(draft, settings, Phase::Select)?;
    }
    Rounds::of(draft, settings, Phase::Settle)
}

/// With its free joints moved, on the nodes that an evaluation on the `ground` would give it. None if it cannot be
/// held stable.
pub fn moved(mut draft: Draft, ground: &TrussModel, settings: &Settings) -> Result<Option<Draft>> {
    if !draft.ready_to_move(settings)? {
        return Ok(None);
    }
    let draft = Rounds::of(draft, settings, Phase::Move)?.on_own_nodes(ground)?;
    draft
        .map(|draft| Rounds::of(draft, settings, Phase::Settle))
        .transpose()
}
