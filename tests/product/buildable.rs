//! Projection, MMA, RAMP, standing loads, the worst case, least material and extrusion.

use crate::support::{WorkDir, assert_near, example, number, numbers, thinned, with};
use serde_json::{Value, json};

fn run(name: &str, changes: Value, flags: &str) -> Value {
    WorkDir::with(&with(example(name), changes)).json(&format!("run p.json {flags}"))
}

#[test]
fn projection_gives_a_crisp_part_that_carries_every_load() {
    for projection in [json!({}), json!({ "robust": 0.1 })] {
        let summary = run("arch", json!({ "projection": projection }), "");
        assert!(
            number(&summary["greyness"]) < 0.05 && summary["warnings"] == json!([]),
            "{projection}"
        );
        // The smooth solid has no stairs and no grey cells, so it is somewhat stiffer.
        let ratio = number(&summary["part"]["compliance"]) / number(&summary["compliance"]);
        assert!((0.9..=1.0).contains(&ratio), "{projection}: {ratio}");
        assert_near(&summary["volume_fraction"], 0.3, 1e-4);
    }
}

#[test]
fn mma_takes_steps_of_its_own_and_comes_within_two_percent_of_the_optimality_criteria() {
    for name in ["arch", "steel-bracket", "tower"] {
        let dir = WorkDir::new();
        let [oc, mma] =
            ["oc", "mma"].map(|update| dir.json(&format!("run example:{name} --update {update} --out {update}")));
        assert_near(&mma["compliance"], number(&oc["compliance"]), 0.02);
        let [oc, mma] = ["oc", "mma"].map(|update| dir.column(&format!("{update}/history.csv"), "compliance"));
        // In the first steps both go as far as the move limit lets them.
        let apart = oc
            .iter()
            .zip(&mma)
            .map(|(oc, mma)| (oc / mma - 1.0).abs())
            .fold(0.0, f64::max);
        assert!(oc[0] == mma[0] && apart > 1e-3, "{name}: {apart}");
    }
}

#[test]
fn ramp_has_its_documented_modulus() {
    let compliance = |interpolation, density| {
        let dir = WorkDir::with(&with(example("cantilever"), json!({ "interpolation": interpolation })));
        dir.json(&format!("evaluate p.json --cells 8x4x4 --uniform {density}"))["compliance"].clone()
    };
    assert_near(
        &compliance("ramp", 0.25),
        number(&compliance("simp", 1.0)) * (1.0 + 6.0 * 0.75) / 0.25,
        1e-4,
    );
}

#[test]
fn permanent_forces_are_the_same_as_adding_them_to_each_case() {
    for (name, x, design) in [("arch", 40.0, "--uniform 0.5"), ("box-truss", 5.0, "--uniform 0.01")] {
        let dead = json!({ "at": { "y": 4 }, "force": [0.5, -3] });
        let live = |n: usize| json!({ "at": { "x": x + (n % 2) as f64, "y": 3 }, "force": [(n as f64).cos(), (n as f64).sin()] });
        let shared = json!({ "permanent_forces": [dead], "load_cases": (0..16).map(|n| json!({ "forces": [live(n)] })).collect::<Vec<_>>() });
        let listed = json!({ "load_cases": (0..16).map(|n| json!({ "forces": [live(n), dead] })).collect::<Vec<_>>() });
        let [shared, listed] = [shared, listed].map(|changes| {
            let dir = WorkDir::with(&with(example(name), changes));
            // The same seed draws the same signs, so even the sampled steps must agree.
            dir.json("run p.json --algorithm stochastic --max-steps 3 --out r");
            (
                dir.json(&format!("evaluate p.json {design}")),
                dir.column("r/history.csv", "compliance"),
            )
        });
        numbers(&listed.0["case_compliance"])
            .into_iter()
            .enumerate()
            .for_each(|(case, value)| assert_near(&shared.0["case_compliance"][case], value, 1e-7));
        shared
            .1
            .into_iter()
            .zip(listed.1)
            .for_each(|(shared, listed)| assert_near(&shared.into(), listed, 1e-4));
    }
}

