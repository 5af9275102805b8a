//! Buckling factors and natural frequencies of given designs, against closed forms.

use crate::support::{WorkDir, assert_near, assert_warns, example, number, problem, warnings, with};
use serde_json::{Value, json};
use std::f64::consts::{PI, TAU};

/// Of `column.json`: EI, and the mass of a unit length.
const BENDING: f64 = 2e11 * 0.005 / 12.0;
const LINE_MASS: f64 = 7850.0 * 0.005;

/// That column at four times the length, where shear hardly counts.
fn slender(changes: Value) -> Value {
    let material = json!({ "young": 2e11, "poisson": 0, "density": 7850, "expansion": 1e-5 });
    let forces = json!([{ "forces": [{ "at": { "x": 40 }, "force": [-1e4, 0] }] }]);
    let domain = json!({ "size": [40, 1], "cells": [160, 4], "thickness": 0.005 });
    let own = json!({ "domain": domain, "element": "bending", "material": material, "load_cases": forces });
    with(with(problem("column"), own), changes)
}

fn on_both_backends(problem: &Value, flags: &str) -> [Value; 2] {
    let dir = WorkDir::with(problem);
    ["cpu", "gpu"].map(|backend| dir.json(&format!("evaluate p.json {flags} --backend {backend}")))
}

#[test]
fn the_column_and_the_beam_have_their_reference_values() {
    for found in on_both_backends(&problem("column"), "--uniform 1 --buckling") {
        assert_near(&found["min_buckling"], 9.2008, 1e-4);
        assert_eq!(found["case_buckling"], json!([found["min_buckling"]]));
        assert_eq!(found["min_buckling_case"], "case 1");
    }
    let bending = with(problem("column"), json!({ "element": "bending" }));
    for found in on_both_backends(&bending, "--uniform 1 --buckling --modes 3 --part") {
        for own in [&found, &found["part"]] {
            assert_near(&own["min_buckling"], 8.17, 0.02);
            (0..3).for_each(|mode| assert_near(&own["frequencies"][mode], [8.105, 48.95, 126.2][mode], 0.02));
        }
    }
    let (pins, clamp) = (
        problem("vibrating-beam")["supports"].clone(),
        |x: f64| json!({ "at": { "x": x }, "fix": ["x", "y"] }),
    );
    for (supports, radians) in [
        (pins.clone(), 68.62),
        (json!([pins[0], clamp(8.0)]), 104.07),
        (json!([clamp(0.0), clamp(8.0)]), 145.97),
    ] {
        let beam = with(problem("vibrating-beam"), json!({ "supports": supports }));
        for found in on_both_backends(&beam, "--uniform 0.5 --cells 80x10 --modes 1") {
            assert_near(&found["frequencies"][0], radians / TAU, 2e-4);
        }
    }
}

#[test]
fn weight_heat_settlement_springs_and_rigid_ends_buckle_as_their_closed_forms_say() {
    let clamp = |x: f64| json!({ "at": { "x": x }, "fix": ["x", "y"] });
    let (walls, clamped) = (json!([clamp(0.0), clamp(40.0)]), 4.0 * PI * PI * BENDING / 1600.0 / 1e9);
    let hinge = json!({ "at": { "x": 0 }, "about": [-10, 0.5], "fix": ["x", "y"] });
    let cap = json!({ "x": [20, 40] });
    let cases = [
        // Greenhill's column.
        (
            json!({ "gravity": [-10, 0], "load_cases": [] }),
            7.8373 * BENDING / (10.0 * LINE_MASS * 40f64.powi(3)),
        ),
        (
            json!({ "supports": walls, "load_cases": [{ "temperature": 50 }] }),
            clamped / 5e-4,
        ),
        (
            json!({ "supports": walls, "load_cases": [{ "displacements": [{ "at": { "x": 40 }, "x": -0.02 }] }] }),
            clamped / 5e-4,
        ),
        // It tips over about a hinge that lies 50 from the spring.
        (
            json!({ "supports": [hinge, { "at": { "x": 40 }, "spring": [0, 100] }] }),
            100.0 * 50.0 / 1e4,
        ),
        // With a rigid outer half, kl·tan(kl) = 1.
        (json!({ "rigid": [cap] }), (0.86033f64 / 20.0).powi(2) * BENDING / 1e4),
    ];
    for (changes, factor) in cases {
        for found in on_both_backends(&slender(changes), "--uniform 1 --buckling") {
            assert_near(&found["min_buckling"], factor, 0.008);
        }
    }
}

