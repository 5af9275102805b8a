//! The GPU backend from the command line, with injected limits and faults.

use crate::support::{WorkDir, assert_near, number, thinned};

const RUN: &str = "run p.json --cells 25x5x10 --max-steps 8 --algorithm stochastic --out r";

fn adapter_flag(dir: &WorkDir) -> String {
    let devices = dir.json("devices");
    let name = devices[0]["name"]
        .as_str()
        .expect("GPU tests need an adapter: run .ci/test");
    format!("--adapter {}", name.split_whitespace().next().unwrap())
}

#[test]
fn an_optimisation_goes_alike_on_both_backends_and_under_any_limits() {
    let mut dir = WorkDir::with(&thinned("bridge-quarter", 3));
    for algorithm in ["stochastic", "standard"] {
        let run = RUN.replace("stochastic", algorithm);
        let cpu = number(&dir.json(&format!("{run} --backend cpu"))["compliance"]);
        // The last leaves room for few columns at a time.
        for limits in ["", "binding=2700000,groups=64,submission=200000", "memory=3600000"] {
            dir.gpu_limits = limits;
            let summary = dir.json(&format!("{run} --backend gpu"));
            assert_eq!(summary["backend"], "gpu");
            assert_near(&summary["compliance"], cpu, 2e-3);
        }
    }
}

#[test]
fn after_a_fault_auto_carries_on_and_gpu_stops() {
    let mut dir = WorkDir::with(&thinned("bridge-quarter", 3));
    let adapter = adapter_flag(&dir);
    let sound = number(&dir.json(&format!("{RUN} --backend cpu"))["compliance"]);
    for (limits, cause) in [
        ("lose=30", "lost"),
        ("drop=30", "left out"),
        ("memory=100000", "memory"),
        ("buffer=50000", "buffers"),
    ] {
        dir.gpu_limits = limits;
        dir.fails(&format!("{RUN} --backend gpu"), 1, &["GPU", cause]);
        let summary = dir.json(&format!("{RUN} {adapter}"));
        assert!(
            summary["backend"] == "cpu" && summary["warnings"].to_string().contains(cause),
            "{summary}"
        );
        assert_near(&summary["compliance"], sound, 2e-3);
    }
}

#[test]
fn a_software_adapter_is_labelled_and_never_chosen_unasked() {
    let dir = WorkDir::with(&thinned("bridge-quarter", 3));
    let software = dir.json("devices")[0]["software"]
        .as_bool()
        .expect("GPU tests need an adapter: run .ci/test");
    assert_eq!(dir.json(RUN)["backend"], if software { "cpu" } else { "gpu" });
    let bench = dir.json("bench example:bridge-quarter --cells 25x5x10 --columns 2 --kernels-only");
    assert_eq!(
        (&bench["rows"][0]["software"], &bench["rows"][1]["software"]),
        (&false.into(), &software.into())
    );
    assert!(number(&bench["rows"][1]["difference_from_cpu"]) < 1e-4);
    dir.fails(
        &format!("{RUN} --backend gpu --adapter nonesuch"),
        2,
        &["--adapter", "nonesuch"],
    );
}
