//! Moments, remote forces, pressures, named regions and loads that run off.

use crate::support::*;
use serde_json::{Value, json};

fn loaded(problem: Value, forces: Value) -> WorkDir {
    WorkDir::with(&with(problem, json!({ "load_cases": [{ "forces": forces }] })))
}

fn compliance(dir: &WorkDir) -> Value {
    dir.json("evaluate p.json --uniform 1")["compliance"].clone()
}

#[test]
fn the_lever_has_its_reference_figures_on_both_backends() {
    let dir = WorkDir::with(&problem("lever"));
    let cases = [
        (31.604651, 14.005275, [50000.0, 0.0, 0.0]),
        (75.055382, 38.277952, [-40000.0, 171000.0, -12000.0]),
        (6.7865344, 9.8643499, [-11520.0, 76800.0, 0.0]),
    ];
    let check = dir.json("check p.json");
    for backend in ["cpu", "gpu"] {
        let found = dir.json(&format!("evaluate p.json --uniform 1 --backend {backend}"));
        for (case, (compliance, stress, moment)) in cases.into_iter().enumerate() {
            assert_near(&found["case_compliance"][case], compliance, 1e-5);
            assert_near(&found["case_stress"][case], stress, 1e-5);
            assert_vector(&check["cases"][case]["moment"], &moment);
        }
        assert_eq!(found["max_stress_case"], "offset");
    }
}

#[test]
fn uniform_designs_have_the_reference_stresses() {
    for (name, solid, half) in [
        ("l-bracket", 149.71093, 846.89274),
        ("l-bracket-turning", 150.67612, 852.35269),
        ("span", 31.929572, 149.72304),
    ] {
        let dir = WorkDir::with(&problem(name));
        assert_near(&dir.json("evaluate p.json --uniform 1")["max_stress"], solid, 1e-5);
        assert_near(&dir.json("evaluate p.json --uniform 0.5")["max_stress"], half, 1e-5);
    }
}

#[test]
fn a_pressure_on_a_flat_face_equals_its_force_and_on_a_closed_surface_sums_to_zero() {
    // The patch ends between grid planes.
    let at = json!({ "x": [41, 110], "y": [3, 24], "z": 40 });
    let pressed = loaded(problem("lever"), json!([{ "at": at, "pressure": 2 }]));
    let pushed = loaded(problem("lever"), json!([{ "at": at, "force": [0, 0, -2 * 69 * 21] }]));
    assert_near(&compliance(&pressed), number(&compliance(&pushed)), 1e-9);

    let cavity = json!({ "sphere": { "centre": [61, 12, 19], "radius": 7 } });
    for at in [cavity.clone(), json!({ "x": [0, 120] })] {
        let dir = loaded(
            with(problem("lever"), json!({ "void": [cavity] })),
            json!([{ "at": at, "pressure": 3 }]),
        );
        let case = &dir.json("check p.json")["cases"][0];
        assert_vector(&case["resultant"], &[0.0; 3]);
        assert_vector(&case["moment"], &[0.0; 3]);
        assert!(number(&compliance(&dir)) > 0.0);
    }
}

#[test]
fn an_end_moment_bends_a_sheet_as_beam_theory_says() {
    let sheet = json!({
        "domain": { "size": [40, 4], "cells": [160, 16], "thickness": 0.5 },
        "material": { "young": 1000, "poisson": 0 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }]
    });
    let dir = loaded(
        with(problem("lever"), sheet),
        json!([{ "at": { "x": 40 }, "moment": 3 }]),
    );
    assert_near(&compliance(&dir), 9.0 * 40.0 / (1000.0 * 0.5 * 64.0 / 12.0), 0.005);
    assert_near(&dir.json("check p.json")["cases"][0]["moment"], 3.0, 1e-12);
}

#[test]
fn a_sweep_carries_the_point_of_action_along_and_turns_the_moment() {
    let force =
        json!({ "at": { "x": [20, 40], "z": 40 }, "force": [5, 0, 0], "moment": [7, 0, 0], "about": [0, 0, 100] });
    let sweep = json!({ "forces": [force], "move": { "step": [[30, 0, 0]], "count": [2] }, "rotate": { "axis": "z", "count": 4 } });
    let check = WorkDir::with(&with(problem("lever"), json!({ "load_cases": [sweep] }))).json("check p.json");
    // At (30, 0, 100), a quarter turn on.
    assert_vector(&check["cases"][5]["resultant"], &[0.0, 5.0, 0.0]);
    assert_vector(&check["cases"][5]["moment"], &[-500.0, 7.0, 150.0]);
}

