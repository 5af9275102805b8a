//! Exported and imported decks, against CalculiX itself. `.ci/test` installs it.

use crate::support::{WorkDir, assert_near, example, number, numbers, problem, with};
use serde_json::{Value, json};
use std::fmt::Write;

/// Twice the total strain energy of each step of `deck.inp`.
pub fn compliances(dir: &WorkDir) -> Vec<f64> {
    let done = std::process::Command::new("ccx")
        .arg("deck")
        .current_dir(dir.path(""))
        .output()
        .expect("CalculiX's ccx is installed");
    let log = String::from_utf8_lossy(&done.stdout);
    // CalculiX says this of every point mass.
    let [warnings, of_masses] = ["*WARNING", "were assigned to material MASS"].map(|text| log.matches(text).count());
    assert!(!log.contains("*ERROR") && warnings == of_masses, "{log}");
    dir.text("deck.dat")
        .lines()
        .filter_map(|line| line.trim().parse().ok())
        .map(|energy: f64| 2.0 * energy)
        .collect()
}

#[track_caller]
pub fn assert_all_near(ours: &[Value], theirs: &[f64], tolerance: f64) {
    assert_eq!(ours.len(), theirs.len());
    ours.iter()
        .zip(theirs)
        .for_each(|(ours, &theirs)| assert_near(ours, theirs, tolerance));
}

/// Runs the deck that was `exported`, and compares the compliance of each step.
#[track_caller]
pub fn assert_steps_agree(dir: &WorkDir, exported: &Value, tolerance: f64) {
    let steps = exported["steps"].as_array().unwrap();
    let ours: Vec<Value> = steps.iter().map(|step| step["compliance"].clone()).collect();
    assert_all_near(&ours, &compliances(dir), tolerance);
}

#[test]
fn an_exported_part_has_our_compliance_with_moments_pressures_and_its_weight() {
    let mut lever = with(
        problem("lever"),
        json!({ "gravity": [0, 3e6, -9e6], "projection": {}, "title": "a\n*STEP" }),
    );
    lever["material"]["density"] = 2.7e-9.into();
    lever["permanent_forces"] = lever["load_cases"][1]["forces"].clone();
    let loaded = lever["load_cases"]
        .as_array()
        .unwrap()
        .iter()
        .map(|case| json!({ "surface": case["forces"][0]["at"] }));
    lever["solid"] = loaded.collect();
    let dir = WorkDir::with(&lever);
    dir.json("run p.json --out r --backend cpu --skip-part");
    let steps = dir.json("export p.json --design r/design.npy --out deck.inp")["steps"].clone();
    let part: Value = steps
        .as_array()
        .unwrap()
        .iter()
        .map(|step| step["compliance"].clone())
        .collect();
    assert_all_near(part.as_array().unwrap(), &compliances(&dir), 1e-5);
    let worst = dir.json("export p.json --design r/design.npy --out deck.inp --cases 1");
    assert_near(
        &worst["steps"][0]["compliance"],
        numbers(&part).into_iter().fold(0.0, f64::max),
        1e-5,
    );
    assert_all_near(&[worst["steps"][0]["compliance"].clone()], &compliances(&dir), 1e-5);
}

#[test]
fn exported_trusses_and_sheets_run_too() {
    // CalculiX makes bricks of plane elements, which are in plane stress exactly only without a Poisson's ratio.
    let sheet = with(
        example("arch"),
        json!({ "projection": {}, "material": { "young": 1, "poisson": 0 }, "domain": { "size": [120, 30], "cells": [120, 30], "thickness": 0.01 } }),
    );
    for (problem, design) in [
        (example("tower"), "truss.json"),
        (problem("ten-bar"), "truss.json"),
        (sheet, "design.npy"),
    ] {
        let dir = WorkDir::with(&problem);
        dir.json("run p.json --out r --backend cpu");
        let exported = dir.json(&format!("export p.json --design r/{design} --out deck.inp --cases 3"));
        assert_steps_agree(&dir, &exported, 1e-5);
    }
}

