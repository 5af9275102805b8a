//! The response for each value of the key `objective`.

use super::Response;
use super::compliance::WeightedCompliance;
use super::lowest_modes::LowestModes;
use super::worst_case::WorstCase;
use crate::optimise::interface::structure::ModeKind;
use crate::problem::file::Objective;

pub fn objective(key: Objective) -> &'static dyn Response {
    match key {
        Objective::Weighted => &WeightedCompliance,
        Objective::Worst => &WorstCase,
        Objective::Frequency => &LowestModes(ModeKind::Vibration),
        Objective::Buckling => &LowestModes(ModeKind::Buckling),
    }
}