#[test]
fn a_truss_takes_a_moment_as_a_couple() {
    let truss = json!({
        "format": 1, "method": "truss", "domain": { "size": [4, 2], "cells": [4, 1] }, "material": { "young": 1, "density": 3 },
        "volume": 1, "regions": { "wall": { "x": 0 } }, "supports": [{ "at": "wall", "fix": ["x", "y"] }]
    });
    let couple = json!([{ "at": { "x": 4, "y": 2 }, "force": [-5, 0] }, { "at": { "x": 4, "y": 0 }, "force": [5, 0] }]);
    let dir = loaded(truss.clone(), json!([{ "at": { "x": 4 }, "moment": 10 }]));
    assert_near(&compliance(&dir), number(&compliance(&loaded(truss, couple))), 1e-9);
    // Two chords of length 4 share the volume, and each carries 5.
    let summary = dir.json("run p.json");
    assert_near(&summary["max_stress"], 40.0, 0.01);
    assert_near(&summary["mass"], 3.0, 1e-9);
}

#[test]
fn a_load_that_cannot_act_is_refused_with_its_cure() {
    let named = with(problem("lever"), json!({ "regions": { "tip": { "x": 120 } } }));
    for (force, words) in [
        (
            json!({ "at": { "x": 118, "y": 5, "z": 7 }, "moment": [1, 0, 0] }),
            ["forces[0]", "cannot take this moment"],
        ),
        (
            json!({ "at": { "x": 120, "z": 20 }, "moment": [0, 1, 0] }),
            ["forces[0]", "cannot take this moment"],
        ),
        (
            json!({ "at": "tips", "force": [1, 0, 0] }),
            ["forces[0].at", "did you mean \"tip\""],
        ),
        (
            json!({ "at": "tip", "force": [1, 0, 0], "pressure": 1 }),
            ["forces[0].force", "pressure"],
        ),
        (json!({ "at": { "x": 60 }, "pressure": 1 }), ["forces[0]", "no face"]),
        (json!({ "at": "tip" }), ["forces[0]", "missing"]),
    ] {
        loaded(named.clone(), json!([force])).fails("check p.json", 2, &words);
    }
    let circle = json!({ "regions": { "a": { "surface": "b" }, "b": "a" } });
    WorkDir::with(&with(problem("lever"), circle)).fails("check p.json", 2, &["regions.", "defined by itself"]);
}

#[test]
fn a_table_with_regions_and_moments_equals_its_entries() {
    let regions = json!({ "tip": { "x": 120 }, "top": { "x": [100, 120], "z": 40 } });
    let table = json!({ "regions": regions, "load_cases": [{ "csv": "t.csv", "at": "top" }] });
    let dir = WorkDir::with(&with(problem("lever"), table));
    dir.write(
        "t.csv",
        "case,region,x,y,z,fx,fy,fz,Mx,My,Mz\ntwist,tip,,,,0,0,0,50000,0,0\noffset,,150,40,70,300,0,-1000,,,\n",
    );
    let found = dir.json("evaluate p.json --uniform 1");
    assert_near(&found["case_compliance"][0], 31.604651, 1e-5);
    assert_near(&found["case_compliance"][1], 75.055382, 1e-5);
}

#[test]
fn axles_off_the_deck_carry_nothing() {
    let dir = WorkDir::of_fault("axle-off-the-deck");
    dir.fails("check problem.json", 2, &["run_off"]);
    let resultants = |sweep: &str| {
        dir.write("p.json", dir.text("problem.json").replace("\"count\"", sweep));
        let cases = dir.json("check p.json")["cases"].clone();
        cases
            .as_array()
            .unwrap()
            .iter()
            .map(|case| (number(&case["resultant"][1]) * 1e6).round() / 1e6)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        resultants("\"run_off\": true, \"count\""),
        [&[-10.0; 6][..], &[-20.0; 24], &[-10.0; 6]].concat()
    );

    // A quarter of the patch is on the deck, then all, then three quarters, then none.
    let sweep = json!({ "forces": [{ "at": { "x": [-3, 1], "y": 4 }, "force": [0, -8] }], "move": { "step": [[7.5, 0]], "count": [4], "run_off": true } });
    dir.vary(json!({ "load_cases": [sweep] }));
    let check = dir.json("check p.json");
    assert_eq!((&check["load_cases"], &warnings(&check)[..]), (&json!(3), ""));
    for (case, force) in [-2.0, -8.0, -6.0].into_iter().enumerate() {
        assert_vector(&check["cases"][case]["resultant"], &[0.0, force]);
    }
}

