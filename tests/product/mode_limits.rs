//! Runs that limit or maximise the buckling factor or the frequency.

use crate::support::{WorkDir, assert_near, assert_warns, number, problem, with};
use serde_json::{Value, json};
use std::f64::consts::TAU;

fn portal(positions: usize, changes: Value) -> Value {
    let mut portal = with(problem("portal"), json!({ "filter": { "radius": 60 } }));
    portal["domain"]["cells"] = json!([48, 24]);
    portal["load_cases"][0]["move"] = json!({ "step": [[1140.0 / (positions - 1) as f64, 0]], "count": [positions] });
    with(portal, changes)
}

fn with_tip_mass(changes: Value) -> Value {
    let cantilever = json!({
        "format": 1, "method": "density", "domain": { "size": [400, 150], "cells": [64, 24], "thickness": 10 },
        "material": { "young": 70000, "poisson": 0.3, "density": 2.7e-9 }, "filter": { "radius": 15 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }], "masses": [{ "at": { "x": 400, "y": [60, 90] }, "mass": 0.002 }]
    });
    with(cantilever, changes)
}

/// The design stands still, so the steps must come to its worst case, with the same solves for any number of cases.
#[test]
fn the_steps_find_the_worst_of_many_cases() {
    let solves = [20, 400].map(|positions| {
        let void = json!([{ "x": [100, 1000], "y": [0, 400] }]);
        let changes = json!({ "limits": { "buckling": 1e3 }, "volume_fraction": 1, "projection": false, "void": void, "penalty": 3 });
        let dir = WorkDir::with(&portal(positions, changes));
        let summary = dir.judged("run p.json --out o --max-steps 12 --samples 3 --skip-part --move 1e-9");
        assert_near(&summary["limits"][0]["ratio"], dir.column("o/history.csv", "utilisation")[11], 0.005);
        assert_warns(&summary, &["buckling factor is", "least value of 1000"]);
        summary["solves"].clone()
    });
    assert_eq!(solves[0], solves[1]);
}

/// On this grid a step improves only some of the cases that it follows, and a mirror halves those to choose from.
#[test]
fn cases_that_take_turns_come_to_the_worst_and_resume_to_the_same_bits() {
    let changes = json!({
        "limits": { "buckling": 1e3 }, "volume_fraction": 0.5, "mirror": ["x"], "penalty": [3], "projection": false,
        "load_cases": [{ "forces": [{ "at": { "x": [0, 60], "y": 600 }, "force": [0, -1e5] }], "move": { "step": [[30, 0]], "count": [39] } }]
    });
    let dir = WorkDir::with(&portal(2, changes));
    let run = |steps: usize, flags: &str| {
        dir.judged(&format!(
            "run p.json --cells 280x140 --levels 1 --backend cpu --skip-part --max-steps {steps} {flags}"
        ))
    };
    let still = run(16, "--out still --move 1e-9");
    assert_near(
        &still["limits"][0]["ratio"],
        dir.column("still/history.csv", "utilisation")[15],
        0.01,
    );
    let solves = dir.column("still/history.csv", "solves");
    assert!(solves[15] - solves[14] < solves[0], "{solves:?}");
    run(9, "--out whole");
    for steps in [2, 5, 9] {
        run(steps, "--out pieces --resume");
    }
    assert!(dir.read("whole/design.npy") == dir.read("pieces/design.npy"));
}

/// The stiffest strut of this volume has little over half of that factor.
#[test]
fn a_given_volume_is_braced_no_more_than_its_limit_needs() {
    let part = |limits: Value| {
        let changes = json!({ "limits": limits, "volume_fraction": 0.2, "projection": {} });
        WorkDir::with(&with(problem("strut"), changes)).json("run p.json --out o --buckling")["part"].clone()
    };
    let (stiffest, braced) = (part(Value::Null), part(json!({ "buckling": 3 })));
    assert!(number(&stiffest["min_buckling"]) < 2.0, "{stiffest}");
    assert!((3.0..3.6).contains(&number(&braced["min_buckling"])), "{braced}");
    assert!(
        number(&braced["compliance"]) < 1.25 * number(&stiffest["compliance"]),
        "{braced}"
    );
}

