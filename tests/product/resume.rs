//! No work is lost.

use crate::background::Running;
use crate::support::{WorkDir, example, number, with};
use serde_json::json;
use std::time::Duration;

const RUN: &str = "run example:arch --backend cpu --max-steps 120";

#[test]
fn a_run_in_pieces_equals_an_unbroken_one() {
    let runs = [
        ("example:arch", "design.npy", 200),
        ("example:arch --algorithm stochastic --window 8", "design.npy", 40),
        ("example:arch --algorithm standard", "design.npy", 24),
        ("example:steel-bracket --cells 19x9x11", "design.npy", 300),
        (
            "example:tower --algorithm stochastic --discrete-filter 1e-3",
            "truss.json",
            90,
        ),
    ];
    for (problem, design, steps) in runs {
        let dir = WorkDir::new();
        let run = format!("run {problem} --backend cpu");
        let whole = dir.json(&format!("{run} --max-steps {steps} --out whole"));
        let pieces =
            [1, 19, 19, steps].map(|steps| dir.json(&format!("{run} --max-steps {steps} --resume --out pieces")));
        assert!(
            dir.read(&format!("whole/{design}")) == dir.read(&format!("pieces/{design}")),
            "{problem}"
        );
        assert_eq!(
            [&whole["steps"], &whole["solves"]],
            [&pieces[3]["steps"], &pieces[3]["solves"]]
        );
    }
}

#[test]
fn a_killed_run_resumes_to_the_same_design() {
    let dir = WorkDir::new();
    dir.json(&format!("{RUN} --out whole"));
    for delay in [0, 13, 47, 170, 600] {
        let folder = format!("killed-{delay}");
        let child = Running::saving(&dir, dir.command(RUN), &folder);
        std::thread::sleep(Duration::from_millis(delay));
        drop(child);
        dir.json(&format!("{RUN} --resume --out {folder}"));
        assert!(
            dir.read("whole/design.npy") == dir.read(&format!("{folder}/design.npy")),
            "after {delay} ms"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_run_with_130_and_a_checkpoint() {
    for signal in ["INT", "TERM", "USR1"] {
        let dir = WorkDir::new();
        let run = "run example:arch --algorithm stochastic --tolerance 0 --stage-steps 100000";
        let child = Running::saving(&dir, dir.command(run), "r");
        dir.fails(&format!("{run} --out r"), 2, &["another run"]);
        child.send(signal);
        assert_eq!(child.status(), Some(130));
        assert!(number(&dir.json(&format!("{run} --resume --max-steps 1 --out r"))["steps"]) >= 1.0);
    }
}

#[test]
fn a_changed_problem_and_a_damaged_checkpoint_are_refused() {
    let dir = WorkDir::with(&example("arch"));
    dir.json("run p.json --max-steps 2 --out r");
    let sound = dir.read("r/checkpoint.bin");
    let summary = dir.read("r/summary.json");
    dir.fails(
        "run p.json --resume --seed 3 --out r",
        2,
        &["changed", "optimizer.seed"],
    );
    dir.write(
        "q.json",
        with(example("arch"), json!({ "volume_fraction": 0.31 })).to_string(),
    );
    dir.fails("run q.json --resume --out r", 2, &["changed", "volume_fraction"]);
    for at in [0, 3, 17, 24, 500, sound.len() / 2, sound.len() - 1] {
        let mut flipped = sound.clone();
        flipped[at] ^= 4;
        for bytes in [&sound[..at], &flipped] {
            dir.write("r/checkpoint.bin", bytes);
            dir.fails("run p.json --resume --out r", 2, &["checkpoint", "damaged"]);
        }
    }
    assert!(dir.read("r/summary.json") == summary);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_spoils_no_earlier_file() {
    let dir = WorkDir::new();
    dir.json("run example:arch --max-steps 2 --out r");
    let checkpoint = dir.read("r/checkpoint.bin");
    std::os::unix::fs::symlink("/dev/full", dir.path("r/.checkpoint.bin.part")).unwrap();
    dir.fails(
        "run example:arch --max-steps 4 --resume --out r",
        1,
        &["checkpoint.bin", "No space left"],
    );
    assert!(dir.read("r/checkpoint.bin") == checkpoint && dir.path("r/earlier-1/design.npy").exists());
    assert_eq!(dir.json("run example:arch --max-steps 4 --resume --out r")["steps"], 4);
}

#[test]
fn a_coarse_design_is_a_good_start_on_a_finer_grid() {
    let dir = WorkDir::new();
    let coarse = number(&dir.json("run example:box --cells 160x40 --out coarse")["compliance"]);
    let fine = dir.json("run example:box --start coarse/design.npy --max-steps 10 --out fine");
    assert!(number(&fine["compliance"]) < 1.05 * coarse && (number(&fine["volume_fraction"]) - 0.3).abs() < 1e-6);
}
