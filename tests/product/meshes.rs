//! Meshes as exporters really write them, as domains and as designs.

use crate::support::*;
use crate::surface::{Triangle, binary_stl, cuboid, reversed};
use serde_json::json;

const SIZE: [f64; 3] = [120.0, 24.0, 40.0];

fn lever_in(mesh: &str) -> WorkDir {
    WorkDir::with(&with(
        problem("lever"),
        json!({ "domain": { "mesh": mesh, "cells": [30, 6, 10] } }),
    ))
}

fn ascii_on_one_line(triangles: &[Triangle]) -> String {
    let vertex = |[x, y, z]: [f64; 3]| format!("vertex {x} {y} {z} ");
    let facets: String = triangles
        .iter()
        .map(|triangle| {
            format!(
                "facet normal 0 0 0 outer loop {}endloop endfacet ",
                triangle.map(vertex).concat()
            )
        })
        .collect();
    format!("solid box {facets}endsolid box")
}

fn obj_with_long_lines(triangles: &[Triangle]) -> String {
    let vertices: String = triangles
        .as_flattened()
        .iter()
        .map(|[x, y, z]| format!("v {x} \\\r\n {y} {z}\r\n"))
        .collect();
    let faces: String = (0..triangles.len())
        .map(|n| format!("f {} {} \\\n{}\n", 3 * n + 1, 3 * n + 2, 3 * n + 3))
        .collect();
    format!("# {}\n{vertices}l 1 2 3\np 1\n{faces}", "long ".repeat(5000))
}

#[test]
fn a_box_with_any_common_fault_is_still_the_box() {
    let whole = cuboid([0.0; 3], SIZE);
    let mut cracked = whole.clone();
    cracked[5][1][2] -= 0.01;
    let halves = [cuboid([0.0; 3], [58.0, 24.0, 40.0]), cuboid([58.0, 0.0, 0.0], SIZE)];
    let mut uncounted = binary_stl(&whole);
    uncounted[80] = 0;
    let forms = [
        ("a duplicate", binary_stl(&[&whole[..], &whole[3..4]].concat())),
        ("a crack", binary_stl(&cracked)),
        ("both facings", binary_stl(&[whole.clone(), reversed(&whole)].concat())),
        (
            "mixed facings",
            binary_stl(&[&whole[..5], &reversed(&whole[5..])].concat()),
        ),
        ("touching bodies", binary_stl(&halves.concat())),
        (
            "an inner wall",
            binary_stl(&[&halves[0][..], &halves[1][..8], &halves[1][10..]].concat()),
        ),
        (
            "a loose inner wall",
            binary_stl(&[&whole[..], &halves[0][10..]].concat()),
        ),
        (
            "overlapping bodies",
            binary_stl(&[cuboid([0.0; 3], [80.0, 24.0, 40.0]), halves[1].clone()].concat()),
        ),
        (
            "bodies facing apart",
            binary_stl(&[cuboid([0.0; 3], [80.0, 24.0, 40.0]), reversed(&halves[1])].concat()),
        ),
        ("trailing bytes", [binary_stl(&whole), vec![b'x'; 133]].concat()),
        ("a zero count", uncounted),
        ("one line", ascii_on_one_line(&whole).into_bytes()),
        ("continued lines", obj_with_long_lines(&whole).into_bytes()),
    ];
    let dir = lever_in("m.stl");
    for (name, bytes) in forms {
        println!("{name}");
        dir.write("m.stl", bytes);
        assert_near(
            &dir.json("evaluate p.json --uniform 1")["case_compliance"][0],
            31.604651,
            1e-5,
        );
        let summary = dir.json("run p.json --max-steps 25 --out r");
        assert!(!warnings(&summary).contains("follows the cells"), "{summary}");
        assert!(crate::surface::closed_shells(&crate::surface::read_stl(&dir.read("r/design.stl"))) >= 1);
    }
    dir.write("m.stl", binary_stl(&whole[1..]));
    dir.fails("check p.json", 2, &["m.stl", "is open"]);
}

#[test]
fn the_meshes_that_were_refused_are_their_box() {
    let dir = WorkDir::of_fault("mesh-refused");
    let compliance = |file: &str| dir.json(&format!("evaluate {file}.json --uniform 1"))["compliance"].clone();
    dir.write(
        "plain.json",
        dir.text("double-sided.json")
            .replace("\"mesh\"", "\"size\"")
            .replace("\"double-sided.stl\"", "[120, 20, 40]"),
    );
    for file in ["double-sided", "duplicate-facet", "gap-1-micron"] {
        assert_near(&compliance(file), number(&compliance("plain")), 1e-4);
    }
}

