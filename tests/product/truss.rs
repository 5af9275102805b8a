//! The ground structure method.

use crate::support::{WorkDir, assert_near, example, number, numbers, with};
use serde_json::{Value, json};

fn listed(nodes: Value, bars: Value, cases: Value) -> Value {
    with(
        example("three-bar"),
        json!({ "domain": with(json!({ "nodes": nodes }), json!({ "bars": bars })), "load_cases": cases, "optimizer": null }),
    )
}

fn point_load(x: f64, y: f64, force: [f64; 2]) -> Value {
    json!({ "forces": [{ "at": { "x": x, "y": y }, "force": force }] })
}

#[test]
fn the_box_reaches_its_global_optimum_and_says_so() {
    let dir = WorkDir::new();
    assert_eq!(dir.json("check example:box-truss")["bars"], 2196);
    let summary = dir.json("run example:box-truss --out r");
    assert_near(&summary["compliance"], 4.1001, 1e-3);
    assert_near(&summary["volume"], 64.0, 1e-9);
    assert!((0.995 * 4.1001..=4.10013).contains(&number(&summary["lower_bound"])));
    assert_near(
        &dir.json("evaluate example:box-truss --design r/truss.json")["compliance"],
        number(&summary["compliance"]),
        1e-9,
    );
    dir.fails("run example:box-truss --backend gpu", 2, &["truss", "CPU", "f64"]);
}

#[test]
fn a_cantilever_reaches_the_two_bar_optimum() {
    // Two bars at 45°, with a load path of 2 P d = 12; the compliance is its square over E V.
    let changes = json!({
        "domain": { "size": [2, 6], "cells": [2, 6] }, "material": { "young": 5 }, "volume": 4,
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }], "load_cases": [point_load(2.0, 3.0, [0.0, -3.0])]
    });
    let dir = WorkDir::with(&with(example("box-truss"), changes));
    for flags in [
        "--algorithm auto",
        "--algorithm standard",
        "--algorithm standard --discrete-filter 1e-4",
    ] {
        let summary = dir.json(&format!("run p.json {flags} --out r"));
        assert_near(&summary["compliance"], 144.0 / 20.0, 1e-3);
        assert!(number(&summary["lower_bound"]) <= 7.2 + 1e-9);
    }
}

#[test]
fn three_bars_converge_with_damping_and_not_without() {
    let study =
        WorkDir::new().json("study example:three-bar --algorithms standard,stochastic --step-tolerances 0.05,0");
    let converged = |row: usize| {
        study["rows"][row]["trials"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|trial| trial["converged"] == true)
            .count()
    };
    assert_eq!([0, 1, 2].map(converged), [1, 5, 0]);
    assert!(number(&study["rows"][1]["delta_compliance"]) < 1e-3 && number(&study["rows"][0]["kkt_angle"]) > 179.9);
    assert_eq!(
        number(&study["rows"][2]["solves"]),
        6.0 * number(&study["rows"][2]["steps"])
    );
}

#[test]
fn sampling_loses_little_on_the_box_with_and_without_the_filter() {
    let study = WorkDir::new()
        .json("study example:box-truss --algorithms standard,stochastic --discrete-filters 0,1e-4 --seeds 2");
    for row in [2, 3].map(|row| &study["rows"][row]) {
        assert!(
            number(&row["delta_compliance"]) < 0.0035 && number(&row["cos_theta"]) > 0.88,
            "{row}"
        );
        assert!(4.0 * number(&row["solves"]) < number(&study["rows"][0]["solves"]));
    }
}

#[test]
fn units_change_neither_the_design_nor_the_steps() {
    for algorithm in ["auto", "standard", "stochastic --step-tolerance 0.1"] {
        let [metres, millimetres] = [(1.0, 1.0), (1e3, 1e-3)].map(|(length, force): (f64, f64)| {
            let case = with(point_load(4.0 * length, length, [0.0, -5e3 * force]), json!({ "move": { "step": [[length, 0]], "count": [3] } }));
            let dir = WorkDir::with(&with(example("box-truss"), json!({
                "domain": { "size": [6.0 * length, 2.0 * length], "cells": [6, 2] }, "material": { "young": 210e9 * force / length / length },
                "volume": 0.02 * length.powi(3), "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }], "load_cases": [case]
            })));
            let steps = dir.json(&format!("run p.json --algorithm {algorithm} --out r"))["steps"].clone();
            (steps, serde_json::from_slice::<Value>(&dir.read("r/truss.json")).unwrap())
        });
        assert_eq!(
            (&metres.0, &metres.1["bars"]),
            (&millimetres.0, &millimetres.1["bars"]),
            "{algorithm}"
        );
        numbers(&metres.1["areas"])
            .iter()
            .enumerate()
            .for_each(|(bar, area)| assert_near(&millimetres.1["areas"][bar], 1e6 * area, 1e-5));
    }
}

