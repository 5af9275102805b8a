//! Validates the load cases and the permanent forces.

use super::regions::Regions;
use super::supports::{self, Groups};
use super::values::{point, unused, within};
use crate::error::{Error, Result, require};
use crate::linalg::vector::Point;
use crate::problem::definition::Vibrating;
use crate::problem::definition::settings::Overrides;
use crate::problem::definition::{Action, Applied, Conditions, Loading, Pattern, Sweep, Turns};
use crate::problem::file::loads::{Force, LoadCase};
use crate::problem::file::numbers::Numbers;
use crate::problem::file::region::{Axis, Region};
use crate::problem::read::table;
use crate::warning::Warning;

const MOST_CASES: usize = 10_000_000;

pub fn loading(regions: &mut Regions, overrides: &Overrides, warnings: &mut Vec<Warning>) -> Result<Loading> {
    let (file, dim) = (regions.file, regions.dim);
    let permanent = applied(regions, &file.permanent_forces, "permanent_forces")?;
    let (mut sweeps, mut groups) = (Vec::new(), Groups::default());
    let mut total = 0usize;
    for (number, entry) in file.load_cases.iter().enumerate() {
        let place = format!("load_cases[{number}]");
        let sweep = Sweep {
            conditions: conditions(regions, &mut groups, entry, &place, warnings)?,
            patterns: patterns(regions, entry, number, warnings)?,
            steps: steps(entry, dim, &place)?,
            run_off: entry.moves.as_ref().map(|moves| moves.run_off == Some(true)),
            turns: turns(entry, dim, &place)?,
        };
        warnings.extend(table::names::lookalikes(&sweep.patterns));
        if sweep.turns.count > 1
            && sweep.turns.about.is_none()
            && entry.acceleration.is_none()
            && !entry.forces.is_empty()
            && entry.forces.iter().all(|force| force.pressure.is_some())
        {
            warnings.push(Warning::TurnedPressure { place: place.clone() });
        }
        let cases = sweep
            .offsets()
            .saturating_mul(sweep.turns.count)
            .saturating_mul(sweep.patterns.len());
        total = total.saturating_add(cases);
        require!(
            total <= MOST_CASES,
            place,
            "brings the number of load cases over the limit of {MOST_CASES}; lower the counts"
        );
        sweeps.push(sweep);
    }
    if sweeps.is_empty() {
        let is_loaded = file.has_loads() || file.seeks_frequency();
        require!(is_loaded, "load_cases", "there is no load; give at least one load case");
        groups.add(regions, &LoadCase::default(), "", warnings)?;
        sweeps.push(without_forces(if file.has_loads() { "permanent" } else { "no load" }));
    }
    warnings.extend((file.is_self_strained() && file.stress_limit().is_none()).then_some(Warning::SelfStrained));
    Ok(Loading {
        dim,
        vibrating: vibrating(regions, &mut groups, overrides, warnings)?,
        groups: groups.list,
        rigid: supports::rigid(regions, warnings)?,
        masses: supports::masses(regions)?,
        gravity: file
            .gravity
            .as_ref()
            .map(|own| point(own, dim, "gravity"))
            .transpose()?,
        permanent,
        sweeps,
        displacement_limits: super::limits::displacements(regions, warnings)?,
    })
}

