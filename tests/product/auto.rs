//! The default algorithm, and many load cases.

use crate::support::{WorkDir, assert_near, example, number, with};
use serde_json::json;

#[test]
fn low_rank_is_solved_exactly_and_beats_the_reference_on_the_box() {
    let summary = WorkDir::new().json("run example:box --out r");
    assert_eq!(number(&summary["solves"]), 6.0 * number(&summary["steps"]));
    // The reference program's `standard` reaches 19.137 in 1,572 steps of 108 solves.
    assert!(number(&summary["compliance"]) < 1.003 * 19.137 && number(&summary["solves"]) < 1572.0 * 108.0 / 50.0);
    assert_near(&summary["volume_fraction"], 0.3, 1e-6);
}

#[test]
fn sampling_comes_close_to_the_reference_on_the_arch() {
    let summary = WorkDir::new().json("run example:arch --out r");
    assert!(number(&summary["compliance"]) < 1.03 * 70.036 && number(&summary["solves"]) < 531.0 * 6.0 / 2.0);
}

#[test]
fn the_samples_follow_the_noise_unless_their_number_is_given() {
    let dir = WorkDir::new();
    let samples = |flags: &str| {
        dir.json(&format!("run example:arch --skip-part {flags} --out r"));
        let solves = dir.column("r/history.csv", "solves");
        solves.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()
    };
    let adapted = samples("");
    assert!(adapted[..20].iter().all(|&count| count == 2.0) && adapted.iter().all(|count| (2.0..=6.0).contains(count)));
    assert!(adapted[adapted.len() - 1] > 3.0, "{adapted:?}");
    let whole = dir.read("r/design.npy");
    let changed = adapted.iter().position(|&count| count > 2.0).unwrap();
    for steps in [changed + 1, changed + 2, changed + 9] {
        dir.json(&format!(
            "run example:arch --skip-part --max-steps {steps} --resume --out pieces"
        ));
    }
    dir.json("run example:arch --skip-part --resume --out pieces");
    assert!(whole == dir.read("pieces/design.npy"));
    for given in [3.0, 6.0] {
        assert!(
            samples(&format!("--samples {given}"))
                .iter()
                .all(|&count| count == given)
        );
    }
}

/// The loads lean to one side, so no case is the image of another.
#[test]
fn sampling_under_two_mirrors_ends_as_stiff_as_solving_every_case() {
    let pad = |x: [u32; 2], y: [u32; 2]| json!({ "at": { "x": x, "y": y, "z": 0 }, "fix": ["x", "y", "z"] });
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "domain": { "size": [20, 14, 6], "cells": [20, 14, 6] }, "mirror": ["x", "y"],
        "material": { "young": 1, "poisson": 0.3 }, "volume_fraction": 0.35, "filter": { "radius": 1.6 }, "solid": [{ "z": [5, 6] }],
        "supports": [pad([0, 2], [0, 2]), pad([0, 2], [12, 14]), pad([18, 20], [0, 2]), pad([18, 20], [12, 14])],
        "load_cases": [{
            "forces": [{ "at": { "x": [1, 3], "y": [1, 3], "z": 6 }, "force": [0.2, 0.1, -1] }],
            "move": { "step": [[4, 0, 0], [0, 5, 0]], "count": [5, 3] }
        }]
    }));
    let [exact, sampled] = ["--samples 15", ""].map(|flag| dir.json(&format!("run p.json --skip-part {flag} --out r")));
    assert!(
        number(&sampled["compliance"]) < 1.01 * number(&exact["compliance"]),
        "{sampled} {exact}"
    );
    assert!(
        number(&sampled["solves"]) < 4.5 * number(&sampled["steps"]),
        "{sampled}"
    );
}

#[test]
fn loose_solves_in_sampled_steps_cost_no_stiffness() {
    let dir = WorkDir::new();
    let [loose, tight] =
        ["", "--solver-tolerance 1e-9"].map(|flag| dir.json(&format!("run example:arch {flag} --out r")));
    assert_near(&loose["compliance"], number(&tight["compliance"]), 3e-3);
    assert!(2.0 * number(&loose["cg_iterations"]) < number(&tight["cg_iterations"]));
}

#[test]
fn combined_cases_agree_with_cases_solved_one_by_one() {
    let at = |x: f64, force: [f64; 2]| json!({ "forces": [{ "at": { "x": x, "y": 17.5 }, "force": force }] });
    let cases: Vec<_> = (0..14)
        .map(|n| at([30.0, 77.3][n % 2], [(n as f64).sin(), (n as f64).cos()]))
        .chain([at(100.0, [1e-6, 0.0])])
        .collect();
    let dir = WorkDir::with(&with(example("arch"), json!({ "load_cases": cases })));
    let together = dir.json("run p.json --max-steps 30 --out r");
    assert_eq!(together["load_rank"], 5);
    for case in [0, 5, 14] {
        dir.write(
            "one.json",
            with(example("arch"), json!({ "load_cases": [cases[case]] })).to_string(),
        );
        assert_near(
            &together["case_compliance"][case],
            number(&dir.json("evaluate one.json --design r/design.npy")["compliance"]),
            1e-8,
        );
    }
}

#[test]
fn an_estimate_stands_under_a_key_of_its_own() {
    let dir = WorkDir::new();
    let summary = dir.json("run example:arch --max-steps 20 --estimate --out r");
    let estimate = &summary["compliance_estimate"];
    let exact = number(&dir.json("evaluate example:arch --design r/design.npy")["compliance"]);
    assert!(summary.get("compliance").is_none() && estimate["solves"] == 64);
    assert!(
        (number(&estimate["value"]) - exact).abs() < number(&estimate["high"]) - number(&estimate["low"]),
        "{estimate} {exact}"
    );
}

#[test]
fn a_hundred_thousand_cases_pass_the_check() {
    let sweep = json!([{ "forces": [{ "at": { "x": 5, "y": 0.01, "z": 1 }, "force": [0, 0, -1] }], "move": { "step": [[0.09, 0, 0], [0, 0.199, 0]], "count": [1000, 100] } }]);
    let check = WorkDir::with(&with(example("bridge"), json!({ "load_cases": sweep }))).json("check p.json");
    // The deck nodes from x = 5 to 95.
    assert_eq!(
        (&check["load_cases"], &check["load_rank"]),
        (&json!(100_000), &json!(91 * 21))
    );
}
