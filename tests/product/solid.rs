//! The smooth solid that is made of a design, and its figures, against closed forms and published values.

use crate::support::*;
use crate::surface::{Triangle, binary_stl, closed_shells, cuboid, encloses, read_stl, volume};
use serde_json::{Value, json};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

fn full_part(dir: &WorkDir, flags: &str) -> Value {
    dir.json(&format!("evaluate p.json --uniform 1 --part {flags}"))["part"].clone()
}

fn whys(part: &Value) -> Vec<&str> {
    let places = part["unresolved"].as_array().unwrap();
    places.iter().map(|place| place["why"].as_str().unwrap()).collect()
}

#[test]
fn a_holed_plate_has_its_stress_concentration_on_both_backends() {
    let dir = WorkDir::with(&problem("holed-plate"));
    for flags in ["--backend cpu", "--backend gpu", "--cells 63x21", "--cells 150x31"] {
        let part = full_part(&dir, flags);
        assert_near(&part["max_stress"], 217.0, 0.03);
        assert_near(&part["compliance"], 144.93, 0.01);
        assert_near(&part["volume"], 2.0 * (4800.0 - 100.0 * PI), 2e-4);
        assert_near(&part["min_thickness"], 10.0, 0.01);
        let at = numbers(&part["max_stress_at"]);
        assert!(
            (at[0] - 60.0).abs() < 1.5 && ((at[1] - 20.0).abs() - 10.0).abs() < 0.2,
            "{at:?}"
        );
        assert!(part["pieces"] == 1 && whys(&part).is_empty(), "{part}");
    }
}

/// A quarter of the ring between two ellipses, each given by its half axes.
fn ring(inner: [f64; 2], outer: [f64; 2]) -> Vec<u8> {
    let at = |[a, b]: [f64; 2], n: u32| {
        let (sin, cos) = (FRAC_PI_2 * f64::from(n) / 200.0).sin_cos();
        [a * cos, b * sin, 0.0]
    };
    let strip = |n| {
        [
            [at(inner, n), at(outer, n), at(outer, n + 1)],
            [at(inner, n), at(outer, n + 1), at(inner, n + 1)],
        ]
    };
    binary_stl(&(0..200).flat_map(strip).collect::<Vec<_>>())
}

/// The elliptic membrane of the NAFEMS benchmarks has 92.7 MPa at the end of its hole, on a plane of symmetry.
#[test]
fn nafems_le1() {
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "volume_fraction": 1, "material": { "young": 210000, "poisson": 0.3 },
        "domain": { "mesh": "ring.stl", "cell_size": 50, "thickness": 100 }, "filter": { "radius": 150 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x"] }, { "at": { "y": 0 }, "fix": ["y"] }],
        "load_cases": [{ "forces": [{ "at": { "surface": { "mesh": "outside.stl" } }, "pressure": -10 }] }]
    }));
    dir.write("ring.stl", ring([2000.0, 1000.0], [3250.0, 2750.0]));
    dir.write("outside.stl", ring([3250.0, 2750.0], [3500.0, 3000.0]));
    for flags in ["", "--cell-size 83"] {
        let part = full_part(&dir, flags);
        assert_near(&part["max_stress"], 92.7, 0.04);
        assert_near(&part["max_stress_at"][0], 2000.0, 0.01);
    }
}

/// Southwell and Gough's stresses at the equator, along the load and round it, in an eighth of a large cube.
#[test]
fn a_spherical_cavity_has_its_closed_form() {
    let held = ["x", "y", "z"].map(|axis| json!({ "at": { axis: 0 }, "fix": [axis] }));
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "volume_fraction": 1, "material": { "young": 1000, "poisson": 0.3 },
        "domain": { "size": [6, 6, 6], "cells": [25, 25, 25] }, "filter": { "radius": 0.5 }, "supports": held,
        "void": [{ "sphere": { "centre": [0, 0, 0], "radius": 1 } }],
        "load_cases": [{ "forces": [{ "at": { "z": 6 }, "force": [0, 0, 36] }] }]
    }));
    let [along, round] = [27.0 - 15.0 * 0.3, 15.0 * 0.3 - 3.0].map(|top: f64| top / (14.0 - 10.0 * 0.3));
    let part = full_part(&dir, "");
    assert_near(
        &part["max_stress"],
        (along * along - along * round + round * round).sqrt(),
        0.04,
    );
    assert!(number(&part["max_stress_at"][2]) < 0.2, "{part}");
}

