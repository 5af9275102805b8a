//! Actions and combinations, against references and against lists of all their patterns.

use crate::support::{WorkDir, assert_near, assert_warns, number, numbers, problem, with};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

#[test]
fn two_spans_match_the_reference_from_all_their_patterns() {
    let dir = WorkDir::with(&problem("two-spans"));
    let check = dir.json("check p.json");
    assert_eq!([&check["patterns"], &check["load_cases"]], [&json!(1152.0), &json!(2)]);
    assert_near(&check["patterns_log2"], 1152f64.log2(), 1e-12);
    for backend in ["cpu", "gpu"] {
        let found = dir.json(&format!("evaluate p.json --uniform 1 --backend {backend}"));
        assert_near(&found["case_compliance"][0], 0.246_406_65, 1e-6);
        assert_near(&found["case_compliance"][1], 0.070_989_912, 1e-6);
        assert_near(&found["case_stress"][0], 6248.009, 1e-4);
        assert_near(&found["case_displacement"][1], 3.465_398_9e-4, 1e-5);
        assert_eq!(
            [&found["limits"][0]["case"], &found["limits"][1]["case"]],
            ["ultimate", "service"]
        );
    }
}

/// The sum of some cases, each times its factor.
fn summed(parts: &[(&Value, f64)], dim: usize) -> Value {
    let (mut forces, mut acceleration, mut temperature) = (Vec::new(), vec![0.0; dim], 0.0);
    for &(case, factor) in parts {
        for force in case["forces"].as_array().unwrap() {
            let scaled: Vec<f64> = numbers(&force["force"]).iter().map(|part| factor * part).collect();
            forces.push(json!({ "at": force["at"], "force": scaled }));
        }
        (0..dim).for_each(|axis| acceleration[axis] += factor * case["acceleration"][axis].as_f64().unwrap_or(0.0));
        temperature += factor * case["temperature"].as_f64().unwrap_or(0.0);
    }
    let has_mass = acceleration.iter().any(|&part| part != 0.0);
    let others = json!({ "acceleration": has_mass.then_some(acceleration), "temperature": (temperature != 0.0).then_some(temperature) });
    with(json!({ "forces": forces }), others)
}

/// Every pattern of a combination as a load case. Its actions must not have sweeps.
pub fn patterns(problem: &Value, combination: usize) -> Vec<Value> {
    let mut all: Vec<Vec<(&Value, f64)>> = vec![Vec::new()];
    for (name, factors) in problem["combinations"][combination]["factors"].as_object().unwrap() {
        let (kind, cases) = problem["actions"][name].as_object().unwrap().iter().next().unwrap();
        let cases = cases.as_array().unwrap();
        let is_allowed = |bits: &usize| match &kind[..] {
            "all_of" => bits.count_ones() as usize == cases.len(),
            "one_of" => bits.count_ones() == 1,
            _ => true,
        };
        let mut longer = Vec::new();
        for factor in factors.as_f64().map_or_else(|| numbers(factors), |own| vec![own]) {
            for bits in (0..1 << cases.len()).filter(is_allowed) {
                let own: Vec<_> = (0..cases.len())
                    .filter(|case| bits >> case & 1 == 1)
                    .map(|case| (&cases[case], factor))
                    .collect();
                longer.extend(all.iter().map(|before| [&before[..], &own].concat()));
            }
        }
        all = longer;
    }
    all.iter()
        .map(|parts| summed(parts, problem["domain"]["size"].as_array().unwrap().len()))
        .collect()
}

/// The problem with those in place of its combinations.
pub fn listed(problem: &Value, combination: usize) -> Value {
    with(
        problem.clone(),
        json!({ "actions": null, "combinations": null, "load_cases": patterns(problem, combination) }),
    )
}

