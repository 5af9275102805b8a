//! Validates a truss problem.

use super::regions::Regions;
use super::values::within;
use super::{domain, limits, loads};
use crate::error::{Result, require};
use crate::geometry::bars::Bars;
use crate::geometry::section::Section;
use crate::problem::definition::settings::Overrides;
use crate::problem::definition::{TrussDomain, TrussProblem};
use crate::problem::file::File;
use crate::problem::file::choices::Algorithm;
use crate::problem::file::truss::SectionKey;
use crate::problem::read::files::Files;
use crate::warning::Warning;

/// A thinner wall would buckle locally long before the tube does.
const MOST_TUBE_RATIO: f64 = 200.0;

pub fn problem(
    file: &File,
    (young, volume): (f64, Option<f64>),
    overrides: &Overrides,
    files: &mut Files,
    warnings: &mut Vec<Warning>,
) -> Result<TrussProblem> {
    let domain = domain::truss(&file.domain, files, overrides)?;
    let (dim, grid) = match &domain {
        TrussDomain::Grid { grid, .. } => (grid.dim, Some(*grid)),
        TrussDomain::Nodes { dim, .. } | TrussDomain::Bars(Bars { dim, .. }) => (*dim, None),
    };
    let mut regions = Regions { file, files, dim, grid };
    regions.check_named()?;
    within(file.joint_cost, 0.0..=1e30, "joint_cost")?;
    let given = overrides.optimizer.or(&file.optimizer);
    // These are about every candidate bar.
    let needs_all = file.least_area.is_some() || given.lower > Some(0.0) || given.discrete_filter > Some(0.0);
    Ok(TrussProblem {
        void: regions.void()?,
        ignored: limits::ignored(&mut regions)?,
        least_area: file.least_area,
        limits: limits::settings(file),
        loading: loads::loading(&mut regions, overrides, warnings)?,
        mass_density: file.material.density,
        expansion: file.material.expansion.unwrap_or(0.0),
        void_edges: file.domain.void_edges,
        section: section(file.section)?,
        joint_cost: file.joint_cost.unwrap_or(0.0),
        moves_nodes: file.move_nodes == Some(true),
        adds_members: given.algorithm.unwrap_or_default() == Algorithm::Auto && !needs_all,
        domain,
        young,
        volume,
    })
}

fn section(key: Option<SectionKey>) -> Result<Section> {
    let Some(SectionKey::Tube(ratio)) = key else {
        return Ok(Section::ROD);
    };
    require!(
        (Section::ROD.ratio..=MOST_TUBE_RATIO).contains(&ratio),
        "section.tube",
        "is {ratio}, but must be from 2 to {MOST_TUBE_RATIO}; give the outer diameter over the wall, such as 20"
    );
    Ok(Section { ratio })
}
