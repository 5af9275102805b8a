//! Decks with hinges, springs, masses, heat, a second material and imposed displacements.

use crate::calculix::{assert_all_near, compliances, imported};
use crate::dialects::{beam_with, import};
use crate::support::{WorkDir, assert_near, assert_vector, assert_warns, number, numbers, warnings};
use serde_json::Value;

const MOUNTS: &str = include_str!("../../data/decks/mounts.inp");
const RIGID: &str = "*NODE\n90002, 0, 0, 0\n*RIGID BODY, NSET=END, REF NODE=90001, ROT NODE=90002\n";

/// The values are CalculiX 2.20's.
#[test]
fn heat_a_settlement_and_a_second_material_give_their_figures() {
    for (name, key, exact) in [
        ("heated-part", "max_displacement", 0.05736),
        ("imposed-displacement", "max_displacement", 0.04676),
        ("second-material", "compliance", 83.8),
    ] {
        let dir = WorkDir::of_fault(name);
        dir.json("import model.inp --cell-size 2 --volume-fraction 0.6 --out p");
        assert_near(&dir.json("evaluate p/problem.json --uniform 1")[key], exact, 0.05);
    }
}

#[test]
fn imposed_displacements_and_rotations_carry_over_as_in_calculix() {
    let moved = [
        "*BOUNDARY\nEND, 3, 3, 0.1\n",
        "*BOUNDARY\nEND, 1, 2, -0.02\n",
        "*BOUNDARY, OP=NEW\nWALL, 1, 3\nEND, 2, 2, 0.1\n",
    ];
    let turned = [
        "*BOUNDARY\n90002, 1, 1, 0.002\n",
        "*BOUNDARY\n90001, 3, 3, 0.1\n90002, 2, 2\n",
    ];
    for dir in [beam_with(&[], &moved), beam_with(&[RIGID], &turned)] {
        let energies: Vec<f64> = compliances(&dir).iter().map(|energy| -energy).collect();
        assert_all_near(&imported(&dir, 4.0), &energies, 1e-4);
    }
}

#[test]
fn a_rigid_end_and_a_point_mass_act_as_in_calculix() {
    let mass = "*ELEMENT, TYPE=MASS, ELSET=M\n900, 60631\n*MASS, ELSET=M\n1e-4\n";
    let falling = ["*DLOAD\nM, GRAV, 9810, 0, 0, -1\n", "*DLOAD\nE, GRAV, 9810, 0, 0, -1\n"];
    let pushed = ["*CLOAD\n90001, 3, 5\n90002, 1, 80\n", "*BOUNDARY\n90002, 1, 3\n"];
    let weights = ["*CLOAD\n60631, 3, -0.981\n", falling[1]];
    let equivalent = compliances(&beam_with(&[], &weights));
    assert_all_near(&imported(&beam_with(&[mass], &falling), 4.0), &equivalent, 1e-4);
    let dir = beam_with(&[RIGID], &pushed);
    assert_all_near(&imported(&dir, 4.0), &compliances(&dir), 1e-4);
}

#[test]
fn all_spellings_of_a_spring_or_a_guided_face_agree() {
    let spring = |kind: &str, nodes: &str, axes: &str| {
        let ground = "*NODE\n90002, 60, 12, 30\n*BOUNDARY\n90002, 1, 3\n";
        format!("{ground}*ELEMENT, TYPE={kind}, ELSET=S\n900, {nodes}\n*SPRING, ELSET=S\n{axes}\n2000.\n")
    };
    let springs = [
        spring("SPRING1", "60631", "3"),
        spring("SPRING2", "90002, 60631", "3, 3"),
        spring("SPRINGA", "60631, 90002", ""),
    ];
    let guides = [
        "*EQUATION\n2\nEND, 1, 1., 90001, 1, -1.\n",
        "*KINEMATIC COUPLING, REF NODE=90001\nEND, 1\n*BOUNDARY\n90001, 2, 6\n",
        "*COUPLING, REF NODE=90001, SURFACE=TIP\n*KINEMATIC\n1\n*BOUNDARY\n90001, 5, 6\n",
    ];
    let compliance = |cards: &str| number(&imported(&beam_with(&[cards], &["*CLOAD\n60631, 3, 5\n"]), 4.0)[0]);
    let bare = compliance("");
    let [sprung, guided] = [springs, guides.map(str::to_owned)].map(|all| all.map(|cards| compliance(&cards)));
    assert_vector(&sprung[..].into(), &[25.0 / (25.0 / bare + 2000.0); 3]);
    assert_vector(&guided[..].into(), &[guided[0]; 3]);
    assert!(guided[0] < 0.6 * bare, "{guided:?} against {bare}");
}

#[test]
fn a_radial_support_becomes_a_hinge_with_a_warning() {
    let radial = "*TRANSFORM, NSET=END, TYPE=C\n0, 6, 6, 1, 6, 6\n*BOUNDARY\nEND, 1\n";
    let dir = beam_with(&[radial], &["*CLOAD\nEND, 2, 1\n"]);
    assert_warns(&import(&dir, "deck.inp", 4.0), &["hinge", "stiffer"]);
    assert_all_near(&imported(&dir, 4.0), &compliances(&dir), 0.05);
}

