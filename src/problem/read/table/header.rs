//! Finds a table's header, and which column is which.

use super::records::records;
use crate::error::{Error, Result, require};
use crate::problem::file::units::{Units, metres, newton_metres, newtons};
use crate::problem::read::text::nearest;
use crate::warning::Warning;
use std::ops::Range;

pub const COLUMNS: [&str; 12] = [
    "case", "x", "y", "z", "fx", "fy", "fz", "mx", "my", "mz", "weight", "region",
];
pub const CASE: usize = 0;
/// The first of three columns each.
pub const POINT: usize = 1;
pub const FORCE: usize = 4;
pub const MOMENT: usize = 7;
pub const WEIGHT: usize = 10;
pub const REGION: usize = 11;
pub const NUMBERS: Range<usize> = POINT..REGION;

/// Lines that may stand above the header.
const PREAMBLE: usize = 100;

/// Where each of [`COLUMNS`] stands, and how the table is laid out.
pub struct Header {
    pub places: [Option<usize>; COLUMNS.len()],
    pub units: [String; COLUMNS.len()],
    pub width: usize,
    pub delimiter: u8,
    pub line: usize,
    /// The titles that name no column of ours.
    notes: Vec<String>,
}

impl Header {
    /// From each column's unit to the problem's `units`. Without those, nothing is converted.
    pub fn factors(&self, units: Option<Units>, name: &str) -> Result<[f64; COLUMNS.len()]> {
        let mut factors = [1.0; COLUMNS.len()];
        let Some(units) = units else {
            return self.check_units(name).map(|()| factors);
        };
        for column in (POINT..WEIGHT).filter(|&column| !self.units[column].is_empty()) {
            let unit = &self.units[column];
            let (given, own, like) = match column {
                ..FORCE => (metres(unit), units.metres(), "mm"),
                FORCE..MOMENT => (newtons(unit), units.newtons(), "kN"),
                _ => (newton_metres(unit), units.newtons() * units.metres(), "kN·m"),
            };
            let cause = format!(
                "the unit \"{unit}\" of the column {} is unknown; give one such as {like}",
                COLUMNS[column]
            );
            factors[column] = given.ok_or_else(|| Error::input(format!("{name}, row {}", self.line), cause))? / own;
        }
        Ok(factors)
    }

    fn check_units(&self, name: &str) -> Result<()> {
        for group in [POINT, FORCE, MOMENT].map(|first| first..first + 3) {
            let mut units = self.units[group].iter().filter(|unit| !unit.is_empty());
            if let Some((first, other)) = units
                .next()
                .and_then(|first| Some((first, units.find(|unit| *unit != first)?)))
            {
                return Err(Error::input(
                    format!("{name}, row {}", self.line),
                    format!("mixes the units {first} and {other}; use one, or give the problem its \"units\""),
                ));
            }
        }
        Ok(())
    }

    /// What would change the result without a word: a moment taken for a note, or one in other units than force times length.
    pub fn warnings(&self, is_converted: bool, name: &str) -> impl Iterator<Item = Warning> {
        let place = format!("{name}, row {}", self.line);
        let is_moment = |title: &&String| title.starts_with("moment") || title.starts_with("torque") || *title == "m";
        let ignored = self.notes.iter().find(is_moment).map(|title| Warning::MomentAsNote {
            place: place.clone(),
            title: title.clone(),
        });
        let [length, force, moment] = [POINT, FORCE, MOMENT].map(|first| {
            let unit = self.units[first..first + 3].iter().find(|unit| !unit.is_empty());
            unit.map_or(String::new(), |unit| {
                unit.chars().filter(|c| c.is_alphabetic()).collect()
            })
        });
        let is_known =
            ["N", "kN", "MN"].contains(&&force[..]) && ["mm", "cm", "m"].contains(&&length[..]) && !moment.is_empty();
        let agrees = [format!("{force}{length}"), format!("{length}{force}")]
            .iter()
            .any(|product| product.eq_ignore_ascii_case(&moment));
        let mixed = (is_known && !agrees && !is_converted).then_some(Warning::MomentUnits {
            place,
            moment,
            force,
            length,
        });
        ignored.into_iter().chain(mixed)
    }

