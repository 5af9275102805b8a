//! The reader, on damaged decks.

use super::problem::{Request, convert};
use crate::error::ErrorKind;
use crate::linalg::random::generator;
use rand::RngExt;

const DECKS: [&str; 2] = [
    include_str!("../../../data/decks/features.inp"),
    include_str!("../../../data/decks/assembly.inp"),
];
const FIELDS: &[&str] = &[
    "",
    "0",
    "-1",
    "1",
    "7",
    "1e30",
    "nan",
    "1e-320",
    "18446744073709551615",
    "*",
    "é",
    "\"",
    "=",
    "ALL",
    "S9",
    "P0",
    "GRAV",
];

#[test]
fn a_damaged_deck_is_read_or_refused_and_never_gives_a_nan() {
    let (folder, mut random, mut read) = (tempfile::tempdir().unwrap(), generator(17, 0), 0);
    let path = folder.path().join("deck.inp");
    let request = Request {
        cell_size: 0.5,
        volume_fraction: Some(0.5),
        stress: None,
        keep: &[],
        ignore: &[],
    };
    for round in 0..6000 {
        let mut lines: Vec<String> = DECKS[round % 2].lines().map(str::to_owned).collect();
        for _ in 0..=round % 3 {
            let [line, other] = [0; 2].map(|_| random.random_range(0..lines.len()));
            match random.random_range(0..6) {
                0 => drop(lines.remove(line)),
                1 => lines.insert(line, lines[other].clone()),
                2 => lines.swap(line, other),
                _ => {
                    let mut fields: Vec<&str> = lines[line].split(',').collect();
                    let field = random.random_range(0..fields.len());
                    fields[field] = FIELDS[random.random_range(0..FIELDS.len())];
                    lines[line] = fields.join(",");
                }
            }
        }
        std::fs::write(&path, lines.join("\n")).unwrap();
        match convert(&path, &request, &mut Vec::new()) {
            Ok(deck) => {
                read += 1;
                // JSON writes a NaN as null.
                assert!(!deck.problem.to_string().contains("null"), "{}", lines.join("\n"));
            }
            Err(error) => assert!(
                error.kind() == ErrorKind::Input && error.to_string().contains("deck.inp"),
                "{error}"
            ),
        }
    }
    assert!((600..5400).contains(&read), "{read} were read");
}