#[test]
fn a_cavity_stays_empty() {
    let dir = lever_in("m.stl");
    let cavity = reversed(&cuboid([40.0, 8.0, 8.0], [80.0, 16.0, 32.0]));
    let hollow = [cuboid([0.0; 3], SIZE), cavity].concat();
    dir.write(
        "v.json",
        with(
            problem("lever"),
            json!({ "void": [{ "x": [40, 80], "y": [8, 16], "z": [8, 32] }] }),
        )
        .to_string(),
    );
    let twist = |file: &str| dir.json(&format!("evaluate {file} --uniform 1"))["case_compliance"][0].clone();
    for triangles in [hollow.clone(), [hollow.clone(), reversed(&hollow)].concat()] {
        dir.write("m.stl", binary_stl(&triangles));
        assert_near(&twist("p.json"), number(&twist("v.json")), 1e-9);
    }
}

#[test]
fn a_flat_mesh_is_a_2d_domain() {
    let sheet = |domain, void| {
        let load = json!({ "forces": [{ "at": { "x": 20 }, "force": [0, -1] }] });
        let supports = json!([{ "at": { "x": 0 }, "fix": ["x", "y"] }]);
        WorkDir::with(&with(
            problem("lever"),
            json!({ "domain": domain, "void": void, "filter": { "radius": 2 }, "supports": supports, "load_cases": [load] }),
        ))
    };
    let meshed = sheet(json!({ "mesh": "l.stl", "cell_size": 1 }), json!([]));
    let rectangle = |x: f64, y: f64| cuboid([0.0, 0.0, 5.0], [x, y, 6.0])[..2].to_vec();
    meshed.write(
        "l.stl",
        binary_stl(&[rectangle(20.0, 4.0), rectangle(6.0, 10.0)].concat()),
    );
    let boxed = sheet(
        json!({ "size": [20, 10], "cells": [20, 10] }),
        json!([{ "x": [6, 20], "y": [4, 10] }]),
    );
    let [meshed, boxed] = [meshed, boxed].map(|dir| dir.json("evaluate p.json --uniform 1")["compliance"].clone());
    assert_near(&meshed, number(&boxed), 1e-9);
}

#[test]
fn a_mesh_is_a_design_and_a_start() {
    let dir = WorkDir::of_fault("stl-as-design");
    // A plate that fills half of the domain.
    assert_near(
        &dir.json("evaluate problem.json --design hand.stl --cells 120x20x40")["volume_fraction"],
        0.5,
        1e-6,
    );
    assert_near(
        &dir.json("run problem.json --start hand.stl --max-steps 3")["volume_fraction"],
        0.3,
        1e-6,
    );
    dir.write("far.stl", binary_stl(&cuboid([0.0; 3], [0.12, 0.02, 0.04])));
    dir.fails("evaluate problem.json --design far.stl", 2, &["far.stl", "units"]);
}

#[test]
fn designs_are_read_as_halves_and_as_bytes() {
    let dir = WorkDir::with(&problem("lever"));
    for (kind, value, density) in [("<f2", &[0x00, 0x38][..], 0.5), ("|i1", &[1], 1.0)] {
        let header = format!(
            "{:117}\n",
            format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': (30, 6, 10), }}")
        );
        dir.write(
            "d.npy",
            [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &value.repeat(1800)].concat(),
        );
        assert_near(
            &dir.json("evaluate p.json --design d.npy")["case_compliance"][0],
            31.604651 / f64::powi(density, 3),
            1e-5,
        );
    }
}

#[test]
fn a_cylinder_whose_faces_were_meshed_apart_is_closed() {
    let at = |sides: u32, n: u32, x: f64| {
        let (sin, cos) = (std::f64::consts::TAU * f64::from(n % sides) / f64::from(sides)).sin_cos();
        [x, 12.0 * cos, 12.0 * sin]
    };
    let load = json!([{ "forces": [{ "at": { "x": 60 }, "force": [0, 0, -1] }] }]);
    let dir = WorkDir::with(&with(
        problem("lever"),
        json!({ "domain": { "mesh": "m.stl", "cells": [15, 6, 6] }, "load_cases": load }),
    ));
    let compliances = [32, 64, 16, 52, 96].map(|caps| {
        let wall = (0..32).flat_map(|n| {
            [
                [at(32, n, 0.0), at(32, n + 1, 0.0), at(32, n, 60.0)],
                [at(32, n + 1, 0.0), at(32, n + 1, 60.0), at(32, n, 60.0)],
            ]
        });
        let ends = [0.0, 60.0]
            .into_iter()
            .flat_map(|x| (0..caps).map(move |n| [[x, 0.0, 0.0], at(caps, n, x), at(caps, n + 1, x)]));
        dir.write("m.stl", binary_stl(&wall.chain(ends).collect::<Vec<_>>()));
        dir.json("evaluate p.json --uniform 1")["compliance"].clone()
    });
    compliances
        .iter()
        .for_each(|compliance| assert_near(compliance, number(&compliances[0]), 1e-9));
}