/// A block of 6 by 2 on two supports, whose loads are on stretches of its top.
pub fn random_problem(seed: u64, dim: usize, is_truss: bool) -> Value {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut vector = |size: f64| Value::from_iter((0..dim).map(|_| size * random.random_range(-1.0..1.0)));
    let mut cases = |count: usize| -> Value {
        let case = |_| {
            let (from, force) = ((3.0 + number(&vector(2.9)[0])).floor(), vector(1.0));
            json!({ "forces": [{ "at": { "x": [from, from + 1.0], "y": 2 }, "force": force }] })
        };
        (0..count).map(case).collect()
    };
    let (mut dead, lorry, mut crowd) = (cases(2), cases(3), cases(4));
    dead[0]["acceleration"] = vector(0.1);
    if !is_truss && seed % 2 == 1 {
        crowd[1]["temperature"] = 1.into();
    }
    let (all, across) = (&["x", "y", "z"][..dim], &["y", "z"][..dim - 1]);
    let mut domain = json!({ "size": &[6, 2, 1][..dim], "cells": &[24, 8, 4][..dim] });
    if is_truss {
        domain = with(domain, json!({ "cells": &[6, 2, 1][..dim], "level": 2 }));
    }
    json!({
        "format": 1,
        "method": if is_truss { "truss" } else { "density" },
        "domain": domain,
        "material": if is_truss { json!({ "young": 1000, "density": 1 }) } else { json!({ "young": 1000, "poisson": 0.3, "density": 1, "expansion": 1e-3 }) },
        "supports": [{ "at": { "x": 0 }, "fix": all }, { "at": { "x": [5, 6], "y": 0 }, "fix": across }],
        "gravity": vector(0.02),
        "actions": { "dead": { "all_of": dead }, "lorry": { "one_of": lorry }, "crowd": { "any_of": crowd } },
        "combinations": [
            { "factors": { "dead": [0.9, 1.35], "lorry": 1.5, "crowd": 1.2 }, "limits": ["stress"] },
            { "factors": { "dead": 1, "crowd": [-0.5, 2] }, "limits": ["displacement"], "weight": 3 }
        ],
        "limits": { "stress": 20, "displacement": [{ "at": { "x": 3, "y": 2 }, "max": 0.03 }] }
    })
}

fn largest(values: &Value) -> f64 {
    numbers(values).into_iter().fold(f64::MIN, f64::max)
}

/// The rows for the extremes of each support's force, against the rows of all patterns.
fn assert_extreme_reactions(found: &Value, combination: usize, all: &Value) {
    let (rows, mut compared) = (all.as_array().unwrap(), 0);
    let size = rows.iter().map(|row| largest(&row["force"]).abs()).fold(0.0, f64::max);
    for row in found
        .as_array()
        .unwrap()
        .iter()
        .filter(|row| row["case"] == combination)
    {
        let (end, part) = row["extreme"].as_str().unwrap().split_once(' ').unwrap();
        let (key, axis) = (
            if part.starts_with('f') { "force" } else { "moment" },
            "xyz".find(&part[1..]).unwrap(),
        );
        let value = |row: &Value| {
            *numbers(&row[key]).iter().take(axis + 1).next_back().unwrap() * if end == "max" { 1.0 } else { -1.0 }
        };
        let extreme = rows
            .iter()
            .filter(|own| own["support"] == row["support"])
            .map(value)
            .fold(f64::MIN, f64::max);
        assert!((value(row) - extreme).abs() < 1e-4 * size, "{row} against {extreme}");
        compared += 1;
    }
    assert!(compared >= 12);
}

fn assert_as_listed(problem: &Value, flags: &str, key: Option<&str>) {
    let of = |problem: &Value| {
        let all = WorkDir::with(problem).json(&format!("evaluate p.json --backend cpu {flags}"));
        key.map_or(all.clone(), |key| all[key].clone())
    };
    let found = of(problem);
    for combination in 0..2 {
        let all = of(&listed(problem, combination));
        assert_near(&found["case_compliance"][combination], number(&all["compliance"]), 1e-5);
        assert_near(
            &found["case_displacement"][combination],
            largest(&all["case_displacement"]),
            1e-4,
        );
        // A part's submodels are for the pattern that governs before them.
        let tolerance = key.map_or(1e-4, |_| 0.02);
        if key.is_none() || combination == 0 {
            assert_near(
                &found["case_stress"][combination],
                largest(&all["case_stress"]),
                tolerance,
            );
        }
        assert_near(
            &found["limits"][combination]["value"],
            number(&all["limits"][combination]["value"]),
            tolerance,
        );
        if key.is_none() {
            assert_extreme_reactions(&found["reactions"], combination, &all["reactions"]);
        }
    }
}

#[test]
fn random_actions_on_grids_give_what_the_list_of_their_patterns_gives() {
    for seed in 0..8 {
        assert_as_listed(
            &random_problem(seed, 2 + seed as usize / 6, false),
            "--uniform 0.8",
            None,
        );
    }
}

#[test]
fn random_actions_on_a_part_give_what_the_list_of_their_patterns_gives() {
    for seed in 10..14 {
        let hole = json!({ "void": [{ "sphere": { "centre": [2.5, 1], "radius": 0.7 } }] });
        assert_as_listed(
            &with(random_problem(seed, 2, false), hole),
            "--uniform 1 --part",
            Some("part"),
        );
    }
}