/// No cell's centre has any of it.
#[test]
fn a_sheet_of_one_cell_has_its_bending_stress_on_the_surface() {
    let dir = WorkDir::of_fault("thin-sheet-bending");
    dir.vary(json!({ "material": { "young": 210000, "poisson": 0 } }));
    let part = full_part(&dir, "");
    let lever = 120.0 - number(&part["max_stress_at"][0]);
    assert!(lever > 110.0, "{part}");
    assert_near(&part["max_stress"], 6.0 * 10.0 * lever / (40.0 * 4.0), 0.02);
    assert_near(&part["min_thickness"], 2.0, 1e-6);
    assert!(whys(&part).iter().all(|why| *why == "a support"), "{part}");
}

/// Its faces lie between the planes of the grid, and it is given as two boxes that overlap.
#[test]
fn a_users_mesh_is_judged_as_it_is() {
    let material = json!({ "young": 1000, "poisson": 0, "density": 3 });
    // The cut cells under the load take it unevenly.
    let limits = json!({ "stress": 1, "ignore": [{ "x": [100, 120] }] });
    let pull =
        json!([{ "forces": [{ "at": { "x": 120, "y": [5.1, 18.9], "z": [13.3, 26.7] }, "force": [90, 0, 0] }] }]);
    let dir = WorkDir::with(&with(
        problem("lever"),
        json!({ "material": material, "load_cases": pull, "limits": limits }),
    ));
    let bar = [
        cuboid([0.0, 5.1, 13.3], [90.0, 18.9, 26.7]),
        cuboid([70.0, 5.1, 13.3], [120.0, 18.9, 26.7]),
    ];
    dir.write("bar.stl", binary_stl(&bar.concat()));
    let (part, area) = (
        &dir.json("evaluate p.json --design bar.stl --part")["part"],
        13.8 * 13.4,
    );
    assert_near(&part["mass"], 3.0 * 120.0 * area, 1e-6);
    assert_near(&part["volume_fraction"], area / (24.0 * 40.0), 1e-6);
    assert_near(&part["compliance"], 90.0 * 90.0 * 120.0 / (1000.0 * area), 0.01);
    assert_near(&part["max_stress"], 90.0 / area, 0.005);
    assert_near(&part["min_thickness"], 13.4, 1e-5);
    assert_eq!(part["pieces"], 1);
}

#[test]
fn a_corner_of_the_problem_is_named_and_one_of_the_free_surface_counts() {
    let dir = WorkDir::with(&with(problem("l-bracket"), json!({ "limits": { "stress": 130 } })));
    let done = dir
        .command("evaluate p.json --uniform 1 --part --json")
        .output()
        .unwrap();
    let own = &serde_json::from_slice::<Value>(&done.stdout).unwrap()["part"];
    let corner = &own["unresolved"][0];
    assert!(
        own["limits_met"] == true && corner["counts"] == false && number(&corner["stress"]) > 130.0,
        "{own}"
    );
    assert!(
        numbers(&corner["at"]).iter().all(|v| (v - 0.4).abs() < 0.015),
        "{corner}"
    );
    assert!(String::from_utf8_lossy(&done.stderr).contains("a sharp corner of the problem's shapes at"));

    // The same shape as a design within a square.
    let plates = [
        cuboid([0.0; 3], [0.4, 1.0, 1.0]),
        cuboid([0.3, 0.0, 0.0], [1.0, 0.4, 1.0]),
    ];
    dir.write("l.stl", binary_stl(&plates.concat()));
    dir.write(
        "p.json",
        with(
            problem("l-bracket"),
            json!({ "limits": { "stress": 130 }, "void": null }),
        )
        .to_string(),
    );
    let free = &dir.json("evaluate p.json --design l.stl --part")["part"];
    assert!(
        free["limits_met"] == false && free["unresolved"][0]["counts"] == true,
        "{free}"
    );
    assert_near(&free["compliance"], number(&own["compliance"]), 1e-5);
}

