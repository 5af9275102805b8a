//! Splits the text of a table into cells.

/// Each row with its line number.
pub fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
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