#[test]
fn load_cases_within_a_step_are_independent() {
    let dir = WorkDir::new();
    dir.write("deck.inp", MOUNTS);
    let found = dir.json("import deck.inp --cell-size 0.5 --volume-fraction 0.8 --keep tip --out p");
    assert_warns(&found, &["insert", "0.33"]);
    assert_near(&found["grid_volume"], 16.0, 1e-12);
    let problem: Value = serde_json::from_slice(&dir.read("p/problem.json")).unwrap();
    let of_cases = |key: &str| [0, 1, 2].map(|case| problem["load_cases"][case].get(key).is_some());
    let expected = [[true, true, false], [false, true, false], [false, false, true]];
    assert_eq!(["acceleration", "displacements", "temperature"].map(of_cases), expected);
    assert_near(&problem["load_cases"][2]["temperature"], 30.0, 1e-12);
    // The weight of the two cubes and of the mass, about the hinge, rests on the prop.
    let reactions = dir.json("evaluate p/problem.json --uniform 1")["reactions"].clone();
    let pushed = reactions.as_array().unwrap().iter().filter(|own| own["case"] == 0);
    let lifts: Vec<f64> = pushed.map(|own| numbers(&own["force"])[2]).collect();
    assert_near(&lifts.iter().sum::<f64>().into(), 1.32, 1e-6);
    assert!(
        lifts.iter().any(|lift| (lift - (0.08 + 0.72 + 5.0) / 4.0).abs() < 1e-4),
        "{lifts:?}"
    );
}

#[test]
fn a_sheet_is_as_stiff_in_every_coordinate_plane() {
    let compliance = |[a, b]: [usize; 2]| {
        let node = |(label, (u, v)): (usize, (u8, u8))| {
            let mut at = [5; 3];
            (at[a], at[b]) = (u, v);
            format!("{label}, {}, {}, {}\n", at[0], at[1], at[2])
        };
        let nodes: String = (1..).zip([(0, 0), (8, 0), (8, 4), (0, 2)]).map(node).collect();
        let mut down = ["0"; 3];
        down[b] = "-1";
        let dir = WorkDir::new();
        dir.write("deck.inp", format!(
            "*NODE\n{nodes}*ELEMENT, TYPE=S4, ELSET=E\n1, 1, 2, 3, 4\n*MATERIAL, NAME=M\n*ELASTIC\n100, 0.3\n*DENSITY\n1\n*SHELL SECTION, ELSET=E, MATERIAL=M\n0.5\n\
             *BOUNDARY\n1, 1, 6\n4, 1, 6\n*STEP\n*STATIC\n*CLOAD\n3, {}, 2\n2, {}, 3\n*DLOAD\nE, GRAV, 1, {}\n*END STEP\n",
            a + 1, b + 1, down.join(", ")
        ));
        number(&imported(&dir, 0.5)[0])
    };
    let found = [[0, 1], [0, 2], [1, 2], [2, 0]].map(compliance);
    assert_vector(&found[..].into(), &[found[0]; 4]);
}

#[test]
fn what_a_problem_cannot_state_is_refused_by_name_and_line() {
    for (old, new, words) in [
        ("All, 50", "Wall, 50", "whole part warms alike"),
        ("210000, 0.3", "210000, 0.2", "Poisson's ratio more than 0.05"),
        ("3, 12, 102", "3, 12, 1", "just one node on the part"),
        ("102, 4, 0, -1", "102, 5, 0, -1", "along x, y or z"),
        ("6, 2, 1, 2, 2, -1", "6, 2, 1, 2, 1, -1", "*EQUATION is not supported"),
        (
            "100, 5, 5, 0.001",
            "5, 2, 2, 0.001\n6, 2, 2, 0.002",
            "varies over a face",
        ),
        ("Name=Joint", "Cyclic Symmetry", "*TIE with CYCLICSYMMETRY"),
        ("*End Load Case\n*End Step", "*End Step", "no *END LOAD CASE"),
    ] {
        let dir = WorkDir::new();
        dir.write("deck.inp", MOUNTS.replacen(old, new, 1));
        dir.fails(
            "import deck.inp --cell-size 0.5 --volume-fraction 0.8",
            2,
            &["line", words],
        );
    }
}

#[test]
fn a_point_load_on_cells_finer_than_the_elements_is_warned_of() {
    let dir = beam_with(&[], &["*CLOAD\n60631, 3, 5\n"]);
    let fine = import(&dir, "deck.inp", 2.0);
    ["single nodes", "linear elements"]
        .into_iter()
        .for_each(|words| assert_warns(&fine, &[words]));
    assert!(!warnings(&import(&dir, "deck.inp", 4.0)).contains("elements"));
}