fn vibrating(
    regions: &mut Regions,
    groups: &mut Groups,
    overrides: &Overrides,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Vibrating>> {
    let shapes_part = regions.file.seeks_frequency();
    if !shapes_part && overrides.modes.is_none() {
        return Ok(None);
    }
    let (group, _) = groups.add(regions, &LoadCase::default(), "", warnings)?;
    Ok(Some(Vibrating { group, shapes_part }))
}

/// The one case of a problem that has only permanent loads, or none.
fn without_forces(name: &str) -> Sweep {
    let pattern = Pattern {
        name: name.to_owned(),
        weight: 1.0,
        forces: Vec::new(),
    };
    Sweep {
        patterns: vec![pattern],
        steps: Vec::new(),
        run_off: None,
        turns: Turns::NONE,
        conditions: Conditions::default(),
    }
}

fn conditions(
    regions: &mut Regions,
    groups: &mut Groups,
    entry: &LoadCase,
    place: &str,
    warnings: &mut Vec<Warning>,
) -> Result<Conditions> {
    let (group, imposed) = groups.add(regions, entry, place, warnings)?;
    let key = format!("{place}.acceleration");
    let acceleration = entry.acceleration.as_ref().map(|own| point(own, regions.dim, &key));
    Ok(Conditions {
        group,
        imposed,
        acceleration: acceleration.transpose()?.unwrap_or_default(),
        temperature: entry.temperature.unwrap_or(0.0),
    })
}

fn applied(regions: &mut Regions, forces: &[Force], list: &str) -> Result<Vec<Applied>> {
    let check = |(number, force): (usize, &Force)| {
        let place = format!("{list}[{number}]");
        let shape = regions.shape(&force.at, &format!("{place}.at"))?;
        Ok(Applied {
            shape,
            action: action(force, regions.dim, &place)?,
            place,
        })
    };
    forces.iter().enumerate().map(check).collect()
}

fn action(given: &Force, dim: usize, place: &str) -> Result<Action> {
    let at = |key: &str| format!("{place}.{key}");
    let others = [
        (&at("force")[..], given.force.is_some()),
        (&at("moment"), given.moment.is_some()),
        (&at("about"), given.about.is_some()),
        (&at("bearing"), given.bearing.is_some()),
    ];
    if let Some(pressure) = given.pressure {
        unused("in the same entry as a pressure", &others)?;
        within(Some(pressure), -1e30..=1e30, &at("pressure"))?;
        return Ok(Action::Pressure(pressure));
    }
    if let Some(force) = &given.bearing {
        unused("in the same entry as a bearing load", &others[..3])?;
        return point(force, dim, &at("bearing")).map(Action::Bearing);
    }
    require!(
        given.force.is_some() || given.moment.is_some(),
        place,
        "the key \"force\" is missing; add it, or a moment or a pressure"
    );
    let vector =
        |values: &Option<Vec<f64>>, key| values.as_ref().map(|values| point(values, dim, &at(key))).transpose();
    let moment = match (dim, given.moment.as_ref().map(Numbers::list).as_deref()) {
        (_, None) => [0.0; 3],
        (2, Some(&[about_z] | &[0.0, 0.0, about_z])) => point(&[0.0, 0.0, about_z], 3, &at("moment"))?,
        (2, _) => {
            return Err(Error::input(
                at("moment"),
                "a 2D moment turns about z only; give one number",
            ));
        }
        (_, Some(values)) => point(values, dim, &at("moment"))?,
    };
    Ok(Action::Resultant {
        force: vector(&given.force, "force")?.unwrap_or_default(),
        moment,
        about: vector(&given.about, "about")?,
    })
}

fn patterns(
    regions: &mut Regions,
    entry: &LoadCase,
    number: usize,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Pattern>> {
    let place = format!("load_cases[{number}]");
    let weight = entry.weight.unwrap_or(1.0);
    require!(
        weight > 0.0 && weight <= 1e100,
        format!("{place}.weight"),
        "is {weight}, but must be positive; to drop a case, remove it"
    );
    let has_other_load = entry.supports.is_some()
        || entry.acceleration.is_some()
        || entry.temperature.is_some()
        || !entry.displacements.is_empty();
    require!(
        if entry.forces.is_empty() {
            entry.csv.is_some() || has_other_load
        } else {
            entry.csv.is_none()
        },
        place,
        "must have either forces or csv; a case with no force is no load"
    );
    let Some(table) = &entry.csv else {
        require!(
            entry.at.is_none(),
            format!("{place}.at"),
            "is for the rows of a table; give each force its own at"
        );
        let name = entry.name.clone().unwrap_or_else(|| format!("case {}", number + 1));
        return Ok(vec![Pattern {
            name,
            weight,
            forces: applied(regions, &entry.forces, &format!("{place}.forces"))?,
        }]);
    };
    let context = table::Context {
        dim: regions.dim,
        default: entry
            .at
            .as_ref()
            .map(|at| regions.shape(at, &format!("{place}.at")))
            .transpose()?,
        has_names: regions.file.regions.is_some(),
        units: regions.file.units,
    };
    let read = regions.files.read(table).and_then(|bytes| {
        table::read(
            &bytes,
            table,
            &context,
            &mut |name, place| regions.shape(&Region::Name(name.to_owned()), place),
            warnings,
        )
    });
    let mut patterns = read.map_err(|error| error.within(format!("{place}.csv")))?;
    for pattern in &mut patterns {
        pattern.weight *= weight;
        if let Some(name) = &entry.name {
            pattern.name = format!("{name} {}", pattern.name);
        }
    }
    Ok(patterns)
}

fn steps(entry: &LoadCase, dim: usize, place: &str) -> Result<Vec<(Point, usize)>> {
    let Some(moves) = &entry.moves else {
        return Ok(Vec::new());
    };
    let steps = moves.step.len();
    let counts = moves.count.len();
    require!(
        steps == counts && (1..=16).contains(&steps),
        format!("{place}.move"),
        "has {steps} steps and {counts} counts; give one count for each of 1 to 16 steps"
    );
    require!(
        !moves.count.contains(&0),
        format!("{place}.move.count"),
        "holds 0; each count must be at least 1"
    );
    let step = |n: usize| {
        Ok((
            point(&moves.step[n], dim, &format!("{place}.move.step[{n}]"))?,
            moves.count[n],
        ))
    };
    (0..steps).map(step).collect()
}

fn turns(entry: &LoadCase, dim: usize, place: &str) -> Result<Turns> {
    let Some(rotate) = &entry.rotate else {
        return Ok(Turns::NONE);
    };
    require!(
        rotate.count > 0,
        format!("{place}.rotate.count"),
        "is 0, but must be at least 1"
    );
    let about = rotate
        .about
        .as_ref()
        .map(|about| point(about, dim, &format!("{place}.rotate.about")))
        .transpose()?;
    let turns = |axis: Axis| Turns {
        axis: axis as usize,
        count: rotate.count,
        about,
    };
    match (dim, rotate.axis) {
        (2, None | Some(Axis::Z)) => Ok(turns(Axis::Z)),
        (2, _) => Err(Error::input(
            format!("{place}.rotate.axis"),
            "a 2D force turns about z only; leave the axis out",
        )),
        (_, Some(axis)) => Ok(turns(axis)),
        (_, None) => Err(Error::input(
            format!("{place}.rotate"),
            "a 3D problem needs an axis; add \"axis\": \"z\", for instance",
        )),
    }
}
