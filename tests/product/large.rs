//! Coarse to fine, the narrow band, and the short cuts of the exact evaluation. `--levels` brings them to small grids.

use crate::background::Running;
use crate::support::{WorkDir, assert_near, assert_warns, example, number, numbers, thinned, with};
use npyz::WriterBuilder;
use serde_json::{Value, json};

/// Odd counts, a long y axis, no symmetry, a solid plate one cell thick, point supports and point loads.
fn gantry() -> Value {
    let pin = |x: f64, y: f64| json!({ "at": { "x": x, "y": y, "z": 0 }, "fix": ["x", "y", "z"] });
    json!({
        "format": 1, "method": "density", "domain": { "size": [15, 43, 17], "cells": [15, 43, 17] },
        "material": { "young": 1, "poisson": 0.3 }, "volume_fraction": 0.16, "filter": { "radius": 1.6 },
        "solid": [{ "x": [3, 11], "y": [12, 27], "z": [16, 17] }],
        "supports": [pin(1.0, 1.0), pin(13.0, 3.0), pin(3.0, 41.0), pin(11.0, 39.0)],
        "load_cases": [{
            "forces": [{ "at": { "x": 5, "y": 13, "z": 17 }, "force": [0.1, 0, -1] }],
            "move": { "step": [[0, 3, 0], [3, 0, 0]], "count": [5, 2] }
        }]
    })
}

fn assert_cases_near(found: &Value, exact: &Value, tolerance: f64) {
    assert_eq!(numbers(found).len(), numbers(exact).len());
    for (found, exact) in found.as_array().unwrap().iter().zip(numbers(exact)) {
        assert_near(found, exact, tolerance);
    }
}

#[test]
fn coarse_grids_and_the_band_lose_no_stiffness_and_no_accuracy() {
    let dir = WorkDir::with(&gantry());
    let plain = dir.json("run p.json --narrow-band false --skip-part --out plain");
    assert!(
        dir.column("plain/history.csv", "active_cells")
            .iter()
            .all(|&cells| cells == 15.0 * 43.0 * 17.0)
    );
    let quick = dir.json("run p.json --levels 2 --out r");
    assert!(
        number(&quick["compliance"]) < 1.01 * number(&plain["compliance"]),
        "{quick} {plain}"
    );
    assert_near(&quick["volume_fraction"], 0.16, 1e-6);

    let (levels, active) = (
        dir.column("r/history.csv", "level"),
        dir.column("r/history.csv", "active_cells"),
    );
    assert!(levels[0] == 1.0 && levels.is_sorted_by(|a, b| a >= b) && levels[levels.len() - 1] == 0.0);
    assert!(active[active.len() - 1] < 0.5 * 15.0 * 43.0 * 17.0);
    let design = dir.densities("r/design.npy");
    assert!((design.iter().sum::<f64>() / design.len() as f64 - 0.16).abs() < 1e-6 && design.contains(&0.0));
    // The direct solver takes every cell.
    let exact = dir.json("evaluate p.json --design r/design.npy --solver direct");
    assert_cases_near(&quick["case_compliance"], &exact["case_compliance"], 1e-5);
}

#[test]
fn every_feature_of_a_grid_goes_through_the_levels() {
    let features = [
        json!({ "mirror": ["x"], "projection": {} }),
        json!({ "extrude": "x", "optimizer": { "update": "mma" } }),
        json!({ "gravity": [0, 0, -2e-4], "material": { "young": 1, "poisson": 0.3, "density": 1 } }),
        json!({ "permanent_forces": [{ "at": { "x": 7, "y": 20, "z": 17 }, "force": [0, 0, -1] }], "objective": "worst" }),
        json!({ "void": [{ "y": [15, 29], "z": [0, 7] }], "interpolation": "ramp" }),
    ];
    for feature in features {
        let dir = WorkDir::with(&with(gantry(), feature.clone()));
        let [plain, quick] = ["--narrow-band false", "--levels 2"]
            .map(|flag| dir.json(&format!("run p.json {flag} --stage-steps 30 --skip-part --out r")));
        assert!(
            number(&quick["compliance"]) < 1.05 * number(&plain["compliance"]),
            "{feature}: {} {}",
            quick["compliance"],
            plain["compliance"]
        );
        assert_near(&quick["volume_fraction"], 0.16, 1e-6);
        assert_eq!(dir.column("r/history.csv", "level")[0], 1.0, "{feature}");
    }
}

