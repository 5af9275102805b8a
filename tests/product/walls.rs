//! Thin walls, rubber and slits. The right values are CalculiX 2.20's, with quadratic bricks.

use crate::support::*;
use serde_json::json;

#[test]
fn a_sheet_of_one_cell_bends_as_it_should_on_both_backends() {
    let dir = WorkDir::of_fault("thin-sheet-bending");
    assert_eq!(warnings(&dir.json("check problem.json")), "");
    let exact = dir.json("evaluate problem.json --uniform 1 --solver direct");
    assert_near(&exact["compliance"], 9.977, 0.002);
    for backend in ["cpu", "gpu"] {
        let line = format!("evaluate problem.json --uniform 1 --cells 60x20x2 --solver multigrid --backend {backend}");
        assert_near(&dir.json(&line)["compliance"], 9.977, 0.002);
    }
}

#[test]
fn a_wall_that_locks_is_warned_of_with_about_its_error() {
    let dir = WorkDir::of_fault("thin-sheet-bending");
    dir.vary(json!({ "element": null }));
    assert_near(
        &dir.json("evaluate p.json --uniform 1")["compliance"],
        9.977 / 2.7,
        0.02,
    );
    assert_warns(&dir.json("check p.json"), &["1 cell thick", "2.6 times", "\"bending\""]);
    assert_warns(&dir.json("check p.json --cells 30x10x3"), &["3 cells thick"]);
    assert_eq!(warnings(&dir.json("check p.json --cells 180x60x3")), "");

    let in_plane = json!([{ "forces": [{ "at": { "x": 120 }, "force": [0, -10, 0] }] }]);
    dir.vary(json!({ "element": null, "load_cases": in_plane }));
    assert_eq!(warnings(&dir.json("check p.json")), "");

    // The walls of a channel bend under any load.
    dir.vary(json!({
        "element": null, "load_cases": in_plane,
        "domain": { "size": [120, 40, 20], "cells": [30, 10, 5] }, "void": [{ "y": [4, 36], "z": [4, 20] }]
    }));
    assert_warns(&dir.json("check p.json"), &["1 cell thick"]);
}

#[test]
fn rubber_is_warned_of_unless_its_cells_can_bend() {
    let dir = WorkDir::of_fault("rubber-too-stiff");
    assert_warns(&dir.json("check problem.json"), &["incompressible", "\"bending\""]);
    dir.vary(json!({ "element": "bending" }));
    assert_eq!(warnings(&dir.json("check p.json")), "");
    // CalculiX's C3D8I gives this on the same cells.
    assert_near(&dir.json("evaluate p.json --uniform 1")["compliance"], 6.257, 1e-3);
    assert_near(
        &dir.json("evaluate p.json --uniform 1 --cells 24x24x12")["compliance"],
        6.834,
        0.02,
    );
}

#[test]
fn a_slit_that_the_cells_close_is_warned_of() {
    let dir = WorkDir::of_fault("slit-closed");
    assert_warns(&dir.json("check problem.json"), &["slit", "smaller cells"]);
    assert_eq!(warnings(&dir.json("check problem.json --cell-size 0.5")), "");

    // An oblique slit in 2D, of which some cells are void.
    let slit = |radius: f64| json!([{ "cylinder": { "from": [30, 8], "to": [90, 30], "radius": radius } }]);
    let checked =
        |radius| WorkDir::with(&with(problem("holed-plate"), json!({ "void": slit(radius) }))).json("check p.json");
    assert_warns(&checked(0.2), &["slit"]);
    assert_eq!(warnings(&checked(1.0)), "");
}

#[test]
fn a_truss_has_no_element() {
    let dir = WorkDir::with(&with(example("tower"), json!({ "element": "bending" })));
    dir.fails("check p.json", 2, &["element", "truss"]);
}
