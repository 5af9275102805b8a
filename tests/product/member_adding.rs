//! Member adding, the plastic bound, joint costs and joints that move.

use crate::support::*;
use crate::truss_solver::Frame;
use serde_json::{Value, json};

/// That of He, Gilbert and Song, for the cantilever on 20 x 10 cells.
const FIXED_GRID: f64 = 70.747261;

fn cantilever(cells: usize, changes: Value) -> Value {
    let problem = json!({
        "format": 1, "method": "truss", "domain": { "size": [20, 10], "cells": [cells, cells / 2] }, "material": { "young": 1 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }], "load_cases": [{ "forces": [{ "at": { "x": 20, "y": 5 }, "force": [0, -1] }] }]
    });
    with(problem, changes)
}

/// Around a hole, under so many loads along its top.
fn holed(loads: usize, changes: Value) -> Value {
    let cases = json!([{ "forces": [{ "at": { "x": 20, "y": 10 }, "force": [0.2, -1] }], "move": { "step": [[-0.7, 0]], "count": [loads] } }]);
    with(
        cantilever(
            22,
            json!({ "void": [{ "sphere": { "centre": [9, 5], "radius": 1.7 } }], "load_cases": cases }),
        ),
        changes,
    )
}

#[test]
fn a_run_on_few_bars_is_as_good_as_one_on_all_and_its_bound_holds_for_those() {
    for (loads, gap) in [(1, 1e-3), (2, 2e-3), (20, 0.03)] {
        let dir = WorkDir::with(&holed(loads, json!({ "volume": 1 })));
        // A lower bound on the areas needs every bar.
        let (added, all) = (dir.json("run p.json --out r"), dir.json("run p.json --lower 1e-9"));
        let candidates = number(&dir.json("check p.json")["bars"]);
        assert_eq!(dir.json("check p.json --lower 1e-9")["bars"], candidates);
        assert!(
            dir.column("r/history.csv", "active_cells")
                .iter()
                .all(|bars| (1.0..0.3 * candidates).contains(bars))
        );
        assert_near(&added["compliance"], number(&all["compliance"]), 3e-3);
        let bound = number(&added["lower_bound"]);
        assert!(
            bound <= number(&all["compliance"]) && number(&added["compliance"]) < (1.0 + gap) * bound,
            "{loads}: {added}"
        );
        assert_near(
            &dir.json("evaluate p.json --design r/truss.json")["compliance"],
            number(&added["compliance"]),
            1e-8,
        );
    }
}

/// The stiffest truss under one load has one stress in every bar. A hairline that barely holds a kink has another.
#[test]
fn a_fine_layout_has_no_hairlines() {
    let dir = WorkDir::with(&cantilever(72, json!({ "volume": 1 })));
    let summary = dir.json("run p.json --out r");
    let compliance = number(&summary["compliance"]);
    assert!(compliance < 1.005 * number(&summary["lower_bound"]), "{summary}");
    assert_near(&summary["max_stress"], compliance.sqrt(), 1e-6);
    assert_near(&summary["max_displacement"], compliance, 1e-6);
    let areas = dir.column("r/members.csv", "area");
    let thickest = areas.iter().copied().fold(0.0, f64::max);
    assert!(areas.iter().all(|&area| area > 1e-10 * thickest));
}

#[test]
fn members_are_added_under_limits_too() {
    let dir = WorkDir::with(&holed(
        12,
        json!({ "limits": { "stress": 1, "displacement": [{ "at": { "x": 20, "y": 10 }, "max": 70 }] } }),
    ));
    let (added, all) = (dir.json("run p.json"), dir.json("run p.json --lower 1e-9"));
    assert!(
        added["limits_met"] == true && number(&added["volume"]) < 1.02 * number(&all["volume"]),
        "{added} {all}"
    );
    assert!(number(&added["volume_lower_bound"]) <= number(&all["volume"]));
}

#[test]
fn listed_nodes_give_what_their_grid_gives() {
    let nodes: Vec<[usize; 2]> = (0..231)
        .map(|node| [node * 100 % 231 / 11, node * 100 % 231 % 11])
        .collect();
    let summary = WorkDir::with(&cantilever(
        20,
        json!({ "domain": { "nodes": nodes }, "limits": { "stress": 1 } }),
    ))
    .json("run p.json");
    assert_near(&summary["volume_lower_bound"], FIXED_GRID, 1e-5);
    assert_near(&summary["volume"], FIXED_GRID, 2e-4);
}

#[test]
fn tidying_keeps_to_the_listed_bars() {
    let domain =
        json!({ "nodes": [[0, 0], [0, 10], [20, 5], [10, 5]], "bars": [[2, 1], [3, 1], [3, 0], [3, 2], [0, 2]] });
    let dir = WorkDir::with(&cantilever(2, json!({ "domain": domain, "limits": { "stress": 1 } })));
    dir.json("run p.json --out r");
    let truss: Value = serde_json::from_str(&dir.text("r/truss.json")).unwrap();
    assert_eq!(truss["bars"], json!([[0, 2], [2, 1]]));
}