#[test]
fn a_free_beam_a_mass_and_a_spring_vibrate_as_their_closed_forms_say() {
    let free = slender(json!({ "supports": [], "load_cases": [{ "supports": [], "acceleration": [0, 1] }] }));
    for found in on_both_backends(&free, "--uniform 1 --modes 2 --buckling") {
        for (mode, root) in [4.73004f64, 7.85320].into_iter().enumerate() {
            assert_near(
                &found["frequencies"][mode],
                root * root / 1600.0 * (BENDING / LINE_MASS).sqrt() / TAU,
                0.008,
            );
        }
        assert_eq!(
            [&found["case_buckling"], &found["min_buckling"]],
            [&json!([null]), &Value::Null]
        );
    }
    WorkDir::with(&free).fails(
        "evaluate p.json --uniform 1 --buckling",
        0,
        &["free body is not analysed"],
    );
    // The frequencies are those on the file's supports, which no case has here.
    let supports = json!([{ "at": { "x": 0 }, "fix": ["x", "y"] }, { "at": { "x": 40 }, "spring": [0, 3000] }]);
    let case = json!([{ "supports": [{ "at": { "x": 40 }, "fix": ["x", "y"] }], "acceleration": [0, 1] }]);
    let heavy =
        slender(json!({ "supports": supports, "load_cases": case, "masses": [{ "at": { "x": 40 }, "mass": 5e4 }] }));
    let (stiffness, mass) = (
        3000.0 + 3.0 * BENDING / 40f64.powi(3),
        5e4 + 33.0 / 140.0 * 40.0 * LINE_MASS,
    );
    for found in on_both_backends(&heavy, "--uniform 1 --modes 1") {
        assert_near(&found["frequencies"][0], (stiffness / mass).sqrt() / TAU, 0.001);
    }
}

#[test]
fn each_case_has_its_own_factor_and_a_pull_has_none() {
    let push = |name: &str, force: f64| json!({ "name": name, "forces": [{ "at": { "x": 40 }, "force": [force, 0] }] });
    let cases = json!([push("pull", 5e5), push("light", -1e4), push("heavy", -2e5)]);
    let (dir, euler) = (
        WorkDir::with(&slender(json!({ "load_cases": cases }))),
        PI * PI * BENDING / 6400.0,
    );
    let found = dir.json("evaluate p.json --uniform 1 --buckling");
    assert!(found["case_buckling"][0].is_null() && found["min_buckling_case"] == "heavy");
    assert_near(&found["case_buckling"][1], euler / 1e4, 1e-3);
    assert_near(&found["min_buckling"], euler / 2e5, 1e-3);
    dir.fails(
        "evaluate p.json --uniform 1 --buckling",
        0,
        &["the design buckles at 0.64", "heavy"],
    );
    let faint = dir.json("evaluate p.json --uniform 0.05 --buckling");
    assert_near(&faint["min_buckling"], 0.05f64.powi(3) * euler / 2e5, 1e-3);
}

/// Without the correction for cut cells, these strips are up to 30% too stiff.
#[test]
fn a_thin_strip_between_the_planes_of_the_grid_buckles_and_vibrates_as_its_solid_does() {
    for (low, high) in [(0.81, 1.19), (0.7, 1.2), (0.56, 1.31)] {
        let changes = json!({
            "domain": { "size": [40, 2], "cells": [160, 8], "thickness": 0.005 },
            "void": [{ "y": [0, low] }, { "y": [high, 2] }],
            "load_cases": [{ "acceleration": [-0.1, 0] }]
        });
        let part =
            &WorkDir::with(&slender(changes)).json("evaluate p.json --uniform 1 --part --buckling --modes 1")["part"];
        let ratio = BENDING / LINE_MASS * f64::powi(high - low, 2);
        assert_near(&part["min_buckling"], 7.8373 * ratio / (0.1 * 40f64.powi(3)), 0.04);
        assert_near(&part["frequencies"][0], 3.516 / 1600.0 * ratio.sqrt() / TAU, 0.02);
    }
}

