//! MPI ranks that share the grid.

use crate::background::Running;
use crate::launcher::{PROGRAM, finished, json, judged, mpirun};
use crate::support::{WorkDir, assert_near, assert_warns, example, number, numbers, problem, thinned, with};
use serde_json::{Value, json};

/// A cantilever of 8 x 4 x 2. The planes lie across y, and each has supports and loads.
fn beam(cells: &[usize]) -> Value {
    let forces = |force: [i32; 3]| json!({ "forces": [{ "at": { "x": 8 }, "force": force[..cells.len()] }] });
    let (size, all) = (&[8, 4, 2][..cells.len()], &["x", "y", "z"][..cells.len()]);
    json!({
        "format": 1, "method": "density", "domain": { "size": size, "cells": cells }, "volume_fraction": 0.4,
        "material": { "young": 1, "poisson": 0.3 }, "supports": [{ "at": { "x": 0 }, "fix": all }],
        "load_cases": [forces([0, 1, 0]), forces([3, 0, 1])]
    })
}

/// Each number in the lists under some keys, within a share of the largest there.
fn assert_figures(found: &Value, expected: &Value, keys: &[&str], tolerance: f64) {
    fn leaves(value: &Value) -> Vec<f64> {
        match value {
            Value::Array(list) => list.iter().flat_map(leaves).collect(),
            Value::Object(map) => map.values().flat_map(leaves).collect(),
            _ => value.as_f64().into_iter().collect(),
        }
    }
    for key in keys {
        let [found, expected] = [found, expected].map(|all| leaves(all.pointer(key).unwrap_or(&Value::Null)));
        let size = expected.iter().fold(0.0, |top, own| own.abs().max(top));
        assert!(size > 0.0 && found.len() == expected.len(), "{key}");
        for (found, expected) in found.iter().zip(&expected) {
            assert!(
                (found - expected).abs() <= tolerance * size,
                "{key}: {found} against {expected}"
            );
        }
    }
}

fn solves_as_one_rank_does(backend: &str, problems: &[Value]) {
    for problem in problems {
        let dir = WorkDir::with(problem);
        let flags = format!("--backend {backend} --solver multigrid --split");
        let run = |ranks: usize| {
            let summary = json(
                &dir,
                ranks,
                &format!("run p.json --max-steps 2 --skip-part --out r{ranks} {flags}"),
            );
            (summary, dir.column(&format!("r{ranks}/history.csv"), "cg_iterations"))
        };
        let (one, iterations) = run(1);
        let evaluate = "evaluate p.json --design r1/design.npy";
        let exact = dir.json(&format!("{evaluate} --backend cpu"));
        for ranks in [2, 3, 5] {
            let (more, own) = run(ranks);
            assert_eq!([&one["split"], &more["split"]], [false, true]);
            assert!(
                own.iter().zip(&iterations).all(|(a, b)| (a - b).abs() <= 1.0),
                "{own:?} {iterations:?}"
            );
            let evaluated = json(&dir, ranks, &format!("{evaluate} {flags}"));
            for (case, expected) in numbers(&exact["case_compliance"]).into_iter().enumerate() {
                assert_near(&evaluated["case_compliance"][case], expected, 1e-6);
                assert_near(
                    &more["case_compliance"][case],
                    number(&one["case_compliance"][case]),
                    1e-6,
                );
            }
            if backend == "cpu" {
                assert!(dir.read("r1/design.npy") == dir.read(&format!("r{ranks}/design.npy")));
            }
        }
    }
}

/// Five ranks are more than the first has planes, and than the coarse levels of the second have. The third has planes
/// without any cell, and the fourth has oblong cells in odd numbers.
fn awkward_grids() -> Vec<Value> {
    vec![
        beam(&[40, 2]),
        beam(&[24, 5, 4]),
        with(
            beam(&[160, 80]),
            json!({
                "void": [{ "y": [1, 3] }],
                "load_cases": [{ "forces": [{ "at": { "x": 8, "y": [0, 1] }, "force": [0, 1] }, { "at": { "x": 8, "y": [3, 4] }, "force": [1, 0] }] }]
            }),
        ),
        beam(&[35, 13, 13]),
    ]
}

