//! Users' files as they are really saved, and damaged ones.

use crate::support::{WorkDir, assert_near, example, number, with};
use loadpath::{Design, Options, Problem};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use serde_json::{Value, json};
use std::cell::Cell;

const TABLE: &str = "case,x,y,fx,fy,weight\nBrücke,10.5,30,1250.5,-2,2\nBrücke,20,30,0,-1.5,2\nwind,60,30,3,0,0.5\n";

fn utf16(text: &str, word: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(word).collect()
}

fn table_dir() -> WorkDir {
    WorkDir::with(&with(
        example("arch"),
        json!({ "load_cases": [{ "csv": "t.csv" }], "domain": { "size": [120, 30], "cells": [30, 15] } }),
    ))
}

#[test]
fn a_table_reads_alike_however_it_is_saved() {
    let dir = table_dir();
    let continental = TABLE.replace(',', ";").replace('.', ",");
    let result = |bytes: &[u8]| {
        dir.write("t.csv", bytes);
        (
            dir.json("check p.json")["cases"].clone(),
            dir.json("evaluate p.json --uniform 1")["case_compliance"].clone(),
        )
    };
    let clean = result(TABLE.as_bytes());
    assert_eq!(
        clean.0[0],
        json!({ "name": "Brücke", "weight": 0.8, "resultant": [1250.5, -3.5], "moment": -37566.0 })
    );
    let variants: [Vec<u8>; 12] = [
        format!("\u{FEFF}{}", TABLE.replace('\n', "\r\n")).into(),
        utf16(&format!("\u{FEFF}{}", TABLE.replace(',', "\t")), u16::to_le_bytes),
        utf16(TABLE, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(TABLE).0.into(),
        continental.clone().into(),
        format!("sep=;\n{}", continental.replace("1250,5", "1.250,50")).into(),
        TABLE.replace("1250.5", "\"1,250.5\"").replace("-2", "\u{2212}2").into(),
        format!(
            "Loads, revision 2\n\n{}\n,,,,,\n",
            TABLE.replace("case,x,y,fx,fy", "Case,X [m],Y (m),Fx [kN],F_y (kN)")
        )
        .into(),
        TABLE.replace("weight\n", "weight\n,m,m,kN,kN,\n").into(),
        TABLE.replace(',', "   ").replace('\n', "\r").into(),
        TABLE.replace(',', " , ").into(),
        "weight,FY,note,fx,y,x,case\n2,-2,a,1250.5,30,10.5,Brücke\n0.5,0,,3,30,60,wind\n,-1.5,\"b, c\",0,30,20,Brücke"
            .into(),
    ];
    variants
        .iter()
        .enumerate()
        .for_each(|(number, bytes)| assert_eq!(result(bytes), clean, "variant {number}"));
}

#[test]
fn a_doubtful_table_is_refused_with_row_and_cause() {
    let dir = table_dir();
    let faults: [(&str, &[&str]); 9] = [
        (
            "case,x,y,fx,fy\na,10,30,1,1\nb,20,0,1,1\nTotal,30,30,2,2",
            &["row 4", "totals"],
        ),
        ("case;x;y;fx;fy\na;10;30;1.250;0", &["row 2", "fx", "ambiguous"]),
        ("case,x,y,fx,fy\n\na,10,30,1,5,0", &["row 3", "decimal commas"]),
        ("case,x,y,fx,fy\na,10,30,1,", &["row 2", "fy", "empty"]),
        ("case,x,y,fx,fy\na,10,30,1,NaN", &["row 2", "not a number"]),
        ("case,x,y,fx\na,10,30,1", &["fy is missing"]),
        ("case,x,y,fx [N],fy [kN]\na,10,30,1,1", &["mixes the units"]),
        (
            "case,x,y,fx,fy,weight\na,10,30,1,1,1\na,20,30,1,1,2",
            &["row 3", "one weight"],
        ),
        (
            "case,x,y,fx,fy\na,10,30,1,1\nb,500,30,1,1",
            &["row 3", "outside the domain"],
        ),
    ];
    for (text, words) in faults {
        dir.write("t.csv", text);
        dir.fails("check p.json", 2, words);
    }
    dir.write("t.csv", TABLE.replacen("Brücke", "BRÜCKE.", 1));
    assert!(
        dir.json("check p.json")["warnings"]
            .to_string()
            .contains("taken as two cases")
    );
}

#[test]
fn a_problem_reads_alike_however_it_is_saved() {
    let dir = WorkDir::new();
    let clean = format!("{:#}", with(example("arch"), json!({ "title": "a // b /* c, ]" })));
    let result = |bytes: &[u8]| {
        dir.write("p.json", bytes);
        dir.json("check p.json")
    };
    let commented = format!(
        "// head\n{}",
        clean
            .replace("\n  ]", ", /* last */\n  ]")
            .replace("\n}", ", // end\n}")
    );
    for bytes in [
        format!("\u{FEFF}{clean}").into(),
        clean.replace('\n', "\r\n").into(),
        utf16(&format!("\u{FEFF}{clean}"), u16::to_le_bytes),
        commented.into_bytes(),
    ] {
        assert_eq!(result(&bytes), result(clean.as_bytes()));
    }
}

fn npy(kind: &str, fortran: bool, shape: &str, data: Vec<u8>) -> Vec<u8> {
    let header = format!(
        "{:117}\n",
        format!(
            "{{'descr': '{kind}', 'fortran_order': {}, 'shape': ({shape}), }}",
            if fortran { "True" } else { "False" }
        )
    );
    [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &data].concat()
}

#[test]
fn designs_are_read_in_either_precision_and_order() {
    let dir = WorkDir::new();
    let density = |i: usize, j: usize| 0.25 + ((3 * i + j) % 7) as f32 / 16.0;
    let rows = || (0..60).flat_map(|i| (0..30).map(move |j| density(i, j)));
    let columns = (0..30).flat_map(|j| (0..60).map(move |i| density(i, j)));
    let evaluate = "evaluate example:arch --cells 60x30 --design d.npy";
    let files = [
        npy(
            "<f8",
            false,
            "60, 30",
            rows().flat_map(|value| f64::from(value).to_le_bytes()).collect(),
        ),
        npy(">f4", false, "60, 30", rows().flat_map(f32::to_be_bytes).collect()),
        npy("<f4", true, "60, 30", columns.flat_map(f32::to_le_bytes).collect()),
    ];
    let values = files.each_ref().map(|file| {
        dir.write("d.npy", file);
        dir.json(evaluate)["compliance"].clone()
    });
    assert!(values[0] == values[1] && values[0] == values[2]);
    let faults = [
        (
            npy("<f4", false, "30, 60", rows().flat_map(f32::to_le_bytes).collect()),
            "transpose",
        ),
        (
            npy(
                "<f4",
                false,
                "60, 30",
                rows().flat_map(|value| (value / 0.0).to_le_bytes()).collect(),
            ),
            "from 0 to 1",
        ),
        (files[0][..9000].to_vec(), "cut off"),
    ];
    for (file, word) in faults {
        dir.write("d.npy", file);
        dir.fails(evaluate, 2, &[word]);
    }
}

/// A wedge off the origin: half of a 4 x 2 x 3 box, cut along its x-z diagonal.
const WEDGE: [[f32; 3]; 6] = [
    [1.0, 2.0, 3.0],
    [5.0, 2.0, 3.0],
    [1.0, 2.0, 6.0],
    [1.0, 4.0, 3.0],
    [5.0, 4.0, 3.0],
    [1.0, 4.0, 6.0],
];
const FACES: [[usize; 3]; 8] = [
    [0, 1, 2],
    [3, 5, 4],
    [0, 3, 4],
    [0, 4, 1],
    [0, 2, 5],
    [0, 5, 3],
    [1, 4, 5],
    [1, 5, 2],
];

fn binary_stl(faces: &[[usize; 3]]) -> Vec<u8> {
    let record = |face: &[usize; 3]| {
        [
            vec![0; 12],
            face.iter().flat_map(|&v| WEDGE[v]).flat_map(f32::to_le_bytes).collect(),
            vec![0; 2],
        ]
        .concat()
    };
    [
        format!("{:80}", "solid, but binary").into_bytes(),
        (faces.len() as u32).to_le_bytes().into(),
        faces.iter().flat_map(record).collect(),
    ]
    .concat()
}

fn text_meshes() -> [Vec<u8>; 2] {
    let vertex = |v: &usize| format!("{} {} {}\r\n", WEDGE[*v][0], WEDGE[*v][1], WEDGE[*v][2]);
    let facet = |face: &[usize; 3]| {
        face.iter()
            .fold("FACET NORMAL 0 0 0\nOUTER LOOP\n".to_owned(), |text, v| {
                text + "  VERTEX " + &vertex(v)
            })
            + "ENDLOOP\nENDFACET\n"
    };
    let obj = (0..6).fold(String::new(), |text, v| text + "v " + &vertex(&v))
        + "f 1 2 3\nf -3 -1 -2\nf 1/1 4/1 5/1 2/1\nf 1//1 3//1 6//1 4//1\nf 2 5 6 3\n";
    [
        format!("SOLID wedge\n{}ENDSOLID\n", FACES.iter().map(facet).collect::<String>()).into(),
        obj.into(),
    ]
}

fn wedge_problem(mesh: &str) -> Value {
    with(
        example("cantilever"),
        json!({
            "domain": { "mesh": mesh, "cells": [12, 4, 7] }, "filter": { "radius": 0.8 }, "supports": [{ "at": { "x": 1 }, "fix": ["x", "y", "z"] }],
            "load_cases": [{ "forces": [{ "at": { "sphere": { "centre": [3, 3, 3.5], "radius": 0.4 } }, "force": [0, 1, -1] }] }]
        }),
    )
}

#[test]
fn a_mesh_encloses_the_same_cells_in_every_form() {
    let dir = WorkDir::with(&wedge_problem("m.stl"));
    let turned = FACES.map(|[a, b, c]| [a, c, b]);
    let mixed: Vec<_> = FACES[..3].iter().chain(&turned[3..]).copied().collect();
    for mesh in [binary_stl(&FACES), binary_stl(&turned), binary_stl(&mixed)]
        .into_iter()
        .chain(text_meshes())
    {
        dir.write("m.stl", mesh);
        dir.json("run p.json --max-steps 0 --out r");
        for (cell, density) in dir.densities("r/design.npy").into_iter().enumerate() {
            assert_eq!(
                density > 0.0,
                ((cell / 28) as f64 + 0.5) / 12.0 + ((cell % 7) as f64 + 0.5) / 7.0 < 1.0
            );
        }
    }
    dir.write("m.stl", binary_stl(&FACES[1..]));
    dir.fails("check p.json", 2, &["m.stl", "open", "3 edges"]);
    dir.write("m.stl", &binary_stl(&FACES)[..300]);
    dir.fails("check p.json", 2, &["m.stl", "cut off"]);
}

#[test]
fn a_small_sphere_acts_like_a_point_and_a_strip_like_a_box() {
    let compliance = |at: Value| {
        WorkDir::with(&with(
            example("arch"),
            json!({ "load_cases": [{ "forces": [{ "at": at, "force": [1, -2] }] }] }),
        ))
        .json("evaluate p.json --uniform 1")["compliance"]
            .clone()
    };
    assert_near(
        &compliance(json!({ "sphere": { "centre": [40.3, 20.6], "radius": 0.05 } })),
        number(&compliance(json!({ "x": 40.3, "y": 20.6 }))),
        1e-6,
    );
    let strip = json!({ "cylinder": { "from": [30.5, 20], "to": [50, 20], "radius": 1.25 } });
    assert_near(
        &compliance(strip),
        number(&compliance(json!({ "x": [30.5, 50], "y": [18.75, 21.25] }))),
        1e-6,
    );
}

/// Calls `read` on a sound file and on seeded mutations of it: bytes replaced, inserted and cut out. The sound one
/// must give a compliance. Of the others some must give one too, and some be refused.
fn damage(sound: &[u8], read: impl Fn(&[u8]) -> Result<Option<f64>, loadpath::Error>) {
    const PIECES: [&[u8]; 16] = [
        b"",
        b"-",
        b"0",
        b"1e308",
        b"1e-300",
        b"9999",
        b",",
        b"\"",
        b"[",
        b"]",
        b"\n",
        b"\0",
        b"\xFF\xFE",
        b"/*",
        "é".as_bytes(),
        b"\xFF\xFF\xFF\x7F",
    ];
    let edits = prop::collection::vec((0..sound.len(), 0..4usize, prop::sample::select(&PIECES[..])), 1..4);
    let config = Config {
        cases: 400,
        failure_persistence: None,
        ..Config::default()
    };
    let (evaluated, refused) = (Cell::new(0), Cell::new(0));
    let outcome = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha)).run(
        &(edits, 0..8 * sound.len()),
        |(edits, length)| {
            let mut bytes = sound.to_vec();
            for (at, cut, piece) in edits {
                bytes.splice(at.min(bytes.len())..(at + cut).min(bytes.len()), piece.iter().copied());
            }
            bytes.truncate(length);
            match read(&bytes) {
                Ok(None) => {}
                Ok(Some(compliance)) => {
                    assert!(compliance.is_finite());
                    evaluated.set(evaluated.get() + 1);
                }
                Err(error) => {
                    assert!(!error.to_string().is_empty());
                    refused.set(refused.get() + 1);
                }
            }
            Ok(())
        },
    );
    outcome.unwrap();
    assert!(
        evaluated.get() > 0 && refused.get() > 100,
        "{evaluated:?} evaluated and {refused:?} refused"
    );
    // Last, so that the sound file stays in place.
    assert!(read(sound).unwrap().is_some_and(|compliance| compliance > 0.0));
}

