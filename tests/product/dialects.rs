//! Decks whose loads are easy to read wrongly: couplings, local axes, tractions, and loads on what the cells lack.

use crate::calculix::{assert_all_near, compliances, imported, stepped_beam};
use crate::support::{WorkDir, assert_vector, assert_warns, warnings};
use serde_json::{Value, json};

pub fn import(dir: &WorkDir, deck: &str, cell_size: f64) -> Value {
    dir.json(&format!(
        "import {deck} --cell-size {cell_size} --volume-fraction 0.5 --out p"
    ))
}

/// The values are CalculiX 2.20's, on the deck itself or on an equivalent of Abaqus's.
#[test]
fn decks_as_engineers_write_them_have_their_compliances() {
    let decks: [(&str, f64, &[f64]); 16] = [
        ("balanced-loads-no-support", 2.0, &[126.4]),
        ("coupling-spellings", 2.0, &[176.5]),
        ("gravity-per-step", 10.0, &[0.03067, 0.06338]),
        ("hinge-support", 2.0, &[52.85]),
        ("rigid-pin-soft", 1.0, &[10.28]),
        ("sheet-not-in-xy", 2.0, &[142.2]),
        ("spring-support", 2.0, &[85.71]),
        ("supports-per-step", 2.0, &[77.2, 3.212]),
        ("tied-bodies", 2.0, &[42.41]),
        ("distributing-load-carries-over", 2.0, &[14.33, 7.636]),
        ("coupling-lever-arm", 2.0, &[54.49]),
        ("cylindrical-load", 1.6, &[60.53]),
        ("empty-system-card", 2.0, &[36.29]),
        ("perturbation-steps", 2.0, &[27.31, 10.67]),
        ("surface-traction", 2.0, &[60.02]),
        ("surface-traction-names", 2.0, &[10.62, 28.7]),
    ];
    for (name, cell_size, exact) in decks {
        let dir = WorkDir::of_fault(name);
        dir.write("deck.inp", dir.read("model.inp"));
        assert_all_near(&imported(&dir, cell_size), exact, 0.05);
    }
}

/// Node 90001 stands 20 beyond the middle of the beam's end, and node 60631 is a corner of that end.
const REFERENCE: &str =
    "*NODE\n90001, 80, 6, 6\n*ELSET, ELSET=LAST, GENERATE\n154, 162\n*SURFACE, NAME=TIP\nLAST, S4\n";
const DISTRIBUTING: &str = "*COUPLING, REF NODE=90001, SURFACE=TIP, CONSTRAINT NAME=C\n*DISTRIBUTING\n1, 6\n";
const WEIGHTED: &str = "*ELEMENT, TYPE=DCOUP3D, ELSET=D\n900, 90001\n*DISTRIBUTING COUPLING, ELSET=D\nEND, 1\n";
const ABAQUS: &str = "*PREPRINT\n";

pub fn beam_with(cards: &[&str], steps: &[&str]) -> WorkDir {
    let dir = WorkDir::new();
    dir.write(
        "deck.inp",
        stepped_beam(&(REFERENCE.to_owned() + &cards.concat()), steps),
    );
    dir
}

#[track_caller]
fn assert_sums(imported: &Value, steps: &[[[f64; 3]; 2]]) {
    for (number, [force, moment]) in steps.iter().enumerate() {
        for sums in ["before", "after"].map(|key| &imported["steps"][number][key]) {
            assert_vector(&sums["resultant"], force);
            assert_vector(&sums["moment"], moment);
        }
    }
}

