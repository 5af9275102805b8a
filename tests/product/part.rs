//! The part of a run: its figures, and its exported surface.

use crate::support::*;
use crate::surface::{Triangle, closed_shells, encloses, read_stl, volume};
use serde_json::{Value, json};
use std::f64::consts::{PI, TAU};

fn exported(dir: &WorkDir, line: &str) -> (Value, Vec<Triangle>) {
    (
        dir.json(&format!("run {line} --out r")),
        read_stl(&dir.read("r/design.stl")),
    )
}

/// Points on a circle about an axis along y.
fn circle([x, y, z]: [f64; 3], radius: f64) -> impl Iterator<Item = [f64; 3]> {
    (0..97)
        .map(|n| (TAU * f64::from(n) / 97.0).sin_cos())
        .map(move |(sin, cos)| [x + radius * cos, y, z + radius * sin])
}

#[test]
fn the_parts_figures_are_those_of_the_exported_file() {
    // The first has its cases solved one by one, the second combined from a basis.
    for turns in [1, 24] {
        let force = json!({ "at": { "x": 120 }, "force": [0, 0, -1000], "moment": [4000, 0, 0] });
        let cases = json!([{ "name": "tip", "forces": [force], "rotate": { "axis": "x", "count": turns } }]);
        let material = json!({ "young": 210000, "poisson": 0.3, "density": 2 });
        let changes = json!({ "load_cases": cases, "material": material, "solid": [{ "x": [116, 120] }], "volume_fraction": 0.5 });
        let dir = WorkDir::with(&with(problem("lever"), changes));
        let (summary, stl) = exported(&dir, "p.json");
        let part = &summary["part"];
        assert_eq!(part, &summary["thresholded"]);
        assert_near(&part["volume"], volume(&stl), 1e-5);
        assert_near(&part["volume_fraction"], 0.5, 3e-3);
        assert_eq!(&dir.json("evaluate p.json --design r/design.npy --part")["part"], part);
        assert_near(&part["mass"], 2.0 * number(&part["volume"]), 1e-12);
        for case in [0, turns / 3] {
            let (sin, cos) = (TAU * case as f64 / turns as f64).sin_cos();
            let alone = json!([{ "forces": [{ "at": { "x": 120 }, "force": [0, 1000.0 * sin, -1000.0 * cos], "moment": [4000, 0, 0] }] }]);
            dir.write(
                "q.json",
                with(problem("lever"), json!({ "load_cases": alone })).to_string(),
            );
            let found = &dir.json("evaluate q.json --design r/design.stl --part")["part"];
            for key in ["case_compliance", "case_displacement"] {
                assert_near(&part[key][case], number(&found[key][0]), 1e-3);
            }
        }
        assert!(
            number(&part["max_stress_at"][0]) < 120.0 && part["max_displacement_at"][0] == 120.0,
            "{part}"
        );
        assert!(dir.json("run p.json --skip-part").get("part").is_none());
    }
}

#[test]
fn a_grey_optimum_is_reported_with_its_part() {
    let summary = WorkDir::of_fault("grey-figures").json("run problem.json");
    // A square tube of the same volume has 10.73.
    assert!(number(&summary["compliance"]) > 15.0);
    assert_near(&summary["thresholded"]["compliance"], 10.4, 0.1);
}

#[test]
fn the_largest_displacement_is_on_the_part() {
    let summary = WorkDir::of_fault("displacement-of-empty-node").json("run problem.json");
    assert_near(&summary["case_displacement"][0], 0.26, 0.03);
}

