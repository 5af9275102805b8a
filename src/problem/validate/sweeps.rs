//! Validates one entry of `load_cases` or of an action, and lists of forces.

use super::regions::Regions;
use super::supports::Groups;
use super::values::{point, unused, within};
use crate::error::{Error, Result, require};
use crate::linalg::vector::Point;
use crate::problem::definition::{Applied, Conditions, LoadKind, Sweep, Template, Turns};
use crate::problem::file::Method;
use crate::problem::file::loads::{Force, LoadCase};
use crate::problem::file::numbers::Numbers;
use crate::problem::file::region::{Axis, Region};
use crate::problem::read::table;
use crate::warning::Warning;

/// An entry's place in the file, and the name of its cases if it gives none.
pub struct Naming<'a> {
    pub place: &'a str,
    pub name: String,
}

pub fn sweep(
    regions: &mut Regions,
    groups: &mut Groups,
    entry: &LoadCase,
    naming: Naming,
    warnings: &mut Vec<Warning>,
) -> Result<Sweep> {
    let (dim, place) = (regions.dim, naming.place);
    let sweep = Sweep {
        conditions: conditions(regions, groups, entry, place, warnings)?,
        templates: templates(regions, entry, naming, warnings)?,
        steps: steps(entry, dim, place)?,
        run_off: entry.moves.as_ref().map(|moves| moves.run_off == Some(true)),
        turns: turns(entry, dim, place)?,
    };
    warnings.extend(table::names::lookalikes(&sweep.templates));
    if sweep.turns.count > 1
        && sweep.turns.about.is_none()
        && entry.acceleration.is_none()
        && !entry.forces.is_empty()
        && entry.forces.iter().all(|force| force.pressure.is_some())
    {
        warnings.push(Warning::TurnedPressure {
            place: place.to_owned(),
        });
    }
    Ok(sweep)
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

pub fn applied(regions: &mut Regions, forces: &[Force], list: &str) -> Result<Vec<Applied>> {
    let check = |(number, force): (usize, &Force)| {
        let place = format!("{list}[{number}]");
        let shape = regions.shape(&force.at, &format!("{place}.at"))?;
        let has_spread = [(&format!("{place}.spread")[..], force.spread.is_some())];
        if regions.file.method == Method::Density {
            unused(
                "by the density method, which spreads every force by length, area or volume",
                &has_spread,
            )?;
        }
        Ok(Applied {
            shape,
            spread: force.spread,
            kind: kind(force, regions.dim, &place)?,
            place,
        })
    };
    forces.iter().enumerate().map(check).collect()
}

fn kind(given: &Force, dim: usize, place: &str) -> Result<LoadKind> {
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
        return Ok(LoadKind::Pressure(pressure));
    }
    if let Some(force) = &given.bearing {
        unused("in the same entry as a bearing load", &others[..3])?;
        return point(force, dim, &at("bearing")).map(LoadKind::Bearing);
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
    Ok(LoadKind::Resultant {
        force: vector(&given.force, "force")?.unwrap_or_default(),
        moment,
        about: vector(&given.about, "about")?,
    })
}

fn templates(
    regions: &mut Regions,
    entry: &LoadCase,
    Naming { place, name }: Naming,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Template>> {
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
        let name = entry.name.clone().unwrap_or(name);
        return Ok(vec![Template {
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
    let mut templates = read.map_err(|error| error.within(format!("{place}.csv")))?;
    for template in &mut templates {
        template.weight *= weight;
        if let Some(name) = &entry.name {
            template.name = format!("{name} {}", template.name);
        }
    }
    Ok(templates)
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