#[test]
fn a_hanging_bar_has_its_closed_form_compliance() {
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "domain": { "size": [0.5, 0.4, 10], "cells": [2, 1, 50] }, "volume_fraction": 1,
        "material": { "young": 200, "poisson": 0, "density": 3 }, "gravity": [0, 0, -2], "supports": [{ "at": { "z": 10 }, "fix": ["x", "y", "z"] }]
    }));
    // (ρg)² A L³ / 3E, less the known error of 50 linear elements.
    let exact = 36.0 * 0.2 * 1000.0 / 600.0 * (1.0 - 0.25 / 2500.0);
    for backend in ["cpu", "gpu"] {
        assert_near(
            &dir.json(&format!("evaluate p.json --uniform 1 --backend {backend}"))["compliance"],
            exact,
            1e-7,
        );
        assert_near(
            &dir.json(&format!("evaluate p.json --uniform 0.5 --backend {backend}"))["compliance"],
            exact * 0.25 / 0.125,
            1e-6,
        );
    }
}

#[test]
fn a_bridge_under_its_own_weight_becomes_an_arch_with_nothing_afloat() {
    let dir = WorkDir::new();
    dir.json("run example:self-weight --out r");
    let design = dir.densities("r/design.npy");
    let underside = |i: usize| {
        design[i * 60..][..60]
            .iter()
            .position(|&density| density > 0.05)
            .unwrap()
    };
    assert!(
        underside(2) == 0 && underside(30) < underside(60) && underside(60) < underside(120) && underside(120) > 45
    );
    // Every trace of material lies within the filter's reach of a real member.
    let near_member = |i: usize, j: usize| {
        (i.saturating_sub(5)..240.min(i + 6)).any(|i| {
            design[i * 60..][j.saturating_sub(5)..60.min(j + 6)]
                .iter()
                .any(|&density| density > 0.3)
        })
    };
    assert!((0..design.len()).all(|cell| design[cell] < 0.05 || near_member(cell / 60, cell % 60)));
}

#[test]
fn the_worst_case_design_lowers_the_largest_compliance_with_few_solves() {
    for name in ["arch", "steel-bracket", "box-truss", "tower"] {
        let weighted = run(name, json!({}), "");
        let worst = run(name, json!({ "objective": "worst" }), "");
        assert!(
            number(&worst["max_compliance"]) < number(&weighted["max_compliance"])
                && number(&worst["compliance"]) > number(&weighted["compliance"]),
            "{name}"
        );
        assert!(number(&worst["solves"]) <= 12.0 * number(&worst["steps"]));
    }
}

#[test]
fn the_worst_case_of_three_bars_is_that_of_a_search_over_all_designs() {
    let problem = example("three-bar");
    let loads: Vec<Vec<f64>> = problem["load_cases"]
        .as_array()
        .unwrap()
        .iter()
        .map(|case| numbers(&case["forces"][0]["force"]))
        .collect();
    let worst = |shares: [f64; 3]| {
        let [mut xx, mut xy, mut yy] = [0.0; 3];
        for (share, rise) in shares.into_iter().zip([-1.0, -0.2, 0.6]) {
            let stiffness = 0.1 * share / (1.0f64 + rise * rise).powi(2);
            [xx, xy, yy] = [xx + stiffness, xy + stiffness * rise, yy + stiffness * rise * rise];
        }
        loads
            .iter()
            .map(|f| (yy * f[0] * f[0] - 2.0 * xy * f[0] * f[1] + xx * f[1] * f[1]) / (xx * yy - xy * xy))
            .fold(0.0, f64::max)
    };
    let designs = (1..1000)
        .flat_map(|a| (1..=1000 - a).map(move |b| [a, b, 1000 - a - b].map(|share| f64::from(share) / 1000.0)));
    let best = designs.map(worst).fold(f64::INFINITY, f64::min);
    for flags in ["", "--algorithm standard"] {
        let summary = run("three-bar", json!({ "objective": "worst" }), flags);
        assert_near(&summary["max_compliance"], best, 0.003);
        assert!(number(&summary["max_lower_bound"]) <= best);
    }
}