#[test]
fn a_full_domain_is_exported_as_its_exact_shapes() {
    let void = json!([
        { "cylinder": { "from": [41.3, -5, 19.1], "to": [41.3, 30, 19.1], "radius": 12 } },
        { "sphere": { "centre": [80, 24, 21], "radius": 12 } },
        { "x": [101, 120], "z": [0, 13] }
    ]);
    let loads = json!([{ "forces": [{ "at": { "x": 120, "z": [20, 40] }, "force": [0, 0, -1] }] }]);
    let dir = WorkDir::with(&with(
        problem("lever"),
        json!({ "void": void, "volume_fraction": 1, "load_cases": loads }),
    ));
    let (summary, stl) = exported(&dir, "p.json --max-steps 2");
    assert_eq!((closed_shells(&stl), &warnings(&summary)[..]), (1, ""));
    let exact = 120.0 * 24.0 * 40.0 - PI * 144.0 * 24.0 - PI * 1728.0 * 2.0 / 3.0 - 19.0 * 24.0 * 13.0;
    assert_near(&volume(&stl).into(), exact, 1e-3);
    // The hole is three cells in radius.
    assert!(circle([41.3, 7.0, 19.1], 11.999).all(|point| !encloses(&stl, point)));
    assert!(circle([41.3, 7.0, 19.1], 12.12).all(|point| encloses(&stl, point)));
    assert!(stl.as_flattened().contains(&[120.0, 24.0, 40.0]));
}

#[test]
fn a_bolt_hole_keeps_its_size() {
    let (summary, stl) = exported(&WorkDir::of_fault("bolt-hole-undersize"), "problem.json");
    assert_eq!(closed_shells(&stl), 1, "{summary}");
    assert!(circle([20.0, 10.0, 20.0], 4.95).all(|point| !encloses(&stl, point)));
    assert!(circle([20.0, 10.0, 20.0], 5.05).all(|point| encloses(&stl, point)));
}

#[test]
fn a_hole_that_ends_on_the_boundary_is_open() {
    let (from, to) = ([30.0, 12.0, 0.0], [30.0, 12.0, 40.0]);
    let hole = json!({ "void": [{ "cylinder": { "from": from, "to": to, "radius": 6 } }], "volume_fraction": 0.9 });
    let dir = WorkDir::with(&with(problem("lever"), hole));
    dir.json("run p.json --out r --max-steps 3 --skip-part");
    for triangle in read_stl(&dir.read("r/design.stl")) {
        let [x, y] = [0, 1].map(|a| triangle.iter().map(|corner| corner[a]).sum::<f64>() / 3.0);
        assert!((x - 30.0).hypot(y - 12.0) > 5.9, "{triangle:?}");
    }
}

#[test]
fn a_collar_thinner_than_a_cell_is_closed_and_warned_of() {
    let dir = WorkDir::of_fault("thin-collar-lost");
    assert_warns(&dir.json("check problem.json"), &["solid[0]", "thinner than a cell"]);
    assert_eq!(warnings(&dir.json("check problem.json --cell-size 1.25")), "");
    let (_, stl) = exported(&dir, "problem.json");
    assert!(closed_shells(&stl) >= 1 && circle([17.0, 10.0, 20.0], 11.0).all(|point| encloses(&stl, point)));
}

#[test]
fn a_mesh_domain_bounds_the_part() {
    let dir = WorkDir::of_fault("setup-hides-mesh");
    dir.vary(json!({ "volume_fraction": 1 }));
    let (_, stl) = exported(&dir, "p.json --max-steps 1");
    assert_eq!(closed_shells(&stl), 1);
    assert_near(&volume(&stl).into(), volume(&read_stl(&dir.read("ball.stl"))), 1e-5);
}

#[test]
fn crumbs_are_left_out() {
    let (summary, stl) = exported(
        &WorkDir::of_fault("stl-in-pieces"),
        "problem.json --algorithm stochastic",
    );
    assert_eq!(closed_shells(&stl), 1);
    assert_warns(&summary, &["rests on empty cells"]);
}