#[test]
fn a_run_stopped_or_killed_on_any_level_resumes_to_the_same_design() {
    const RUN: &str = "run p.json --levels 3 --stage-steps 12 --skip-part --backend cpu";
    let dir = WorkDir::with(&gantry());
    dir.json(&format!("{RUN} --out whole"));
    let levels = dir.column("whole/history.csv", "level");
    assert_eq!([levels[9], levels[10], levels[21], levels[22]], [2.0, 1.0, 1.0, 0.0]);
    for steps in [5, 10, 11, 22, 23, 31] {
        let stopped = dir.json(&format!("{RUN} --max-steps {steps} --resume --out pieces"));
        assert_near(&stopped["volume_fraction"], 0.16, 1e-6);
        if steps < 22 {
            assert_warns(&stopped, &["coarse grid", "--levels 1"]);
        }
    }
    dir.json(&format!("{RUN} --resume --out pieces --threads 1"));
    assert!(dir.read("whole/design.npy") == dir.read("pieces/design.npy"));
    dir.fails(
        &format!("{} --resume --out pieces", RUN.replace("levels 3", "levels 2")),
        2,
        &["changed", "levels"],
    );
    for delay in [0, 60, 250] {
        let folder = format!("killed-{delay}");
        let child = Running::saving(&dir, dir.command(RUN), &folder);
        std::thread::sleep(std::time::Duration::from_millis(delay));
        drop(child);
        dir.json(&format!("{RUN} --resume --out {folder}"));
        assert!(
            dir.read("whole/design.npy") == dir.read(&format!("{folder}/design.npy")),
            "after {delay} ms"
        );
    }
}

/// The straight way from the load to the wall crosses a slit that the coarse grid closes.
#[test]
fn a_coarse_grid_that_closes_a_slit_is_given_up() {
    let dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "domain": { "size": [80, 40], "cells": [80, 40] },
        "material": { "young": 1, "poisson": 0.3 }, "volume_fraction": 0.3, "filter": { "radius": 2 },
        "void": [{ "x": [40, 41], "y": [0, 28] }], "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 80, "y": [4, 8] }, "force": [1, 0] }] }]
    }));
    let [plain, quick] = [1, 2].map(|levels| dir.json(&format!("run p.json --levels {levels} --out r")));
    assert_eq!(dir.column("r/history.csv", "level")[0], 1.0);
    assert_near(&quick["compliance"], number(&plain["compliance"]), 0.02);

    // It keeps the phases of a large run, also when it is resumed.
    let penalties = dir.column("r/history.csv", "penalty");
    let restart = penalties.iter().rposition(|&penalty| penalty == 1.0).unwrap();
    assert!(restart > 20 && penalties[restart + 1] == 1.5);
    dir.json(&format!("run p.json --levels 2 --max-steps {restart} --out pieces"));
    dir.json("run p.json --levels 2 --resume --out pieces");
    assert!(dir.read("r/design.npy") == dir.read("pieces/design.npy"));
}

