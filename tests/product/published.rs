//! Optima that others have published.

use crate::support::*;
use serde_json::json;

/// Andreassen, Clausen, Schevenels, Lazarov and Sigmund, 2011. The file writes its counts as 60.0.
#[test]
fn the_mbb_beam_reaches_its_published_compliance() {
    let dir = WorkDir::of_fault("whole-numbers");
    assert_near(
        &dir.json("evaluate problem.json --uniform 0.5")["compliance"],
        1007.0221,
        1e-6,
    );
    let summary = dir.json("run problem.json --algorithm standard --move 0.2 --lower 1e-9");
    assert_near(&summary["compliance"], 233.71, 5e-5);
}

/// He, Gilbert and Song, 2019. The least volume at unit stress is the root of the compliance at unit volume.
#[test]
fn the_cantilever_truss_reaches_its_published_volume() {
    let summary = WorkDir::with(&json!({
        "format": 1, "method": "truss", "domain": { "size": [20, 10], "cells": [20, 10] }, "material": { "young": 1 }, "volume": 1,
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 20, "y": 5 }, "force": [0, -1] }] }]
    })).json("run p.json");
    let [bound, reached] = ["lower_bound", "compliance"].map(|key| number(&summary[key]).sqrt() / 70.747261);
    // The published value has eight digits.
    assert!(
        bound <= reached && bound > 1.0 - 1e-6 && (reached - 1.0).abs() < 1e-8,
        "{bound}, {reached}"
    );
}