#[test]
fn the_governing_patterns_are_exported_as_steps() {
    for (is_truss, area) in [(false, "design.npy"), (true, "truss.json")] {
        let dir = WorkDir::with(&crate::combinations::random_problem(6, 3, is_truss));
        dir.judged("run p.json --out r --backend cpu --skip-part --max-steps 3");
        let exported = dir.json(&format!("export p.json --design r/{area} --out deck.inp --cases 4"));
        let steps = exported["steps"].as_array().unwrap();
        assert_steps_agree(&dir, &exported, 1e-5);
        for case in 0..2 {
            let name = format!("combination {}: ", case + 1);
            assert!(
                steps
                    .iter()
                    .any(|step| step["case"] == case && step["name"].as_str().unwrap().starts_with(&name))
            );
        }
    }
}

/// An element's corners within a brick, the pairs that have a middle node, and its faces as the manual lists them.
struct Pattern {
    name: &'static str,
    elements: &'static [&'static [usize]],
    edges: &'static [[usize; 2]],
    faces: &'static [&'static [usize]],
}

#[rustfmt::skip]
const BRICK: Pattern = Pattern {
    name: "C3D8",
    elements: &[&[0, 1, 3, 2, 4, 5, 7, 6]],
    edges: &[],
    faces: &[&[1, 2, 3, 4], &[5, 8, 7, 6], &[1, 5, 6, 2], &[2, 6, 7, 3], &[3, 7, 8, 4], &[4, 8, 5, 1]],
};
#[rustfmt::skip]
const QUADRATIC: [Pattern; 3] = [
    Pattern {
        name: "C3D10",
        elements: &[&[0, 1, 3, 7], &[0, 3, 2, 7], &[0, 2, 6, 7], &[0, 6, 4, 7], &[0, 4, 5, 7], &[0, 5, 1, 7]],
        edges: &[[1, 2], [2, 3], [3, 1], [1, 4], [2, 4], [3, 4]],
        faces: &[&[1, 2, 3], &[1, 4, 2], &[2, 4, 3], &[3, 4, 1]],
    },
    Pattern {
        name: "C3D15",
        elements: &[&[0, 1, 3, 4, 5, 7], &[0, 3, 2, 4, 7, 6]],
        edges: &[[1, 2], [2, 3], [3, 1], [4, 5], [5, 6], [6, 4], [1, 4], [2, 5], [3, 6]],
        faces: &[&[1, 2, 3], &[4, 5, 6], &[1, 2, 5, 4], &[2, 3, 6, 5], &[3, 1, 4, 6]],
    },
    Pattern {
        name: "C3D20",
        edges: &[[1, 2], [2, 3], [3, 4], [4, 1], [5, 6], [6, 7], [7, 8], [8, 5], [1, 5], [2, 6], [3, 7], [4, 8]],
        ..BRICK
    },
];

fn step(loads: &str) -> String {
    format!("*STEP\n*STATIC\n{loads}*EL PRINT, ELSET=E, TOTALS=ONLY\nELSE\n*END STEP\n")
}

/// [`beam`] in plain bricks, with more `cards` in its model, and with other loads in its steps.
pub fn stepped_beam(cards: &str, steps: &[&str]) -> String {
    let (deck, steps) = (beam(&BRICK), steps.iter().map(|loads| step(loads)));
    deck[..deck.find("*STEP").unwrap()].to_owned() + cards + &steps.collect::<String>()
}

