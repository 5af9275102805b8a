//! Validates what asks for buckling or vibration.

use super::values::within;
use crate::error::{Result, require};
use crate::problem::definition::settings::Overrides;
use crate::problem::file::{File, Method, Objective};

const MOST_MODES: f64 = 100.0;
/// Those that are reported where the lowest is sought, since the next ones tend to come close to it.
const MODES_IF_SOUGHT: usize = 3;

pub fn check_keys(file: &File) -> Result<()> {
    let limits = file.limits.clone().unwrap_or_default();
    limits
        .frequency
        .map_or(Ok(()), |_| require_density(file, "limits.frequency"))?;
    if file.objective == Some(Objective::Frequency) {
        require_density(file, "objective: \"frequency\"")?;
    }
    let has_volume = file.volume_fraction.or(file.volume).is_some();
    let volume = if file.method == Method::Truss {
        "volume"
    } else {
        "volume_fraction"
    };
    require!(
        file.objective.is_none_or(Objective::is_compliance) || has_volume,
        "objective",
        "seeks the best use of a given volume; add {volume}, or give the least value under \"limits\""
    );
    require!(
        file.has_loads() || !file.seeks_buckling(),
        "load_cases",
        "there is no load to buckle under; give at least one load case"
    );
    let keeps_material = file.has_loads() || has_volume || file.least_area.is_some() || !file.masses.is_empty();
    require!(
        limits.frequency.is_none() || keeps_material || !file.solid.is_empty() || !file.inserts.is_empty(),
        "limits.frequency",
        "is met by no material at all, since the part carries nothing; add masses, solid regions or load cases"
    );
    Ok(())
}

fn require_density(file: &File, place: &str) -> Result<()> {
    require!(
        file.material.density.is_some(),
        place,
        "needs material.density; add the mass of a unit volume"
    );
    Ok(())
}

/// The number of natural frequencies to report.
pub fn count(file: &File, overrides: &Overrides) -> Result<usize> {
    within(overrides.modes.map(|count| count as f64), 1.0..=MOST_MODES, "--modes")?;
    overrides.modes.map_or(Ok(()), |_| require_density(file, "--modes"))?;
    Ok(overrides
        .modes
        .unwrap_or(MODES_IF_SOUGHT * usize::from(file.seeks_frequency())))
}
