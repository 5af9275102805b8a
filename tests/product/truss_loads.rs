//! Loads between the nodes of a truss and along its lines, the edges of its voids, and limits by sign.

use crate::support::*;
use serde_json::{Value, json};

/// The volumes are those of a separate plastic linear program.
#[test]
fn layouts_have_the_volumes_of_their_plastic_optima() {
    for (name, volume) in [
        ("truss-line-load", 3.2624e6),
        ("truss-tension-compression", 5.4643e5),
        ("truss-void-edge", 6.3186e5),
    ] {
        let summary = WorkDir::of_fault(name).json("run problem.json");
        assert_near(&summary["volume"], volume, 1e-4);
        assert_near(&summary["volume_lower_bound"], volume, 1e-4);
        assert!(
            summary["limits_met"] == true && !warnings(&summary).contains("is meant"),
            "{name}"
        );
    }
}

#[test]
fn the_released_defaults_stay_and_warn_until_they_are_written_out() {
    for (name, key, [old, new], volume) in [
        ("truss-line-load", "spread", ["nodes", "length"], 2.942e6),
        ("truss-void-edge", "void_edges", ["barred", "allowed"], 7.975e5),
    ] {
        let dir = WorkDir::of_fault(name);
        dir.write(
            "p.json",
            dir.text("problem.json").replace(&format!(", \"{key}\": \"{new}\""), ""),
        );
        let summary = dir.json("run p.json --out r");
        assert_near(&summary["volume"], volume, 5e-4);
        assert_warns(&summary, &[key, new, old]);
        dir.write(
            "p.json",
            dir.text("problem.json")
                .replace(&format!("\"{new}\""), &format!("\"{old}\"")),
        );
        let resumed = dir.json("run p.json --out r --resume");
        assert!(resumed["volume"] == summary["volume"] && !warnings(&resumed).contains(key));
    }
}

#[test]
fn each_sign_has_its_own_limit_in_every_case() {
    let dir = WorkDir::of_fault("truss-tension-compression");
    let load = |fy: f64| json!({ "forces": [{ "at": { "x": 1000, "y": 500 }, "force": [0, fy] }] });
    dir.vary(json!({ "load_cases": [load(-60000.0), load(12000.0)], "limits": { "stress": 350, "compression": 140 } }));
    let summary = dir.json("run p.json --out r");
    let [least, most, areas] = ["min_force", "max_force", "area"].map(|name| dir.column("r/members.csv", name));
    let top = |forces: &[f64], sign: f64| {
        forces
            .iter()
            .zip(&areas)
            .map(|(force, area)| sign * force / area)
            .fold(0.0, f64::max)
    };
    for (limit, (kind, reached, allowed)) in [
        ("tension", top(&most, 1.0), 350.0),
        ("compression", top(&least, -1.0), 140.0),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(summary["limits"][limit]["kind"], kind);
        assert_near(&summary["limits"][limit]["value"], reached, 1e-9);
        assert!((0.999 * allowed..=allowed).contains(&reached));
    }
    assert!(number(&summary["volume"]) < 1.01 * number(&summary["volume_lower_bound"]));
}

/// From a separate direct stiffness solution.
#[test]
fn a_wheel_between_two_nodes_is_shared_by_the_lever_rule() {
    let found = WorkDir::of_fault("truss-wheel-between-nodes").json("evaluate problem.json --uniform 0.002");
    let expected = [
        0.0493196, 0.0632796, 0.0870693, 0.10852, 0.113994, 0.127096, 0.121881, 0.111321, 0.10839, 0.0780472, 0.057534,
        0.0387763,
    ];
    (0..12).for_each(|case| assert_near(&found["case_compliance"][case], expected[case], 1e-5));
}