/// A stepped beam of 15 x 3 x 4 bricks of 4, held at x = 0. Its steps are a force on the nodes of its end, a pressure
/// on the upper step, and one on a side.
fn beam(pattern: &Pattern) -> String {
    let label = |[i, j, k]: [usize; 3]| 1 + i + 100 * j + 10_000 * k;
    let (mut points, mut elements, mut pressures) = (
        std::collections::BTreeSet::new(),
        String::new(),
        [String::new(), String::new()],
    );
    let bricks = (0..180)
        .map(|n| [n / 12, n / 4 % 3, n % 4])
        .filter(|brick| brick[0] < 9 || brick[2] < 3);
    for (number, (brick, corners)) in
        (1..).zip(bricks.flat_map(|brick| pattern.elements.iter().map(move |corners| (brick, corners))))
    {
        let mut own: Vec<[usize; 3]> = corners
            .iter()
            .map(|corner| [0, 1, 2].map(|a| 2 * (brick[a] + (corner >> a & 1))))
            .collect();
        pattern
            .edges
            .iter()
            .for_each(|[from, to]| own.push([0, 1, 2].map(|a| (own[from - 1][a] + own[to - 1][a]) / 2)));
        let rows: Vec<String> = own
            .chunks(10)
            .map(|row| {
                row.iter()
                    .map(|&at| label(at).to_string())
                    .collect::<Vec<_>>()
                    .join(", ")
            })
            .collect();
        writeln!(elements, "{number}, {}", rows.join(",\n")).unwrap();
        for (face, corners) in (1..).zip(pattern.faces) {
            for (text, (axis, plane)) in pressures.iter_mut().zip([(2, 8), (1, 0)]) {
                if corners.iter().all(|corner| own[corner - 1][axis] == plane) {
                    writeln!(text, "{number}, P{face}, 0.5").unwrap();
                }
            }
        }
        points.extend(own);
    }
    let nodes: String = points
        .iter()
        .map(|&at| format!("{}, {}, {}, {}\n", label(at), 2 * at[0], 2 * at[1], 2 * at[2]))
        .collect();
    let set = |i: usize| {
        points
            .iter()
            .filter(|at| at[0] == i)
            .map(|&at| format!("{},\n", label(at)))
            .collect::<String>()
    };
    format!(
        "*NODE\n{nodes}*ELEMENT, TYPE={}, ELSET=E\n{elements}*NSET, NSET=WALL\n{}*NSET, NSET=END\n{}*MATERIAL, NAME=M\n*ELASTIC\n70000, 0.3\n*DENSITY\n1e-6\n*SOLID SECTION, ELSET=E, MATERIAL=M\n*BOUNDARY\nWALL, 1, 3\n{}{}{}",
        pattern.name,
        set(0),
        set(30),
        step("*CLOAD\nEND, 3, -2\n*DLOAD\nE, GRAV, 1000, 0, 0, -1\n"),
        step(&format!("*DLOAD\n{}", pressures[0])),
        step(&format!("*CLOAD, OP=NEW\n*DLOAD\n{}", pressures[1])),
    )
}

pub fn imported(dir: &WorkDir, cell_size: f64) -> Vec<Value> {
    dir.json(&format!(
        "import deck.inp --cell-size {cell_size} --volume-fraction 0.5 --out p"
    ));
    dir.json("evaluate p/problem.json --uniform 1 --backend cpu")["case_compliance"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn imported_bricks_on_matching_cells_have_calculixs_compliances() {
    let dir = WorkDir::new();
    dir.write("deck.inp", beam(&BRICK));
    assert_all_near(&imported(&dir, 4.0), &compliances(&dir), 1e-4);
}

#[test]
fn imported_quadratic_elements_converge_to_calculixs_compliances() {
    for pattern in &QUADRATIC {
        let dir = WorkDir::new();
        dir.write("deck.inp", beam(pattern));
        let (theirs, [coarse, fine]) = (compliances(&dir), [4.0, 1.0].map(|size| imported(&dir, size)));
        assert_all_near(&fine, &theirs, 0.02);
        assert!(
            (0..3)
                .all(|step| (number(&fine[step]) - theirs[step]).abs() < (number(&coarse[step]) - theirs[step]).abs()),
            "{}",
            pattern.name
        );
    }
}

#[test]
fn an_exported_deck_carries_every_kind_of_support_and_load() {
    let inserts = json!([{ "at": { "x": [20, 30] }, "young": 210000, "density": 7.8e-9, "expansion": 1.2e-5 }]);
    let more = json!({ "volume_fraction": 1, "inserts": inserts, "rigid": [{ "x": [85, 90], "z": [0, 10] }] });
    let bars = json!({
        "method": "truss", "domain": { "size": [120, 20, 30], "cells": [2, 1, 1] }, "volume": 5000,
        "volume_fraction": null, "filter": null, "material": { "young": 70000, "density": 2.7e-9, "expansion": 2.3e-5 }
    });
    for (more, design) in [
        (json!({ "volume_fraction": 1 }), "design.npy"),
        (more, "design.npy"),
        (bars, "truss.json"),
    ] {
        let dir = WorkDir::with(&with(problem("mounts"), more));
        dir.json("run p.json --out r --max-steps 1 --skip-part");
        let exported = dir.json(&format!("export p.json --design r/{design} --out deck.inp"));
        let steps = exported["steps"].as_array().unwrap().iter();
        let ours: Vec<Value> = steps
            .map(|step| (2.0 * number(&step["strain_energy"])).into())
            .collect();
        assert_all_near(&ours, &compliances(&dir), 1e-4);
    }
}
