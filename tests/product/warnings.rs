//! Nonsense gets a warning, and its cure works.

use crate::support::*;
use serde_json::{Value, json};

fn checked(changes: Value) -> Value {
    WorkDir::with(&with(problem("lever"), changes)).json("check p.json")
}

#[test]
fn no_example_is_warned_of_before_its_run() {
    let dir = WorkDir::new();
    for example in dir.json("examples").as_array().unwrap() {
        let all = warnings(&dir.json(&format!("check example:{}", example["name"].as_str().unwrap())));
        assert!(
            all.lines().all(|line| line.contains("rank of the loads")),
            "{example}: {all}"
        );
    }
}

#[test]
fn a_filter_wider_than_the_part() {
    let dir = WorkDir::of_fault("filter-radius-units");
    assert_warns(
        &dir.json("check problem.json"),
        &["filter.radius", "wider than the part"],
    );
    dir.vary(json!({ "filter": { "radius": 0.006 } }));
    assert_eq!(warnings(&dir.json("check p.json")), "");
}

#[test]
fn a_load_on_a_sliver_of_its_region() {
    let dir = WorkDir::of_fault("pin-load-on-corners");
    assert_warns(&dir.json("check problem.json"), &["forces[0]", "sliver", "surface"]);
    assert_eq!(warnings(&dir.json("check wider.json")), "");
}

#[test]
fn a_loaded_face_stays_solid_under_auto_and_is_otherwise_warned_of() {
    let dir = WorkDir::of_fault("loaded-face-removed");
    for file in ["problem.json", "projection.json"] {
        assert_warns(
            &dir.json(&format!("run {file} --algorithm standard --stage-steps 30 --skip-part")),
            &["\"load\"", "rests on empty cells", "solid layer"],
        );
        let kept = dir.json(&format!("run {file}"));
        assert!(
            !warnings(&kept).contains("empty cells") && kept["part"]["pieces"] == 1,
            "{kept}"
        );
        assert_near(&kept["part"]["volume_fraction"], number(&kept["volume_fraction"]), 3e-3);
    }
    dir.vary(json!({ "volume_fraction": 0.02 }));
    assert_warns(&dir.json("check p.json"), &["not kept solid", "volume_fraction"]);
    dir.vary(json!({ "solid": [{ "surface": { "z": 40 } }], "projection": {} }));
    let cured = dir.json("run p.json --out r");
    assert_eq!(warnings(&cured), "");
    let cells = dir.json("export p.json --design r/design.npy --out deck.inp");
    assert_near(&cells["steps"][0]["compliance"], 3.387, 0.02);
}

#[test]
fn a_part_in_pieces_and_a_load_without_support() {
    let near = json!({ "name": "near", "forces": [{ "at": { "x": 20, "z": [0, 4] }, "force": [0, 0, -1000] }] });
    let far = json!({ "name": "far", "weight": 1e-9, "forces": [{ "at": { "x": 120, "z": [36, 40] }, "force": [0, 0, -1] }] });
    let solid = json!([{ "x": [16, 24], "z": [0, 4] }, { "x": [116, 120], "z": [36, 40] }]);
    let summary = WorkDir::with(&with(
        problem("lever"),
        json!({ "load_cases": [near, far], "solid": solid, "volume_fraction": 0.1 }),
    ))
    .json("run p.json");
    assert_warns(&summary, &["2 separate pieces"]);
    assert_warns(&summary, &["\"far\"", "not joined to a support"]);
}

#[test]
fn a_wall_thinner_than_a_cell() {
    let pockets = |gap: f64| json!({ "void": [{ "x": [20, 60], "y": [4, 12.2], "z": [8, 32] }, { "x": [20, 60], "y": [12.2 + gap, 22], "z": [8, 32] }] });
    assert_warns(&checked(pockets(1.5)), &["wall", "thinner than a cell"]);
    assert!(
        !warnings(&checked(
            json!({ "void": [{ "x": [20, 60], "y": [4, 11], "z": [8, 32] }] })
        ))
        .contains("thinner")
    );
    let ball = json!([{ "sphere": { "centre": [51, 11, 21], "radius": 7 } }]);
    assert_eq!(warnings(&checked(json!({ "solid": ball }))), "");
}

#[test]
fn a_size_that_crops_the_mesh() {
    let dir = WorkDir::of_fault("setup-hides-mesh");
    assert!(!warnings(&dir.json("check problem.json")).contains("domain"));
    dir.vary(json!({ "domain": { "mesh": "ball.stl", "size": [40, 60, 60], "cell_size": 2 } }));
    assert_warns(&dir.json("check p.json"), &["domain.size", "crops the mesh"]);
}

#[test]
fn a_modulus_in_the_wrong_units() {
    let material = |young: f64| json!({ "material": { "young": young, "poisson": 0.3 } });
    let words = ["linear theory", "units"];
    assert_warns(
        &WorkDir::with(&with(problem("lever"), material(210.0))).json("run p.json --max-steps 20"),
        &words,
    );
    assert_warns(&checked(material(0.21)), &words);
    assert_warns(
        &WorkDir::with(&with(example("tower"), json!({ "material": { "young": 1e-3 } }))).json("run p.json"),
        &words,
    );
}

#[test]
fn a_moment_in_other_units_or_under_another_name_and_a_turned_pressure() {
    let dir = WorkDir::with(&with(
        problem("lever"),
        json!({ "regions": { "tip": { "x": 120 } }, "load_cases": [{ "csv": "t.csv" }] }),
    ));
    let with_column = |title: &str| {
        dir.write(
            "t.csv",
            format!("case,region,x [mm],y [mm],z [mm],fx [N],fy [N],fz [N],{title}\na,tip,120,0,0,0,0,1,3\n"),
        );
        dir.json("check p.json")
    };
    assert_warns(&with_column("mz [kNm]"), &["t.csv", "kNm"]);
    assert_warns(&with_column("Moment"), &["t.csv", "taken for a note"]);
    assert_eq!(warnings(&with_column("mz [N*mm]")), "");
    let turned = json!([{ "forces": [{ "at": { "z": 40 }, "pressure": 1 }], "rotate": { "axis": "z", "count": 4 } }]);
    assert_warns(&checked(json!({ "load_cases": turned })), &["rotate", "all the same"]);
}

#[test]
fn a_given_part_that_misses_its_load() {
    let dir = WorkDir::of_fault("stl-as-design");
    dir.fails("evaluate problem.json --design hand.stl", 0, &["rests on empty cells"]);
}

#[test]
fn an_update_that_limits_leave_unused() {
    let dir = WorkDir::new();

    assert_warns(
        &dir.json("check example:jet-bracket --update mma"),
        &["optimizer.update", "no effect"],
    );
    assert_eq!(warnings(&dir.json("check example:arch --update mma")), "");
}