#[test]
fn a_truss_is_exported_as_one_solid() {
    let tripod = json!({
        "format": 1, "method": "truss", "material": { "young": 1 }, "volume": 0.5,
        "domain": { "nodes": [[10, 0, 0], [-5, 9, 0], [-5, -9, 0], [0, 0, 12]], "bars": [[0, 3], [1, 3], [2, 3]] },
        "supports": [{ "at": { "z": 0 }, "fix": ["x", "y", "z"] }],
        "load_cases": [{ "forces": [{ "at": { "z": 12 }, "force": [0, 0, -1] }] }]
    });
    // Slender rods hardly overlap.
    assert_near(
        &volume(&exported(&WorkDir::with(&tripod), "p.json").1).into(),
        0.5,
        0.01,
    );

    // A tube of this section is 3.2 times as wide as its rod, and hollow.
    let tubes = exported(
        &WorkDir::with(&with(tripod, json!({ "section": { "tube": 40 } }))),
        "p.json",
    )
    .1;
    assert_near(&volume(&tubes).into(), 0.5, 0.02);
    let radius = 20.0 * (0.5 / (3.0 * 244f64.sqrt()) / (39.0 * std::f64::consts::PI)).sqrt();
    let is_solid = [0.0, 0.9, 0.975, 1.05].map(|share| {
        (0..16).any(|turn| {
            let (sin, cos) = (f64::from(turn) * 0.4).sin_cos();
            encloses(
                &tubes,
                [
                    5.0 + share * radius * cos * 12.0 / 244f64.sqrt(),
                    share * radius * sin,
                    6.0 + share * radius * cos * 10.0 / 244f64.sqrt(),
                ],
            )
        })
    });
    assert_eq!(is_solid, [false, false, true, false]);
    let dir = WorkDir::with(&example("tower"));
    let (summary, stl) = exported(&dir, "p.json");
    assert_eq!((closed_shells(&stl), &warnings(&summary)[..]), (1, ""));
    let truss: Value = serde_json::from_slice(&dir.read("r/truss.json")).unwrap();
    for bar in truss["bars"].as_array().unwrap().iter().step_by(7) {
        let [from, to] = [0, 1].map(|end| numbers(&truss["nodes"][number(&bar[end]) as usize]));
        assert!(encloses(&stl, [0, 1, 2].map(|a| 0.4 * from[a] + 0.6 * to[a])), "{bar}");
    }
}

/// Shapes on whole and half cells touch each other and the domain's planes, which is where booleans go wrong.
#[test]
fn random_regions_give_a_closed_part_that_respects_them() {
    use rand::{RngExt, SeedableRng};
    for seed in 0..8 {
        let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
        let mut region = |x: f64| {
            let [y, z, size] = [0..13, 0..21, 2..5].map(|halves| 2.0 * f64::from(random.random_range::<u8, _>(halves)));
            let shape = match random.random_range(0..3) {
                0 => json!({ "sphere": { "centre": [x, y, z], "radius": size } }),
                1 => json!({ "cylinder": { "from": [x, 0, z], "to": [x, 24, z], "radius": size } }),
                _ => json!({ "x": [x - size, x + size], "y": [y - size, y + size], "z": [z - size, z + size] }),
            };
            (shape, [x + 0.1, y.clamp(0.1, 23.9), z.clamp(0.1, 39.9)])
        };
        let (void, empty): (Vec<_>, Vec<_>) = [20.0, 28.0, 36.0, 44.0].map(&mut region).into_iter().unzip();
        let (solid, full): (Vec<_>, Vec<_>) = [56.0, 64.0, 72.0].map(&mut region).into_iter().unzip();
        let dir = WorkDir::with(&with(problem("lever"), json!({ "void": void, "solid": solid })));
        let (summary, stl) = exported(&dir, "p.json --max-steps 30 --skip-part");
        assert!(
            closed_shells(&stl) >= 1 && !warnings(&summary).contains("follows the cells"),
            "seed {seed}"
        );
        assert!(full.into_iter().all(|point| encloses(&stl, point)), "seed {seed}");
        assert!(!empty.into_iter().any(|point| encloses(&stl, point)), "seed {seed}");
    }
}

/// With many cases, the solid cells are factorised on their own unless a solver is named.
#[test]
fn a_factor_of_the_solid_cells_gives_the_figures_of_the_whole_grid() {
    let dir = WorkDir::with(&example("arch"));
    dir.json("run p.json --out r --skip-part");
    let [alone, whole] = ["auto", "direct"].map(|solver| {
        dir.json(&format!(
            "run p.json --start r/design.npy --max-steps 0 --solver {solver}"
        ))["thresholded"]
            .clone()
    });
    assert_ne!(alone["case_compliance"], whole["case_compliance"]);
    for key in ["case_compliance", "case_stress"] {
        (0..119).for_each(|case| assert_near(&alone[key][case], number(&whole[key][case]), 1e-5));
    }
    assert_near(&alone["max_displacement"], number(&whole["max_displacement"]), 1e-5);
}
