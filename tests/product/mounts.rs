//! Springs, hinges, settlements, heat, inertia and inserts, against closed forms and a reference.

use crate::support::{WorkDir, assert_near, assert_warns, number, problem, with};
use serde_json::{Value, json};

const SOLVERS: [&str; 3] = [
    "--backend cpu --solver direct",
    "--backend cpu --solver multigrid",
    "--backend gpu",
];

/// A bar of length 10, section 2 and modulus 100 without Poisson's effect, held at x = 0. It weighs 60.
fn bar(case: Value, more: Value) -> Value {
    let problem = json!({
        "format": 1, "method": "density", "domain": { "size": [10, 1, 2], "cells": [20, 2, 4] },
        "material": { "young": 100, "poisson": 0, "density": 3, "expansion": 0.001 },
        "volume_fraction": 0.5, "filter": { "radius": 0.8 }, "supports": [clamp(0.0)], "load_cases": [case]
    });
    with(problem, more)
}

fn clamp(x: f64) -> Value {
    json!({ "at": { "x": x }, "fix": ["x", "y", "z"] })
}

fn pull(force: f64) -> Value {
    json!([{ "at": { "x": 10 }, "force": [force, 0, 0] }])
}

/// On every solver.
#[track_caller]
fn assert_figures(problem: &Value, figures: &[(&str, f64)], tolerance: f64) {
    let dir = WorkDir::with(problem);
    for solver in SOLVERS {
        let found = dir.json(&format!("evaluate p.json --uniform 1 {solver}"));
        for &(key, value) in figures {
            assert_near(
                found.pointer(key).unwrap_or_else(|| panic!("{key} in {found}")),
                value,
                tolerance,
            );
        }
    }
}

#[test]
fn each_kind_of_case_matches_its_reference() {
    let reference = [16.770679, 6.8204507, 16.795178, 1.0055326, -5642.0486, 0.52355];
    let dir = WorkDir::with(&problem("mounts"));
    for solver in SOLVERS {
        let found = dir.json(&format!("evaluate p.json --uniform 1 {solver}"));
        (0..6).for_each(|case| assert_near(&found["case_compliance"][case], reference[case], 1e-5));
    }
}

#[test]
fn a_bar_on_a_spring_adds_their_flexibilities() {
    let supports = json!([{ "at": { "x": 0 }, "fix": ["y", "z"], "spring": [5, 0, 0] }]);
    let figures = [("/compliance", 16.0 * (0.2 + 0.05)), ("/reactions/0/force/0", -4.0)];
    assert_figures(
        &bar(json!({ "forces": pull(4.0) }), json!({ "supports": supports })),
        &figures,
        1e-6,
    );
}

#[test]
fn a_settled_support_strains_a_bar_and_heat_between_walls_does_too() {
    let walls = json!({ "supports": [clamp(0.0), { "at": { "x": 10 }, "fix": ["x"] }] });
    let settled = bar(
        json!({ "displacements": [{ "at": { "x": 10 }, "x": 0.3 }] }),
        walls.clone(),
    );
    let figures = [
        ("/compliance", -1.8),
        ("/max_stress", 3.0),
        ("/reactions/1/force/0", 6.0),
    ];
    assert_figures(&settled, &figures, 1e-5);
    let rollers = ["x", "y", "z"].map(|axis| json!({ "at": { axis: 0 }, "fix": [axis] }));
    let supports = json!({ "supports": [rollers[0], rollers[1], rollers[2], walls["supports"][1]] });
    let figures = [
        ("/compliance", -5.0),
        ("/max_stress", 5.0),
        ("/reactions/3/force/0", -10.0),
    ];
    assert_figures(&bar(json!({ "temperature": 50 }), supports), &figures, 1e-5);
}