#[test]
fn a_bore_takes_a_moment_and_a_pin_force() {
    let dir = WorkDir::of_fault("no-moment");
    for file in ["problem.json", "couple.json"] {
        assert_vector(
            &dir.json(&format!("check {file}"))["cases"][0]["moment"],
            &[0.0, 0.0, 50000.0],
        );
    }
    dir.fails("check pin-centre.json", 2, &["void", "surface", "about"]);
    let bore = json!({ "surface": { "cylinder": { "from": [100, -1, 20], "to": [100, 21, 20], "radius": 10 } } });
    dir.vary(json!({ "load_cases": [{ "forces": [{ "at": bore, "force": [0, 0, -1000] }] }] }));
    let check = dir.json("check p.json");
    assert_vector(&check["cases"][0]["moment"], &[-10000.0, 100000.0, 0.0]);
    assert_eq!(warnings(&check), "");
}

#[test]
fn a_cell_size_stands_in_for_cell_counts() {
    let dir = WorkDir::with(&with(
        problem("lever"),
        json!({ "domain": { "size": [120, 24, 40], "cell_size": 7 } }),
    ));
    assert_eq!(dir.json("check p.json")["cells"], 18 * 4 * 6);
    assert_eq!(dir.json("check p.json --cells 10x3x5")["cells"], 150);
    assert_near(
        &dir.json("evaluate p.json --uniform 1 --cell-size 4")["case_compliance"][0],
        31.604651,
        1e-5,
    );
    dir.fails("check p.json --cell-size 0", 2, &["--cell-size"]);
}

#[test]
fn case_names_that_look_alike_are_one_case_or_a_warning() {
    let dir = WorkDir::with(&with(problem("lever"), json!({ "load_cases": [{ "csv": "t.csv" }] })));
    let pairs: [[&[u8]; 2]; 5] = [
        [b"a b", "a\u{A0}b".as_bytes()],
        ["f\u{FC}r".as_bytes(), "fu\u{308}r".as_bytes()],
        [b"wind", b"wi\x81nd"],
        [b"wind", b"wind\xFF"],
        [b"B\xC3\xB6e", b"B\xC3\xB6e\xFF"],
    ];
    for [first, second] in pairs {
        dir.write(
            "t.csv",
            [
                b"case,x,y,z,fx,fy,fz\n",
                first,
                b",120,0,0,0,0,1\n",
                second,
                b",120,0,40,0,0,1\n",
            ]
            .concat(),
        );
        let check = dir.json("check p.json");
        assert!(
            check["load_cases"] == 1 || warnings(&check).contains("two cases"),
            "{check}"
        );
    }
}

#[test]
fn a_surface_with_depth_and_a_listed_truss_let_a_load_run_off() {
    let downward = |problem: Value, at: Value, force: Value, step: Value| {
        let sweep = json!({ "forces": [{ "at": at, "force": force }], "move": { "step": [step], "count": [4], "run_off": true } });
        let check = WorkDir::with(&with(problem, json!({ "load_cases": [sweep] }))).json("check p.json");
        check["cases"]
            .as_array()
            .unwrap()
            .iter()
            .map(|case| -numbers(&case["resultant"]).pop().unwrap())
            .collect::<Vec<_>>()
    };
    let wheel = json!({ "surface": { "cylinder": { "from": [100, 12, 35], "to": [100, 12, 45], "radius": 9 } } });
    assert_vector(
        &downward(problem("lever"), wheel, json!([0, 0, -12]), json!([10, 0, 0])).into(),
        &[12.0, 12.0, 6.0],
    );
    let truss = json!({
        "format": 1, "method": "truss", "material": { "young": 1 }, "volume": 1,
        "domain": { "nodes": [[0, 0], [8, 0], [0, 2], [4, 2], [6, 2], [8, 2]] }, "supports": [{ "at": { "y": 0 }, "fix": ["x", "y"] }]
    });
    assert_vector(
        &downward(truss, json!({ "x": [2, 6], "y": 2 }), json!([0, -12]), json!([2, 0])).into(),
        &[12.0, 12.0, 6.0],
    );
}
