//! The figures of a part, against CalculiX on the mesh that gmsh fits to it. `.ci/test` installs both.

use crate::calculix::compliances;
use crate::support::*;
use serde_json::{Value, json};
use std::collections::HashMap;

/// The records of one block of `deck.frd`, by their node.
fn records(block: &str) -> impl Iterator<Item = (&str, Vec<f64>)> {
    let lines = block.lines().take_while(|line| !line.starts_with(" -3"));
    lines.filter(|line| line.starts_with(" -1")).map(|line| {
        let fields = (13..line.len()).step_by(12);
        (
            &line[3..13],
            fields.map(|at| line[at..at + 12].trim().parse().unwrap()).collect(),
        )
    })
}

/// The largest von Mises stress of any step, at the nodes whose place `counts`.
fn peak(dir: &WorkDir, counts: impl Fn(&[f64]) -> bool) -> f64 {
    let text = dir.text("deck.frd");
    let places: HashMap<_, _> = records(&text).collect();
    let von_mises = |s: Vec<f64>| {
        let squares = (0..3).map(|a| 0.5 * (s[a] - s[(a + 1) % 3]).powi(2) + 3.0 * s[3 + a].powi(2));
        squares.sum::<f64>().sqrt()
    };
    let stresses = text.split("-4  STRESS").skip(1).flat_map(records);
    stresses
        .filter(|own| counts(&places[own.0]))
        .map(|own| von_mises(own.1))
        .reduce(f64::max)
        .unwrap()
}

/// Runs the deck of a design, and compares each step's compliance with ours.
#[track_caller]
fn exported(dir: &WorkDir, design: &str, tolerance: f64) -> Vec<Value> {
    let export = dir.json(&format!("export p.json --design {design} --out deck.inp --mesh fitted"));
    assert_eq!(warnings(&export), "");
    let (steps, theirs) = (export["steps"].as_array().unwrap(), compliances(dir));
    assert_eq!(steps.len(), theirs.len());
    steps
        .iter()
        .zip(theirs)
        .for_each(|(step, theirs)| assert_near(&step["compliance"], theirs, tolerance));
    steps.clone()
}

fn full(problem: Value) -> WorkDir {
    let dir = WorkDir::with(&with(problem, json!({ "volume_fraction": 1 })));
    dir.json("run p.json --out r --max-steps 0 --skip-part");
    dir
}

/// It is thicker than its hole is wide, and must still be in plane stress.
#[test]
fn the_holed_plate_has_its_published_figures() {
    let domain = json!({ "size": [120, 40], "cells": [60, 20], "thickness": 50 });
    let dir = full(with(problem("holed-plate"), json!({ "domain": domain })));
    exported(&dir, "r/design.npy", 0.01);
    assert_near(&compliances(&dir)[0].into(), 144.93 / 25.0, 0.001);
    assert_near(&peak(&dir, |_| true).into(), 217.0 / 25.0, 0.02);
}

#[test]
fn an_optimised_sheet_has_the_figures_of_its_fitted_mesh() {
    let keys = json!({
        "void": null, "projection": {}, "volume_fraction": 0.45, "solid": [{ "x": [117, 120], "y": [14, 26] }],
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 120, "y": [16, 24] }, "force": [0, -500] }] }]
    });
    let dir = WorkDir::with(&with(problem("holed-plate"), keys));
    dir.json("run p.json --out r --backend cpu");
    let steps = exported(&dir, "r/design.stl", 0.01);
    assert_near(
        &steps[0]["max_stress"],
        peak(&dir, |at| (2.0..118.0).contains(&at[0])),
        0.05,
    );
}

/// A pin holds one hole and a pressure opens the other, with a cavity between them.
#[test]
fn supports_and_loads_reach_round_faces() {
    let hole = |x: f64| json!({ "cylinder": { "from": [x, -1, 12], "to": [x, 9, 12], "radius": 5.5 } });
    let dir = full(json!({
        "format": 1, "method": "density", "domain": { "size": [48, 8, 24], "cells": [24, 4, 12] },
        "material": { "young": 1000, "poisson": 0.3, "density": 1e-3 }, "gravity": [0, 0, -1], "filter": { "radius": 3 },
        "void": [hole(11.3), hole(36.6), { "sphere": { "centre": [24, 4, 12], "radius": 2.5 } }],
        "supports": [{ "at": { "surface": hole(11.3) }, "fix": ["x", "y", "z"] }],
        "load_cases": [
            { "forces": [{ "at": { "surface": hole(36.6) }, "force": [0, 0, -10], "moment": [30, 0, 0] }] },
            { "forces": [{ "at": { "surface": hole(36.6) }, "pressure": 1 }] },
            { "forces": [{ "at": { "x": [39, 48], "z": 24 }, "force": [40, 0, 0] }] }
        ]
    }));
    // Our own figures have the clamp on a staircase of cells, under three of them in radius.
    exported(&dir, "r/design.npy", 0.05);
}

#[test]
fn an_optimised_solid_has_the_figures_of_its_fitted_mesh() {
    let keys = json!({
        "domain": { "size": [72, 24, 36], "cells": [24, 8, 12] }, "filter": { "radius": 7 }, "projection": {},
        "volume_fraction": 0.35, "solid": [{ "x": [66, 72], "y": [6, 18], "z": [12, 24] }],
        "load_cases": [{ "forces": [{ "at": { "x": 72, "y": [6, 18], "z": [12, 24] }, "force": [0, 200, -1000] }] }]
    });
    let dir = WorkDir::with(&with(problem("lever"), keys));
    dir.json("run p.json --out r --backend cpu");
    let steps = exported(&dir, "r/design.npy", 0.01);
    assert_near(
        &steps[0]["max_stress"],
        peak(&dir, |at| (6.0..66.0).contains(&at[0])),
        0.08,
    );
}

#[test]
fn what_cannot_be_fitted_is_refused() {
    let dir = full(problem("lever"));
    dir.fails(
        "export p.json --design r/design.npy --out a.stl --mesh fitted",
        2,
        &["--mesh", ".inp"],
    );
    let line = "export p.json --design r/design.npy --out a.inp --mesh fitted";
    let without = dir.command(line).env("PATH", "").output().unwrap();
    assert!(without.status.code() == Some(2) && String::from_utf8_lossy(&without.stderr).contains("install"));
    dir.json("run example:three-bar --out t");
    dir.fails(
        "export example:three-bar --design t/truss.json --out a.inp --mesh fitted",
        2,
        &["--mesh", "truss"],
    );
}