#[test]
fn a_falling_rod_is_strained_only_by_what_holds_it_back() {
    // The force falls off linearly to the free end, and gravity strains nothing.
    let rod = bar(
        json!({ "supports": [], "forces": pull(6.0) }),
        json!({ "gravity": [-9, 0, 0] }),
    );
    assert_figures(&rod, &[("/compliance", 36.0 * 0.05 / 3.0 * (1.0 - 0.25 / 400.0))], 1e-5);
    let mass = json!({ "masses": [{ "at": { "x": 10 }, "mass": 40 }] });
    assert_figures(
        &bar(json!({ "acceleration": [2, 0, 0] }), mass),
        &[("/reactions/0/force/0", -200.0)],
        1e-6,
    );
}

#[test]
fn an_insert_and_a_rigid_length_stiffen_a_bar() {
    let more = json!({ "inserts": [{ "at": { "x": [2, 4] }, "young": 400 }], "rigid": [{ "x": [7, 10] }] });
    let figures = [
        ("/compliance", 16.0 * (5.0 / 200.0 + 2.0 / 800.0)),
        ("/max_stress", 2.0),
    ];
    assert_figures(&bar(json!({ "forces": pull(4.0) }), more), &figures, 1e-5);
}

#[test]
fn the_prop_of_a_cantilever_takes_five_sixteenths_of_a_load_at_its_middle() {
    let slender = json!({
        "domain": { "size": [40, 1], "cells": [320, 8] },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }, { "at": { "x": 40 }, "about": [40, 0.5], "fix": ["y"] }]
    });
    let beam = bar(json!({ "forces": [{ "at": { "x": 20 }, "force": [0, -16] }] }), slender);
    // Shear adds 3 E I / (k G A L²) of the bending's flexibility to both.
    let shear = 0.6 / 1600.0;
    let prop = (5.0 + 8.0 * shear) / (1.0 + shear);
    let figures = [("/reactions/1/force/1", prop), ("/reactions/0/force/1", 16.0 - prop)];
    assert_figures(&beam, &figures, 1e-4);
}

#[test]
fn reactions_balance_the_loads_of_a_run() {
    let mut mounts = problem("mounts");
    mounts["load_cases"].as_array_mut().unwrap().remove(3);
    let dir = WorkDir::with(&mounts);
    assert_warns(&dir.json("run p.json --out r --max-steps 20"), &["limits.stress"]);
    let column = |name: &str| dir.column("r/reactions.csv", name);
    let [cases, x, z, fx, fz, my] = ["case", "x", "z", "fx", "fz", "my"].map(column);
    for (case, load) in [(1.0, 1000.0), (2.0, 1000.0), (3.0, 1000.0), (4.0, 0.0)] {
        let sum = |of: &dyn Fn(usize) -> f64| (0..cases.len()).filter(|&row| cases[row] == case).map(of).sum::<f64>();
        let sums = [
            sum(&|row| fx[row]),
            sum(&|row| fz[row]),
            sum(&|row| my[row] + z[row] * fx[row] - x[row] * fz[row]) / 60.0,
        ];
        let errors = [sums[0], sums[1] - load, sums[2] + load];
        assert!(errors.iter().all(|error| error.abs() < 1e-2), "case {case}: {errors:?}");
    }
    assert_eq!(cases.len(), 8);
}

#[test]
fn a_run_with_every_feature_resumes_to_the_same_bits() {
    let mut mounts = with(problem("mounts"), json!({ "rigid": [{ "x": [55, 65], "z": 30 }] }));
    mounts["load_cases"][0]["move"] = json!({ "step": [[-5, 0, 0]], "count": [9] });
    let dir = WorkDir::with(&mounts);
    for (number, solver) in SOLVERS.iter().enumerate() {
        let run =
            |out: &str, more: &str| dir.json(&format!("run p.json --out {out}{number} --skip-part {solver} {more}"));
        run("a", "--max-steps 8");
        run("b", "--max-steps 4");
        run("b", "--max-steps 8 --resume");
        let [whole, resumed] = ["a", "b"].map(|out| dir.read(&format!("{out}{number}/design.npy")));
        assert!(whole == resumed, "{solver}");
    }
}