/// Turning cases are combined from a basis, and mirror images are not solved.
#[test]
fn each_case_has_the_figures_that_it_has_alone() {
    let hole = json!([{ "cylinder": { "from": [40, 0, 20], "to": [40, 24, 20], "radius": 12 } }]);
    let lever = with(problem("lever"), json!({ "void": hole }));
    let turned = |force: [f64; 3], count: usize| {
        let case =
            json!({ "forces": [{ "at": { "x": 120 }, "force": force }], "rotate": { "axis": "x", "count": count } });
        full_part(
            &WorkDir::with(&with(lever.clone(), json!({ "load_cases": [case] }))),
            "",
        )
    };
    let (sin, cos) = (TAU / 5.0).sin_cos();
    let alone = turned([0.0, 100.0 * sin, -100.0 * cos], 1);
    for (count, case) in [(5, 1), (5, 4), (30, 6)] {
        let all = turned([0.0, 0.0, -100.0], count);
        assert_near(&all["case_compliance"][case], number(&alone["compliance"]), 1e-5);
        assert_near(&all["case_stress"][case], number(&alone["max_stress"]), 0.05);
    }
}

#[test]
fn what_has_no_part_is_refused() {
    let dir = WorkDir::with(&problem("lever"));
    dir.fails("evaluate p.json --uniform 0.6 --part", 2, &["--part", "uniform grey"]);
    dir.fails("evaluate p.json --uniform 0 --part", 2, &["--design", "no load"]);
    dir.fails("evaluate example:tower --uniform 1 --part", 2, &["--part", "truss"]);
}

fn exported(dir: &WorkDir) -> (Value, Vec<Triangle>) {
    let summary = dir.json("run p.json --out r --backend cpu");
    dir.json("export p.json --design r/design.npy --out again.stl");
    assert!(dir.read("again.stl") == dir.read("r/design.stl"));
    (summary, read_stl(&dir.read("r/design.stl")))
}

#[test]
fn the_solid_has_the_volume_that_was_asked_for() {
    let holed = with(
        problem("holed-plate"),
        json!({ "volume_fraction": 0.4, "solid": [{ "x": [118, 120] }] }),
    );
    let lever = with(problem("lever"), json!({ "volume_fraction": 0.25 }));
    for (problem, asked) in [
        (holed, 0.4 * 2.0 * (4800.0 - 100.0 * PI)),
        (lever, 0.25 * 120.0 * 24.0 * 40.0),
    ] {
        for projection in [false, true] {
            let dir = WorkDir::with(&with(problem.clone(), json!({ "projection": projection })));
            let stl = exported(&dir).1;
            assert!(closed_shells(&stl) >= 1);
            assert_near(&volume(&stl).into(), asked, 0.003);
            let [ours, read] =
                ["npy", "stl"].map(|kind| dir.json(&format!("evaluate p.json --design r/design.{kind} --part")));
            for key in ["volume", "compliance", "max_stress"] {
                assert_near(&read["part"][key], number(&ours["part"][key]), 0.01);
            }
        }
    }
}

/// A ring of material, sharply projected. Its plain contour would be off the circle by a third of a cell.
#[test]
fn the_contour_of_a_projected_design_is_smooth() {
    let keys = json!({ "void": null, "projection": {}, "volume_fraction": null, "limits": { "stress": 1e6 } });
    let dir = WorkDir::with(&with(problem("holed-plate"), keys));
    dir.json("run p.json --out r --max-steps 0 --skip-part");
    let radius = |x: f64, y: f64| (x - 60.3).hypot(y - 19.6);
    let density = |cell: u32| {
        let projected =
            0.5 + 0.5 * (12.0 * (radius(f64::from(cell / 40) + 0.5, f64::from(cell % 40) + 0.5) - 9.0)).tanh();
        f64::to_le_bytes(projected)
    };
    let file = dir.read("r/design.npy");
    dir.write(
        "ring.npy",
        [
            &file[..file.len() - 8 * 4800],
            (0..4800).map(density).collect::<Vec<_>>().as_flattened(),
        ]
        .concat(),
    );
    dir.json("export p.json --design ring.npy --out ring.stl");
    let stl = read_stl(&dir.read("ring.stl"));
    let radii = stl
        .as_flattened()
        .iter()
        .map(|&[x, y, _]| radius(x, y))
        .filter(|&radius| radius < 15.0);
    // The level is set by the volume of the densities, which is not quite that of the circle.
    let [least, most] = [f64::min, f64::max].map(|pick| radii.clone().reduce(pick).unwrap());
    assert!(
        radii.count() > 100 && most - least < 0.08 && (least - 9.0).abs() < 0.15,
        "{least} {most}"
    );
    assert!(stl.len() < 700 && encloses(&stl, [1.0, 1.0, 1.0]), "{}", stl.len());
}