#[test]
fn the_device_gives_the_same_modes_in_slabs() {
    let mut dir = WorkDir::with(&with(
        example("steel-bracket"),
        json!({ "material": { "young": 210000, "poisson": 0.3, "density": 7.8e-9 } }),
    ));
    let line = "evaluate p.json --cells 18x7x9 --uniform 0.6 --buckling --modes 4 --backend";
    let cpu = dir.json(&format!("{line} cpu"));
    dir.gpu_limits = "binding=262144,groups=64";
    let gpu = dir.json(&format!("{line} gpu"));
    for (key, count) in [("case_buckling", 3), ("frequencies", 4)] {
        (0..count).for_each(|own| assert_near(&gpu[key][own], number(&cpu[key][own]), 2e-4));
    }
}

#[test]
fn every_run_with_units_warns_exactly_if_its_part_buckles() {
    let strut = |young: f64| {
        let changes = json!({
            "domain": { "size": [600, 300], "cells": [60, 30], "thickness": 10 }, "filter": { "radius": 22 },
            "material": { "young": young, "poisson": 0.33 }, "limits": null, "volume_fraction": 0.25, "projection": {}
        });
        with(problem("strut"), changes)
    };
    let dir = WorkDir::with(&strut(7e4));
    let asked = dir.json("run p.json --out o --buckling");
    let critical = 7e4 / number(&asked["part"]["min_buckling"]);
    assert!(asked["min_buckling"].is_number() && dir.text("o/report.html").contains("Buckling at"));
    assert!(dir.text("o/design.vti").contains("Name=\"buckling_mode\""));
    for (young, flags, warns) in [
        (0.99 * critical, "", true),
        (1.01 * critical, "", false),
        (0.5 * critical, "--skip-part", false),
        (0.5 * critical, "--estimate", false),
        (1.0, "", false),
    ] {
        dir.write("p.json", strut(young).to_string());
        let summary = dir.json(&format!("run p.json --out o {flags}"));
        assert_eq!(warnings(&summary).contains("buckles"), warns, "{young} {flags}");
        assert!(summary["part"].get("min_buckling").is_none());
        if warns {
            assert_warns(&summary, &["the part buckles at 0.9"]);
        }
    }
}

#[test]
fn a_search_that_does_not_fit_the_memory_is_refused_by_name() {
    let dir = WorkDir::with(&problem("vibrating-beam"));
    let mut command = dir.command("evaluate p.json --uniform 1 --cells 800x100 --modes 100 --backend cpu");
    let output = command.env("LOADPATH_MEMORY", "250MB").output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2)
            && said.contains("the search for 125 modes")
            && said.contains("fewer cells or modes"),
        "{said}"
    );
}

#[test]
fn what_cannot_be_analysed_is_refused_by_name() {
    let (light, beam) = (json!({ "young": 1, "poisson": 0.3 }), || problem("vibrating-beam"));
    let rollers = json!([{ "at": { "y": 0 }, "fix": ["y"] }]);
    let mistakes = [
        (
            with(beam(), json!({ "material": light })),
            "",
            &["objective", "material.density"][..],
        ),
        (
            with(beam(), json!({ "volume_fraction": null })),
            "",
            &["objective", "volume_fraction"],
        ),
        (
            with(beam(), json!({ "objective": "buckling" })),
            "",
            &["load_cases", "no load"],
        ),
        (
            with(beam(), json!({ "supports": rollers })),
            "",
            &["supports", "translation along x"],
        ),
        (
            with(
                beam(),
                json!({ "objective": null, "volume_fraction": null, "limits": { "frequency": 9 } }),
            ),
            "",
            &["limits.frequency", "masses"],
        ),
        (
            with(problem("column"), json!({ "limits": { "buckling": -1 } })),
            "",
            &["limits.buckling", "positive"],
        ),
        (
            with(problem("column"), json!({ "material": light })),
            "--modes 2",
            &["--modes", "material.density"],
        ),
        (problem("column"), "--modes 0", &["--modes", "from 1 to 100"]),
        (
            with(example("three-bar"), json!({ "limits": { "frequency": 2 } })),
            "",
            &["limits.frequency", "material.density"],
        ),
    ];
    for (problem, flags, words) in mistakes {
        WorkDir::with(&problem).fails(&format!("evaluate p.json --uniform 1 {flags}"), 2, words);
    }
}
