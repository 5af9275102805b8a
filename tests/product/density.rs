//! The density method against an independent f64 program (assembled matrices, sparse Cholesky).

use crate::support::{WorkDir, assert_near, example, number, numbers, with};
use serde_json::json;

/// Example, uniform density, unknowns, cases, rank, compliance and that of the first cases.
type Reference = (&'static str, f64, [u64; 3], f64, &'static [f64]);

const REFERENCE: [Reference; 6] = [
    ("cantilever", 0.12, [212_355, 1, 1], 26.076767, &[]),
    (
        "box",
        0.5,
        [52_002, 108, 6],
        33.530720,
        &[16.768692, 17.515157, 19.664516],
    ),
    (
        "arch",
        0.5,
        [7_502, 119, 119],
        55.858858,
        &[50.875704, 45.146232, 41.955893],
    ),
    (
        "bridge-quarter",
        0.5,
        [35_343, 36, 36],
        27.889686,
        &[8.4627553, 7.6994220, 8.2063186],
    ),
    ("bridge", 0.5, [133_623, 144, 144], 11.417598, &[]),
    (
        "steel-bracket",
        0.5,
        [24_192, 3, 3],
        2.7301933,
        &[3.9302372, 0.49186906, 1.2066218],
    ),
];

#[test]
fn uniform_designs_have_the_reference_compliances_on_both_backends() {
    let dir = WorkDir::new();
    for (name, density, sizes, compliance, first) in REFERENCE {
        let check = dir.json(&format!("check example:{name}"));
        assert_eq!(
            ["dofs", "load_cases", "load_rank"].map(|key| check[key].as_u64().unwrap()),
            sizes
        );
        // The whole bridge takes minutes on a software adapter, and shows nothing that its quarter does not.
        for backend in ["cpu", "gpu"]
            .into_iter()
            .filter(|&backend| (name, backend) != ("bridge", "gpu"))
        {
            let evaluation = dir.json(&format!(
                "evaluate example:{name} --uniform {density} --backend {backend}"
            ));
            assert_eq!(evaluation["backend"], backend);
            assert_near(&evaluation["compliance"], compliance, 1e-6);
            first
                .iter()
                .enumerate()
                .for_each(|(case, &value)| assert_near(&evaluation["case_compliance"][case], value, 1e-6));
        }
    }
}

#[test]
fn standard_follows_the_reference_history() {
    let reference = [
        26.0768, 14.4079, 9.51487, 7.45127, 6.09764, 4.85566, 3.80988, 2.78696, 1.93313, 1.32931, 0.972075, 0.771147,
        0.659297, 0.592418, 0.547277,
    ];
    let dir = WorkDir::new();
    let summary = dir.json("run example:cantilever --algorithm standard --max-steps 15 --out r");
    let history = dir.column("r/history.csv", "compliance");
    assert_eq!(history.len(), 15);
    history
        .iter()
        .zip(reference)
        .for_each(|(&own, reference)| assert_near(&own.into(), reference, 0.005));
    assert_near(&summary["volume_fraction"], 0.12, 1e-6);
    assert_eq!((&summary["converged"], &summary["solves"]), (&json!(false), &json!(15)));
}

#[test]
fn a_sharp_optimised_design_reaches_the_reference_and_agrees_with_the_direct_solver() {
    let dir = WorkDir::new();
    let summary = dir.json("run example:steel-bracket --algorithm standard --out r");
    assert_near(&summary["compliance"], 1.8873, 0.02);
    assert_near(&summary["volume_fraction"], 0.25, 1e-6);
    let exact =
        numbers(&dir.json("evaluate example:steel-bracket --design r/design.npy --solver direct")["case_compliance"]);
    let gpu = dir.json("evaluate example:steel-bracket --design r/design.npy --backend gpu");
    for (case, &exact) in exact.iter().enumerate() {
        assert_near(&summary["case_compliance"][case], exact, 1e-6);
        assert_near(&gpu["case_compliance"][case], exact, 1e-6);
    }
}