#[test]
fn the_beam_reaches_its_frequency_as_one_part() {
    let dir = WorkDir::with(&with(
        problem("vibrating-beam"),
        json!({ "filter": { "radius": 0.12 } }),
    ));
    let summary = dir.json("run p.json --out o --cells 160x20 --stage-steps 125");
    let part = &summary["part"];
    assert!(
        TAU * number(&part["frequencies"][0]) > 160.0 && part["pieces"] == 1,
        "{part}"
    );
    assert_near(&part["volume_fraction"], 0.5, 0.01);
    assert_near(
        &part["frequencies"][0],
        *dir.column("o/history.csv", "maximised").last().unwrap(),
        0.1,
    );
    assert!(summary.get("limits_met").is_none() && dir.text("o/design.vti").contains("Name=\"vibration_mode_3\""));
    assert_eq!(dir.text("o/report.html").matches("<figcaption>Vibration at").count(), 3);
}

#[test]
fn the_least_material_for_a_frequency_is_the_volume_that_reaches_it() {
    let dir = WorkDir::with(&with_tip_mass(
        json!({ "objective": "frequency", "volume_fraction": 0.4 }),
    ));
    let best = number(&dir.json("run p.json --out o --stage-steps 80")["part"]["frequencies"][0]);
    dir.write(
        "p.json",
        with_tip_mass(json!({ "limits": { "frequency": best } })).to_string(),
    );
    let summary = dir.json("run p.json --out o --stage-steps 80 --levels 2");
    assert!(summary["limits"][0]["kind"] == "frequency" && number(&summary["part"]["frequencies"][0]) >= best);
    assert_near(&summary["part"]["volume_fraction"], 0.4, 0.08);
}

#[test]
fn a_column_for_buckling_carries_far_more_than_the_stiffest() {
    let column = json!({
        "format": 1, "method": "density", "domain": { "size": [300, 600], "cells": [30, 60], "thickness": 10 },
        "material": { "young": 70000, "poisson": 0.3 }, "filter": { "radius": 22 }, "volume_fraction": 0.3, "projection": {},
        "supports": [{ "at": { "y": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": [130, 170], "y": 600 }, "force": [0, -50000] }] }]
    });
    let factor = |changes: Value| {
        let summary =
            WorkDir::with(&with(column.clone(), changes)).json("run p.json --out o --buckling --stage-steps 100");
        number(&summary["part"]["min_buckling"])
    };
    let (stiffest, best) = (factor(json!({})), factor(json!({ "objective": "buckling" })));
    assert!(best > 2.5 * stiffest, "{best} against {stiffest}");
    assert!(factor(json!({ "limits": { "buckling": 2.0 * stiffest } })) >= 2.0 * stiffest);
}

#[test]
fn a_run_with_both_limits_resumes_to_the_same_bits_and_steps_alike_on_a_device() {
    let changes = json!({
        "material": { "young": 70000, "poisson": 0.3, "density": 2.7e-9 }, "gravity": [0, -9810],
        "masses": [{ "at": { "x": [500, 700], "y": 600 }, "mass": 0.01 }], "limits": { "stress": 300, "buckling": 8, "frequency": 60 },
        "optimizer": { "stage_steps": 25, "levels": 2, "samples": 3 }
    });
    let dir = WorkDir::with(&portal(12, changes));
    let run = |steps: usize, flags: &str| dir.judged(&format!("run p.json --max-steps {steps} --skip-part {flags}"));
    run(90, "--backend cpu --out whole");
    for steps in [1, 23, 52, 71, 90] {
        run(steps, "--backend cpu --out pieces --resume");
    }
    assert!(dir.read("whole/design.npy") == dir.read("pieces/design.npy"));
    run(3, "--backend gpu --out gpu");
    let [cpu, gpu] = ["whole", "gpu"].map(|folder| dir.column(&format!("{folder}/history.csv"), "utilisation")[2]);
    assert_near(&gpu.into(), cpu, 0.02);
}

#[test]
fn the_verdict_under_many_cases_is_from_all_of_them() {
    let dir = WorkDir::with(&portal(
        30,
        json!({ "limits": { "buckling": 12 }, "volume_fraction": 0.5 }),
    ));
    let summary = dir.json("run p.json --out o --stage-steps 40 --samples 3");
    let every = dir.json("evaluate p.json --design o/design.npy --part --buckling");
    let factors = summary["part"]["case_buckling"].as_array().unwrap();
    assert!(factors.len() == 30 && factors.iter().all(|factor| number(factor) >= 12.0));
    assert_near(
        &summary["limits"][0]["value"],
        number(&every["part"]["min_buckling"]),
        1e-4,
    );
}
