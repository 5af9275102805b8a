//! Bad input gets the place, the cause and status 2.

use crate::support::{WorkDir, example, with};
use serde_json::{Value, json};

fn assert_named(faults: Vec<(Value, &[&str])>) {
    for (changes, words) in faults {
        WorkDir::with(&with(example("arch"), changes)).fails("check p.json", 2, words);
    }
}

#[test]
fn faults_in_keys_and_values_are_named() {
    let faults: Vec<(Value, &[&str])> = vec![
        (
            json!({ "volume_fracton": 0.3 }),
            &["volume_fracton", "line 1", "Did you mean \"volume_fraction\""],
        ),
        (
            json!({ "filter": { "radius": 2, "shape": "liner" } }),
            &["filter.shape", "Did you mean \"linear\""],
        ),
        (json!({ "format": 2, "novelty": 1 }), &["newer version"]),
        (
            json!({ "material": { "young": -1, "poisson": 0.3 } }),
            &["material.young", "positive"],
        ),
        (
            json!({ "material": { "young": 1, "poisson": 0.5 } }),
            &["material.poisson"],
        ),
        (
            json!({ "domain": { "size": [120, 30], "cells": [0, 30] } }),
            &["domain.cells"],
        ),
        (
            json!({ "domain": { "size": [120, 30], "cells": [12.5, 30] } }),
            &["domain.cells[0]", "whole number"],
        ),
        (
            json!({ "domain": { "size": [120, 30], "cells": [80_000, 20_000] } }),
            &["domain.cells", "memory"],
        ),
        (json!({ "volume_fraction": 1.5 }), &["volume_fraction"]),
        (json!({ "volume_fraction": 0.02 }), &["volume_fraction", "solid cells"]),
        (json!({ "volume": 3 }), &["volume", "density method"]),
        (json!({ "penalty": [] }), &["penalty"]),
        (json!({ "optimizer": { "samples": 0 } }), &["optimizer.samples"]),
    ];
    assert_named(faults);
}

#[test]
fn faults_in_regions_supports_and_loads_are_named() {
    let load = |at: Value| json!([{ "forces": [{ "at": at, "force": [0, -1] }] }]);
    let faults: Vec<(Value, &[&str])> = vec![
        (
            json!({ "solid": [{ "y": [40, 50] }] }),
            &["solid[0]", "selects nothing"],
        ),
        (
            json!({ "supports": [{ "at": { "x": 500 }, "fix": ["x", "y"] }] }),
            &["supports[0].at", "selects nothing"],
        ),
        (
            json!({ "supports": [{ "at": { "y": 0 }, "fix": ["y"] }] }),
            &["rigid", "translation along x"],
        ),
        (
            json!({ "supports": [{ "at": { "x": 7, "y": 3 }, "fix": ["x", "y"] }] }),
            &["rigid", "rotation about the z axis through (7, 3)"],
        ),
        (json!({ "load_cases": [] }), &["no load"]),
        (
            json!({ "load_cases": load(json!({ "x": 1, "y": 0 })) }),
            &["only on supports"],
        ),
        (
            json!({ "load_cases": load(json!({ "x": 130, "y": 0 })) }),
            &["load_cases[0].forces[0]", "outside the domain"],
        ),
        (
            json!({ "load_cases": load(json!({ "x": 60, "y": 5 })), "void": [{ "x": [50, 70], "y": [0, 10] }] }),
            &["load_cases[0].forces[0]", "void"],
        ),
        (
            json!({ "load_cases": load(json!({ "x": 60, "y": 5 })), "solid": [], "void": [{ "x": [40, 45] }, { "x": [70, 75] }] }),
            &["cut off from every support"],
        ),
        (
            json!({ "load_cases": [{ "forces": [{ "at": { "x": 1 }, "force": [0, 0, 1] }] }] }),
            &["forces[0].force", "2D"],
        ),
    ];
    assert_named(faults);
}

#[test]
fn a_free_rotation_about_a_skew_line_is_named() {
    let pins =
        [[0, 0, 0], [2, 1, 0]].map(|[x, y, z]| json!({ "at": { "x": x, "y": y, "z": z }, "fix": ["x", "y", "z"] }));
    let problem = with(example("cantilever"), json!({ "supports": pins }));
    WorkDir::with(&problem).fails("check p.json", 2, &["rotation about the line", "0.894427", "0.447214"]);
}

#[test]
fn malformed_json_is_placed() {
    let dir = WorkDir::new();
    let deep = "[".repeat(100_000);
    let faults: [(&str, &[&str]); 5] = [
        ("{\n\"format\": 1\n\"method\"", &["line 3", "malformed"]),
        ("{\"format\": 1,\n\"format\": 1}", &["line 2", "\"format\" is repeated"]),
        ("{\"format\": 1}", &["\"method\" is missing"]),
        ("", &["ends too early"]),
        (&deep, &["line 1"]),
    ];
    for (text, words) in faults {
        dir.write("p.json", text);
        dir.fails("check p.json", 2, words);
    }
}

#[test]
fn faults_in_a_command_are_named() {
    let dir = WorkDir::new();
    dir.write("file", "");
    dir.fails("run nowhere.json", 2, &["nowhere.json", "cannot be read"]);
    dir.fails("run example:brige", 2, &["Did you mean \"bridge\""]);
    dir.fails("run example:arch --cells 10x10x10", 2, &["--cells", "2D"]);
    dir.fails("run example:arch --threads 0", 2, &["--threads"]);
    dir.fails("run example:arch --out file/below", 2, &["--out", "file/below"]);
    dir.fails("evaluate example:arch --uniform 2", 2, &["--uniform"]);
    dir.fails("evaluate example:arch --uniform NaN", 2, &["--uniform"]);
    dir.fails(
        "evaluate example:arch --uniform 1 --solver multigrid --max-iterations 2",
        1,
        &["did not converge", "max_iterations"],
    );
}

#[test]
fn doubtful_input_is_warned_of() {
    let changes = json!({
        "filter": { "radius": 0.5 }, "void": [{ "x": [50, 70], "y": [10, 12] }, { "x": [50, 52], "y": [0, 12] }, { "x": [68, 70], "y": [0, 12] }],
        "supports": [{ "at": { "x": 0.3 }, "fix": ["x", "y"] }], "load_cases": [{ "forces": [{ "at": { "x": [110, 130], "y": 30 }, "force": [0, -1] }] }]
    });
    let warnings = WorkDir::with(&with(example("arch"), changes)).json("check p.json")["warnings"].to_string();
    for words in [
        "filter.radius",
        "between grid planes",
        "partly outside",
        "cut off from every support",
    ] {
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_to_run_in_copies() {
    let dir = WorkDir::new();
    let done = dir
        .command("run example:arch")
        .env("OMPI_COMM_WORLD_RANK", "0")
        .env("OMPI_COMM_WORLD_SIZE", "2")
        .output()
        .unwrap();
    assert!(
        done.status.code() == Some(2)
            && String::from_utf8_lossy(&done.stderr).contains("--features mpi")
            && !dir.path("out").exists()
    );
}

#[test]
fn a_bad_flag_is_named_as_the_flag() {
    WorkDir::new().fails("check example:arch --stage-steps 0", 2, &["--stage-steps", "is 0"]);
}

#[test]
fn a_lower_bound_that_leaves_no_volume_to_move_gets_a_warning() {
    let summary = WorkDir::new().json("run example:arch --lower 0.8 --max-steps 1 --out r");
    assert!(summary["warnings"].to_string().contains("optimizer.lower"), "{summary}");
}