#[test]
fn a_force_on_a_distributing_coupling_replaces_what_calculix_replaces() {
    let steps = [
        "*CLOAD\n60631, 2, 9\n60611, 2, 30\n",
        "*CLOAD\n90001, 3, -5\n",
        "*CLOAD\n90001, 4, 400\n",
        "*CLOAD\n90001, 3, 4\n90001, 2, 1\n",
        "*CLOAD\nEND, 1, 1\nEND, 2, 0\nEND, 3, 0.2\n",
    ];
    let dir = beam_with(&[DISTRIBUTING], &steps);
    assert_all_near(&imported(&dir, 4.0), &compliances(&dir), 0.01);
    assert_warns(&import(&dir, "deck.inp", 4.0), &["CalculiX 2.20", "drops this force"]);

    let kept = import(&beam_with(&[DISTRIBUTING, ABAQUS], &steps), "deck.inp", 4.0);
    assert_vector(&kept["steps"][2]["after"]["resultant"], &[0.0, 39.0, -5.0]);
    assert!(!warnings(&kept).contains("CalculiX"));

    let partly = beam_with(&[DISTRIBUTING], &[steps[1], steps[0]]);
    partly.fails(
        "import deck.inp --cell-size 4 --stress 1",
        2,
        &["line", "some of its nodes", "OP=NEW"],
    );
}

#[test]
fn a_coupling_element_has_a_lever_arm_in_abaqus_only() {
    let push = "*CLOAD\n90001, 3, -5\n";
    let dir = beam_with(&[WEIGHTED], &[push]);
    assert_all_near(&imported(&dir, 4.0), &compliances(&dir), 1e-4);
    assert_warns(&import(&dir, "deck.inp", 4.0), &["CalculiX 2.20", "drops the moment"]);
    let central = beam_with(&[WEIGHTED, "*NODE\n90001, 60, 6, 6\n"], &[push]);
    assert!(!warnings(&import(&central, "deck.inp", 4.0)).contains("CalculiX"));

    let dir = beam_with(&[WEIGHTED, ABAQUS], &[push, "*CLOAD\n90001, 4, 7\n"]);
    let sums = [-30.0, -23.0].map(|about_x| [[0.0, 0.0, -5.0], [about_x, 400.0, 0.0]]);
    assert_sums(&import(&dir, "deck.inp", 4.0), &sums);
}

#[test]
fn forces_and_supports_follow_their_transforms() {
    let steps = ["*CLOAD\nEND, 2, 1\n", "*CLOAD\nEND, 1, -2\n60631, 3, 5\n"];
    let held = "*NSET, NSET=PROP\n21\n*TRANSFORM, NSET=PROP\n0, 0, 2, 1, 1, 0\n*BOUNDARY\nPROP, 1\n*TRANSFORM, NSET=WALL\n1, 1, 0, 0, 1, 1\n";
    for system in ["\n1, 2, 3, 0, 1, -1\n", ", TYPE=C\n0, 5, 7, 3, 5, 7\n"] {
        let dir = beam_with(&[held, "*TRANSFORM, NSET=END", system], &steps);
        assert_all_near(&imported(&dir, 4.0), &compliances(&dir), 1e-4);
    }
    for (cards, words) in [
        (held.replace("PROP, 1", "PROP, 2"), "inclines"),
        (
            "*TRANSFORM, NSET=END, TYPE=C\n0, 4, 4, 1, 4, 4\n".to_owned(),
            "on the axis",
        ),
        ("*TRANSFORM, NSET=END\n1, 0, 0, 2, 0, 0\n".to_owned(), "two points"),
        ("*SYSTEM\n1, 2, 3, 1, 2, 3\n".to_owned(), "*SYSTEM"),
    ] {
        beam_with(&[&cards], &steps).fails("import deck.inp --cell-size 4 --stress 1", 2, &["line", words]);
    }
}

