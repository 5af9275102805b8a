//! What `import` makes of a deck, and what it refuses.

use crate::support::{WorkDir, assert_near, assert_vector, example, number, with};
use serde_json::{Value, json};

const FEATURES: &str = include_str!("../../data/decks/features.inp");
const IMPORT: &str = "import deck.inp --cell-size 0.5 --volume-fraction 0.8 --out p";

fn of_deck(text: &str) -> WorkDir {
    let dir = WorkDir::new();
    dir.write("deck.inp", text);
    dir
}

/// In the deck, on the grid, and on a grid that the import did not know of.
#[track_caller]
fn assert_steps(dir: &WorkDir, steps: &[[[f64; 3]; 2]]) -> Value {
    let (imported, other) = (dir.json(IMPORT), dir.json("check p/problem.json --cells 7x5x3"));
    assert_eq!(imported["steps"].as_array().unwrap().len(), steps.len());
    for (number, [force, moment]) in steps.iter().enumerate() {
        for sums in [
            &imported["steps"][number]["before"],
            &imported["steps"][number]["after"],
            &other["cases"][number],
        ] {
            assert_vector(&sums["resultant"], force);
            assert_vector(&sums["moment"], moment);
        }
    }
    imported
}

/// Worked out from the deck's loads. The pressure of 3 on the root's top is 12 down at (1, 1, 2).
const FEATURE_STEPS: [[[f64; 3]; 2]; 4] = [
    [[0.0, 5.0, -12.0], [-22.0, 12.0, 20.0]],
    [[0.0, -2.0, -12.0], [-8.0, 12.0, -8.0]],
    [[0.0, 0.0, -18.0], [-11.0, 84.0, 0.0]],
    [[1.0, 0.0, 0.0], [0.0, 5.0, 2.0]],
];

#[test]
fn loads_add_carry_over_and_pass_through_couplings() {
    let dir = of_deck(FEATURES);
    assert_steps(&dir, &FEATURE_STEPS);
    let problem: Value = serde_json::from_slice(&dir.read("p/problem.json")).unwrap();
    assert_vector(&problem["gravity"], &[0.0, 0.0, -9810.0]);
    assert_near(&problem["material"]["young"], 210e3, 1e-15);
    assert_eq!(problem["rigid"].as_array().unwrap().len(), 1);
}

#[test]
fn an_abaqus_instance_stands_where_it_is_placed() {
    let dir = of_deck(include_str!("../../data/decks/assembly.inp"));
    // 5 along x at (9, 1, 6), 1 up at (8, 2, 2), and 8 down at (9, 1, 2).
    let imported = assert_steps(&dir, &[[[5.0, 0.0, -7.0], [-6.0, 94.0, -5.0]]]);
    assert_eq!(imported["steps"][0]["name"], "<b>Pull</b>");
    dir.json("import deck.inp --cell-size 0.5 --volume-fraction 1 --keep set-1 --out q");
}

#[test]
fn includes_are_read_in_any_encoding_and_loops_are_refused() {
    let (head, tail) = FEATURES.split_at(FEATURES.find("5, 0, 0, 2").unwrap());
    let dir = of_deck(&format!(
        "\u{FEFF}{}*include, input=\"the parts\\a, b.inp\"\r\n",
        head.replace('\n', "\r\n")
    ));
    std::fs::create_dir(dir.path("the parts")).unwrap();
    dir.write("the parts/a, b.inp", "*INCLUDE,INPUT=rest.inp");
    dir.write(
        "the parts/rest.inp",
        tail.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
    );
    assert_steps(&dir, &FEATURE_STEPS);
    dir.write("the parts/rest.inp", "**\n*INCLUDE, INPUT=../deck.inp");
    dir.fails(IMPORT, 2, &["rest.inp, line 2", "loop"]);
    (0..40).for_each(|n| {
        dir.write(
            &format!("{n}.inp"),
            format!("*INCLUDE, INPUT={}.inp\n", n + 1).repeat(2),
        )
    });
    dir.write("40.inp", "");
    dir.fails("import 0.inp --cell-size 1 --stress 1", 2, &["limit of 2000 includes"]);
}