#[test]
fn the_seed_alone_decides_the_design() {
    let dir = WorkDir::new();
    for algorithm in ["stochastic", "auto"] {
        let design = |threads: usize, seed: usize| {
            dir.json(&format!("run example:bridge-quarter --algorithm {algorithm} --max-steps 6 --backend cpu --threads {threads} --seed {seed} --out r"));
            dir.read("r/design.npy")
        };
        let one = design(1, 7);
        assert!(
            one == design(2, 7) && one == design(5, 7) && one != design(2, 8),
            "{algorithm}"
        );
    }
}

#[test]
fn a_mirrored_design_is_symmetric_under_one_sided_loads() {
    let load = json!([{ "forces": [{ "at": { "x": 30, "y": 30 }, "force": [0.3, -1] }] }]);
    let dir = WorkDir::with(&with(example("arch"), json!({ "mirror": ["x"], "load_cases": load })));
    dir.json("run p.json --max-steps 20 --out r");
    let design = dir.densities("r/design.npy");
    assert!(
        design
            .iter()
            .zip(design.chunks(30).rev().flatten())
            .all(|(own, image)| (own - image).abs() < 1e-12)
    );
    assert!(design.chunks(30).all(|column| column[29] == 1.0) && design.iter().any(|&density| density < 0.05));
}

#[test]
fn a_spread_load_means_the_same_on_every_mesh() {
    // A bar in tension, with the end face loaded as two unequal parts that meet between grid planes.
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "domain": { "size": [4, 1], "cells": [4, 1], "thickness": 0.5, "origin": [1, 2] },
        "material": { "young": 10, "poisson": 0.2 }, "volume_fraction": 1,
        "supports": [{ "at": { "x": 1 }, "fix": ["x"] }, { "at": { "x": 1, "y": 2 }, "fix": ["y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 5, "y": [2, 2.37] }, "force": [1.11, 0] }, { "at": { "x": 5, "y": [2.37, 3] }, "force": [1.89, 0] }] }]
    }));
    for cells in ["1x1", "7x3", "13x10"] {
        assert_near(
            &dir.json(&format!("evaluate p.json --uniform 1 --cells {cells}"))["compliance"],
            9.0 * 4.0 / (10.0 * 0.5),
            1e-7,
        );
    }
}

#[test]
fn sweeps_come_in_the_documented_order() {
    let at = |x: f64, y: f64, force: [f64; 2]| json!({ "forces": [{ "at": { "x": x, "y": y }, "force": force }] });
    let swept = with(
        at(20.5, 10.0, [1.0, 2.0]),
        json!({ "move": { "step": [[30, 0], [0, 7.25]], "count": [2, 2] }, "rotate": { "count": 4 } }),
    );
    let forces = [[1.0, 2.0], [-2.0, 1.0], [-1.0, -2.0], [2.0, -1.0]];
    let listed: Vec<_> = [[20.5, 10.0], [20.5, 17.25], [50.5, 10.0], [50.5, 17.25]]
        .into_iter()
        .flat_map(|[x, y]| forces.map(|force| at(x, y, force)))
        .collect();
    let [swept, listed] = [json!([swept]), json!(listed)].map(|cases| {
        WorkDir::with(&with(example("arch"), json!({ "load_cases": cases }))).json("evaluate p.json --uniform 0.5")
    });
    assert_eq!(swept["case_compliance"], listed["case_compliance"]);
}

#[test]
fn damping_shrinks_the_move_limit_until_a_sampled_run_converges() {
    let dir = WorkDir::new();
    let summary = dir.json("run example:arch --algorithm stochastic --out r");
    let moves = dir.column("r/history.csv", "move");
    assert!(summary["converged"] == true && moves[99] == 0.05 && moves[moves.len() - 1] < 0.02);
    assert_eq!(number(&summary["solves"]), 6.0 * moves.len() as f64);
    assert_near(&summary["compliance"], 70.036, 0.08);
}

#[test]
fn a_thin_plate_in_bending_is_solved_one_way_or_another() {
    let dir = WorkDir::with(&with(
        example("cantilever"),
        json!({ "domain": { "size": [2, 1, 0.01], "cells": [120, 60, 1] } }),
    ));
    let exact = number(&dir.json("evaluate p.json --uniform 1 --solver direct")["compliance"]);
    assert_near(
        &dir.json("evaluate p.json --uniform 1 --backend cpu")["compliance"],
        exact,
        1e-5,
    );
}
