//! Validates the load cases and the permanent forces.

use super::regions::shape;
use crate::error::{Error, Result, require};
use crate::linalg::vector::Point;
use crate::problem::checks::point;
use crate::problem::definition::{Applied, Loading, Pattern, Sweep, Turns};
use crate::problem::file::{Axis, File, Force, LoadCase};
use crate::problem::files::Files;
use crate::problem::table;

const MOST_CASES: usize = 10_000_000;

pub fn loading(file: &File, files: &mut Files, dim: usize, warnings: &mut Vec<String>) -> Result<Loading> {
    let permanent = applied(files, &file.permanent_forces, dim, "permanent_forces")?;
    let mut sweeps = Vec::new();
    let mut total = 0usize;
    for (number, entry) in file.load_cases.iter().enumerate() {
        let place = format!("load_cases[{number}]");
        let sweep = Sweep {
            patterns: patterns(files, entry, number, dim)?,
            steps: steps(entry, dim, &place)?,
            turns: turns(entry, dim, &place)?,
        };
        warnings.extend(table::lookalikes(&sweep.patterns));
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
        let loaded = file.gravity.is_some() || !permanent.is_empty();
        require!(loaded, "load_cases", "there is no load; give at least one load case");
        let pattern = Pattern {
            name: "permanent".to_owned(),
            weight: 1.0,
            forces: Vec::new(),
        };
        sweeps.push(Sweep {
            patterns: vec![pattern],
            steps: Vec::new(),
            turns: Turns::NONE,
        });
    }
    Ok(Loading { dim, permanent, sweeps })
}

fn applied(files: &mut Files, forces: &[Force], dim: usize, list: &str) -> Result<Vec<Applied>> {
    let check = |(number, force): (usize, &Force)| {
        let place = format!("{list}[{number}]");
        Ok(Applied {
            shape: shape(&force.at, files, dim, &format!("{place}.at"))?,
            force: point(&force.force, dim, &format!("{place}.force"))?,
            place,
        })
    };
    forces.iter().enumerate().map(check).collect()
}

fn patterns(files: &mut Files, entry: &LoadCase, number: usize, dim: usize) -> Result<Vec<Pattern>> {
    let place = format!("load_cases[{number}]");
    let weight = entry.weight.unwrap_or(1.0);
    require!(
        weight > 0.0 && weight <= 1e100,
        format!("{place}.weight"),
        "is {weight}, but must be positive; to drop a case, remove it"
    );
    require!(
        entry.csv.is_some() == entry.forces.is_empty(),
        place,
        "must have either forces or csv; a case with no force is no load"
    );
    let Some(table) = &entry.csv else {
        let name = entry.name.clone().unwrap_or_else(|| format!("case {}", number + 1));
        return Ok(vec![Pattern {
            name,
            weight,
            forces: applied(files, &entry.forces, dim, &format!("{place}.forces"))?,
        }]);
    };
    let read = files.read(table).and_then(|bytes| table::read(&bytes, table, dim));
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
    match (dim, rotate.axis) {
        (2, None | Some(Axis::Z)) => Ok(Turns {
            axis: 2,
            count: rotate.count,
        }),
        (2, _) => Err(Error::input(
            format!("{place}.rotate.axis"),
            "a 2D force turns about z only; leave the axis out",
        )),
        (_, Some(axis)) => Ok(Turns {
            axis: axis as usize,
            count: rotate.count,
        }),
        (_, None) => Err(Error::input(
            format!("{place}.rotate"),
            "a 3D problem needs an axis; add \"axis\": \"z\", for instance",
        )),
    }
}