#[test]
fn slabs_solve_as_one_rank_does_on_the_cpu() {
    // The last is large enough for a packed stencil, and for two coarse levels in slabs.
    solves_as_one_rank_does("cpu", &[awkward_grids(), vec![beam(&[99, 51, 26])]].concat());
}

#[test]
fn slabs_solve_as_one_rank_does_on_the_gpu() {
    solves_as_one_rank_does("gpu", &awkward_grids());
}

/// One rank has its planes along a wall, which is six of them thick. Five ranks would each store half of those, so they
/// take other axes, and a checkpoint's vectors no longer fit one rank.
#[test]
fn slabs_along_other_axes_solve_alike() {
    let wall = json!({
        "domain": { "size": [8, 2, 1.5], "cells": [320, 80, 80] }, "void": [{ "y": [0.15, 2] }],
        "supports": [{ "at": { "z": 0 }, "fix": ["x", "y", "z"] }],
        "load_cases": [{ "forces": [{ "at": { "y": 0, "z": 1.5 }, "force": [1, 0, -1] }] }]
    });
    let dir = WorkDir::with(&with(beam(&[1; 3]), wall));
    let run = "run p.json --algorithm standard --backend cpu --solver multigrid --skip-part --split";
    let whole = dir.json(&format!("{run} --max-steps 3 --out whole"));
    let five = json(&dir, 5, &format!("{run} --max-steps 2 --out r"));
    assert!(number(&five["solver_memory_bytes"]) < 0.35 * number(&whole["solver_memory_bytes"]));
    assert_figures(
        &dir.json(&format!("{run} --max-steps 3 --resume --out r")),
        &whole,
        &["/case_compliance"],
        1e-3,
    );
}

/// A card gathers larger levels, and a stencil that lies in several buffers passes its ghost planes to each.
#[test]
fn slabs_keep_to_the_limits_of_any_device() {
    let dir = WorkDir::with(&beam(&[64, 32, 16]));
    let line = "evaluate p.json --uniform 0.5 --solver multigrid";
    let exact = dir.json(&format!("{line} --backend cpu"));
    for limits in ["card", "buffer=2000000,binding=1500000"] {
        let mut job = mpirun(&dir, 2, &format!("{line} --backend gpu --split --json"));
        job.env("LOADPATH_GPU_LIMITS", limits);
        let found = serde_json::from_slice(&finished(job).success().get_output().stdout).unwrap();
        assert_figures(&found, &exact, &["/case_compliance"], 1e-6);
    }
}

/// A solid under heat, and as a free body.
fn heated_and_free() -> Value {
    let steel = json!({ "material": { "young": 1000, "poisson": 0.3, "density": 0.01, "expansion": 1e-3 } });
    let pulls = [0, 8].map(|x| json!({ "at": { "x": x }, "force": [x - 4, 0, 0] }));
    let free = json!({ "supports": [], "forces": pulls });
    let heated = json!({ "temperature": 20, "forces": [{ "at": { "x": 8 }, "force": [-1, 0, 0] }] });
    with(with(beam(&[12, 8, 4]), steel), json!({ "load_cases": [heated, free] }))
}

/// With some flags, and the keys that those add.
fn judges_as_one_rank_does(problem: &Value, flags: &str, keys: &[&str]) {
    let dir = WorkDir::with(problem);
    let line = format!("evaluate p.json --uniform 1 {flags} --solver multigrid --split");
    let [one, three] = [1, 3].map(|ranks| judged(&dir, ranks, &line));
    let figures = ["/case_compliance", "/case_displacement", "/case_stress", "/reactions"];
    assert_figures(&three, &one, &[&figures, keys].concat(), 1e-4);
}

#[test]
fn slabs_judge_a_part_with_its_modes_and_patterns() {
    let keys = ["/part/case_compliance", "/part/case_stress", "/part/case_buckling"];
    for problem in [problem("mounts"), crate::combinations::random_problem(5, 2, false)] {
        judges_as_one_rank_does(&problem, "--part --buckling --backend cpu", &keys);
    }
    let keys = ["/frequencies", "/part/frequencies", "/part/case_stress"];
    judges_as_one_rank_does(&heated_and_free(), "--part --modes 2 --backend cpu", &keys);
}

