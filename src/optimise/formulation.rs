//! What a problem minimises, and under which constraints.

use super::interface::analysis::DesignAnalysis;
use super::interface::linearisation::Linearisation;
use super::limits::checks::Feasibility;
use super::limits::lagrangian::Lagrangian;
use super::limits::multipliers::Multipliers;
use super::limits::terms::Terms;
use super::response::objectives::objective;
use super::response::state::ResponseState;
use super::response::{Response, volume};
use crate::error::Result;
use crate::problem::definition::settings::Settings;

/// Makes a constraint if the problem asks for it.
type Constructor = fn(&Settings) -> Option<Box<dyn Response>>;

/// Those that the update keeps to itself. Limits are terms of the Lagrangian instead.
const CONSTRAINTS: &[Constructor] = &[volume::new];

pub struct Formulation {
    /// If there is one, it is minimised in place of the problem's objective.
    lagrangian: Option<Lagrangian>,
    pub constraints: Vec<Box<dyn Response>>,
}

/// All of that at one design.
pub struct Evaluated {
    pub objective: Linearisation,
    pub constraints: Vec<Linearisation>,
    pub feasibility: Feasibility,
}

impl Formulation {
    pub fn new(settings: &Settings, terms: &Terms) -> Self {
        let lagrangian = Lagrangian {
            terms: terms.clone(),
            minimises_volume: !settings.has_volume(),
        };
        Self {
            lagrangian: (!terms.0.is_empty()).then_some(lagrangian),
            constraints: CONSTRAINTS.iter().filter_map(|new| new(settings)).collect(),
        }
    }

    /// Updates the responses' state and the multipliers only if all solves succeed, so that a step can be taken again.
    pub fn evaluate(
        &self,
        analysis: &mut DesignAnalysis,
        responses: &mut ResponseState,
        multipliers: &mut Multipliers,
    ) -> Result<Evaluated> {
        let mut next = (responses.clone(), multipliers.clone());
        let (objective, feasibility) = match &self.lagrangian {
            Some(lagrangian) => lagrangian.evaluate(analysis, &mut next.0, &mut next.1)?,
            None => (
                objective(analysis.settings.objective).evaluate(analysis, &mut next.0)?,
                Feasibility::default(),
            ),
        };
        let constraints = self.constraints.iter().map(|own| own.evaluate(analysis, &mut next.0));
        let constraints = constraints.collect::<Result<_>>()?;
        (*responses, *multipliers) = next;
        Ok(Evaluated {
            objective,
            constraints,
            feasibility,
        })
    }
}
