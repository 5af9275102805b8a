//! The members of a truss: their buckling, their modes, their weight and their files.

use crate::support::*;
use crate::truss_solver::Frame;
use serde_json::{Value, json};
use std::f64::consts::{PI, TAU};

const YOUNG: f64 = 210000.0;

fn steel(changes: Value) -> Value {
    with(
        json!({ "format": 1, "method": "truss", "material": { "young": YOUNG, "density": 7.85e-9 } }),
        changes,
    )
}

/// Of a tube with this diameter over its wall.
fn euler(area: f64, ratio: f64, length: f64) -> f64 {
    let wall = (area / (PI * (ratio - 1.0))).sqrt();
    PI * PI * YOUNG * PI / 64.0 * wall.powi(4) * (ratio.powi(4) - (ratio - 2.0).powi(4)) / (length * length)
}

/// A post of three bars in line, 3000 high, whose top a bar of 2000 holds sideways. The post's area is 400.
fn post(stay: f64, changes: Value) -> WorkDir {
    let dir = WorkDir::with(&with(
        steel(json!({
            "domain": { "size": [2000, 3000], "cells": [1, 3] }, "volume": 1,
            "supports": [{ "at": { "y": 0 }, "fix": ["x", "y"] }, { "at": { "x": 2000, "y": 3000 }, "fix": ["x", "y"] }],
            "load_cases": [{ "forces": [{ "at": { "x": 0, "y": 3000 }, "force": [0, -1000] }] }, { "forces": [{ "at": { "x": 0, "y": 3000 }, "force": [0, 1000] }] }]
        })),
        changes,
    ));
    let count = if stay > 0.0 { 4 } else { 3 };
    let (bars, areas) = ([[0, 1], [2, 1], [2, 3], [3, 4]], [400.0, 400.0, 400.0, stay]);
    dir.write("t.json", json!({ "nodes": [[0, 0], [0, 1000], [0, 2000], [0, 3000], [2000, 3000]], "bars": bars[..count], "areas": areas[..count] }).to_string());
    dir
}

#[test]
fn a_post_buckles_at_eulers_load_or_sways_at_that_of_its_stay() {
    let sway = |stay: f64| YOUNG * stay / 2000.0 * 3000.0;
    for (section, stay, load) in [
        (json!("rod"), 50.0, euler(400.0, 2.0, 3000.0)),
        (json!({ "tube": 20 }), 50.0, euler(400.0, 20.0, 3000.0)),
        (json!({ "tube": 20 }), 0.01, sway(0.01)),
        (json!("rod"), 0.0, 0.0),
    ] {
        let found = post(stay, json!({ "section": section })).json("evaluate p.json --design t.json --buckling");
        assert!(
            (1000.0 * number(&found["min_buckling"]) - load).abs() <= 1e-3 * load,
            "{found}"
        );
        assert!(found["case_buckling"][0] == found["min_buckling"] && found["case_buckling"][1].is_null());
    }
}

#[test]
fn a_truss_that_would_not_stand_gets_a_warning_unasked() {
    for (stay, force, words) in [
        (0.0, -1.0, "is a mechanism"),
        (50.0, -3000.0, "1 of the 2 members would buckle"),
        (0.005, -2000.0, "truss buckles"),
        (50.0, -2900.0, ""),
    ] {
        let dir = post(
            stay,
            json!({ "load_cases": [{ "forces": [{ "at": { "x": 0, "y": 3000 }, "force": [0, force] }] }] }),
        );
        let told = String::from_utf8(dir.command("evaluate p.json --design t.json").output().unwrap().stderr).unwrap();
        assert!(
            told.contains(words) && told.matches("warning").count() == usize::from(!words.is_empty()),
            "{told}"
        );
    }
}

#[test]
fn a_member_carries_its_mass_to_its_ends() {
    let mass = 0.01 + 0.5 * 7.85e-9 * (400.0 * 3000.0 + 50.0 * 2000.0);
    let changes =
        json!({ "masses": [{ "at": { "x": 0, "y": 3000 }, "mass": 0.01 }], "gravity": [9810, 0], "load_cases": [] });
    let found = post(50.0, changes).json("evaluate p.json --design t.json --modes 2");
    for (mode, stiffness) in [YOUNG * 50.0 / 2000.0, YOUNG * 400.0 / 3000.0].into_iter().enumerate() {
        assert_near(&found["frequencies"][mode], (stiffness / mass).sqrt() / TAU, 1e-7);
    }
    assert_near(&found["max_stress"], 9810.0 * mass / 50.0, 1e-9);
}