#[test]
fn a_load_by_length_equals_its_nodal_shares_on_grids_and_on_listed_nodes() {
    let block = json!({ "size": [2, 2, 1], "cells": [2, 2, 1] });
    let roof = json!({ "nodes": [[0, 0], [0, 1], [4, 0], [4, 4], [8, 4], [5, 0]] });
    let cases = [
        (
            &block,
            json!({ "x": 1.25, "y": 0.5, "z": 1 }),
            vec![
                (json!([1, 0, 1]), 0.375),
                (json!([1, 1, 1]), 0.375),
                (json!([2, 0, 1]), 0.125),
                (json!([2, 1, 1]), 0.125),
            ],
        ),
        (
            &block,
            json!({ "x": [1.5, 2], "z": 1 }),
            [(1, 0.25), (2, 0.75)]
                .iter()
                .flat_map(|(x, a)| {
                    [0.25, 0.5, 0.25]
                        .iter()
                        .zip(0..)
                        .map(move |(b, y)| (json!([x, y, 1]), a * b))
                })
                .collect(),
        ),
        (
            &roof,
            json!({ "y": [1, 4] }),
            vec![
                (json!([0, 1]), 2.5 / 9.0),
                (json!([4, 4]), 0.5),
                (json!([8, 4]), 2.0 / 9.0),
            ],
        ),
        (
            &roof,
            json!({ "x": [3, 5], "y": 0 }),
            vec![(json!([0, 0]), 0.0625), (json!([4, 0]), 0.6875), (json!([5, 0]), 0.25)],
        ),
        (
            &roof,
            json!({ "x": 3, "y": 3.25 }),
            vec![(json!([0, 1]), 0.25), (json!([4, 4]), 0.75)],
        ),
    ];
    for (domain, at, shares) in cases {
        let axes = &["x", "y", "z"][..shares[0].0.as_array().unwrap().len()];
        let force = |share: f64| [share, -2.0 * share, 3.0 * share][..axes.len()].to_vec();
        let nodal = shares.iter().map(|(node, share)| json!({ "at": Value::from_iter(axes.iter().zip(numbers(node)).map(|(&axis, own)| (axis, own))), "force": force(*share) }));
        let found = WorkDir::with(&json!({
            "format": 1, "method": "truss", "domain": domain, "material": { "young": 1 }, "volume": 1, "supports": [{ "at": { "x": 0 }, "fix": axes }],
            "load_cases": [{ "forces": [{ "at": at, "force": force(1.0), "spread": "length" }] }, { "forces": nodal.collect::<Vec<_>>() }]
        })).json("evaluate p.json --uniform 1");
        assert_near(
            &found["case_compliance"][0],
            number(&found["case_compliance"][1]),
            1e-10,
        );
    }
}

#[test]
fn mistakes_in_the_keys_of_a_truss_are_named() {
    let spread = json!([{ "forces": [{ "at": { "y": 30 }, "force": [0, -1], "spread": "length" }] }]);
    for (name, changes, words) in [
        (
            "three-bar",
            json!({ "section": { "tube": 1.5 } }),
            ["section.tube", "diameter over the wall"],
        ),
        ("three-bar", json!({ "section": "pipe" }), ["section", "tube"]),
        (
            "three-bar",
            json!({ "section": "tube" }),
            ["section", "\"tube\": VALUE"],
        ),
        ("three-bar", json!({ "joint_cost": -1 }), ["joint_cost", "-1"]),
        (
            "three-bar",
            json!({ "joint_cost": 1, "least_area": 1e-6 }),
            ["joint_cost", "least_area"],
        ),
        (
            "three-bar",
            json!({ "limits": { "compression": -140 } }),
            ["limits.compression", "-140"],
        ),
        (
            "arch",
            json!({ "limits": { "tension": 1 } }),
            ["limits.tension", "density"],
        ),
        ("arch", json!({ "move_nodes": true }), ["move_nodes", "density"]),
        ("arch", json!({ "load_cases": spread }), ["spread", "density"]),
    ] {
        WorkDir::with(&with(example(name), changes)).fails("check p.json", 2, &words);
    }
}