#[test]
fn a_tiny_case_in_a_direction_of_its_own_is_still_carried() {
    let cases = json!([
        point_load(8.0, 2.0, [1.0, 0.0]),
        point_load(8.0, 2.0, [0.0, 1e-4]),
        point_load(5.0, 4.0, [0.0, 1e-4])
    ]);
    let dir = WorkDir::with(&with(example("box-truss"), json!({ "load_cases": cases })));
    for flags in [
        "auto",
        "standard",
        "standard --discrete-filter 1e-3",
        "stochastic --discrete-filter 1e-3 --max-steps 400",
    ] {
        let summary = dir.json(&format!("run p.json --algorithm {flags} --out r"));
        let cases = numbers(&dir.json("evaluate p.json --design r/truss.json")["case_compliance"]);
        assert!(cases[1].max(cases[2]) < 1e-3 * cases[0], "{flags}: {cases:?}");
        // A filter this coarse may take back other bars than the best ones.
        assert!(
            flags.contains("filter") || number(&summary["compliance"]) < 1.02 / 3.0,
            "{flags}"
        );
    }
}

/// Without its stay, the tie is out of equilibrium by next to nothing, but its kink is loose.
#[test]
fn a_thin_bar_that_holds_a_slight_kink_stays() {
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "truss", "material": { "young": 1 }, "volume": 2,
        "domain": { "nodes": [[0, 0], [1, 1e-9], [2, 0], [1, -1]], "bars": [[0, 1], [1, 2], [1, 3]] },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }, { "at": { "y": -1 }, "fix": ["x", "y"] }, { "at": { "x": 2 }, "fix": ["y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 2 }, "force": [1, 0] }] }]
    }));
    let summary = dir.json("run p.json --out r");
    assert_near(&summary["compliance"], 2.0, 1e-6);
    assert_near(&summary["max_displacement"], 2.0, 1e-6);
    let mut truss: Value = serde_json::from_slice(&dir.read("r/truss.json")).unwrap();
    for key in ["bars", "areas"] {
        truss[key].as_array_mut().unwrap().truncate(2);
    }
    dir.write("loose.json", truss.to_string());
    for (design, is_loose) in [("r/truss.json", false), ("loose.json", true)] {
        let done = dir
            .command(&format!("evaluate p.json --design {design}"))
            .output()
            .unwrap();
        assert!(done.status.success());
        assert_eq!(
            String::from_utf8_lossy(&done.stderr).contains("along a mechanism"),
            is_loose
        );
    }
}

#[test]
fn the_tower_is_twisted_and_hollow() {
    let dir = WorkDir::new();
    let summary = dir.json("run example:tower --out r");
    assert!(summary["load_cases"] == 77 && number(&summary["compliance"]) < 1.02 * number(&summary["lower_bound"]));
    let truss: Value = serde_json::from_slice(&dir.read("r/truss.json")).unwrap();
    let nodes: Vec<Vec<f64>> = truss["nodes"].as_array().unwrap().iter().map(numbers).collect();
    assert!(nodes.iter().all(|node| (node[0] - 1.5).hypot(node[1] - 1.5) > 1.5));
    // Half way up, a corner has turned by 45°.
    assert!(
        nodes
            .iter()
            .any(|node| node[2] == 5.0 && (node[0] - 1.5).abs() < 1e-9 && (node[1] - 1.5 - 4.5f64.sqrt()).abs() < 1e-9)
    );
}

#[test]
fn faults_name_their_node_or_bar() {
    let square = json!([[0, 0], [0, 1], [1, 0], [1, 1]]);
    let load = json!([point_load(1.0, 1.0, [0.0, -1.0])]);
    let faults: [(Value, &[&str]); 7] = [
        (
            listed(square.clone(), json!([[0, 2], [1, 3], [2, 3]]), load.clone()),
            &["mechanism", "node 2"],
        ),
        (
            listed(square.clone(), json!([[0, 2], [1, 2]]), load.clone()),
            &["mechanism", "node 3"],
        ),
        (
            listed(square.clone(), Value::Null, json!([point_load(0.9, 0.8, [0.0, -1.0])])),
            &["load_cases[0]", "off every node", "node 3"],
        ),
        (
            listed(json!([[0, 0], [0, 1], [1, 1], [1, 1]]), Value::Null, load.clone()),
            &["node 2 and node 3", "coincident"],
        ),
        (
            listed(square.clone(), json!([[0, 3], [3, 3]]), load.clone()),
            &["bar 1", "zero length"],
        ),
        (listed(square, json!([[0, 3], [1, 9]]), load), &["bars[1]", "node 9"]),
        (
            with(
                example("tower"),
                json!({ "domain": { "size": [3, 3, 10], "cells": [20, 20, 60] }, "optimizer": { "algorithm": "standard" } }),
            ),
            &["bars", "memory", "would fit"],
        ),
    ];
    faults
        .into_iter()
        .for_each(|(problem, words)| WorkDir::with(&problem).fails("run p.json", 2, words));
}

#[test]
fn a_truss_that_does_not_carry_a_case_has_no_compliance() {
    let dir = WorkDir::new();
    dir.write(
        "t.json",
        json!({ "nodes": [[0, 0.2], [1, 0]], "bars": [[0, 1]], "areas": [1] }).to_string(),
    );
    dir.fails(
        "evaluate example:three-bar --design t.json",
        2,
        &["mechanism", "node 3"],
    );
}
