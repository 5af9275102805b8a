//! Point loads from a table, as spreadsheets and analysis programs save it.

pub mod header;
pub mod records;
use super::definition::{Applied, Pattern};
use super::text::decode;
use crate::error::{Error, Result, require};
use crate::geometry::shape::Shape;
use crate::linalg::vector::Point;
use header::{CASE, COLUMNS, Header, WEIGHT, find_header, title};
use number::Decimal;
use records::records;
use std::collections::HashMap;

mod number;

/// Rows of one case are easily split by a slip in its name, which changes the result. But q and Q may be meant.
pub fn lookalikes(patterns: &[Pattern]) -> Option<String> {
    let mut seen = HashMap::new();
    patterns.iter().find_map(|pattern| {
        let folded: String = pattern
            .name
            .trim_end_matches('.')
            .chars()
            .filter(|c| !c.is_control() && !c.is_whitespace())
            .flat_map(char::to_lowercase)
            .collect();
        let other = seen.insert(folded, &pattern.name)?;
        Some(format!(
            "{}: \"{}\" and \"{other}\" are taken as two cases; if they are one, spell them alike",
            pattern.forces[0].place, pattern.name
        ))
    })
}

/// A row's line number, and its cells in the order of [`COLUMNS`].
type Row = (usize, [String; 8]);

pub fn read(bytes: &[u8], name: &str, dim: usize) -> Result<Vec<Pattern>> {
    require!(
        !bytes.starts_with(b"PK\x03\x04") && !bytes.starts_with(b"\xD0\xCF\x11\xE0"),
        name,
        "is a workbook, not text; save the sheet as CSV"
    );
    let text = decode(bytes);
    let mut header = find_header(&text, name, dim)?;
    let rows = rows(&text, &mut header, name)?;
    require!(
        !rows.is_empty(),
        name,
        "has a header but no load; add a row for each force"
    );
    header.check_units(name)?;
    refuse_totals(&rows, name)?;
    let decimal = Decimal::of(
        rows.iter().flat_map(|row| &row.1[1..]).map(String::as_str),
        header.delimiter,
    );
    patterns(&rows, decimal, name, dim)
}

fn refuse_totals(rows: &[Row], name: &str) -> Result<()> {
    if let [_, _, .., (line, last)] = rows {
        let total = ["total", "totals", "sum"].contains(&last[CASE].to_lowercase().as_str())
            && rows.iter().filter(|row| row.1[CASE] == last[CASE]).count() == 1;
        require!(
            !total,
            format!("{name}, row {line}"),
            "\"{}\" looks like a row of totals; remove it, or give the case another name",
            last[CASE]
        );
    }
    Ok(())
}

/// Gathers the rows into cases.
fn patterns(rows: &[Row], decimal: Decimal, name: &str, dim: usize) -> Result<Vec<Pattern>> {
    let mut patterns = Vec::<Pattern>::new();
    let mut numbers = HashMap::new();
    let mut weights: Vec<Option<f64>> = Vec::new();
    for (line, cells) in rows {
        let place = format!("{name}, row {line}");
        let value = |column: usize| {
            decimal
                .parse(&cells[column])
                .map_err(|cause| Error::input(format!("{place}, column {}", COLUMNS[column]), cause))
        };
        let [at, force] = point_and_force(cells, value, dim, &place)?;
        require!(
            !cells[CASE].is_empty(),
            place,
            "the case is empty; repeat its name on each of its rows"
        );
        let number = *numbers.entry(cells[CASE].as_str()).or_insert(patterns.len());
        if number == patterns.len() {
            patterns.push(Pattern {
                name: cells[CASE].clone(),
                weight: 1.0,
                forces: Vec::new(),
            });
            weights.push(None);
        }
        if !cells[WEIGHT].is_empty() {
            let weight = value(WEIGHT)?;
            require!(weight > 0.0, place, "the weight is {weight}, but must be positive");
            let earlier = *weights[number].get_or_insert(weight);
            require!(
                earlier == weight,
                place,
                "case \"{}\" has the weight {weight} here and {earlier} above; give it one weight",
                cells[CASE]
            );
            patterns[number].weight = weight;
        }
        patterns[number].forces.push(Applied {
            place,
            shape: Shape::Box(at.map(|value| [value; 2])),
            force,
        });
    }
    if weights.iter().any(Option::is_some)
        && let Some(bare) = weights.iter().position(Option::is_none)
    {
        return Err(Error::input(
            &patterns[bare].forces[0].place,
            "this case has no weight while others have one; fill it in",
        ));
    }
    Ok(patterns)
}

fn point_and_force(
    cells: &[String],
    value: impl Fn(usize) -> Result<f64>,
    dim: usize,
    place: &str,
) -> Result<[Point; 2]> {
    let (mut at, mut force) = ([0.0; 3], [0.0; 3]);
    for axis in 0..3 {
        for (column, to) in [(1 + axis, &mut at[axis]), (4 + axis, &mut force[axis])] {
            *to = if axis < dim || !cells[column].is_empty() {
                value(column)?
            } else {
                0.0
            };
            require!(
                axis < dim || *to == 0.0,
                place,
                "{} is {to}, but the problem is 2D; use x and y only",
                COLUMNS[column]
            );
        }
    }
    Ok([at, force])
}

fn rows(text: &str, header: &mut Header, name: &str) -> Result<Vec<Row>> {
    let body: usize = text.split_inclusive('\n').take(header.line).map(str::len).sum();
    let mut rows = Vec::new();
    for (line, cells) in records(&text[body..], header.delimiter) {
        let line = line + header.line;
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let row = header
            .places
            .map(|place| place.and_then(|at| cells.get(at)).cloned().unwrap_or_default());
        let numeric = row[1..].iter().any(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        let repeated_header = title(&row[1]).0 == "x" && title(&row[4]).0 == "fx";
        if filled == 0 || repeated_header || cells[0].starts_with('#') && (filled == 1 || !numeric) {
            continue;
        }
        if rows.is_empty()
            && !numeric
            && filled > 1
            && row[1..WEIGHT].iter().all(|cell| cell.len() <= 6)
            && header.units.iter().all(String::is_empty)
        {
            // Analysis programs put the units on a row of their own.
            header.units = row.map(|cell| cell.trim_matches(['(', ')', '[', ']']).to_owned());
            continue;
        }
        let place = format!("{name}, row {line}");
        let extra = cells.iter().skip(header.width).any(|cell| !cell.is_empty())
            || header.delimiter == b' ' && cells.len() != header.width;
        require!(
            !extra,
            place,
            "has {} cells under a header of {}; with decimal commas, set the cells apart by semicolons",
            cells.len(),
            header.width
        );
        require!(
            !row[CASE].contains('\n'),
            place,
            "a quote opens here and runs past the line; close it"
        );
        rows.push((line, row));
    }
    Ok(rows)
}
