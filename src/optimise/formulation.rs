//! Which responses a problem has.

use super::limits::Lagrangian;
use super::response::compliance::Compliance;
use super::response::worst_case::WorstCase;
use super::response::{Response, volume};
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;

/// Makes a constraint if the problem asks for it.
type Constructor = fn(&Settings) -> Option<Box<dyn Response>>;

const CONSTRAINTS: &[Constructor] = &[volume::new];

pub struct Formulation {
    pub objective: Box<dyn Response>,
    pub constraints: Vec<Box<dyn Response>>,
}

impl Formulation {
    pub fn new(settings: &Settings) -> Self {
        let compliance: Box<dyn Response> = match settings.objective {
            Objective::Weighted => Box::new(Compliance),
            Objective::Worst => Box::new(WorstCase),
        };
        Self {
            objective: match settings.limits {
                Some(limits) => Box::new(Lagrangian {
                    limits,
                    compliance: limits.needs_compliance().then_some(compliance),
                }),
                None => compliance,
            },
            constraints: CONSTRAINTS.iter().filter_map(|new| new(settings)).collect(),
        }
    }
}
