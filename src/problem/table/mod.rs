//! Point loads from a table, as spreadsheets and analysis programs save it.

use super::definition::{Applied, Pattern};
use super::text::{decode, nearest};
use crate::error::{Error, Result, require};
use crate::geometry::shape::Shape;
use number::Decimal;
use std::collections::HashMap;

mod number;

const COLUMNS: [&str; 8] = ["case", "x", "y", "z", "fx", "fy", "fz", "weight"];
const CASE: usize = 0;
const WEIGHT: usize = 7;
/// Lines that may stand above the header.
const PREAMBLE: usize = 100;

/// Where each of [`COLUMNS`] stands, and how the table is laid out.
struct Header {
    places: [Option<usize>; 8],
    units: [String; 8],
    width: usize,
    delimiter: u8,
    line: usize,
}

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
    for group in [1..4, 4..7] {
        let mut units = header.units[group].iter().filter(|unit| !unit.is_empty());
        if let Some((first, other)) = units
            .next()
            .and_then(|first| Some((first, units.find(|unit| *unit != first)?)))
        {
            return Err(Error::input(
                format!("{name}, row {}", header.line),
                format!("mixes the units {first} and {other}; loadpath converts none, so use one"),
            ));
        }
    }
    if let [_, _, .., (line, last)] = &rows[..] {
        let total = ["total", "totals", "sum"].contains(&last[CASE].to_lowercase().as_str())
            && rows.iter().filter(|row| row.1[CASE] == last[CASE]).count() == 1;
        require!(
            !total,
            format!("{name}, row {line}"),
            "\"{}\" looks like a row of totals; remove it, or give the case another name",
            last[CASE]
        );
    }
    let decimal = Decimal::of(
        rows.iter().flat_map(|row| &row.1[1..]).map(String::as_str),
        header.delimiter,
    );
    let mut patterns = Vec::<Pattern>::new();
    let mut numbers = HashMap::new();
    let mut weights: Vec<Option<f64>> = Vec::new();
    for (line, cells) in &rows {
        let place = format!("{name}, row {line}");
        let value = |column: usize| {
            decimal
                .parse(&cells[column])
                .map_err(|cause| Error::input(format!("{place}, column {}", COLUMNS[column]), cause))
        };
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

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    // Tables aligned with spaces are split by hand: to a CSV reader each space would start a cell.
    let aligned = (1..)
        .zip(text.lines())
        .filter(move |_| delimiter == b' ')
        .map(|(line, content)| (line, content.split_whitespace().map(clean).collect()));
    let source = if delimiter == b' ' { "" } else { text };
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(source.as_bytes());
    aligned.chain(reader.into_records().flatten().map(move |record| {
        // A record's position is before the empty lines that precede it.
        let line = record.position().map_or(0, |at| {
            at.line() as usize
                + text.as_bytes()[at.byte() as usize..]
                    .iter()
                    .take_while(|&&byte| byte == b'\n')
                    .count()
        });
        (line, record.iter().map(clean).collect())
    }))
}

/// Trims a cell of spaces, invisible marks, and the quotes that a space before them hid from the reader.
fn clean(cell: &str) -> String {
    let cell = cell
        .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{200E}' | '\u{200F}'));
    let quoted = cell
        .strip_prefix("=\"")
        .or_else(|| cell.strip_prefix('"'))
        .and_then(|rest| rest.strip_suffix('"'));
    quoted.unwrap_or(cell).trim().to_owned()
}

/// Splits a title such as `F_x (kN)` into the column's name and its unit.
fn title(cell: &str) -> (String, String) {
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
fn find_header(text: &str, name: &str, dim: usize) -> Result<Header> {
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
    let wanted = if dim == 3 {
        "case, x, y, z, fx, fy, fz"
    } else {
        "case, x, y, fx, fy"
    };
    let (line, delimiter, cells) = best.ok_or_else(|| {
        Error::input(
            name,
            format!("has no header row; start the table with the columns {wanted}"),
        )
    })?;
    let place = format!("{name}, row {line}");
    let titles = cells.iter().map(|cell| title(cell)).collect::<Vec<_>>();
    let mut header = Header {
        places: [None; 8],
        units: Default::default(),
        width: cells.len(),
        delimiter,
        line,
    };
    for (at, (title, unit)) in titles.iter().enumerate() {
        if let Some(column) = COLUMNS.iter().position(|column| column == title) {
            require!(
                header.places[column].replace(at).is_none(),
                place,
                "has two columns named {title}; remove one"
            );
            header.units[column] = unit.clone();
        }
        // Other columns are notes. These two kinds would be taken for part of the load.
        require!(
            !["mx", "my", "mz"].contains(&title.as_str()),
            place,
            "the column {title} looks like a moment, which loadpath cannot apply; give a couple of forces, and remove it"
        );
        require!(
            title == "weight"
                || strsim::damerau_levenshtein(title, "weight") > 1
                || titles.iter().any(|t| t.0 == "weight"),
            place,
            "unknown column \"{title}\"; did you mean weight?"
        );
    }
    if let Some(missing) =
        (0..WEIGHT).find(|&column| header.places[column].is_none() && (dim == 3 || column != 3 && column != 6))
    {
        let others = titles
            .iter()
            .map(|title| title.0.as_str())
            .filter(|title| !COLUMNS.contains(title));
        let guess = nearest(COLUMNS[missing], others).map_or(String::new(), |title| format!(" (is it \"{title}\"?)"));
        return Err(Error::input(
            place,
            format!(
                "the column {} is missing{guess}; the table needs {wanted}",
                COLUMNS[missing]
            ),
        ));
    }
    Ok(header)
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
