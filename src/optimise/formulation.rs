//! Which responses a problem has.

use super::response::compliance::Compliance;
use super::response::worst_case::WorstCase;
use super::response::{Response, volume};
use crate::problem::file::Objective;
use crate::problem::settings::Settings;

/// Makes a constraint if the problem asks for it.
type Constructor = fn(&Settings) -> Option<Box<dyn Response>>;

const CONSTRAINTS: &[Constructor] = &[volume::new];

pub struct Formulation {
    pub objective: Box<dyn Response>,
    pub constraints: Vec<Box<dyn Response>>,
}

impl Formulation {
    pub fn new(settings: &Settings) -> Self {
        Self {
            objective: match settings.objective {
                Objective::Weighted => Box::new(Compliance),
                Objective::Worst => Box::new(WorstCase),
            },
            constraints: CONSTRAINTS.iter().filter_map(|new| new(settings)).collect(),
        }
    }
}
