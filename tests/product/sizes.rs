//! `min_thickness` and `fillet`, measured on design.stl by brute force.

use crate::support::*;
use crate::surface::{Triangle, closed_shells, read_stl, volume};
use serde_json::{Value, json};

type Point = [f64; 3];

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|n| a[n] * b[n]).sum()
}

fn sub(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|n| a[n] - b[n])
}

fn cross(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|n| a[(n + 1) % 3] * b[(n + 2) % 3] - a[(n + 2) % 3] * b[(n + 1) % 3])
}

struct Part {
    triangles: Vec<Triangle>,
    /// Those that are no slivers, each with its centre and its normal. In 2D, the walls.
    faces: Vec<(Triangle, Point, Point)>,
    is_plate: bool,
    summary: Value,
}

impl Part {
    fn of(problem: &Value) -> Self {
        let dir = WorkDir::with(problem);
        let summary = dir.json("run p.json --out r --backend cpu");
        let triangles = read_stl(&dir.read("r/design.stl"));
        let is_plate = problem["domain"]["cells"][2].is_null();
        let face = |&triangle @ [a, b, c]: &Triangle| {
            let normal = cross(sub(b, a), sub(c, a));
            let (size, centre) = (
                dot(normal, normal).sqrt(),
                [0, 1, 2].map(|n| (a[n] + b[n] + c[n]) / 3.0),
            );
            let normal = normal.map(|part| part / size);
            (size > 1e-2 && !(is_plate && normal[2].abs() > 0.5)).then_some((triangle, centre, normal))
        };
        assert_eq!(closed_shells(&triangles), 1);
        Self {
            faces: triangles.iter().filter_map(face).collect(),
            triangles,
            is_plate,
            summary,
        }
    }

    /// Along the normals, between faces that are within 25° of parallel.
    fn thickness(&self) -> f64 {
        let through = |&(_, from, normal): &(Triangle, Point, Point)| {
            let depth = |&(corners, centre, other): &(Triangle, Point, Point)| {
                let (facing, depth) = (-dot(normal, other), dot(sub(from, centre), other) / dot(normal, other));
                let side = |n: usize| dot(cross(sub(corners[n], from), sub(corners[(n + 1) % 3], from)), normal);
                (facing > 0.0 && depth > 0.0 && (0..3).all(|n| side(n) <= 0.0)).then_some((depth, facing))
            };
            let first = self.faces.iter().filter_map(depth).min_by(|a, b| a.0.total_cmp(&b.0));
            first.filter(|hit| hit.1 > 0.9).map(|hit| hit.0)
        };
        self.faces.iter().filter_map(through).fold(f64::INFINITY, f64::min)
    }

    /// How deep the part reaches into a ball that rolls over it, as a share of the ball's radius.
    fn intrusion(&self, radius: f64) -> f64 {
        let at_face = |&(_, on, normal): &(Triangle, Point, Point)| {
            let centre = sub(on, normal.map(|part| -radius * part));
            let square = |&(_, point, _): &(Triangle, Point, Point)| {
                let [x, y, z] = sub(point, centre);
                x * x + y * y + f64::from(!self.is_plate) * z * z
            };
            1.0 - self.faces.iter().map(square).fold(f64::INFINITY, f64::min).sqrt() / radius
        };
        self.faces.iter().map(at_face).fold(0.0, f64::max)
    }
}

fn cantilever(more: Value) -> Value {
    let cantilever = json!({
        "format": 1, "method": "density", "domain": { "size": [72, 36], "cells": [72, 36] }, "volume_fraction": 0.4,
        "material": { "young": 1e5, "poisson": 0.3 }, "filter": { "radius": 2 }, "projection": {},
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 72, "y": [0, 4] }, "force": [0, -100] }] }]
    });
    with(cantilever, more)
}