#[test]
fn a_bar_of_a_truss_settles_warms_and_rests_on_a_spring() {
    let (root, end) = (json!({ "at": { "x": 0 }, "fix": ["x", "y"] }), json!({ "x": 10 }));
    let (walls, forces) = (
        json!([root, { "at": end, "fix": ["x", "y"] }]),
        json!([{ "at": end, "force": [5, 0] }]),
    );
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "truss", "domain": { "nodes": [[0, 0], [10, 0]], "bars": [[0, 1]] }, "volume": 20,
        "material": { "young": 100, "density": 3, "expansion": 0.001 },
        "load_cases": [
            { "forces": forces, "supports": [root, { "at": end, "fix": ["y"], "spring": [5, 0] }] },
            { "supports": walls, "displacements": [{ "at": end, "x": 0.3 }] },
            { "supports": walls, "temperature": 50 },
            { "supports": [root, { "at": end, "fix": ["y"] }], "acceleration": [2, 0] }
        ]
    }));
    let found = dir.json("evaluate p.json --uniform 2");
    for (case, expected) in [1.0, -1.8, -5.0, 180.0].into_iter().enumerate() {
        assert_near(&found["case_compliance"][case], expected, 1e-9);
    }
}

#[test]
fn a_pin_pushes_on_the_half_of_its_hole_and_a_load_rolls_round_it() {
    let hole = json!({ "cylinder": { "from": [5, 2, -1], "to": [5, 2, 2], "radius": 1 } });
    let case = json!({ "forces": [{ "at": { "surface": hole }, "bearing": [3, 4, 0] }] });
    let more = json!({ "domain": { "size": [10, 4, 1], "cells": [50, 20, 2] }, "void": [hole] });
    let dir = WorkDir::with(&bar(case, more.clone()));
    let found = &dir.json("check p.json")["cases"][0];
    assert_near(&found["resultant"][1], 4.0, 1e-9);
    assert_near(&found["moment"][2], 5.0 * 4.0 - 2.0 * 3.0, 1e-3);
    let rotate = json!({ "axis": "z", "count": 4, "about": [5, 2, 0] });
    let forces = json!([{ "at": { "x": [6.4, 6.8], "y": [1.8, 2.2] }, "force": [0, 1, 0] }]);
    let dir = WorkDir::with(&bar(json!({ "forces": forces, "rotate": rotate }), more));
    for case in dir.json("check p.json")["cases"].as_array().unwrap() {
        let about_origin = 5.0 * number(&case["resultant"][1]) - 2.0 * number(&case["resultant"][0]);
        assert_near(&case["moment"][2], about_origin + 1.6, 1e-6);
    }
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    let hinge = json!({ "at": { "x": 0 }, "about": [0, 0.5, 1], "fix": ["x", "y", "z", "rx", "rz"] });
    let (hot, pulled) = (json!({ "temperature": 5 }), |more| {
        with(json!({ "forces": pull(1.0) }), more)
    });
    let weightless = json!({ "material": { "young": 1, "poisson": 0 } });
    for (case, more, words) in [
        (
            pulled(json!({ "supports": [hinge] })),
            json!({}),
            ["load_cases[0].supports", "rotation about the y axis"],
        ),
        (
            pulled(json!({ "supports": [] })),
            weightless.clone(),
            ["no supports", "\"density\""],
        ),
        (hot.clone(), weightless, ["temperature", "material.expansion"]),
        (hot, json!({ "objective": "worst" }), ["worst", "temperature"]),
        (
            json!({ "displacements": [{ "at": { "x": 10 }, "z": 1 }] }),
            json!({}),
            ["displacements[0]", "no support"],
        ),
    ] {
        WorkDir::with(&bar(case, more)).fails("check p.json", 2, &words);
    }
    let supports = json!([clamp(0.0), { "at": { "x": 10, "y": 0, "z": 0 }, "fix": ["z"] }]);
    let dir = WorkDir::with(&bar(pulled(json!({})), json!({ "supports": supports })));
    assert_warns(&dir.json("check p.json"), &["supports[1]", "single node"]);
}