/// Three equal masses on three equal springs have ω² = 3k/2m twice, and 3k/m.
#[test]
fn a_free_triangle_has_its_three_frequencies() {
    let dir = WorkDir::with(&steel(json!({
        "domain": { "nodes": [[0, 0], [1000, 0], [500, 750f64.sqrt() * 1000f64.sqrt()]] }, "volume": 1, "supports": [],
        "load_cases": [{ "supports": [], "forces": [{ "at": { "x": 0 }, "force": [1, 0] }] }]
    })));
    let found = dir.json("evaluate p.json --uniform 10 --modes 3");
    let square: f64 = YOUNG / (7.85e-9 * 1000.0 * 1000.0);
    [1.5, 1.5, 3.0]
        .into_iter()
        .enumerate()
        .for_each(|(mode, factor)| assert_near(&found["frequencies"][mode], (factor * square).sqrt() / TAU, 1e-6));
}

/// A strut of 4000 with a force of 4/3, and a tie of 5000 with 5/3.
fn bracket(changes: Value) -> WorkDir {
    WorkDir::with(&with(
        steel(json!({
            "domain": { "nodes": [[0, 0], [0, 3000], [4000, 0]], "bars": [[0, 2], [1, 2]] }, "section": { "tube": 25 }, "units": { "length": "mm", "force": "N" },
            "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }], "load_cases": [{ "forces": [{ "at": { "x": 4000 }, "force": [0, -30000] }] }]
        })),
        changes,
    ))
}

#[test]
fn a_bracket_is_sized_as_by_hand_and_its_files_say_so() {
    let dir = bracket(json!({ "limits": { "stress": 250, "buckling": 3 } }));
    let (summary, strut) = (
        dir.json("run p.json --out r"),
        (3.0 * 40000.0 / euler(1.0, 25.0, 4000.0)).sqrt(),
    );
    assert_near(&summary["volume"], 4000.0 * strut + 5000.0 * 200.0, 1e-4);
    let diameter = 25.0 * (strut / (24.0 * PI)).sqrt();
    for (name, expected) in [
        ("length", [4000.0, 5000.0]),
        ("area", [strut, 200.0]),
        ("min_force", [-40000.0, 50000.0]),
        ("max_force", [-40000.0, 50000.0]),
        ("utilisation", [1.0; 2]),
        ("diameter", [diameter, diameter * (200.0 / strut).sqrt()]),
    ] {
        dir.column("r/members.csv", name)
            .into_iter()
            .zip(expected)
            .for_each(|(own, expected)| assert_near(&own.into(), expected, 2e-4));
    }
    let drawing = dir.text("r/design.svg");
    assert!(
        drawing
            .split("<g id=\"tension\"")
            .nth(1)
            .unwrap()
            .split("</g>")
            .next()
            .unwrap()
            .contains("y1=\"3000\"")
    );
    assert!(dir.text("r/report.html").contains("Buckling at 3"));
    assert_eq!(
        dir.json("export p.json --design r/truss.json --out r.dxf")["elements"],
        2
    );
    let lines = dir.text("r.dxf");
    assert!(
        lines.contains("$INSUNITS\n70\n4\n")
            && lines.contains("LINE\n8\nTENSION\n10\n0.0\n20\n3000.0\n30\n0.0\n11\n4000.0\n21\n0.0\n")
    );
    // With that volume, no other areas give a higher factor within the stress limit.
    let highest = bracket(json!({ "objective": "buckling", "volume": summary["volume"], "limits": { "stress": 250 } }))
        .json("run p.json");
    assert_near(&highest["min_buckling"], 3.0, 2e-3);
}

/// Along the bar ω² = EA/L / (m + ρAL/2).
#[test]
fn a_bar_is_sized_for_its_frequency() {
    let bar = steel(json!({
        "domain": { "nodes": [[0, 0], [1000, 0]] }, "masses": [{ "at": { "x": 1000 }, "mass": 0.05 }],
        "supports": [{ "at": { "x": 0 }, "fix": ["x"] }, { "at": {}, "fix": ["y"] }]
    }));
    let square = (TAU * 400.0).powi(2);
    let volume = 1000.0 * square * 0.05 / (YOUNG / 1000.0 - square * 7.85e-9 * 500.0);
    assert_near(
        &WorkDir::with(&with(bar.clone(), json!({ "limits": { "frequency": 400 } }))).json("run p.json")["volume"],
        volume,
        1e-3,
    );
    assert_near(
        &WorkDir::with(&with(bar, json!({ "objective": "frequency", "volume": volume }))).json("run p.json")["frequencies"]
            [0],
        400.0,
        1e-6,
    );
}

