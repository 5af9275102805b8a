//! Reads JSON as people write it, and says where it is wrong.

use super::text::nearest;
use crate::error::{Error, Result, require};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// The newest format of problem files, results and checkpoints.
pub const FORMAT: u64 = 1;

/// Parses JSON that may have comments and trailing commas.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    let plain = strip(text)?;
    // Scripts write counts as 60.0.
    parse_plain(&plain).or_else(|_| parse_plain(&with_integers(&plain)))
}

fn parse_plain<T: DeserializeOwned>(plain: &[u8]) -> Result<T> {
    // A newer file may have keys that we do not know, so its version is looked at first.
    #[derive(Deserialize)]
    struct Version {
        format: u64,
    }
    if let Ok(Version { format }) = serde_json::from_slice(plain) {
        require!(
            format <= FORMAT,
            "format",
            "this file has format {format} and was made by a newer version of loadpath; update loadpath to read it"
        );
    }
    let mut reader = serde_json::Deserializer::from_slice(plain);
    let value = serde_path_to_error::deserialize(&mut reader)
        .map_err(|error| explain(&error.path().to_string(), error.inner()))?;
    reader.end().map_err(|error| explain(".", &error))?;
    Ok(value)
}

/// Blanks out comments and trailing commas, so that lines and columns keep their numbers.
fn strip(text: &str) -> Result<Vec<u8>> {
    let mut bytes = text.as_bytes().to_vec();
    let (mut at, mut comma, mut previous) = (0, None, b' ');
    while at < bytes.len() {
        let blank_until = match bytes[at..] {
            [b'/', b'/', ..] => text[at..].find('\n').map_or(bytes.len(), |end| at + end),
            [b'/', b'*', ..] => {
                let unclosed = || {
                    Error::input(
                        format!("line {}", text[..at].matches('\n').count() + 1),
                        "a comment opens here and never closes; add */",
                    )
                };
                at + 4 + text[at + 2..].find("*/").ok_or_else(unclosed)?
            }
            // A no-break space, as pasted from a web page.
            [0xC2, 0xA0, ..] => at + 2,
            _ => at,
        };
        if blank_until > at {
            bytes[at..blank_until]
                .iter_mut()
                .filter(|byte| **byte != b'\n')
                .for_each(|byte| *byte = b' ');
            at = blank_until;
            continue;
        }
        let byte = bytes[at];
        if let (b']' | b'}', Some(comma)) = (byte, comma) {
            bytes[comma] = b' ';
        }
        if !byte.is_ascii_whitespace() {
            comma = (byte == b',' && !matches!(previous, b'[' | b'{' | b',')).then_some(at);
            previous = byte;
        }
        at += 1;
        if byte == b'"' {
            at = end_of_string(&bytes, at);
        }
    }
    Ok(bytes)
}

/// Writes each whole number without a fraction or an exponent, padded so that columns keep their numbers if it fits.
fn with_integers(plain: &[u8]) -> Vec<u8> {
    let mut written = Vec::with_capacity(plain.len());
    let mut at = 0;
    while at < plain.len() {
        let in_number = |byte: &&u8| byte.is_ascii_digit() || b"+-.eE".contains(byte);
        let end = match plain[at] {
            b'"' => end_of_string(plain, at + 1).min(plain.len()),
            _ => at + plain[at..].iter().take_while(in_number).count().max(1),
        };
        let token = &plain[at..end];
        let number = token[0]
            .is_ascii_digit()
            .then(|| serde_json::from_slice::<f64>(token).ok())
            .flatten();
        match number.filter(|value| value.fract() == 0.0 && *value < 2f64.powi(53)) {
            Some(whole) => written.extend(format!("{:1$}", whole as u64, token.len().min(64)).bytes()),
            None => written.extend(token),
        }
        at = end;
    }
    written
}

/// The place after the closing quote of a string whose content starts at `at`.
fn end_of_string(bytes: &[u8], mut at: usize) -> usize {
    while at < bytes.len() && bytes[at] != b'"' {
        at += 1 + usize::from(bytes[at] == b'\\');
    }
    at + 1
}

fn explain(path: &str, error: &serde_json::Error) -> Error {
    let full = error.to_string();
    let message = full.rsplit_once(" at line ").map_or(&full[..], |parts| parts.0);
    let position = format!("line {}, column {}", error.line().max(1), error.column());
    let place = if path == "." || path == "?" {
        position
    } else {
        format!("{} ({position})", path.trim_end_matches(".?"))
    };
    let names: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let unknown = |what: &str| {
        let guess = nearest(names[0], names[1..].iter().copied())
            .map_or(String::new(), |name| format!(" Did you mean \"{name}\"?"));
        format!(
            "unknown {what} \"{}\".{guess} The choices are: {}",
            names[0],
            names[1..].join(", ")
        )
    };
    let cause = match message {
        _ if error.is_eof() => {
            "malformed JSON: the file ends too early; look for a missing bracket or quote".to_owned()
        }
        // The parser says this of a number or a `true` in place of a word, too.
        "expected value" => "malformed JSON: expected value; look at the commas, brackets and straight double quotes here, and whether this key takes a word in quotes".to_owned(),
        _ if error.is_syntax() => {
            format!("malformed JSON: {message}; look at the commas, brackets and straight double quotes here")
        }
        _ if message.contains("unit variant, expected newtype") => {
            format!("needs a value; write it as {{ \"{}\": VALUE }}", path.rsplit('.').next().unwrap_or(path))
        }
        _ if message.starts_with("unknown field `") => unknown("key"),
        _ if message.starts_with("unknown variant `") => unknown("value"),
        _ if message.starts_with("duplicate field `") => {
            format!("the key \"{}\" is repeated (a duplicate); keep one", names[0])
        }
        _ if message.starts_with("missing field `") => format!("the key \"{}\" is missing; add it", names[0]),
        _ => [
            ("usize", "a whole number, not negative"),
            ("u64", "a whole number, not negative"),
            ("f64", "a number"),
            ("a sequence", "a list in square brackets"),
        ]
        .iter()
        .fold(message.to_owned(), |text, (rust, plain)| {
            text.replace(&format!("expected {rust}"), &format!("expected {plain}"))
        }),
    };
    Error::input(place, cause)
}