/// The start is a thin bar, and the tip load needs a deep beam.
#[test]
fn the_band_grows_alike_on_both_backends() {
    let mut dir = WorkDir::with(&json!({
        "format": 1, "method": "density", "domain": { "size": [48, 32], "cells": [48, 32] },
        "material": { "young": 1, "poisson": 0.3 }, "volume_fraction": 0.125, "filter": { "radius": 2 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 48, "y": 16 }, "force": [0, 1] }] }]
    }));
    let bar: Vec<f64> = (0..48 * 32)
        .map(|cell| f64::from((14..18).contains(&(cell % 32))))
        .collect();
    let mut file = Vec::new();
    let mut writer = npyz::WriteOptions::new()
        .default_dtype()
        .shape(&[48, 32])
        .writer(&mut file)
        .begin_nd()
        .unwrap();
    writer.extend(bar).and_then(|()| writer.finish()).unwrap();
    dir.write("bar.npy", file);
    dir.gpu_limits = "binding=2700000,groups=64";
    let [cpu, gpu] = ["cpu", "gpu"].map(|backend| {
        dir.json(&format!(
            "run p.json --start bar.npy --max-steps 40 --skip-part --backend {backend} --out r"
        ))
    });
    assert_near(&gpu["compliance"], number(&cpu["compliance"]), 5e-3);
    let active = dir.column("r/history.csv", "active_cells");
    assert!(
        active[0] < 0.25 * 48.0 * 32.0 && active.iter().any(|&cells| cells > 1.1 * active[0]),
        "{active:?}"
    );
}

#[test]
fn the_gpu_follows_the_cpu_through_levels_under_tight_limits() {
    let mut dir = WorkDir::with(&with(gantry(), json!({ "penalty": 3 })));
    let run = "run p.json --levels 2 --stage-steps 8 --max-steps 21 --samples 2 --solver-tolerance 1e-7 --estimate 32 --skip-part --out r";
    dir.json(&format!("{run} --backend cpu"));
    let cpu = dir.column("r/history.csv", "compliance");
    dir.gpu_limits = "binding=1800000,groups=64";
    assert_eq!(dir.json(&format!("{run} --backend gpu"))["backend"], "gpu");
    assert!(
        dir.column("r/history.csv", "compliance")
            .iter()
            .zip(cpu)
            .all(|(gpu, cpu)| (gpu / cpu - 1.0).abs() < 5e-3)
    );
    let active = dir.column("r/history.csv", "active_cells");
    assert!(dir.column("r/history.csv", "level")[20] == 0.0 && active[20] < 0.9 * 15.0 * 43.0 * 17.0);
}