/// A sheet of 40 by 4 cells, clamped at x = 0, whose design is some boxes given by their corners.
fn strip(boxes: &[[f64; 4]], changes: Value) -> (Value, String) {
    let sheet = json!({
        "format": 1, "method": "density", "domain": { "size": [40, 4], "cells": [40, 4] }, "filter": { "radius": 1.5 },
        "material": { "young": 1e6, "poisson": 0.3 }, "limits": { "stress": 1e4 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 40, "y": [1.5, 2] }, "force": [0, -1] }] }]
    });
    let dir = WorkDir::with(&with(sheet, changes));
    let plates = boxes
        .iter()
        .flat_map(|&[x0, y0, x1, y1]| cuboid([x0, y0, 0.0], [x1, y1, 1.0]));
    dir.write("s.stl", binary_stl(&plates.collect::<Vec<_>>()));
    let done = dir
        .command("evaluate p.json --design s.stl --part --json")
        .output()
        .unwrap();
    let figures: Value = serde_json::from_slice(&done.stdout).unwrap();
    (
        figures["part"].clone(),
        String::from_utf8_lossy(&done.stderr).into_owned(),
    )
}

#[test]
fn a_thin_member_between_the_planes_of_the_grid_has_its_bending_stress() {
    for (thickness, tolerance) in [(1.0, 0.09), (1.5, 0.04), (2.0, 0.025)] {
        let (part, said) = strip(&[[0.0, 1.25, 40.0, 1.25 + thickness]], json!({}));
        let lever = 40.0 - number(&part["max_stress_at"][0]);
        assert!(lever > 36.0 && said.contains("times stiffer"), "{part} {said}");
        assert_near(&part["max_stress"], 6.0 * lever / (thickness * thickness), tolerance);
    }
    assert!(!strip(&[[0.0, 1.0, 40.0, 2.0]], json!({})).1.contains("times stiffer"));
    let part = strip(&[[0.0, 1.4, 40.0, 1.7]], json!({})).0;
    assert!(whys(&part).iter().any(|why| why.contains("too thin")), "{part}");
}

#[test]
fn a_gap_that_the_cells_weld_is_never_passed_in_silence() {
    for boxes in [
        &[[0.0, 0.0, 20.1, 4.0], [20.4, 0.0, 40.0, 4.0]][..],
        &[[0.3, 0.0, 40.0, 4.0]],
    ] {
        let (part, said) = strip(boxes, json!({}));
        assert!(
            part["limits_met"] == false && said.contains("touches no support"),
            "{said}"
        );
    }
    let fork = |gap: f64| {
        strip(
            &[[0.0, 0.0, 5.0, 4.0], [0.0, 0.0, 40.0, 2.1], [0.0, 2.1 + gap, 40.0, 4.0]],
            json!({}),
        )
        .1
    };
    assert!(fork(0.6).contains("weld") && !fork(1.1).contains("weld"));
}

#[test]
fn a_part_that_is_all_ignored_has_no_stress() {
    let limits = json!({ "limits": { "stress": 1, "ignore": [{ "x": [0, 40] }] } });
    assert_eq!(strip(&[[0.0, 0.0, 40.0, 4.0]], limits).0["max_stress"], 0.0);
}

/// Lamé's stresses in a wide plate are p along the radius and -p round it. All of the bore is near its rims.
#[test]
fn a_pressed_bore_in_a_thin_plate_counts() {
    let bore = json!({ "cylinder": { "from": [0, 0, -1], "to": [0, 0, 9], "radius": 6 } });
    let held = ["x", "y", "z"].map(|axis| json!({ "at": { axis: 0 }, "fix": [axis] }));
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "volume_fraction": 1, "material": { "young": 1000, "poisson": 0.3 },
        "domain": { "size": [48, 48, 1], "cells": [48, 48, 1] }, "filter": { "radius": 1.5 }, "supports": held,
        "void": [bore], "load_cases": [{ "forces": [{ "at": { "surface": bore }, "pressure": 1 }] }]
    }));
    // The load reaches the cut cells unevenly, which errs on the safe side.
    let stress = number(&full_part(&dir, "")["max_stress"]) / 3f64.sqrt();
    assert!((0.97..1.3).contains(&stress), "{stress}");
}
