//! Validates the limits.

use super::regions::Regions;
use super::values::{MAGNITUDE, unused, within};
use crate::error::{Result, require};
use crate::problem::definition::settings::LimitSettings;
use crate::problem::definition::{DisplacementLimit, Placed};
use crate::problem::file::{File, Objective, Optimizer};
use crate::warning::Warning;

pub fn check_values(file: &File) -> Result<()> {
    within(file.least_area, MAGNITUDE, "least_area")?;
    let Some(limits) = &file.limits else { return Ok(()) };
    within(limits.stress, MAGNITUDE, "limits.stress")?;
    within(limits.tension, MAGNITUDE, "limits.tension")?;
    within(limits.compression, MAGNITUDE, "limits.compression")?;
    within(limits.buckling, MAGNITUDE, "limits.buckling")?;
    within(limits.frequency, MAGNITUDE, "limits.frequency")?;
    for (number, limit) in limits.displacement.iter().enumerate() {
        within(
            Some(limit.max),
            MAGNITUDE,
            &format!("limits.displacement[{number}].max"),
        )?;
    }
    Ok(())
}

/// Refuses settings that the steps under limits have no use for.
pub fn check_settings(file: &File, estimated: bool, given: &Optimizer) -> Result<()> {
    let of_compliance = [
        ("compliance_limit", file.compliance_limit.is_some()),
        ("objective: \"worst\"", file.objective == Some(Objective::Worst)),
        ("--estimate", estimated),
    ];
    if file.is_self_strained() {
        unused(
            "with a temperature or imposed displacements, under which a compliance may be negative",
            &of_compliance,
        )?;
    }
    if file.is_limited() {
        unused(
            "together with limits, whose verdict takes every case",
            &[("--estimate", estimated)],
        )?;
        unused(
            "together with limits",
            &[("optimizer.discrete_filter", given.discrete_filter > Some(0.0))],
        )?;
    }
    let thinning = [
        ("joint_cost", file.joint_cost > Some(0.0)),
        ("optimizer.lower", given.lower.is_some()),
        ("optimizer.cutoff", given.cutoff > Some(0.0)),
        ("optimizer.discrete_filter", given.discrete_filter > Some(0.0)),
    ];
    if file.least_area.is_some() {
        unused("together with least_area", &thinning)?;
    }
    Ok(())
}

pub fn ignored(regions: &mut Regions) -> Result<Vec<Placed>> {
    let file = regions.file;
    file.limits
        .as_ref()
        .map_or(Ok(Vec::new()), |limits| regions.listed(&limits.ignore, "limits.ignore"))
}

/// On a grid, single values move to the nearest planes.
pub fn displacements(regions: &mut Regions, warnings: &mut Vec<Warning>) -> Result<Vec<DisplacementLimit>> {
    let (file, mut checked) = (regions.file, Vec::new());
    for (number, limit) in file.limits.iter().flat_map(|limits| &limits.displacement).enumerate() {
        let place = format!("limits.displacement[{number}].at");
        let mut shape = regions.shape(&limit.at, &place)?;
        if let Some(grid) = &regions.grid {
            shape = shape.snapped(grid, &place, warnings);
        }
        let axes = limit.along.map_or((1 << regions.dim) - 1, |axis| 1 << axis as u8);
        require!(
            axes >> regions.dim == 0,
            format!("limits.displacement[{number}].along"),
            "a 2D problem has no z axis; use x or y"
        );
        checked.push(DisplacementLimit {
            at: Placed { place, shape },
            axes,
            max: limit.max,
        });
    }
    Ok(checked)
}

pub fn settings(file: &File) -> Option<LimitSettings> {
    file.is_limited().then(|| LimitSettings {
        keys: file.limits.clone().unwrap_or_default(),
        objective: file.objective.unwrap_or_default(),
        compliance: file.compliance_limit,
        has_loads: file.has_loads(),
        has_volume: file.volume.or(file.volume_fraction).is_some(),
    })
}
