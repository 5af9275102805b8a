//! Which modes an exact evaluation looks for.

use crate::density::model::DensityModel;
use crate::problem::definition::settings::{LimitSettings, Settings};

#[derive(Clone, PartialEq)]
pub enum BuckledCases {
    None,
    /// The most compressed ones, for as long as one of them may buckle under its own loads.
    Doubtful,
    /// These, and the most compressed ones.
    Likely(Vec<usize>),
    All,
}

#[derive(Clone)]
pub struct Scope {
    pub cases: BuckledCases,
    /// Of vibration.
    pub modes: usize,
}

impl Scope {
    pub const NONE: Self = Self {
        cases: BuckledCases::None,
        modes: 0,
    };

    /// What the limits and the objective need in the middle of a run, whose steps follow the `likely` cases.
    pub fn to_steer(settings: &Settings, likely: Vec<usize>) -> Self {
        let seeks = |figure: fn(&LimitSettings) -> bool| settings.limits.as_ref().is_some_and(figure);
        Self {
            cases: if seeks(LimitSettings::seeks_buckling) {
                BuckledCases::Likely(likely)
            } else {
                BuckledCases::None
            },
            modes: seeks(LimitSettings::seeks_frequency).into(),
        }
    }

    /// What is reported, and what a verdict needs.
    pub fn asked(settings: &Settings) -> Self {
        let is_sought = settings.limits.as_ref().is_some_and(LimitSettings::seeks_buckling);
        Self {
            cases: if settings.buckling || is_sought {
                BuckledCases::All
            } else {
                BuckledCases::None
            },
            modes: settings.modes,
        }
    }

    /// The verdict of a run is its part's, so the densities need no search of every case for it.
    pub fn of_densities_in_run(settings: &Settings) -> Self {
        match settings.buckling || settings.skip_part {
            true => Self::asked(settings),
            false => Self {
                cases: BuckledCases::None,
                modes: settings.modes,
            },
        }
    }

    /// A run checks its part for buckling unasked. A modulus of 1 marks a problem without units.
    pub fn of_part_in_run(model: &DensityModel, settings: &Settings) -> Self {
        let mut scope = Self::asked(settings);
        if scope.cases == BuckledCases::None && model.material.young != 1.0 && settings.estimate.is_none() {
            scope.cases = BuckledCases::Doubtful;
        }
        scope
    }

    pub fn ranks_cases(&self) -> bool {
        matches!(self.cases, BuckledCases::Doubtful | BuckledCases::Likely(_))
    }
}