/// The end is a square of 12 around (60, 6, 6).
#[test]
fn tractions_add_up_and_a_perturbation_step_has_loads_of_its_own() {
    let steps = [
        "*DSLOAD, FOLLOWER=NO\nTIP, TRVEC, 0.5, 0, 0, -3\n*DLOAD\nLAST, TRVEC4, 1, 1, 0, 0\n",
        "*CLOAD\n60631, 2, 1\n",
        "*DSLOAD\nTIP, TRVEC, 1, 0, 1, 0\n",
    ];
    let perturbed = |cards: &[&str], steps: &[&str]| {
        let dir = beam_with(cards, steps);
        let second = "*STEP\n*STATIC\n*CLOAD\n60631, 2";
        let deck = dir
            .text("deck.inp")
            .replace(second, &second.replace("STEP", "STEP, PERTURBATION"));
        dir.write("deck.inp", deck);
        import(&dir, "deck.inp", 4.0)
    };
    let pulled = [[144.0, 0.0, -72.0], [-432.0, 5184.0, -864.0]];
    let alone = [[0.0, 1.0, 0.0], [-12.0, 0.0, 60.0]];
    assert_sums(
        &perturbed(&[ABAQUS], &[steps[0], steps[1], ""]),
        &[pulled, alone, pulled],
    );

    // CalculiX 2.20's reactions show that it keeps the pressure.
    let imported = perturbed(&[], &["*CLOAD\n60631, 3, 1\n*DLOAD\nTIP, P, 1\n", steps[1]]);
    assert_vector(&imported["steps"][1]["after"]["resultant"], &[-144.0, 1.0, 0.0]);
    assert_warns(&imported, &["CalculiX 2.20", "PERTURBATION"]);

    beam_with(&[ABAQUS], &steps).fails("import deck.inp --cell-size 4 --stress 1", 2, &["another direction"]);
}

/// The lug is 1.6 thick, and lies between two rows of cells of 4.
#[test]
fn a_load_or_a_support_on_a_lug_that_the_cells_lack_is_warned_of() {
    let dir = WorkDir::of_fault("import-loaded-face-lost");
    let deck = dir.text("model.inp");
    let (model, step) = deck.split_at(deck.find("*STEP").unwrap());
    let in_step = |loads: &str| format!("{model}*STEP\n*STATIC\n{loads}\n*END STEP\n");
    let tip = "*NSET, NSET=TIP\n176, 177, 178, 179, 181, 184, 186, 187, 210, 211, 212, 214, 216\n";
    for (deck, what) in [
        (deck.clone(), "load"),
        (in_step("*CLOAD\n177, 3, 1"), "load"),
        (in_step("*DLOAD\n20, P4, 1\n25, P4, 1"), "load"),
        (format!("{model}{tip}*BOUNDARY\nTIP, 3\n{step}"), "support"),
    ] {
        dir.write("deck.inp", deck);
        assert_warns(
            &import(&dir, "deck.inp", 4.0),
            &[&format!("the {what} lies off the cells")],
        );
        assert!(!warnings(&import(&dir, "deck.inp", 1.6)).contains("off the cells"));
    }
}

#[test]
fn a_small_share_of_a_load_that_lies_far_off_is_warned_of() {
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "domain": { "size": [20, 8], "cells": [20, 8] },
        "material": { "young": 1000, "poisson": 0.3 }, "volume_fraction": 0.5, "filter": { "radius": 2 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "patch": "points.obj" }, "force": [0, -1] }] }]
    }));
    for (height, is_off) in [(8, false), (11, true)] {
        let point = |x: usize| format!("v {x} {} 0\np {x}\n", if x == 20 { height } else { 8 });
        dir.write("points.obj", (1..=20).map(point).collect::<String>());
        assert_eq!(warnings(&dir.json("check p.json")).contains("off the cells"), is_off);
    }
}

#[test]
fn a_deck_in_place_of_a_problem_is_pointed_to_import() {
    let dir = WorkDir::of_fault("surface-traction");
    dir.write(
        "deck.txt",
        format!("\u{FEFF}\n** A comment.\n{}", dir.text("model.inp")),
    );
    for command in ["run model.inp", "check deck.txt"] {
        dir.fails(command, 2, &["deck", "loadpath import"]);
    }
}