    /// With `has_default`, the rows have a region without naming one.
    pub fn check_complete(&self, dim: usize, has_default: bool, name: &str) -> Result<()> {
        let any = |first: usize| self.places[first..first + 3].iter().any(Option::is_some);
        let needs_point = any(POINT) || !has_default && self.places[REGION].is_none();
        let needs_force = any(FORCE) || !any(MOMENT);
        let vectors = [(POINT, needs_point), (FORCE, needs_force)]
            .into_iter()
            .filter(|vector| vector.1);
        let mut needed = [CASE]
            .into_iter()
            .chain(vectors.flat_map(|(first, _)| first..first + dim));
        let Some(missing) = needed
            .find(|&column| self.places[column].is_none())
            .map(|column| COLUMNS[column])
        else {
            return Ok(());
        };
        let guess = nearest(missing, self.notes.iter().map(String::as_str))
            .map_or(String::new(), |title| format!(" (is it \"{title}\"?)"));
        let regions = if COLUMNS[POINT..FORCE].contains(&missing) {
            ", or a column of names from \"regions\""
        } else {
            ""
        };
        let cause = format!(
            "the column {missing} is missing{guess}; the table needs {}{regions}",
            wanted(dim)
        );
        Err(Error::input(format!("{name}, row {}", self.line), cause))
    }
}

fn wanted(dim: usize) -> &'static str {
    if dim == 3 {
        "case, x, y, z, fx, fy, fz"
    } else {
        "case, x, y, fx, fy"
    }
}

/// Splits a title such as `F_x (kN)` into the column's name and its unit.
pub fn title(cell: &str) -> (String, String) {
    let cell = cell.trim_start_matches(['#', ' ']);
    let plain = |text: &str| -> String {
        text.chars()
            .filter(|c| c.is_alphanumeric())
            .flat_map(char::to_lowercase)
            .collect()
    };
    let known = |name: &str| match plain(name).as_str() {
        "loadcase" | "casename" | "caseid" | "lc" => Some("case".to_owned()),
        name => COLUMNS.contains(&name).then(|| name.to_owned()),
    };
    let unit = |text: &str| {
        text.trim_matches(['(', ')', '[', ']', '/', ' ', '_', ','])
            .trim_start_matches("in ")
            .to_owned()
    };
    let mut cuts = cell
        .match_indices(['(', '[', '/', ' ', '_', ','])
        .map(|cut| cut.0)
        .chain([cell.len()])
        .rev();
    let split = cuts.find_map(|cut| {
        let name = known(&cell[..cut])?;
        let rest = unit(&cell[cut..]);
        (rest.is_empty()
            || cell[cut..].contains(['(', '['])
            || rest.len() <= 4 && rest.chars().all(char::is_alphabetic))
        .then_some((name, rest))
    });
    split.unwrap_or_else(|| (plain(cell), String::new()))
}

/// The header is the line, under any delimiter, that names the most columns.
pub fn find_header(text: &str, name: &str, dim: usize) -> Result<Header> {
    let lines = (1..).zip(text.lines().take(PREAMBLE));
    let candidates = lines.flat_map(|(line, content)| {
        b",;\t| "
            .iter()
            .filter_map(move |&delimiter| Some((line, delimiter, records(content, delimiter).next()?.1)))
    });
    let named = |cells: &[String]| {
        COLUMNS
            .iter()
            .filter(|&&column| cells.iter().any(|cell| title(cell).0 == column))
            .count()
    };
    let best = candidates
        .min_by_key(|candidate| std::cmp::Reverse(named(&candidate.2)))
        .filter(|best| named(&best.2) >= 2);
    let wanted = wanted(dim);
    let (line, delimiter, cells) = best.ok_or_else(|| {
        Error::input(
            name,
            format!("has no header row; start the table with the columns {wanted}"),
        )
    })?;
    let place = format!("{name}, row {line}");
    let titles = cells.iter().map(|cell| title(cell)).collect::<Vec<_>>();
    let mut header = Header {
        places: [None; COLUMNS.len()],
        units: Default::default(),
        width: cells.len(),
        delimiter,
        line,
        notes: Vec::new(),
    };
    for (at, (title, unit)) in titles.iter().enumerate() {
        if let Some(column) = COLUMNS.iter().position(|column| column == title) {
            require!(
                header.places[column].replace(at).is_none(),
                place,
                "has two columns named {title}; remove one"
            );
            header.units[column] = unit.clone();
        } else {
            header.notes.push(title.clone());
        }
        // Other columns are notes, but a misspelt weight would change the result.
        require!(
            title == "weight"
                || strsim::damerau_levenshtein(title, "weight") > 1
                || titles.iter().any(|t| t.0 == "weight"),
            place,
            "unknown column \"{title}\"; did you mean weight?"
        );
    }

    Ok(header)
}
