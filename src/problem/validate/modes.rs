//! Validates what asks for buckling or vibration.

use super::values::{unused, within};
use crate::error::{Result, require};
use crate::problem::definition::settings::Overrides;
use crate::problem::file::{File, Method, Objective};

const MOST_MODES: f64 = 100.0;
/// Those that are reported where the lowest is sought, since the next ones tend to come close to it.
const MODES_IF_SOUGHT: usize = 3;

pub fn check_keys(file: &File) -> Result<()> {
    let (limits, is_objective) = (file.limits.clone().unwrap_or_default(), |own| {
        file.objective == Some(own)
    });
    let keys = [
        ("limits.buckling", limits.buckling.is_some()),
        ("objective: \"buckling\"", is_objective(Objective::Buckling)),
        ("limits.frequency", limits.frequency.is_some()),
        ("objective: \"frequency\"", is_objective(Objective::Frequency)),
    ];
    if file.method == Method::Truss {
        return unused("on a truss", &keys);
    }
    keys[2..]
        .iter()
        .filter(|key| key.1)
        .try_for_each(|key| require_density(file, key.0))?;
    require!(
        file.objective.is_none_or(Objective::is_compliance) || file.volume_fraction.is_some(),
        "objective",
        "seeks the best use of a given volume; add volume_fraction, or give the least value under \"limits\""
    );
    require!(
        file.has_loads() || !file.seeks_buckling(),
        "load_cases",
        "there is no load to buckle under; give at least one load case"
    );
    let keeps_material = file.has_loads() || file.volume_fraction.is_some() || !file.masses.is_empty();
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
    if file.method == Method::Truss {
        unused(
            "on a truss",
            &[
                ("--buckling", overrides.buckling),
                ("--modes", overrides.modes.is_some()),
            ],
        )?;
    }
    within(overrides.modes.map(|count| count as f64), 1.0..=MOST_MODES, "--modes")?;
    overrides.modes.map_or(Ok(()), |_| require_density(file, "--modes"))?;
    Ok(overrides
        .modes
        .unwrap_or(MODES_IF_SOUGHT * usize::from(file.seeks_frequency())))
}
