//! Limits on stress and displacement.

use crate::support::{WorkDir, assert_near, assert_warns, number, numbers, problem, thinned, with};
use serde_json::{Value, json};

/// The summary of a run that need not meet its limits.
fn run(dir: &WorkDir, flags: &str) -> Value {
    dir.judged(&format!("run p.json {flags}"))
}

fn beam(more: Value) -> Value {
    let beam = json!({
        "format": 1, "method": "density", "domain": { "size": [3, 1], "cells": [60, 20], "thickness": 0.02 },
        "material": { "young": 210e9, "poisson": 0.3, "density": 7850 }, "filter": { "radius": 0.11 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 3, "y": [0.4, 0.6] }, "force": [0, -1e5] }] }]
    });
    with(beam, more)
}

/// The stiffest design is over the limit even with 60% of the material.
#[test]
fn the_l_brackets_exported_part_meets_its_limit() {
    let dir = WorkDir::with(&problem("l-bracket"));
    let summary = dir.json("run p.json --out r");
    let part = &summary["part"];
    assert!(
        summary["limits_met"] == true
            && summary["converged"] == true
            && part["pieces"] == 1
            && number(&part["volume_fraction"]) <= 0.36,
        "{summary}"
    );
    assert!((96.0..=100.0).contains(&number(&part["max_stress"])) && summary["limits"] == part["limits"]);
    let exact = dir.json("evaluate p.json --design r/design.npy --solver direct --part");
    assert_near(&exact["max_stress"], number(&summary["max_stress"]), 1e-4);
    assert_near(&exact["part"]["max_stress"], number(&part["max_stress"]), 1e-3);
    assert!(dir.text("r/design.vti").contains("stress_ratio") && dir.text("r/report.html").contains("governs"));
}

/// Laid out on these cells themselves, it buried its inner corner and took over 0.4.
#[test]
fn finer_cells_make_the_l_bracket_no_heavier() {
    let summary = WorkDir::with(&problem("l-bracket")).json("run p.json --cells 200x200");
    let volume = number(&summary["part"]["volume_fraction"]);
    assert!(summary["limits_met"] == true && volume < 0.38, "{summary}");
}

/// Led by the stresses alone, the noise of the draws leaves a perforated girder. Its volume times its compliance is
/// over 0.036, and an arch's about 0.032, whatever the seed.
#[test]
fn the_span_becomes_a_light_arch_with_few_solves() {
    let summary = WorkDir::with(&problem("span")).json("run p.json");
    let (part, solves) = (&summary["part"], number(&summary["solves"]));
    assert!(part["limits_met"] == true && part["pieces"] == 1, "{summary}");
    let [volume, compliance] = ["volume_fraction", "compliance"].map(|key| number(&part[key]));
    assert!(
        volume < 0.34 && volume * compliance < 0.034 && solves <= 15_000.0,
        "{summary}"
    );
}

#[test]
fn a_deflection_limit_above_the_stiffest_designs_takes_less_material() {
    let stiffest = WorkDir::with(&beam(json!({ "volume_fraction": 0.4 }))).json("run p.json");
    let limit = 1.05 * number(&stiffest["case_displacement"][0]);
    let limits = json!({ "displacement": [{ "at": { "x": 3, "y": [0.4, 0.6] }, "max": limit }] });
    let summary = WorkDir::with(&beam(json!({ "limits": limits }))).json("run p.json");
    assert!(
        number(&summary["volume_fraction"]) < 0.4 && number(&summary["limits"][0]["value"]) <= limit,
        "{summary}"
    );
}

/// The light load could rest on faint cells, and the thinnest members could have gaps.
#[test]
fn a_lightly_loaded_part_is_whole() {
    let light = WorkDir::with(&beam(json!({ "limits": { "stress": 200e6 } })));
    for summary in [
        light.json("run p.json"),
        WorkDir::of_fault("severed-part-limit-met").json("run problem.json"),
    ] {
        assert!(
            summary["limits_met"] == true && summary["part"]["pieces"] == 1,
            "{summary}"
        );
    }
}

