//! Loads from a table, as spreadsheets and analysis programs save it.

pub mod header;
pub mod names;
pub mod records;
use super::text::decode;
use crate::error::{Error, Result, require};
use crate::geometry::shape::Shape;
use crate::linalg::vector::Point;
use crate::problem::definition::{Applied, LoadKind, Template};
use crate::problem::file::truss::Spread;
use crate::problem::file::units::Units;
use crate::warning::Warning;
use header::{CASE, COLUMNS, FORCE, Header, MOMENT, NUMBERS, POINT, REGION, WEIGHT, find_header, title};
use number::Decimal;
use records::records;
use std::collections::HashMap;

mod number;

/// A row's line number, and its cells in the order of [`COLUMNS`].
type Row = (usize, [String; COLUMNS.len()]);

/// What a table's rows are read against.
pub struct Context {
    pub dim: usize,
    /// The region of the rows that name none.
    pub default: Option<Shape>,
    /// Whether the problem names any regions. If not, a column of that name holds notes.
    pub has_names: bool,
    pub units: Option<Units>,
}

/// Gives the region of a name, or an error at a place.
pub type Lookup<'a> = dyn FnMut(&str, &str) -> Result<Shape> + 'a;

pub fn read(
    bytes: &[u8],
    name: &str,
    context: &Context,
    lookup: &mut Lookup,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Template>> {
    require!(
        !bytes.starts_with(b"PK\x03\x04") && !bytes.starts_with(b"\xD0\xCF\x11\xE0"),
        name,
        "is a workbook, not text; save the sheet as CSV"
    );
    let text = decode(bytes);
    let mut header = find_header(&text, name, context.dim)?;
    if !context.has_names {
        header.places[REGION] = None;
    }
    header.check_complete(context.dim, context.default.is_some(), name)?;
    let rows = rows(&text, &mut header, name)?;
    require!(
        !rows.is_empty(),
        name,
        "has a header but no load; add a row for each force"
    );
    let factors = header.factors(context.units, name)?;
    warnings.extend(header.warnings(context.units.is_some(), name));
    refuse_totals(&rows, name)?;
    let decimal = Decimal::of(
        rows.iter().flat_map(|row| &row.1[NUMBERS]).map(String::as_str),
        header.delimiter,
    );
    let has_forces = header.places[FORCE].is_some();
    templates(
        &rows,
        &Cells {
            decimal,
            context,
            has_forces,
            factors,
        },
        name,
        lookup,
    )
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
fn templates(rows: &[Row], reader: &Cells, name: &str, lookup: &mut Lookup) -> Result<Vec<Template>> {
    let mut templates = Vec::<Template>::new();
    let mut numbers = HashMap::new();
    let mut weights: Vec<Option<f64>> = Vec::new();
    for (line, cells) in rows {
        let place = format!("{name}, row {line}");
        let (shape, kind) = reader.load(cells, &place, lookup)?;
        require!(
            !cells[CASE].is_empty(),
            place,
            "the case is empty; repeat its name on each of its rows"
        );
        let number = *numbers.entry(cells[CASE].as_str()).or_insert(templates.len());
        if number == templates.len() {
            templates.push(Template {
                name: cells[CASE].clone(),
                weight: 1.0,
                forces: Vec::new(),
            });
            weights.push(None);
        }
        if !cells[WEIGHT].is_empty() {
            let weight = reader.number(cells, WEIGHT, &place)?;
            require!(weight > 0.0, place, "the weight is {weight}, but must be positive");
            let earlier = *weights[number].get_or_insert(weight);
            require!(
                earlier == weight,
                place,
                "case \"{}\" has the weight {weight} here and {earlier} above; give it one weight",
                cells[CASE]
            );
            templates[number].weight = weight;
        }
        templates[number].forces.push(Applied {
            place,
            shape,
            kind,
            spread: Some(Spread::Nodes),
        });
    }
    if weights.iter().any(Option::is_some)
        && let Some(bare) = weights.iter().position(Option::is_none)
    {
        return Err(Error::input(
            &templates[bare].forces[0].place,
            "this case has no weight while others have one; fill it in",
        ));
    }
    Ok(templates)
}

/// Reads the cells of a row.
struct Cells<'a> {
    decimal: Decimal,
    context: &'a Context,
    has_forces: bool,
    /// From each column's unit to the problem's.
    factors: [f64; COLUMNS.len()],
}

impl Cells<'_> {
    fn number(&self, cells: &[String], column: usize, place: &str) -> Result<f64> {
        let number = self
            .decimal
            .parse(&cells[column])
            .map(|number| number * self.factors[column]);
        number.map_err(|cause| Error::input(format!("{place}, column {}", COLUMNS[column]), cause))
    }

    /// The three columns from `first` on. Those `needed` must be filled, and in 2D only those `in_plane` may be other than 0.
    fn vector(&self, cells: &[String], first: usize, needed: bool, in_plane: [bool; 3], place: &str) -> Result<Point> {
        let mut vector = [0.0; 3];
        for (axis, to) in vector.iter_mut().enumerate() {
            let exists = self.context.dim == 3 || in_plane[axis];
            if needed && exists || !cells[first + axis].is_empty() {
                *to = self.number(cells, first + axis, place)?;
            }
            require!(
                exists || *to == 0.0,
                place,
                "{} is {to}, but the problem is 2D; use x, y, fx, fy and mz only",
                COLUMNS[first + axis]
            );
        }
        Ok(vector)
    }

    fn load(&self, cells: &[String], place: &str, lookup: &mut Lookup) -> Result<(Shape, LoadKind)> {
        let region = match &cells[REGION][..] {
            "" => self.context.default.clone(),
            name => Some(lookup(name, &format!("{place}, column region"))?),
        };
        let placed = region.is_none() || cells[POINT..POINT + 3].iter().any(|cell| !cell.is_empty());
        let at = self.vector(cells, POINT, placed, [true, true, false], place)?;
        let kind = LoadKind::Resultant {
            force: self.vector(cells, FORCE, self.has_forces, [true, true, false], place)?,
            moment: self.vector(cells, MOMENT, false, [false, false, true], place)?,
            about: (placed && region.is_some()).then_some(at),
        };
        Ok((region.unwrap_or(Shape::Box(at.map(|value| [value; 2]))), kind))
    }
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
        let numeric = row[NUMBERS]
            .iter()
            .any(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        let repeated_header = !numeric
            && row
                .iter()
                .zip(COLUMNS)
                .filter(|(cell, column)| title(cell).0 == *column)
                .count()
                >= 2;
        if filled == 0 || repeated_header || cells[0].starts_with('#') && (filled == 1 || !numeric) {
            continue;
        }
        if rows.is_empty()
            && !numeric
            && filled > 1
            && row[1..WEIGHT].iter().all(|cell| cell.len() <= 8)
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