/// The hottest place is in a thin member under some of these loads, and in a thick one under others.
#[test]
fn the_pattern_of_a_parts_verdict_gives_its_stress() {
    let load =
        |x: f64, force: f64| json!({ "forces": [{ "at": { "x": [x, x + 0.5], "y": 2 }, "force": [0, -force] }] });
    for force in [3.0, 10.0, 30.0, 100.0] {
        let problem = with(
            random_problem(0, 2, false),
            json!({
                "domain": { "size": [6, 2], "cells": [60, 20] },
                "void": [{ "x": [0.5, 2.5], "y": [0.6, 1.88] }],
                "actions": { "lorry": { "one_of": [load(1.2, 1.0), load(3.5, force), load(4.0, force)] } },
                "combinations": [{ "factors": { "lorry": 1 } }]
            }),
        );
        let [ours, all] = [problem.clone(), listed(&problem, 0)]
            .map(|own| WorkDir::with(&own).json("evaluate p.json --uniform 1 --part --backend cpu")["part"].clone());
        assert_near(&ours["max_stress"], number(&all["max_stress"]), 1e-3);
        let number_in = |name: &Value| name.as_str().unwrap().matches(char::is_numeric).collect::<String>();
        assert_eq!(
            number_in(&ours["max_stress_pattern"]["loads"][0]["name"]),
            number_in(&all["max_stress_case"])
        );
    }
}

#[test]
fn a_truss_buckles_in_the_worst_of_its_patterns_and_has_their_extreme_forces() {
    for (seed, area, section) in [
        (1, 1e-2, json!("rod")),
        (2, 30.0, json!({ "tube": 200 })),
        (3, 30.0, json!({ "tube": 200 })),
    ] {
        let limits = json!({ "tension": 3, "compression": 2, "buckling": 2 });
        let mut ours = with(
            random_problem(seed, 2 + seed as usize % 2, true),
            json!({ "section": section, "limits": limits }),
        );
        ours["combinations"].as_array_mut().unwrap().truncate(1);
        ours["combinations"][0].as_object_mut().unwrap().remove("limits");
        let [ours, all] = [ours.clone(), with(listed(&ours, 0), json!({ "limits": limits }))]
            .map(|problem| WorkDir::with(&problem).json(&format!("evaluate p.json --uniform {area}")));
        (0..3).for_each(|limit| {
            assert_near(
                &ours["limits"][limit]["value"],
                number(&all["limits"][limit]["value"]),
                1e-5,
            )
        });
    }
}

#[test]
fn random_actions_on_trusses_give_what_the_list_of_their_patterns_gives() {
    for seed in 0..8 {
        assert_as_listed(
            &random_problem(seed, 2 + seed as usize / 6, true),
            "--uniform 0.1",
            None,
        );
    }
}

#[test]
fn the_search_finds_the_pattern_that_buckles_first() {
    for seed in 20..24 {
        let mut problem = with(
            random_problem(seed, 2, false),
            json!({ "limits": null, "volume_fraction": 0.5, "void": [{ "x": [1, 5], "y": [0.25, 1.75] }] }),
        );

        problem["combinations"] = json!([{ "factors": problem["combinations"][0]["factors"] }]);
        let [found, all] = [problem.clone(), listed(&problem, 0)]
            .map(|own| WorkDir::with(&own).json("evaluate p.json --uniform 1 --buckling --backend cpu"));
        assert_near(&found["min_buckling"], number(&all["min_buckling"]), 3e-3);
        assert!(number(&found["buckling_patterns_searched"]) < 96.0);
    }
}

/// An arch on two pins, which the full load only compresses.
pub fn arch(is_truss: bool) -> Value {
    let crowd: Value = (0..4)
        .map(|own| json!({ "forces": [{ "at": { "x": [2 * own, 2 * own + 2], "y": 3 }, "force": [0, -1] }] }))
        .collect();
    let common = json!({
        "format": 1,
        "supports": [{ "at": { "x": [0, 0.5], "y": 0 }, "fix": ["x", "y"] }, { "at": { "x": [7.5, 8], "y": 0 }, "fix": ["x", "y"] }],
        "actions": { "crowd": { "any_of": crowd }, "deck": { "all_of": [{ "forces": [{ "at": { "y": 3 }, "force": [0, -0.4] }] }] } },
        "combinations": [{ "name": "<any>", "factors": { "crowd": 1, "deck": 1 } }],
        "material": { "young": 1000, "poisson": 0.3 },
        "limits": { "stress": 10 }
    });
    with(
        common,
        match is_truss {
            true => json!({ "method": "truss", "domain": { "size": [8, 3], "cells": [8, 3], "level": 4 } }),
            false => {
                json!({ "method": "density", "domain": { "size": [8, 3], "cells": [96, 36] }, "filter": { "radius": 0.2 } })
            }
        },
    )
}