#[test]
fn a_band_that_outgrows_the_memory_stops_with_its_checkpoint() {
    let dir = WorkDir::with(&gantry());
    let run = "run p.json --levels 2 --stage-steps 6 --backend cpu --skip-part";
    let stopped = dir
        .command(&format!("{run} --out r"))
        .env("LOADPATH_MEMORY", "2000000")
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&stopped.stderr);
    assert!(
        stopped.status.code() == Some(2) && message.contains("memory") && message.contains("--resume"),
        "{message}"
    );
    dir.json(&format!("{run} --resume --out r"));
    assert!(dir.column("r/history.csv", "seconds").len() > 12 && dir.column("r/history.csv", "level")[0] == 1.0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_the_address_space_gives_an_error_and_no_abort() {
    let dir = WorkDir::new();
    let run = "run example:bridge-large --levels 1 --narrow-band false --cells 800x160x160 --backend cpu --threads 2";
    let script = format!("ulimit -v 2500000; exec \"$0\" {run}");
    let mut shell = std::process::Command::new("sh");
    shell
        .current_dir(dir.path(""))
        .args(["-c", &script, env!("CARGO_BIN_EXE_loadpath")]);
    let refused = shell.output().unwrap();
    let message = String::from_utf8_lossy(&refused.stderr);
    assert!(
        refused.status.code() == Some(2) && message.contains("of memory"),
        "{message}"
    );
}

/// Each case is evaluated once more on its own, where it has no image.
#[test]
fn mirror_images_and_multiples_of_a_case_have_its_own_figures() {
    let at = |x: f64, force: [f64; 2]| json!({ "forces": [{ "at": { "x": x, "y": 17.5 }, "force": force }] });
    let cases = [
        at(30.3, [1.0, -2.0]),
        at(89.7, [-1.0, -2.0]),
        at(89.7, [1.0, -2.0]),
        at(30.3, [-3.0, 6.0]),
    ];
    let held = |x: [f64; 2], fix: &[&str]| json!({ "at": { "x": x, "y": 0 }, "fix": fix });
    for (far, solves) in [(&["x", "y"][..], 2), (&["y"], 3)] {
        let problem = with(
            example("arch"),
            json!({
                "mirror": ["x"], "load_cases": cases, "supports": [held([0.0, 3.0], &["x", "y"]), held([117.0, 120.0], far)]
            }),
        );
        let dir = WorkDir::with(&problem);
        dir.json("run p.json --max-steps 30 --out r");
        let together = dir.json("evaluate p.json --design r/design.npy");
        let said = dir
            .command("evaluate p.json --design r/design.npy")
            .output()
            .unwrap()
            .stderr;
        assert!(String::from_utf8_lossy(&said).contains(&format!("of {solves} solves")));
        for (number, case) in cases.iter().enumerate() {
            dir.write(
                "one.json",
                with(problem.clone(), json!({ "load_cases": [case] })).to_string(),
            );
            let alone = dir.json("evaluate one.json --design r/design.npy --solver direct");
            for key in ["case_compliance", "case_stress", "case_displacement"] {
                assert_near(&together[key][number], numbers(&alone[key])[0], 1e-4);
            }
        }
    }
}

/// Two long leaves with a thin gap between them, of which one is loaded: the gap then carries load.
#[test]
fn void_that_carries_load_is_not_left_out() {
    for void_ratio in [1e-9, 1e-7, 1e-3] {
        let dir = WorkDir::with(&json!({
            "format": 1, "method": "density", "domain": { "size": [90, 7], "cells": [90, 7] },
            "material": { "young": 1, "poisson": 0.3, "void_ratio": void_ratio }, "volume_fraction": 0.5, "filter": { "radius": 1.5 },
            "void": [{ "y": [3, 4] }], "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
            "load_cases": [{ "forces": [{ "at": { "x": 90, "y": [0, 3] }, "force": [0, 1] }] }]
        }));
        let [found, exact] =
            ["multigrid", "direct"].map(|solver| dir.json(&format!("evaluate p.json --uniform 1 --solver {solver}")));
        assert_near(&found["compliance"], number(&exact["compliance"]), 1e-5);
    }
}

#[test]
fn the_slender_beam_has_its_reference_compliance() {
    let found = WorkDir::of_fault("slender-evaluation").json("evaluate problem.json --uniform 1");
    assert_near(&found["compliance"], 8162.24, 1e-6);
}

#[test]
fn check_predicts_less_for_a_band_and_bench_times_whole_runs() {
    let dir = WorkDir::with(&thinned("bridge-quarter", 3));
    let [banded, dense] = ["", "--levels 1 --narrow-band false"]
        .map(|flags| dir.json(&format!("check example:bridge-large --backend cpu {flags}")));
    // With a band, it is the judging of the part that takes most memory.
    for (key, factor) in [("memory_bytes", 1.1), ("seconds", 3.0)] {
        assert!(factor * number(&banded[key]) < number(&dense[key]), "{key}");
    }
    let bench = dir.json("bench p.json --cells 25x5x10 --columns 1,6 --backend cpu");
    let [one, six] = [0, 1].map(|row| number(&bench["rows"][row]["cg_iterations"]));
    assert!(
        six < 2.0 * one,
        "a row gives its slowest column's iterations, not their sum"
    );
    assert!(number(&bench["runs"][0]["peak_memory_bytes"]) > number(&bench["rows"][1]["memory_bytes"]));
    assert_eq!(
        bench["runs"][0]["compliance"],
        dir.json("run p.json --cells 25x5x10 --backend cpu --out r")["compliance"]
    );
}