#[test]
fn damaged_files_give_a_finite_result_or_an_error() {
    let dir = table_dir();
    let mut options = Options::default();
    options.threads = Some(1);
    options.backend = loadpath::Backend::Cpu;
    let evaluate = |problem: &str, design: Result<Design, loadpath::Error>| {
        let (design, problem) = (design?, Problem::from_file(dir.path(problem))?);
        let check = loadpath::check(&problem, &options)?;
        // A mutation can make a problem valid but large.
        if check.dofs * check.load_cases + check.bars.unwrap_or(0) >= 30_000 {
            return Ok(None);
        }
        let evaluation = loadpath::evaluate(&problem, &design, &options, |_| std::ops::ControlFlow::Continue(()))?;
        Ok(Some(evaluation.compliance))
    };
    dir.write("wedge.json", wedge_problem("m.stl").to_string());
    dir.write("bars.json", example("three-bar").to_string());
    let small =
        json!({ "domain": { "size": [120, 30], "cells": [3, 2] }, "solid": [], "load_cases": [{ "csv": "t.csv" }] });
    dir.write("small.json", with(example("arch"), small).to_string());
    let [ascii, obj] = text_meshes();
    let inputs = [
        ("t.csv", "p.json", TABLE.into()),
        ("m.stl", "wedge.json", ascii),
        ("m.stl", "wedge.json", obj),
        ("m.stl", "wedge.json", binary_stl(&FACES)),
        ("q.json", "q.json", wedge_problem("m.stl").to_string().into()),
        ("q.json", "q.json", example("three-bar").to_string().into()),
    ];
    for (file, problem, sound) in inputs {
        damage(&sound, |bytes| {
            dir.write(file, bytes);
            evaluate(problem, Ok(Design::Uniform(0.5)))
        });
    }
    let truss = json!({ "nodes": [[0, 1], [0, -0.6], [1, 0]], "bars": [[0, 2], [1, 2]], "areas": [1, 2] });
    for (sound, problem) in [
        (npy("<f4", true, "3, 2", 0.5f32.to_le_bytes().repeat(6)), "small.json"),
        (truss.to_string().into(), "bars.json"),
    ] {
        damage(&sound, |bytes| {
            dir.write("design", bytes);
            evaluate(problem, Design::from_file(dir.path("design")))
        });
    }
}
