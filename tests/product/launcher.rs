//! Starts MPI jobs, with all ranks on this machine.

use crate::support::WorkDir;
use serde_json::Value;
use std::process::Command;
use std::time::Duration;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_loadpath");

pub fn mpirun(dir: &WorkDir, ranks: usize, line: &str) -> Command {
    let mut command = launcher(dir, ranks);
    command.arg(PROGRAM).args(line.split_whitespace());
    command
}

pub fn launcher(dir: &WorkDir, ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command
        .current_dir(dir.path(""))
        .args(["-q", "--oversubscribe", "-n", &ranks.to_string()]);
    // CI runs as root, and the ranks talk through shared memory only.
    command.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_pml", "ob1"),
        // Other tests run beside this one, so a waiting rank must not spin.
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ]);
    command
}

pub fn finished(command: Command) -> assert_cmd::assert::Assert {
    assert_cmd::Command::from_std(command)
        .timeout(Duration::from_secs(240))
        .assert()
}

pub fn json(dir: &WorkDir, ranks: usize, line: &str) -> Value {
    serde_json::from_slice(
        &finished(mpirun(dir, ranks, &format!("{line} --json")))
            .success()
            .get_output()
            .stdout,
    )
    .unwrap()
}

/// The same for a few steps. Those need not meet the limits, which is no failure of the job.
pub fn judged(dir: &WorkDir, ranks: usize, line: &str) -> Value {
    let done = finished(mpirun(dir, ranks, &format!("{line} --json")));
    serde_json::from_slice(&done.get_output().stdout).unwrap()
}
