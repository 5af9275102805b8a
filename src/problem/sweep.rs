//! Expands the entries of `load_cases` into single cases.

use super::file::{Axis, Force, LoadCase};
use super::region::point;
use super::source::Problem;
use crate::error::{Error, Result, require};
use crate::figures::describe;
use crate::geometry::shape::Shape;
use crate::linalg::vector::{Point, add, scale, turn};

pub const MOST_CASES: usize = 10_000_000;

/// A force with its checked region, and the place in the user's files that it came from.
#[derive(Clone)]
pub struct Applied {
    pub place: String,
    pub shape: Shape,
    pub force: Point,
}

/// The forces of an entry at one position. They make one case for each turn.
pub struct Position<'a> {
    pub name: String,
    pub weight: f64,
    pub forces: &'a [Applied],
    pub offset: Point,
    pub turns: usize,
    axis: usize,
}

impl Position<'_> {
    fn degrees(&self, number: usize) -> f64 {
        360.0 * number as f64 / self.turns as f64
    }

    pub fn turned(&self, force: Point, number: usize) -> Point {
        turn(force, self.axis, self.degrees(number))
    }

    pub fn case_name(&self, number: usize) -> String {
        if self.turns == 1 {
            self.name.clone()
        } else {
            format!("{} {}°", self.name, crate::figures::brief(self.degrees(number)))
        }
    }

    /// The forces that act in every case.
    pub fn permanent<'a>(forces: &'a [Applied]) -> Position<'a> {
        Position {
            name: "permanent".to_owned(),
            weight: 1.0,
            forces,
            offset: [0.0; 3],
            turns: 1,
            axis: 2,
        }
    }

    /// Where a force of this position stands, for messages.
    pub fn place(&self, force: &Applied, dim: usize) -> String {
        let moved = if self.offset == [0.0; 3] {
            String::new()
        } else {
            format!(", moved by {}", describe(self.offset, dim))
        };
        format!("{} (case \"{}\"{moved})", force.place, self.name)
    }
}

/// A case before it is moved and turned.
pub struct Pattern {
    pub name: String,
    pub weight: f64,
    pub forces: Vec<Applied>,
}

pub fn applied(problem: &Problem, forces: &[Force], dim: usize, list: &str) -> Result<Vec<Applied>> {
    let check = |(number, force): (usize, &Force)| {
        let place = format!("{list}[{number}]");
        Ok(Applied {
            shape: force.at.shape(problem, dim, &format!("{place}.at"))?,
            force: point(&force.force, dim, &format!("{place}.force"))?,
            place,
        })
    };
    forces.iter().enumerate().map(check).collect()
}

/// Calls `visit` for every position of every entry, in the order of the cases. Returns any warnings.
pub fn for_each_position(
    problem: &Problem,
    dim: usize,
    mut visit: impl FnMut(&Position) -> Result<()>,
) -> Result<Vec<String>> {
    let entries = &problem.file.load_cases;
    if entries.is_empty() {
        let permanent_load = problem.file.gravity.is_some() || !problem.file.permanent_forces.is_empty();
        require!(
            permanent_load,
            "load_cases",
            "there is no load; give at least one load case"
        );
        return visit(&Position::permanent(&[])).map(|()| Vec::new());
    }
    let (mut total, mut warnings) = (0usize, Vec::new());
    for (number, entry) in entries.iter().enumerate() {
        let place = format!("load_cases[{number}]");
        let patterns = patterns(problem, entry, number, dim)?;
        let steps = steps(entry, dim, &place)?;
        let (axis, turns) = turns(entry, dim, &place)?;
        warnings.extend(super::table::lookalikes(&patterns));
        let positions = steps
            .iter()
            .fold(1usize, |product, step| product.saturating_mul(step.1));
        total = total.saturating_add(positions.saturating_mul(turns).saturating_mul(patterns.len()));
        require!(
            total <= MOST_CASES,
            place,
            "brings the number of load cases over the limit of {MOST_CASES}; lower the counts"
        );
        for Pattern { name, weight, forces } in &patterns {
            for position in 0..positions {
                let (mut rest, mut offset, mut label) = (position, [0.0; 3], Vec::new());
                for &(step, count) in steps.iter().rev() {
                    offset = add(offset, scale(step, (rest % count) as f64));
                    label.insert(0, (rest % count).to_string());
                    rest /= count;
                }
                let name = if positions == 1 {
                    name.clone()
                } else {
                    format!("{name} [{}]", label.join(", "))
                };
                visit(&Position {
                    name,
                    weight: *weight,
                    forces,
                    offset,
                    turns,
                    axis,
                })?;
            }
        }
    }
    Ok(warnings)
}

fn patterns(problem: &Problem, entry: &LoadCase, number: usize, dim: usize) -> Result<Vec<Pattern>> {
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
            forces: applied(problem, &entry.forces, dim, &format!("{place}.forces"))?,
        }]);
    };
    let read = problem
        .read(table)
        .and_then(|bytes| crate::problem::table::read(&bytes, table, dim));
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

fn turns(entry: &LoadCase, dim: usize, place: &str) -> Result<(usize, usize)> {
    let Some(rotate) = &entry.rotate else { return Ok((2, 1)) };
    require!(
        rotate.count > 0,
        format!("{place}.rotate.count"),
        "is 0, but must be at least 1"
    );
    match (dim, rotate.axis) {
        (2, None | Some(Axis::Z)) => Ok((2, rotate.count)),
        (2, _) => Err(Error::input(
            format!("{place}.rotate.axis"),
            "a 2D force turns about z only; leave the axis out",
        )),
        (_, Some(axis)) => Ok((axis as usize, rotate.count)),
        (_, None) => Err(Error::input(
            format!("{place}.rotate"),
            "a 3D problem needs an axis; add \"axis\": \"z\", for instance",
        )),
    }
}