#[test]
fn a_run_that_adds_members_resumes_to_the_same_bits() {
    let limits = json!({ "limits": { "stress": 1 }, "optimizer": { "stage_steps": 20 } });
    for (problem, stops) in [
        (holed(1, limits.clone()), [2, 5]),
        (holed(20, json!({ "volume": 1 })), [13, 32]),
        (holed(3, limits), [7, 24]),
    ] {
        let dir = WorkDir::with(&problem);
        let whole = dir.json("run p.json --out whole");
        for stop in stops {
            dir.judged(&format!("run p.json --out r --resume --max-steps {stop}"));
        }
        // The second time it has no step left.
        for _ in 0..2 {
            let resumed = dir.json("run p.json --out r --resume");
            assert!(
                ["steps", "lower_bound", "volume_lower_bound"]
                    .iter()
                    .all(|key| resumed[key] == whole[key])
            );
            assert_eq!(dir.text("r/truss.json"), dir.text("whole/truss.json"));
        }
    }
}

/// The volumes are from LayOpt's tests. Each load is either large or small.
#[test]
fn the_plastic_bound_under_pattern_loads_is_the_published_one() {
    let pins =
        json!([{ "at": { "x": 0, "y": 0 }, "fix": ["x", "y"] }, { "at": { "x": 18, "y": 0 }, "fix": ["x", "y"] }]);
    for (cells, supports, points, [small, large], volume) in [
        (
            [8, 8],
            json!([{ "at": { "x": 0 }, "fix": ["x", "y"] }]),
            vec![[8, 0], [8, 4]],
            [5.0, 50.0],
            2070.37037,
        ),
        (
            [18, 4],
            pins,
            vec![[6, 4], [8, 4], [10, 4], [12, 4]],
            [0.204, 3.75],
            319.170902,
        ),
    ] {
        let force = |at: &[usize; 2], size: f64| json!({ "at": { "x": at[0], "y": at[1] }, "force": [0, -size] });
        let summary = WorkDir::with(&json!({
            "format": 1, "method": "truss", "domain": { "size": cells, "cells": cells }, "material": { "young": 1 }, "supports": supports,
            "actions": {
                "small": { "all_of": [{ "forces": points.iter().map(|at| force(at, small)).collect::<Vec<_>>() }] },
                "more": { "any_of": points.iter().map(|at| json!({ "forces": [force(at, large - small)] })).collect::<Vec<_>>() }
            },
            "combinations": [{ "name": "all", "factors": { "small": 1, "more": 1 } }], "limits": { "stress": 1 }
        })).json("run p.json");
        assert_near(&summary["volume_lower_bound"], volume, 1e-6);
        assert!(summary["limits_met"] == true && number(&summary["volume"]) >= volume);
    }
}

#[test]
fn moving_joints_saves_material_and_a_joint_cost_saves_members() {
    for (changes, most_volume, most_members) in [
        (json!({ "move_nodes": true }), 0.998, 1000),
        (json!({ "joint_cost": 0.5 }), 1.03, 29),
        (json!({ "joint_cost": 0.2, "move_nodes": true }), 1.015, 29),
    ] {
        let dir = WorkDir::with(&with(cantilever(20, json!({ "limits": { "stress": 1 } })), changes));
        let summary = dir.json("run p.json --out r");
        // No truss at all is lighter than Michell's.
        assert!(
            (70.24..most_volume * FIXED_GRID).contains(&number(&summary["volume"])),
            "{summary}"
        );
        assert_near(&summary["volume_lower_bound"], FIXED_GRID, 1e-5);
        let frame = Frame::read(&dir, "r/truss.json", |at| at[0] == 0.0);
        assert!(summary["members"] == frame.members.len() && frame.members.len() <= most_members);
        let load = frame
            .nodes
            .iter()
            .flat_map(|&at| [0.0, -f64::from(at == [20.0, 5.0, 0.0]), 0.0])
            .collect();
        let forces = frame
            .forces(1.0, &[load], &|at, axis| axis == 2 || at[0] == 0.0)
            .remove(0);
        let stress = forces
            .iter()
            .zip(&frame.members)
            .map(|(force, own)| force.abs() / own.1)
            .fold(0.0, f64::max);
        assert!((0.999..1.0 + 1e-6).contains(&stress), "{stress}");
        assert_eq!(dir.json("evaluate p.json --design r/truss.json")["limits_met"], true);
        dir.json("export p.json --design r/truss.json --out r.inp");
    }
}

#[test]
fn joints_that_move_keep_to_the_domain_and_under_every_limit() {
    let dir = WorkDir::of_fault("truss-void-edge");
    let fixed = json!({ "material": { "young": 210000, "density": 7.85e-9 }, "gravity": [0, -9.81e5], "limits": { "stress": 200, "displacement": [{ "at": {}, "max": 4 }] } });
    dir.vary(fixed.clone());
    let before = number(&dir.json("run p.json")["volume"]);
    dir.vary(with(fixed, json!({ "move_nodes": true })));
    let summary = dir.json("run p.json --out r");
    let again = dir.json("evaluate p.json --design r/truss.json");
    assert!(
        number(&summary["volume"]) < 0.998 * before
            && again["limits_met"] == true
            && number(&again["max_displacement"]) <= 4.0
    );
    let frame = Frame::read(&dir, "r/truss.json", |_| true);
    for (ends, share) in frame
        .members
        .iter()
        .flat_map(|own| (0..=100).map(|step| (own.0, f64::from(step) / 100.0)))
    {
        let [x, y] = [0, 1].map(|a| (1.0 - share) * frame.nodes[ends[0]][a] + share * frame.nodes[ends[1]][a]);
        assert!(
            x.min(y) < 400.001 && x.min(y) > -1e-9 && x.max(y) < 1000.0 + 1e-9,
            "{x}, {y}"
        );
    }
}