#[test]
fn asking_for_a_compliance_returns_the_volume_that_gave_it() {
    for (name, key) in [
        ("arch", "volume_fraction"),
        ("steel-bracket", "volume_fraction"),
        ("box-truss", "volume"),
    ] {
        let limited = run(name, json!({}), "");
        let least = run(
            name,
            json!({ key: null, "compliance_limit": limited["compliance"] }),
            "",
        );
        assert_near(&least[key], number(&limited[key]), 0.02);
        assert!(number(&least["compliance"]) <= number(&limited["compliance"]));
    }
}

#[test]
fn an_extruded_design_has_a_constant_section() {
    let dir = WorkDir::with(&with(example("steel-bracket"), json!({ "extrude": "y" })));
    assert_near(
        &dir.json("run p.json --max-steps 40 --out r")["volume_fraction"],
        0.25,
        1e-6,
    );
    let design = dir.densities("r/design.npy");
    assert!(
        design
            .chunks(13 * 17)
            .all(|plane| plane.chunks(17).all(|row| row == &plane[..17]))
            && design.iter().filter(|&&density| density > 0.8).count() > 0
    );
}

#[test]
fn all_features_at_once_go_alike_on_both_backends_and_resume() {
    let changes = json!({
        "projection": { "sharpness": [1, 4] }, "interpolation": "ramp", "objective": "worst", "extrude": "y", "gravity": [0, 0, -1],
        "material": { "young": 1, "poisson": 0.3, "density": 0.001 }, "permanent_forces": [{ "at": { "z": 1 }, "force": [0, 0, -1] }],
        "volume_fraction": null, "compliance_limit": 2000, "optimizer": { "update": "mma", "stage_steps": 3 }
    });
    let dir = WorkDir::with(&with(thinned("bridge-quarter", 3), changes));
    let run = "run p.json --cells 25x5x10";
    let cpu = dir.json(&format!("{run} --backend cpu --out whole"));
    assert_near(
        &dir.json(&format!("{run} --backend gpu --out gpu"))["volume_fraction"],
        number(&cpu["volume_fraction"]),
        0.02,
    );
    dir.json(&format!("{run} --backend cpu --max-steps 7 --out pieces"));
    dir.json(&format!("{run} --backend cpu --resume --out pieces"));
    assert!(dir.read("whole/design.npy") == dir.read("pieces/design.npy"));
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let faults: [(&str, Value, &[&str]); 6] = [
        ("box-truss", json!({ "projection": {} }), &["projection", "truss"]),
        (
            "box-truss",
            json!({ "gravity": [0, -1] }),
            &["gravity", "material.density"],
        ),
        ("arch", json!({ "gravity": [0, -1] }), &["gravity", "material.density"]),
        (
            "arch",
            json!({ "compliance_limit": 70 }),
            &["volume_fraction", "compliance_limit"],
        ),
        (
            "arch",
            json!({ "projection": {}, "filter": null }),
            &["projection", "filter"],
        ),
        (
            "steel-bracket",
            json!({ "compliance_limit": 0.1, "volume_fraction": null }),
            &["compliance_limit", "even a full domain"],
        ),
    ];
    faults
        .into_iter()
        .for_each(|(name, changes, words)| WorkDir::with(&with(example(name), changes)).fails("run p.json", 2, words));
}

#[test]
fn two_worst_cases_of_a_truss_do_not_swing_for_ever() {
    let load = |y: u8, force: [f64; 2]| json!({ "forces": [{ "at": { "x": 1, "y": y }, "force": force }] });
    let changes = json!({
        "domain": { "size": [1, 3], "cells": [1, 3] }, "objective": "worst", "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [load(2, [-0.21, -1.56]), load(3, [-1.78, 0.12])]
    });
    let summary = run("box-truss", changes, "");
    assert_near(&summary["max_compliance"], number(&summary["max_lower_bound"]), 0.01);
}

#[test]
fn a_design_that_falls_apart_says_so() {
    let changes = json!({
        "domain": { "size": [12, 6], "cells": [12, 6] }, "filter": { "radius": 1.5 }, "projection": { "robust": 0.2 }, "solid": [],
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }], "load_cases": [{ "forces": [{ "at": { "x": 12 }, "force": [0, -1] }] }]
    });
    assert!(
        run("arch", changes, "--algorithm standard")["warnings"]
            .to_string()
            .contains("rests on empty cells")
    );
}
