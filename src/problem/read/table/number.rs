//! Numbers as spreadsheets write them. One that could be read two ways is refused, not guessed.

/// A table's decimal mark, if its numbers or its delimiter settle it.
#[derive(Clone, Copy)]
pub struct Decimal(Option<char>);

impl Decimal {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Self {
        let (mut point, mut comma) = (false, false);
        for cell in cells {
            match (read(cell, '.'), read(cell, ',')) {
                (Some(_), None) => point = true,
                (None, Some(_)) => comma = true,
                _ => {}
            }
        }
        Self(match (point, comma) {
            (true, false) => Some('.'),
            (false, true) => Some(','),
            (false, false) if delimiter == b',' => Some('.'),
            _ => None,
        })
    }

    pub fn parse(self, cell: &str) -> Result<f64, String> {
        match (read(cell, '.'), read(cell, ','), self.0) {
            _ if cell.is_empty() => Err("the cell is empty; write a number, 0 for none".to_owned()),
            (None, None, _) => Err(format!(
                "\"{}\" is not a number; write one such as -1.5e3, with no unit",
                cell.chars().take(40).collect::<String>()
            )),
            (Some(point), Some(comma), None) if point != comma => Err(format!(
                "\"{cell}\" is ambiguous: it could be {point} or {comma}; save the table without thousands separators, or with more or fewer than three decimals"
            )),
            (Some(_), Some(value), Some(',')) | (Some(value), _, _) | (None, Some(value), _) => Ok(value),
        }
    }
}

/// The value if `mark` is the decimal mark, and the other mark, spaces or apostrophes set groups of three apart.
fn read(cell: &str, mark: char) -> Option<f64> {
    let cell = cell
        .trim_start_matches('\'')
        .replace(['\u{2212}', '\u{2013}'], "-")
        .replace(['D', 'd'], "e");
    // Accounting formats put a negative number in brackets, or its sign last.
    let (negative, digits) = match cell
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
        .or(cell.strip_prefix('-'))
        .or(cell.strip_suffix('-'))
    {
        Some(digits) => (true, digits),
        None => (false, cell.strip_prefix('+').unwrap_or(&cell)),
    };
    let (digits, percent) = digits.strip_suffix('%').map_or((digits, 1.0), |digits| (digits, 100.0));
    let (mantissa, exponent) = digits
        .trim()
        .split_once(['e', 'E'])
        .map_or((digits.trim(), None), |(mantissa, exponent)| (mantissa, Some(exponent)));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let groups: Vec<&str> = whole
        .split([
            if mark == '.' { ',' } else { '.' },
            ' ',
            '\u{A0}',
            '\u{202F}',
            '\u{2009}',
            '\'',
            '\u{2019}',
        ])
        .collect();
    let grouped = exponent.is_none()
        && (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let plain = groups
        .iter()
        .chain([&fraction])
        .all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    if !plain || groups.len() > 1 && !grouped {
        return None;
    }
    let value: f64 = format!("{}.{fraction}e{}", groups.concat(), exponent.unwrap_or("0"))
        .parse()
        .ok()?;
    Some(if negative { -value } else { value } / percent).filter(|value| value.abs() <= 1e30)
}
