//! Runs under `nohup`, Slurm and their signals, which are all injected.

use crate::background::Running;
use crate::support::{WorkDir, number};
use std::process::Command;

const ENDLESS: &str = "run example:arch --algorithm stochastic --tolerance 0 --stage-steps 100000 --max-steps 1000000";

fn task(dir: &WorkDir, number: usize, line: &str) -> Command {
    let mut command = dir.command(line);
    command.envs([
        ("SLURM_PROCID", number.to_string()),
        ("SLURM_LOCALID", number.to_string()),
    ]);
    command.envs([
        ("SLURM_STEP_NUM_TASKS", "2"),
        ("SLURM_STEP_TASKS_PER_NODE", "2"),
        ("SLURM_NODEID", "0"),
    ]);
    command
}

#[test]
fn a_hang_up_leaves_a_run_under_nohup_going() {
    let dir = WorkDir::new();
    let mut nohup = Command::new("nohup");
    nohup
        .current_dir(dir.path(""))
        .arg(env!("CARGO_BIN_EXE_loadpath"))
        .args(ENDLESS.split(' '));
    let mut child = Running::saving(&dir, nohup, "r");
    child.send("HUP");
    for _ in 0..3 {
        let before = dir.read("r/checkpoint.bin");
        child.until(|| dir.read("r/checkpoint.bin") != before);
    }
    child.send("TERM");
    assert_eq!(child.status(), Some(130));
}

#[test]
fn slurms_warning_saves_a_checkpoint_though_more_signals_follow() {
    let dir = WorkDir::new();
    let mut child = Running::start(dir.command(&format!("{ENDLESS} --checkpoint-seconds 1000 --snapshots 1 --out r")));
    child.until(|| dir.path("r/snapshots").exists());
    child.send("USR1 $0; kill -TERM $0; kill -TERM");
    assert_eq!(child.status(), Some(130));
    let resume = ENDLESS.replace("1000000", "0 --resume --out r");
    assert!(number(&dir.json(&resume)["steps"]) >= 1.0);
}

#[test]
fn the_tasks_of_a_farm_run_on_their_own() {
    let dir = WorkDir::new();
    for number in 0..2 {
        for line in [
            "--version".to_owned(),
            format!("run example:arch --max-steps 2 --seed {number} --out r{number}"),
        ] {
            let done = task(&dir, number, &line).output().unwrap();
            assert!(done.status.success() && !done.stdout.is_empty(), "{done:?}");
        }
    }
    assert!(dir.read("r0/design.npy") != dir.read("r1/design.npy"));
    // Two that were meant as ranks of one run meet in its folder.
    let first = Running::saving(&dir, task(&dir, 0, ENDLESS), "r");
    let second = task(&dir, 1, &format!("{ENDLESS} --out r")).output().unwrap();
    drop(first);
    assert!(second.status.code() == Some(2) && String::from_utf8_lossy(&second.stderr).contains("srun --mpi"));
}

#[test]
fn threads_and_memory_follow_slurms_grant() {
    let dir = WorkDir::new();
    let mut bench = task(
        &dir,
        1,
        "bench example:arch --backend cpu --cells 40x20 --columns 1 --kernels-only --json",
    );
    let printed = bench.env("SLURM_CPUS_ON_NODE", "2").output().unwrap().stdout;
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&printed).unwrap()["threads"],
        1
    );
    let mut run = task(
        &dir,
        1,
        "run example:bridge --cells 200x40x40 --levels 1 --max-steps 1 --backend cpu",
    );
    let done = run.env("SLURM_MEM_PER_NODE", "200").output().unwrap();
    assert!(
        done.status.code() == Some(2) && String::from_utf8_lossy(&done.stderr).contains("of memory"),
        "{done:?}"
    );
}
