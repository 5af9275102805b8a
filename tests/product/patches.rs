//! Regions that are loose faces, or arrays.

use crate::support::{WorkDir, assert_near, assert_vector, number, with};
use serde_json::{Value, json};

fn block(more: Value) -> Value {
    let block = json!({
        "format": 1, "method": "density", "domain": { "size": [6, 2, 3], "cells": [12, 4, 6] }, "volume_fraction": 0.5,
        "material": { "young": 1, "poisson": 0.3 }, "filter": { "radius": 1 }, "supports": [{ "at": { "x": 0 }, "fix": ["x", "y", "z"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 6 }, "force": [0, 0, -1] }] }]
    });
    with(block, more)
}

const ENDS: &str = "o wall\nv 0 0 0\nv 0 2 0\nv 0 2 3\nv 0 0 3\nf 1 2 3 4\no end\nv 6 0 0\nv 6 2 0\nv 6 2 3\nv 6 0 3\nf 5 6 7 8\n\
    o slope\nv 3 0 3\nv 6 0 0.9\nv 6 2 0.9\nv 3 2 3\nf 9 10 11 12\no far\nv 60 0 0\np 13\n";

#[test]
fn a_patch_on_the_grids_planes_acts_as_the_plane_does() {
    let patch = |group: &str| json!({ "patch": "ends.obj", "group": group });
    let dir = WorkDir::with(&block(json!({})));
    dir.write("ends.obj", ENDS);
    let loaded = |at: Value, mut load: Value| {
        load["at"] = at;
        dir.write("q.json", block(json!({ "supports": [{ "at": patch("wall"), "fix": ["x", "y", "z"] }], "load_cases": [{ "forces": [load] }] })).to_string());
    };
    loaded(patch("end"), json!({ "force": [0, 0, -1] }));
    assert_near(
        &dir.json("evaluate q.json --uniform 1")["compliance"],
        number(&dir.json("evaluate p.json --uniform 1")["compliance"]),
        1e-5,
    );
    // The slope's shadows are 2 by 2.1 and 2 by 3, and its middle is at (4.5, 1, 1.95).
    loaded(patch("slope"), json!({ "pressure": 1 }));
    let case = &dir.json("check q.json")["cases"][0];
    assert_vector(&case["resultant"], &[-4.2, 0.0, -6.0]);
    assert_vector(&case["moment"], &[-6.0, 27.0 - 8.19, 4.2]);
    for (group, words) in [("far", "far from any material"), ("fra", "group named")] {
        loaded(patch(group), json!({ "force": [0, 0, -1] }));
        dir.fails("check q.json", 2, &["forces[0]", words]);
    }
}

#[test]
fn a_mask_marks_cells_or_nodes() {
    let dir = WorkDir::with(&block(json!({ "void": [{ "x": [2, 4], "z": [1, 2] }] })));
    let save = |name: &str, shape: [u64; 3], marks: &dyn Fn([u64; 3]) -> bool| {
        use npyz::WriterBuilder;
        let mut writer = npyz::WriteOptions::new()
            .default_dtype()
            .shape(&shape)
            .writer(std::fs::File::create(dir.path(name)).unwrap())
            .begin_nd()
            .unwrap();
        writer
            .extend(
                (0..shape.iter().product())
                    .map(|n: u64| marks([n / (shape[1] * shape[2]), n / shape[2] % shape[1], n % shape[2]])),
            )
            .unwrap();
        writer.finish().unwrap();
    };
    save("hole.npy", [3, 1, 3], &|[i, _, k]| i == 1 && k == 1);
    save("wall.npy", [13, 5, 7], &|[i, ..]| i == 0);
    let masked = json!({ "void": [{ "mask": "hole.npy" }], "supports": [{ "at": { "mask": "wall.npy" }, "fix": ["x", "y", "z"] }] });
    dir.write("q.json", block(masked).to_string());
    assert_eq!(
        dir.json("evaluate q.json --uniform 1")["compliance"],
        dir.json("evaluate p.json --uniform 1")["compliance"]
    );
}