#[test]
fn a_plate_gets_each_size_at_the_volume_that_was_asked_for() {
    let free = Part::of(&cantilever(json!({})));
    assert!(free.thickness() < 3.0 && free.intrusion(2.5) > 0.3);
    for (thickness, fillet) in [(Some(4.0), None), (None, Some(2.5)), (Some(3.5), Some(2.0))] {
        let sizes = json!({ "min_thickness": thickness, "fillet": fillet, "projection": null, "filter": null });
        let part = Part::of(&cantilever(sizes));
        assert!(thickness.is_none_or(|asked| part.thickness() >= 0.99 * asked));
        assert!(fillet.is_none_or(|asked| part.intrusion(asked) < 0.05));
        assert_near(&volume(&part.triangles).into(), 0.4 * 72.0 * 36.0, 0.01);
        let [own, least] = [&part, &free].map(|part| number(&part.summary["part"]["compliance"]));
        assert!(
            own < 1.3 * least && warnings(&part.summary).is_empty(),
            "{}",
            part.summary
        );
    }
}

#[test]
fn a_part_under_limits_has_both_sizes_and_holds() {
    let keys = json!({ "volume_fraction": null, "limits": { "stress": 100 }, "min_thickness": 3.5, "fillet": 2 });
    let part = Part::of(&cantilever(keys));
    assert!(part.thickness() >= 0.99 * 3.5 && part.intrusion(2.0) < 0.05);
    assert!(part.summary["limits_met"] == true && number(&part.summary["part"]["min_thickness"]) >= 0.99 * 3.5);
}

#[test]
fn a_solid_gets_both_sizes_also_where_it_meets_a_solid_region() {
    let block = cantilever(json!({
        "domain": { "size": [32, 14, 16], "cells": [32, 14, 16] }, "volume_fraction": 0.3, "solid": [{ "x": [0, 3] }],
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y", "z"] }], "mirror": ["y"],
        "load_cases": [{ "forces": [{ "at": { "x": 32, "y": [5, 9], "z": [0, 3] }, "force": [0, 0, -100] }] }]
    }));
    let free = Part::of(&block);
    assert!(free.thickness() < 2.0 && free.intrusion(1.5) > 0.3);
    let part = Part::of(&with(block, json!({ "min_thickness": 2.8, "fillet": 1.5 })));
    let found = [part.thickness(), part.intrusion(1.5)];
    assert!(found[0] >= 0.97 * 2.8 && found[1] < 0.1, "{found:?}");
    assert_near(&volume(&part.triangles).into(), 0.3 * 32.0 * 14.0 * 16.0, 0.01);
}

/// The stiffest design lies along the domain's faces, where a member outlasts erosion at half the thickness.
#[test]
fn members_on_the_boundary_get_their_thickness_from_the_steps() {
    let keys = json!({ "min_thickness": 0.02, "draw": "y" });
    let summary = WorkDir::with(&with(example("steel-bracket"), keys)).json("run p.json");
    assert!(
        warnings(&summary).is_empty() && summary["part"]["pieces"] == 1,
        "{summary}"
    );
    assert_near(&summary["part"]["volume_fraction"], 0.25, 0.01);
    assert_near(&summary["part"]["compliance"], number(&summary["compliance"]), 0.1);
}

#[test]
fn a_size_that_cannot_be_had_is_refused_or_warned_of() {
    for (mistake, words) in [
        (json!({ "min_thickness": 0 }), ["min_thickness", "positive"]),
        (json!({ "min_thickness": 40 }), ["min_thickness", "at most 36"]),
        (json!({ "fillet": 1e9 }), ["fillet", "at most 18"]),
    ] {
        WorkDir::with(&cantilever(mistake)).fails("check p.json", 2, &words);
    }
    WorkDir::with(&with(example("three-bar"), json!({ "fillet": 1 }))).fails("check p.json", 2, &["fillet", "truss"]);
    let thin_deck = cantilever(json!({ "min_thickness": 3, "solid": [{ "y": [35, 36] }] }));
    assert_warns(
        &WorkDir::with(&thin_deck).json("run p.json"),
        &["min_thickness", "only 1 thick"],
    );
}