#[test]
fn without_the_part_the_verdict_is_the_densities_and_says_so() {
    let dir = WorkDir::with(&beam(json!({ "limits": { "stress": 200e6 } })));
    let summary = dir.json("run p.json --skip-part --stage-steps 100");
    assert_warns(&summary, &["--skip-part", "densities"]);
    assert!(summary["limits_met"] == true && summary["limits"][0]["value"] == summary["max_stress"]);
}

#[test]
fn the_verdict_takes_every_case_whichever_way_they_are_solved() {
    let limits = json!({ "stress": 1, "displacement": [{ "at": { "y": 30 }, "along": "y", "max": 50 }, { "at": { "x": 40, "y": 30 }, "max": 50 }] });
    let sweep = with(thinned("arch", 2), json!({ "limits": limits }));
    let turning =
        json!([{ "forces": [{ "at": { "x": [38, 42], "y": 30 }, "force": [0.3, -1] }], "rotate": { "count": 9 } }]);
    let symmetric = json!({ "limits": { "stress": 1, "displacement": [limits["displacement"][0]] } });
    for problem in [
        sweep.clone(),
        with(sweep.clone(), symmetric),
        with(sweep, json!({ "load_cases": turning })),
    ] {
        let dir = WorkDir::with(&problem);
        let all = dir.json("evaluate p.json --cells 60x30 --uniform 0.7");
        let stresses = numbers(&all["case_stress"]);
        assert_near(
            &all["limits"][0]["value"],
            stresses.iter().copied().fold(0.0, f64::max),
            1e-12,
        );
        // A limit that the largest displacement lies on must find it.
        assert!(number(&all["limits"][1]["value"]) <= 1.000001 * number(&all["max_displacement"]));
        assert_near(&all["limits"][1]["value"], number(&all["max_displacement"]), 0.15);
        // An ignored corner cell breaks the symmetry, and holds no peak.
        let mut lopsided = problem.clone();
        lopsided["limits"]["ignore"] = json!([{ "x": [50, 52], "y": [0, 1] }]);
        dir.write("q.json", lopsided.to_string());
        let plain = dir.json("evaluate q.json --cells 60x30 --uniform 0.7 --solver direct");
        for (own, exact) in all["limits"]
            .as_array()
            .unwrap()
            .iter()
            .zip(plain["limits"].as_array().unwrap())
        {
            assert_near(&own["value"], number(&exact["value"]), 1e-4);
        }
    }
}

#[test]
fn a_point_load_is_warned_of_and_ends_with_status_3_unless_it_is_ignored() {
    let point = json!([{ "forces": [{ "at": { "x": 0.5, "y": 1 }, "force": [0, -9e5] }] }]);
    let dir = WorkDir::with(&beam(json!({ "load_cases": point, "limits": { "stress": 200e6 } })));
    assert_warns(&dir.json("check p.json"), &["limits.ignore", "no design can meet"]);
    let summary = run(&dir, "--stage-steps 40 --out r");
    assert_warns(&summary, &["not met", "limits.ignore", "in case"]);
    assert!(summary["limits_met"] == false && dir.path("r/design.npy").exists());
    let ignored = json!({ "stress": 200e6, "ignore": [{ "x": [0.3, 0.7], "y": [0.8, 1] }] });
    dir.write(
        "q.json",
        beam(json!({ "load_cases": point, "limits": ignored })).to_string(),
    );
    let stress = |file: &str| number(&dir.json(&format!("evaluate {file} --uniform 1"))["max_stress"]);
    assert!(stress("q.json") < 0.6 * stress("p.json"));
    dir.write(
        "q.json",
        beam(json!({ "limits": { "stress": 2e7, "displacement": [{ "at": { "x": 3 }, "max": 1e-4 }] } })).to_string(),
    );
    let check = dir.json("check q.json");
    ["stress", "displacement"]
        .iter()
        .for_each(|what| assert_warns(&check, &["every cell solid", what]));
}

