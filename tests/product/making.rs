//! Printing and casting. Hanging cells and undercuts are counted on design.npy, by the rules as the manual words them.

use crate::support::{WorkDir, assert_near, assert_warns, example, number, warnings, with};
use serde_json::{Value, json};

struct Part {
    shape: [isize; 3],
    solid: Vec<bool>,
    summary: Value,
}

impl Part {
    fn of(problem: &Value, flags: &str) -> Self {
        let dir = WorkDir::with(problem);
        let done = dir
            .command(&format!("run p.json --out r --json --backend cpu {flags}"))
            .output()
            .unwrap();
        Self {
            shape: [0, 1, 2].map(|a| problem["domain"]["cells"][a].as_i64().unwrap_or(1) as isize),
            solid: dir
                .densities("r/design.npy")
                .iter()
                .map(|&density| density >= 0.5)
                .collect(),
            summary: serde_json::from_slice(&done.stdout).unwrap(),
        }
    }

    /// None outside the grid.
    fn at(&self, cell: [isize; 3]) -> Option<bool> {
        let [_, ny, nz] = self.shape;
        (0..3)
            .all(|a| (0..self.shape[a]).contains(&cell[a]))
            .then(|| self.solid[((cell[0] * ny + cell[1]) * nz + cell[2]) as usize])
    }

    fn solid_cells(&self) -> impl Iterator<Item = [isize; 3]> {
        let [nx, ny, nz] = self.shape;
        (0..nx * ny * nz)
            .map(move |n| [n / (ny * nz), n / nz % ny, n % nz])
            .filter(|&cell| self.at(cell) == Some(true))
    }

    fn hanging(&self, axis: usize, up: isize) -> usize {
        let hangs = |&cell: &[isize; 3]| {
            let below = moved(cell, axis, -up);
            let beside = (0..3)
                .filter(|&a| a != axis)
                .flat_map(|a| [-1, 1].map(|by| moved(below, a, by)));
            self.at(below) == Some(false) && !beside.into_iter().any(|other| self.at(other) == Some(true))
        };
        self.solid_cells().filter(hangs).count()
    }

    /// Runs that start after the first cell of their line, or with two halves, after another run.
    fn undercuts(&self, axis: usize, up: isize, has_two_halves: bool) -> usize {
        let follows_a_run = |cell| (1..self.shape[axis]).any(|by| self.at(moved(cell, axis, -up * by)) == Some(true));
        self.solid_cells()
            .filter(|&cell| self.at(moved(cell, axis, -up)) == Some(false) && (!has_two_halves || follows_a_run(cell)))
            .count()
    }
}

fn moved(mut cell: [isize; 3], axis: usize, by: isize) -> [isize; 3] {
    cell[axis] += by;
    cell
}

fn bracket(more: Value) -> Value {
    with(
        with(example("steel-bracket"), json!({ "void": null, "projection": {} })),
        more,
    )
}

#[test]
fn nothing_hangs_whichever_way_the_part_is_built() {
    let free = Part::of(&bracket(json!({})), "");
    assert!(free.hanging(2, 1) > 20 && free.undercuts(1, 1, true) > 0);
    for (build, axis, up) in [("+z", 2, 1), ("-z", 2, -1), ("x", 0, 1), ("-y", 1, -1)] {
        let part = Part::of(&bracket(json!({ "overhang": { "build": build } })), "");
        assert_eq!(part.hanging(axis, up), 0, "{build}");
        assert_near(&part.summary["volume_fraction"], 0.25, 1e-6);
        assert!(
            number(&part.summary["compliance"]) < 1.5 * number(&free.summary["compliance"]),
            "{build}: {}",
            part.summary
        );
    }
}

#[test]
fn a_cast_part_has_no_undercut() {
    for (draw, axis, up) in [("y", 1, 1), ("z", 2, 1), ("+z", 2, 1), ("-y", 1, -1)] {
        let part = Part::of(&bracket(json!({ "draw": draw })), "");
        assert!(
            part.undercuts(axis, up, draw.len() == 1) == 0 && part.solid_cells().count() > 1500,
            "{draw}"
        );
    }
}

#[test]
fn the_rules_hold_with_limits_mirrors_coarse_grids_and_no_projection() {
    let domain = with(
        example("steel-bracket")["domain"].clone(),
        json!({ "cells": [19, 7, 11] }),
    );
    let limited = json!({
        "volume_fraction": null, "limits": { "stress": 2e8 }, "mirror": ["y"], "domain": domain, "filter": { "radius": 0.028 }
    });
    for (more, flags) in [
        (limited, "--stage-steps 40"),
        (json!({ "projection": false }), "--levels 2"),
    ] {
        let made = |key: &str, value: Value| Part::of(&with(bracket(more.clone()), json!({ key: value })), flags);
        let free = made("overhang", Value::Null);
        assert!(free.hanging(2, -1) > 0 && free.undercuts(2, 1, true) > 0, "{more}");
        assert_eq!(made("overhang", json!({ "build": "-z" })).hanging(2, -1), 0, "{more}");
        assert_eq!(made("draw", json!("z")).undercuts(2, 1, true), 0, "{more}");
    }
}

#[test]
fn a_deck_in_the_air_gets_struts_and_a_smaller_angle_frees_the_design() {
    let arch = |degrees: f64| {
        Part::of(
            &with(
                example("arch"),
                json!({ "volume_fraction": 0.45, "overhang": { "build": "+y", "angle": degrees } }),
            ),
            "",
        )
    };
    let (steep, flat) = (arch(45.0), arch(25.0));
    assert!(steep.hanging(1, 1) == 0 && flat.hanging(1, 1) > 0);
    assert_near(&steep.summary["volume_fraction"], 0.45, 1e-3);
    assert!(!warnings(&flat.summary).contains("overhang"));
}

#[test]
fn what_solid_regions_make_impossible_is_reported() {
    let (hole, collar) = (
        json!([{ "x": [0.05, 0.15], "z": [0.25, 0.29] }]),
        json!([{ "x": [0.05, 0.15], "z": [0.29, 0.31] }]),
    );
    for (key, value, words) in [
        ("overhang", json!({ "build": "+z" }), "hang over void"),
        ("draw", json!("+z"), "undercut"),
    ] {
        let problem = bracket(json!({ "void": hole, "solid": collar, key: value }));
        assert_warns(&WorkDir::with(&problem).json("check p.json"), &[key, words]);
        assert_warns(
            &Part::of(&problem, "--max-steps 3").summary,
            &[key, "the part", " there"],
        );
    }
    let mistakes = [
        (json!({ "overhang": { "build": "up" } }), "overhang.build"),
        (json!({ "overhang": { "build": "+z", "angle": 0 } }), "overhang.angle"),
        (
            json!({ "overhang": { "build": "+z" }, "draw": "z" }),
            "either cast or printed",
        ),
        (json!({ "draw": "+y", "mirror": ["y"] }), "mirror"),
    ];
    mistakes
        .into_iter()
        .for_each(|(mistake, word)| WorkDir::with(&bracket(mistake)).fails("check p.json", 2, &[word]));
}
