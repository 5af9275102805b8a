//! The result files. `.ci/readers.py` opens them with VTK, NumPy, trimesh and a browser too.

use crate::support::{WorkDir, assert_near, example, with};
use base64::Engine;
use serde_json::json;

fn vtk_array(text: &str, name: &str) -> Vec<f32> {
    let encoded = text
        .split(&format!("Name=\"{name}\""))
        .nth(1)
        .unwrap()
        .split(['>', '<'])
        .nth(1)
        .unwrap();
    bytemuck::pod_collect_to_vec(&base64::engine::general_purpose::STANDARD.decode(encoded).unwrap()[8..])
}

#[test]
fn a_bar_in_tension_has_its_closed_form_displacement_and_stress() {
    let pull = |force: f64| json!({ "name": format!("pull {force}"), "forces": [{ "at": { "x": 4 }, "force": [force, 0, 0] }] });
    let rollers = ["x", "y", "z"].map(|axis| json!({ "at": { axis: 0 }, "fix": [axis] }));
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "domain": { "size": [4, 1, 2], "cells": [5, 2, 3] }, "material": { "young": 10, "poisson": 0.25 },
        "volume_fraction": 1, "supports": rollers, "load_cases": [pull(1.0), pull(-6.0), pull(3.0)]
    }));
    let summary = dir.json("run p.json --max-steps 2 --out r");
    assert_eq!(summary["governing_case"], "pull -6");
    // A force of 1 strains the bar by 0.05, and the far corner moves with all three strains.
    let corner = (0.2f64.powi(2) + 0.0125f64.powi(2) + 0.025f64.powi(2)).sqrt();
    [1.0, 6.0, 3.0]
        .into_iter()
        .enumerate()
        .for_each(|(case, force)| assert_near(&summary["case_displacement"][case], force * corner, 1e-5));
    let stresses = vtk_array(&dir.text("r/design.vti"), "von_mises");
    assert!(stresses.len() == 30 && stresses.iter().all(|stress| (stress - 3.0).abs() < 1e-4));
}

#[test]
fn users_text_stays_text() {
    let hostile = "=1+1 </title><script>alert(1)</script> {{script}} \"&";
    let mut problem = with(example("three-bar"), json!({ "title": hostile }));
    problem["load_cases"][0]["name"] = hostile.into();
    let dir = WorkDir::with(&problem);
    dir.json("run p.json --out r");
    let report = dir.text("r/report.html");
    assert_eq!(
        (
            report.matches("<script>").count(),
            report.matches("&lt;script&gt;alert(1)").count()
        ),
        (1, 3)
    );
    assert!(dir.text("r/cases.csv").contains("\"'=1+1 "));
}

#[test]
fn earlier_results_are_kept_and_other_files_left_alone() {
    let dir = WorkDir::new();
    dir.json("run example:arch --max-steps 4 --snapshots 2");
    dir.write("out/arch/notes.txt", "mine");
    let first = dir.read("out/arch/design.npy");
    assert!(
        dir.json("run example:arch --max-steps 1")["warnings"]
            .to_string()
            .contains("earlier-1")
    );
    assert!(
        dir.read("out/arch/earlier-1/design.npy") == first
            && dir.read("out/arch/design.npy") != first
            && dir.text("out/arch/notes.txt") == "mine"
    );
    assert!(
        dir.text("out/arch/earlier-1/snapshots.pvd")
            .contains("snapshots/step-00004.vti")
            && dir.path("out/arch/earlier-1/snapshots/step-00002.vti").exists()
    );
}

#[test]
fn every_example_is_listed_printed_checked_and_drawn() {
    let dir = WorkDir::new();
    let keys = dir.json("schema")["properties"].clone();
    for listed in dir.json("examples").as_array().unwrap() {
        let name = listed["name"].as_str().unwrap();
        assert_eq!(dir.json(&format!("examples {name}")), example(name));
        assert!(
            example(name)
                .as_object()
                .unwrap()
                .keys()
                .all(|key| keys.get(key).is_some())
        );
        assert_eq!(
            dir.json(&format!("check example:{name}"))["warnings"],
            json!([]),
            "{name}"
        );
        assert!(dir.read(&format!("out/{name}/setup.png")).starts_with(b"\x89PNG"));
    }
    assert!(dir.json("completions bash").as_str().unwrap().contains("--resume"));
}

#[test]
fn the_setup_shows_a_mesh_domain_with_supports_only_on_it() {
    let dir = WorkDir::of_fault("setup-hides-mesh");
    dir.json("check problem.json --out r");
    let mut reader = png::Decoder::new(std::io::Cursor::new(dir.read("r/setup.png")))
        .read_info()
        .unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let size = reader.next_frame(&mut bytes).unwrap();
    // The legend at the bottom has every colour.
    let (width, pixels) = (
        size.width as usize,
        &bytes.as_chunks::<3>().0[..(size.width * (size.height - 130)) as usize],
    );
    let pixels = || pixels.iter().map(|pixel| pixel.map(i32::from)).enumerate();
    let blue = pixels().filter(|(_, [r, g, b])| b - r > 12 && b > g).count();
    assert!(blue > pixels().count() / 5, "{blue}");
    let green: Vec<usize> = pixels()
        .filter(|(_, [r, g, b])| g - r > 30 && g - b > 10)
        .map(|pixel| pixel.0 % width)
        .collect();
    assert!(green.iter().max().unwrap() - green.iter().min().unwrap() < width / 2);
}