#[test]
fn limits_go_with_other_features_resume_exactly_and_step_alike_on_a_gpu() {
    let moving = json!([{ "forces": [{ "at": { "x": [1, 1.3], "y": 1 }, "force": [0, -5e4] }], "move": { "step": [[0.1, 0]], "count": [18] } }]);
    let tip = json!([{ "at": { "x": 3, "y": 1 }, "along": "y", "max": 0.004 }]);
    let variants = [
        json!({ "limits": { "stress": 150e6, "displacement": tip }, "gravity": [0, -9.81], "mirror": ["y"] }),
        json!({ "limits": { "displacement": tip }, "compliance_limit": 150 }),
        json!({ "limits": { "stress": 150e6 }, "volume_fraction": 0.5, "projection": false }),
    ];
    for variant in variants {
        let dir = WorkDir::with(&with(
            beam(json!({ "load_cases": moving, "solid": [{ "y": [0.95, 1] }] })),
            variant.clone(),
        ));
        let flags = "--levels 2 --stage-steps 30 --backend cpu";
        let whole = run(&dir, &format!("{flags} --out whole"));
        for steps in [10, 40, 100_000] {
            run(&dir, &format!("{flags} --max-steps {steps} --resume --out pieces"));
        }
        assert!(
            dir.read("whole/design.npy") == dir.read("pieces/design.npy"),
            "{variant}"
        );
        assert!(whole["limits_met"] == true || variant["projection"] == false, "{whole}");
        let compliance = |backend: &str| {
            run(
                &dir,
                &format!("--cells 30x20 --max-steps 4 --skip-part --solver-tolerance 1e-9 --backend {backend}"),
            )["compliance"]
                .clone()
        };
        assert_near(&compliance("gpu"), number(&compliance("cpu")), 1e-2);
    }
}

#[test]
fn mistakes_in_limits_name_their_place() {
    let mistakes = [
        (json!({ "limits": { "stress": 0 } }), "limits.stress"),
        (json!({ "limits": { "stres": 1 } }), "Did you mean"),
        (json!({ "limits": {} }), "volume_fraction"),
        (
            json!({ "limits": { "stress": 1, "ignore": [{ "x": 9 }] } }),
            "limits.ignore[0]",
        ),
        (
            json!({ "limits": { "displacement": [{ "at": { "x": 0 }, "max": 1 }] } }),
            "hold every node",
        ),
        (
            json!({ "limits": { "displacement": [{ "at": { "x": 3 }, "along": "z", "max": 1 }] } }),
            "along",
        ),
        (
            json!({ "limits": { "stress": 1 }, "projection": { "robust": 0.1 } }),
            "projection.robust",
        ),
        (json!({ "limits": { "stress": 1 }, "least_area": 1 }), "least_area"),
    ];
    for (mistake, word) in mistakes {
        WorkDir::with(&beam(mistake)).fails("check p.json", 2, &[word]);
    }
}

/// The weights are Haftka and Gürdal's.
#[test]
fn the_ten_bar_truss_has_its_published_weights() {
    let both = problem("ten-bar");
    for (problem, weight) in [
        (with(both.clone(), json!({ "limits": { "stress": 25000 } })), 1593.2),
        (both, 5060.85),
    ] {
        let summary = WorkDir::with(&problem).json("run p.json");
        assert_near(&summary["mass"], weight, 5e-3);
        assert!(summary["limits_met"] == true && number(&summary["volume_lower_bound"]) <= number(&summary["volume"]));
    }
}

/// The least volume is He, Gilbert and Song's.
#[test]
fn both_bounds_of_the_published_cantilever_truss_are_tight() {
    const VOLUME: f64 = 70.747261;
    let cantilever = json!({
        "format": 1, "method": "truss", "domain": { "size": [20, 10], "cells": [20, 10] }, "material": { "young": 1 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }], "load_cases": [{ "forces": [{ "at": { "x": 20, "y": 5 }, "force": [0, -1] }] }]
    });
    let lightest = WorkDir::with(&with(cantilever.clone(), json!({ "limits": { "stress": 1 } }))).json("run p.json");
    assert_near(&lightest["volume_lower_bound"], VOLUME, 2e-4);
    assert_near(&lightest["volume"], VOLUME, 2e-3);
    let stiffest = WorkDir::with(&with(cantilever, json!({ "volume": 1 }))).json("run p.json");
    assert!(
        (1.0 - 5e-4..=1.0 + 1e-7).contains(&(number(&stiffest["lower_bound"]) / VOLUME.powi(2))),
        "{stiffest}"
    );
}