/// A deck truss of 24 m. A wheel of 150 kN runs along either chord, with the wind from either side.
fn bridge() -> Value {
    let case = |wind: f64| {
        json!({
            "forces": [{ "at": { "x": 500, "y": 0, "z": 3000 }, "force": [0, wind, -150000] }], "move": { "step": [[1000, 0, 0], [0, 3000, 0]], "count": [24, 2] }
        })
    };
    steel(json!({
        "domain": { "size": [24000, 3000, 3000], "cells": [8, 1, 2], "level": 2 }, "section": { "tube": 20 }, "gravity": [0, 0, -9810],
        "supports": [{ "at": { "x": 0, "z": 3000 }, "fix": ["x", "y", "z"] }, { "at": { "x": 24000, "z": 3000 }, "fix": ["y", "z"] }],
        "permanent_forces": [{ "at": { "z": 3000 }, "force": [0, 0, -480000], "spread": "length" }],
        "load_cases": [case(15000.0), case(-15000.0)], "limits": { "tension": 235, "compression": 180, "buckling": 2 }
    }))
}

fn bridge_loads(frame: &Frame) -> Vec<Vec<f64>> {
    let on_deck = |at: &[f64; 3]| f64::from(at[2] == 3000.0);
    let share = |at: &[f64; 3]| if at[0] % 24000.0 == 0.0 { 0.5 } else { 1.0 };
    let mut dead: Vec<f64> = frame
        .nodes
        .iter()
        .flat_map(|at| [0.0, 0.0, -30000.0 * on_deck(at) * share(at)])
        .collect();
    for (member, (ends, area)) in frame.members.iter().enumerate() {
        ends.iter()
            .for_each(|end| dead[3 * end + 2] -= 0.5 * 9810.0 * 7.85e-9 * area * frame.direction(member).1);
    }
    let case = |number: usize| {
        let (x, y, wind) = (
            500.0 + 1000.0 * (number / 2 % 24) as f64,
            3000.0 * (number % 2) as f64,
            if number < 48 { 15000.0 } else { -15000.0 },
        );
        let lever = |at: &[f64; 3]| on_deck(at) * f64::from(at[1] == y) * (1.0 - (at[0] - x).abs() / 3000.0).max(0.0);
        frame
            .nodes
            .iter()
            .flat_map(|at| [0.0, wind * lever(at), -150000.0 * lever(at)])
            .zip(&dead)
            .map(|(own, dead)| own + dead)
            .collect()
    };
    (0..96).map(case).collect()
}

#[test]
fn a_second_analysis_finds_every_member_of_a_bridge_within_its_limits() {
    let fixed = |at: [f64; 3], axis: usize| at[2] == 3000.0 && (at[0] == 0.0 || at[0] == 24000.0 && axis > 0);
    for changes in [json!({}), json!({ "joint_cost": 1000, "optimizer": { "seed": 1 } })] {
        let dir = WorkDir::with(&with(bridge(), changes));
        let summary = dir.json("run p.json --out r");
        assert!(
            summary["limits_met"] == true && warnings(&summary).is_empty(),
            "{summary}"
        );
        let (frame, mut most) = (Frame::read(&dir, "r/truss.json", |at| fixed(at, 2)), 0f64);
        assert_eq!(summary["members"], frame.members.len());
        for (case, forces) in frame.forces(YOUNG, &bridge_loads(&frame), &fixed).iter().enumerate() {
            let factor =
                |own: usize| euler(frame.members[own].1, 20.0, frame.direction(own).1) / (-forces[own]).max(0.0);
            let ratio = |own: usize| (forces[own] / 235.0).max(-forces[own] / 180.0) / frame.members[own].1;
            most = (0..forces.len())
                .map(|own| ratio(own).max(2.0 / factor(own)))
                .fold(most, f64::max);
            // Its factor is that of a member, or the one at which the whole stops being stable.
            let (reported, of_members) = (
                number(&summary["case_buckling"][case]),
                (0..forces.len()).map(factor).fold(f64::INFINITY, f64::min),
            );
            let is_stable = |share: f64| {
                frame.is_stable_under(
                    YOUNG,
                    &forces.iter().map(|force| share * reported * force).collect::<Vec<_>>(),
                    &fixed,
                )
            };
            assert!(reported >= 2.0 && reported < (1.0 + 1e-6) * of_members && is_stable(0.999));
            assert!(reported > (1.0 - 1e-6) * of_members || !is_stable(1.001));
        }
        assert!((0.99..1.0 + 1e-6).contains(&most), "{most}");
    }
}

#[test]
fn the_example_bridge_stands_under_its_traffic() {
    let dir = WorkDir::new();
    let summary = dir.json("run example:road-bridge-truss --out r");
    assert!(
        summary["limits_met"] == true && warnings(&summary).is_empty() && number(&summary["members"]) < 300.0,
        "{summary}"
    );
    assert!(
        (0.99..=1.0).contains(
            &dir.column("r/members.csv", "utilisation")
                .into_iter()
                .fold(0.0, f64::max)
        )
    );
    let exported = dir.json("export example:road-bridge-truss --design r/truss.json --out deck.inp --cases 3");
    crate::calculix::assert_steps_agree(&dir, &exported, 1e-4);
}
