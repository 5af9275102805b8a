//! The reader, on damaged decks.

use super::problem::{Converted, Request, convert};
use crate::error::ErrorKind;
use crate::linalg::random::generator;
use rand::RngExt;
use serde_json::Value;

const DECKS: [&str; 3] = [
    include_str!("../../../data/decks/mounts.inp"),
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

/// Every number that must be there is finite. JSON holds a NaN as null, and a key that is null is left out.
fn is_whole(deck: &Converted) -> bool {
    let (problem, list) = (&deck.problem, |value: &Value| value.as_array().unwrap().clone());
    let is_vector = |value: &Value| value.as_array().is_some_and(|parts| parts.iter().all(Value::is_number));
    let cases = list(&problem["load_cases"]);
    let mut forces = cases.iter().filter_map(|case| case.get("forces")).flat_map(list);
    let mut sums = deck.resultants.iter().flat_map(|sum| [sum.force, sum.moment].concat());
    let meshes = deck.files.values().map(|text| std::str::from_utf8(text).unwrap());
    let vertices = meshes.flat_map(str::lines).filter_map(|line| line.strip_prefix("v "));
    let coordinates: Vec<f64> = vertices.flat_map(str::split_whitespace).flat_map(str::parse).collect();
    cases.len() == deck.resultants.len()
        && forces.all(|load| load["pressure"].is_number() || is_vector(&load["force"]))
        && sums.all(f64::is_finite)
        && coordinates.len() >= 12
        && coordinates.into_iter().all(f64::is_finite)
        && deck.volume.is_normal()
        && !problem.to_string().contains("null")
        && problem.get("gravity").is_none_or(is_vector)
        && ["young", "poisson"]
            .iter()
            .all(|key| problem["material"][key].is_number())
}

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
    for round in 0..9000 {
        let mut lines: Vec<String> = DECKS[round / 3 % 3].lines().map(str::to_owned).collect();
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
                assert!(is_whole(&deck), "{}\n{}", deck.problem, lines.join("\n"));
            }
            Err(error) => assert!(
                error.kind() == ErrorKind::Input && error.to_string().contains("deck.inp"),
                "{error}"
            ),
        }
    }
    assert!((900..8100).contains(&read), "{read} were read");
}
