//! Case names that look like slips for one another.

use crate::problem::definition::Pattern;
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// Rows of one case are easily split by a slip in its name, which changes the result. But q and Q may be meant, so
/// this only warns.
pub fn lookalikes(patterns: &[Pattern]) -> Option<String> {
    let mut seen = HashMap::new();
    let folded: Vec<String> = patterns.iter().map(|pattern| fold(&pattern.name)).collect();
    let equal = patterns
        .iter()
        .zip(&folded)
        .find_map(|(pattern, key)| Some((pattern, seen.insert(&key[..], pattern)?)));
    let with_stray = || {
        let mut named = patterns.iter().zip(&folded);
        named.find_map(|(pattern, key)| without_stray(key).find_map(|rest| Some((pattern, *seen.get(&rest[..])?))))
    };
    let (pattern, other) = equal.or_else(with_stray)?;
    // Escapes show a difference that the eye would miss.
    let [name, other] = [pattern, other].map(|pattern| pattern.name.escape_debug());
    Some(format!(
        "{}: \"{name}\" and \"{other}\" are taken as two cases; if they are one, spell them alike",
        pattern.forces[0].place
    ))
}

/// A name without its letter case, normal form, spaces, invisible marks and last full stop.
fn fold(name: &str) -> String {
    let invisible = |c: char| {
        matches!(
            c,
            '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' | '\u{FFFD}'
        )
    };
    let letters = name
        .trim_end_matches('.')
        .nfkc()
        .filter(|&c| !c.is_control() && !c.is_whitespace() && !invisible(c));
    letters.flat_map(char::to_lowercase).collect()
}

/// A name with one character taken out that a stray byte could have become.
fn without_stray(name: &str) -> impl Iterator<Item = String> {
    let foreign = name.chars().filter(|c| !c.is_ascii()).count();
    let strays = name
        .char_indices()
        .filter(move |&(_, c)| !c.is_ascii() && (foreign == 1 || !c.is_alphabetic() || c < '\u{250}'));
    strays
        .take(16)
        .map(|(at, c)| [&name[..at], &name[at + c.len_utf8()..]].concat())
}