#[test]
fn slabs_move_rigid_bodies_and_find_modes_on_the_gpu() {
    judges_as_one_rank_does(&problem("mounts"), "--buckling --backend gpu", &["/case_buckling"]);
    judges_as_one_rank_does(&heated_and_free(), "--modes 2 --backend gpu", &["/frequencies"]);
}

#[test]
fn slabs_take_the_steps_of_one_rank_under_limits() {
    let stressed = json!({ "limits": { "stress": 3, "displacement": [{ "at": { "y": 30 }, "max": 300 }] } });
    let modal = json!({ "limits": { "buckling": 50, "frequency": 100 }, "filter": { "radius": 50 } });
    let jobs = [
        (
            with(thinned("arch", 12), stressed.clone()),
            "--cells 60x30 --backend cpu",
        ),
        (with(thinned("arch", 48), stressed), "--cells 40x20 --backend gpu"),
        (with(problem("strut"), modal), "--cells 30x16 --backend cpu"),
    ];
    for (problem, flags) in jobs {
        let dir = WorkDir::with(&problem);
        let run = format!("run p.json {flags} --max-steps 3 --solver multigrid --solver-tolerance 1e-9 --skip-part");
        let [one, three] = [1, 3].map(|ranks| {
            judged(&dir, ranks, &format!("{run} --split --out r{ranks}"));
            json!({ "utilisation": dir.column(&format!("r{ranks}/history.csv"), "utilisation") })
        });
        assert_figures(&three, &one, &["/utilisation"], 1e-3);
    }
}

/// The band narrows and the grid gets finer, so the slabs are laid out anew, and the solutions move between ranks.
#[test]
fn a_whole_run_and_its_checkpoints_have_the_same_bits_on_any_number_of_ranks() {
    let dir = WorkDir::with(&with(
        thinned("bridge-large", 4),
        json!({ "filter": { "radius": 1.5 } }),
    ));
    let run = "run p.json --cells 160x32x32 --samples 2 --backend cpu --solver multigrid --skip-part --split";
    let whole = dir.json(&format!("{run} --out whole"));
    let [levels, cells] = ["level", "active_cells"].map(|name| dir.column("whole/history.csv", name));
    assert!(levels[0] > 0.0 && cells.windows(2).filter(|pair| pair[0] != pair[1]).count() > 3);
    let steps = number(&whole["steps"]) as usize;
    for (ranks, quarter) in [(2, 1), (3, 2), (1, 3)] {
        let line = format!(
            "{run} --max-steps {} --estimate 32 --resume --out r",
            quarter * steps / 4
        );
        match ranks {
            1 => dir.json(&line),
            _ => json(&dir, ranks, &line),
        };
    }
    let resumed = json(&dir, 2, &format!("{run} --resume --snapshots 10 --out r"));
    assert_eq!(resumed["cg_iterations"], whole["cg_iterations"]);
    assert!(dir.read("r/design.npy") == dir.read("whole/design.npy"));
    assert_figures(&resumed, &whole, &["/case_compliance", "/case_displacement"], 1e-9);
    assert!(dir.read("r/design.vti") == dir.read("whole/design.vti"));
}

#[test]
fn the_modes_in_a_checkpoint_pass_to_another_number_of_ranks() {
    let dir = WorkDir::with(&with(
        problem("strut"),
        json!({ "limits": { "buckling": 50 }, "filter": { "radius": 50 } }),
    ));
    let run = "run p.json --cells 30x16 --backend cpu --solver multigrid --skip-part --split";
    let whole = dir.judged(&format!("{run} --max-steps 6 --out whole"));
    let parts = [(3, 2), (1, 4), (2, 6)]
        .map(|(ranks, steps)| judged(&dir, ranks, &format!("{run} --max-steps {steps} --resume --out r")));
    assert_figures(&parts[2], &whole, &["/case_compliance", "/cg_iterations"], 0.01);
}