#[test]
fn a_design_for_the_full_load_fails_under_some_pattern_and_ours_holds_under_all() {
    for (is_truss, design) in [(false, "design.npy --part"), (true, "truss.json")] {
        let (ours, all) = (arch(is_truss), listed(&arch(is_truss), 0));
        let dir = WorkDir::with(&ours);
        dir.write("all.json", all.to_string());
        dir.write(
            "full.json",
            with(all.clone(), json!({ "load_cases": [all["load_cases"][15]] })).to_string(),
        );
        let ratio = |problem: &str| {
            let run = dir.json(&format!("run {problem}.json --out {problem} --backend cpu"));
            let judged = dir.json(&format!("evaluate all.json --backend cpu --design {problem}/{design}"));
            let figures = judged.get("part").unwrap_or(&judged);
            (
                number(&figures["limits"][0]["ratio"]),
                number(&run.get("part").unwrap_or(&run)["volume"]),
            )
        };
        let [full, ours, of_list] = ["full", "p", "all"].map(ratio);
        assert!(full.0 > 1.1 && ours.0 < 1.001, "{full:?} {ours:?}");
        assert!(ours.1 < 1.05 * of_list.1, "{ours:?} {of_list:?}");

        let report = dir.text("p/report.html");
        assert!(report.contains("Governing patterns") && report.contains("&lt;any&gt;") && !report.contains("<any>"));
        // Each pin takes half of the deck, and of a full crowd.
        let lifts = dir.column("p/reactions.csv", "fy");
        assert_near(&largest(&lifts.into()).into(), 2.2, 0.02);
    }
}

#[test]
fn a_run_on_patterns_resumes_to_the_same_bits() {
    for (is_truss, design) in [(false, "design.npy"), (true, "truss.json")] {
        let dir = WorkDir::with(&random_problem(3, 2, is_truss));
        let run = "run p.json --backend cpu";
        dir.judged(&format!("{run} --max-steps 240 --out whole"));
        for steps in [1, 130, 240] {
            dir.judged(&format!("{run} --max-steps {steps} --resume --out pieces"));
        }
        assert!(dir.read(&format!("whole/{design}")) == dir.read(&format!("pieces/{design}")));
    }
}

#[test]
fn the_stiffest_design_is_as_stiff_as_that_for_the_list() {
    for (is_truss, algorithm) in [(true, "standard"), (true, "auto"), (false, "standard"), (false, "auto")] {
        let key = if is_truss { "volume" } else { "volume_fraction" };
        let problem = with(arch(is_truss), json!({ "limits": null, key: 0.4 }));
        let [ours, all] = [problem.clone(), listed(&problem, 0)]
            .map(|own| WorkDir::with(&own).json(&format!("run p.json --backend cpu --algorithm {algorithm}")));
        assert_near(&ours["compliance"], number(&all["compliance"]), 0.03);
    }
}

#[test]
fn a_thousand_cases_of_any_of_are_counted_and_never_listed() {
    let crowd = json!([{ "forces": [{ "at": { "x": [0, 1], "y": 3 }, "force": [0, -0.01] }], "move": { "step": [[0.006, 0]], "count": [1100] } }]);
    let mut problem = arch(false);
    problem["actions"]["crowd"]["any_of"] = crowd;
    let check = WorkDir::with(&problem).json("check p.json");
    assert_eq!([&check["patterns"], &check["patterns_log2"]], [1e308, 1100.0]);
}

#[test]
fn mistakes_name_their_place_and_their_cure() {
    let combined = |combination: Value| json!({ "combinations": [combination] });
    let case = json!({ "forces": [{ "at": { "y": 3 }, "force": [0, -1] }] });
    let crowd =
        |action: Value| json!({ "actions": { "crowd": action }, "combinations": [{ "factors": { "crowd": 1 } }] });
    for (change, words) in [
        (
            combined(json!({ "factors": { "crowds": 1 } })),
            &["combinations[0].factors", "crowds", "\"crowd\""][..],
        ),
        (
            combined(json!({ "factors": { "crowd": 1 }, "limits": [] })),
            &["limits.stress", "combination"],
        ),
        (
            combined(json!({ "factors": { "crowd": [1, 2, 3] } })),
            &["combinations[0].factors.crowd", "pair"],
        ),
        (combined(json!({ "factors": { "crowd": 1 }, "weight": 0 })), &["weight"]),
        (combined(json!({ "factors": {} })), &["factors", "is empty"]),
        (json!({ "combinations": null }), &["actions", "no combination"]),
        (
            crowd(json!({ "any_of": [case], "one_of": [case] })),
            &["actions.crowd", "any_of"],
        ),
        (crowd(json!({ "any_of": [] })), &["actions.crowd"]),
        (
            crowd(json!({ "any_of": [with(case.clone(), json!({ "weight": 2 }))] })),
            &["actions.crowd.any_of[0]", "weight"],
        ),
    ] {
        WorkDir::with(&with(arch(false), change)).fails("check p.json", 2, words);
    }
    let unused = WorkDir::with(&with(arch(false), combined(json!({ "factors": { "crowd": 1 } })))).json("check p.json");
    assert_warns(&unused, &["deck", "combination"]);
}