const SECOND: &str = "*Solid Section, Elset=Root, Material=steel\n*Material, Name=Wood\n*Elastic\n9, 0.1\n*Solid Section, Elset=Tip, Material=Wood";
/// A text of the deck, what replaces it, and words of the refusal.
const REFUSED: [(&str, &str, &str); 12] = [
    (
        "*Boundary",
        "*Contact Pair, Interaction=a\n*Boundary",
        "line 53: *CONTACT PAIR",
    ),
    ("*Density", "*Plastic\n200, 0\n*Density", "line 46: *PLASTIC"),
    (
        "*Solid Section, Elset=Part, Material=steel",
        SECOND,
        "line 52: *SOLID SECTION brings a second material, \"Wood\"",
    ),
    (
        "Part, GRAV",
        "Tip, GRAV",
        "line 60: *DLOAD GRAV is not supported on only some",
    ),
    ("1, P2, 3", "1, CENTRIF, 3", "line 59: *DLOAD of type CENTRIF"),
    (
        "*Cload\n12, 2, 4",
        "*Cload, Amplitude=a\n12, 2, 4",
        "line 61: *CLOAD with AMPLITUDE=a",
    ),
    ("*Step", "*Step, Nlgeom", "line 56: *STEP with NLGEOM"),
    ("*Static", "*Frequency", "line 57: *FREQUENCY"),
    ("c3d6", "sc6r", "line 24: *ELEMENT of TYPE=SC6R"),
    ("12, 2, 4", "13, 2, 4", "line 62: node 13 is not defined"),
    ("9, 12", "9, 2000000000", "limit of 100000000"),
    ("Wall, 1, 3", "Wall, 1", "rigid motion"),
];

#[test]
fn what_changes_the_physics_is_refused_by_name_and_line() {
    for (old, new, words) in REFUSED {
        let dir = of_deck(&FEATURES.replacen(old, new, 1));
        dir.fails(IMPORT, 2, &[words]);
        assert!(!dir.path("p").exists());
    }
}

#[test]
fn kept_sets_stay_solid_and_an_edited_problem_is_not_lost() {
    let dir = of_deck(FEATURES);
    dir.fails(&format!("{IMPORT} --keep toe"), 2, &["--keep", "PART, ROOT, TIP"]);
    dir.json(&format!("{IMPORT} --keep tip"));
    assert_near(
        &dir.json("evaluate p/problem.json --uniform 0.5")["volume_fraction"],
        0.75,
        1e-12,
    );
    dir.write("p/problem.json", "mine");
    dir.json(IMPORT);
    assert_eq!(dir.text("p/earlier-1/problem.json"), "mine");
}

#[test]
fn an_exported_deck_imports_as_the_same_structure() {
    let turned = json!([{ "forces": [{ "at": { "x": 120 }, "force": [1, -2], "moment": 30 }] }, { "forces": [{ "at": { "y": 30 }, "pressure": 0.1 }] }]);
    let domain = json!({ "size": [120, 30], "cells": [24, 6], "thickness": 3 });
    let supports = json!([{ "at": { "x": 0 }, "fix": ["x"] }, { "at": { "x": 0, "y": 0 }, "fix": ["y"] }]);
    let void = json!([{ "x": [30, 60], "y": [10, 20] }]);
    let dir = WorkDir::with(&with(
        example("arch"),
        json!({ "domain": domain, "solid": null, "void": void, "volume_fraction": 1, "supports": supports, "load_cases": turned }),
    ));
    let own = dir.json("run p.json --out r --max-steps 1 --skip-part");
    dir.json("export p.json --design r/design.npy --out deck.inp");
    dir.json("import deck.inp --cell-size 5 --volume-fraction 1 --out p");
    let again = dir.json("evaluate p/problem.json --uniform 1");
    (0..2).for_each(|case| {
        assert_near(
            &again["case_compliance"][case],
            number(&own["case_compliance"][case]),
            1e-5,
        )
    });
    dir.fails(
        "export p.json --design r/design.npy --out part.step",
        2,
        &["--out", ".3mf"],
    );
}