#[test]
fn a_grid_that_does_not_fit_one_card_is_split_unasked() {
    let dir = WorkDir::with(&beam(&[48, 24, 12]));
    let run = "run p.json --max-steps 2 --backend gpu --solver multigrid --skip-part";
    let one = dir.json(run);
    let check = |flags: &str| dir.json(&format!("check p.json {flags}"));
    let memory = (0.8 * number(&check("")["gpu_memory_bytes"])) as u64;
    let run = format!("{run} --gpu-memory {memory}");
    dir.fails(&run, 1, &["--gpu-memory"]);
    let two = json(&dir, 2, &run);
    assert_warns(&two, &["2 ranks split it"]);
    assert!(two["split"] == true && number(&two["solver_memory_bytes"]) <= memory as f64);
    assert_figures(&two, &one, &["/case_compliance"], 1e-5);
    let predicted = check(&format!("--ranks 2 --gpu-memory {memory}"));
    assert_near(
        &predicted["gpu_memory_bytes"],
        number(&two["solver_memory_bytes"]),
        0.15,
    );
    assert_eq!(
        json(&dir, 2, "check p.json --split")["gpu_memory_bytes"],
        predicted["gpu_memory_bytes"]
    );
    assert_eq!(
        json(&dir, 2, "run p.json --max-steps 1 --backend cpu --skip-part")["split"],
        false
    );
}

const LONG_RUN: &str = "run p.json --algorithm stochastic --stage-steps 1000 --tolerance 0 --skip-part --split";

/// A job whose second rank has a variable of its own.
fn lopsided(dir: &WorkDir, variable: &str, line: &str) -> std::process::Command {
    let mut job = mpirun(dir, 1, line);
    job.args([":", "-n", "1", "env", variable, PROGRAM])
        .args(line.split(' '));
    job
}

#[test]
fn a_rank_whose_card_is_lost_ends_the_job_and_the_last_checkpoint_stands() {
    let dir = WorkDir::with(&beam(&[40, 20]));
    let line = format!("{LONG_RUN} --backend gpu --checkpoint-seconds 0 --out r");
    let failed = finished(lopsided(&dir, "LOADPATH_GPU_LIMITS=lose=1000", &line)).code(1);
    let message = String::from_utf8_lossy(&failed.get_output().stderr).into_owned();
    assert!(
        message.matches("error: ").count() == 1 && message.contains("on rank 1"),
        "{message}"
    );
    assert!(number(&dir.json(&format!("{LONG_RUN} --resume --max-steps 0 --out r"))["steps"]) >= 1.0);

    let line = format!("{LONG_RUN} --adapter 0 --max-steps 20 --json");
    let went_on = finished(lopsided(&dir, "LOADPATH_GPU_LIMITS=lose=1000", &line)).success();
    let summary: Value = serde_json::from_slice(&went_on.get_output().stdout).unwrap();
    assert!(summary["backend"] == "cpu" && summary["split"] == true && summary["steps"] == 20);
}

#[test]
fn a_stopped_job_of_slabs_resumes_alone() {
    let dir = WorkDir::with(&beam(&[80, 40]));
    let run = format!("{LONG_RUN} --backend cpu --solver multigrid");
    let job = Running::saving(&dir, mpirun(&dir, 2, &run), "r");
    job.send("TERM");
    assert_ne!(job.status(), Some(0));
    let steps = number(&dir.json(&format!("{run} --resume --max-steps 0 --out r"))["steps"]) + 5.0;
    let [resumed, whole] =
        ["--resume --out r", "--out whole"].map(|flags| dir.json(&format!("{run} --max-steps {steps} {flags}")));
    assert_eq!(resumed["compliance"], whole["compliance"]);
}

#[test]
fn what_cannot_be_split_is_told() {
    let dir = WorkDir::with(&example("three-bar"));
    assert_warns(&json(&dir, 2, "run p.json --split"), &["no grid to split"]);
    dir.fails("run example:arch --split --solver direct", 2, &["--split", "direct"]);
}
