//! The GPU backend from the command line, with injected limits and faults.

use crate::support::{WorkDir, assert_near, assert_warns, number, thinned};

const RUN: &str = "run p.json --cells 25x5x10 --max-steps 8 --algorithm stochastic --out r";

/// Just large enough for `--backend auto` to look for a GPU.
const LARGE: &str = "run example:self-weight --cells 640x320 --levels 1 --max-steps 0 --skip-part --out r";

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
        ("wrong", "self-test"),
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
    assert_eq!(dir.json(LARGE)["backend"], if software { "cpu" } else { "gpu" });
    let bench = dir.json("bench example:bridge-quarter --cells 25x5x10 --columns 2 --kernels-only");
    assert_eq!(
        (&bench["rows"][0]["software"], &bench["rows"][1]["software"]),
        (&false.into(), &software.into())
    );
    assert!(number(&bench["rows"][1]["difference_from_cpu"]) < 1e-4);
    let report = bench["report"].as_str().unwrap();
    assert!(
        report.contains("passed") && report.contains(bench["adapter"]["driver"].as_str().unwrap()),
        "{report}"
    );
    dir.fails(
        &format!("{RUN} --backend gpu --adapter nonesuch"),
        2,
        &["--adapter", "nonesuch"],
    );
}

#[test]
fn auto_takes_a_card_for_a_large_grid_and_loads_no_driver_for_less() {
    let mut dir = WorkDir::new();
    dir.gpu_limits = "card";
    assert_eq!(dir.json(LARGE)["backend"], "gpu");
    // Vulkan's loader then tells of each driver that it looks at.
    let loads_drivers = |line: &str| {
        let done = dir.command(line).env("VK_LOADER_DEBUG", "driver").output().unwrap();
        done.status.success() && String::from_utf8_lossy(&done.stderr).contains("DRIVER")
    };
    let lines = ["devices", "run example:arch --max-steps 2", "run example:three-bar"];
    assert_eq!(lines.map(loads_drivers), [cfg!(target_os = "linux"), false, false]);
}

#[test]
fn a_memory_budget_narrows_the_columns_and_then_leaves_the_grid_to_the_cpu() {
    let dir = WorkDir::with(&thinned("bridge-quarter", 3));
    assert_eq!(dir.json("devices")[0]["index"], 0);
    let run = |budget: &str| dir.json(&format!("{RUN} --adapter 0 --gpu-memory {budget}"));
    let [ample, narrow, none] = ["1GB", "1.2MB", "100kB"].map(run);
    assert_eq!(
        [&ample, &narrow, &none].map(|summary| &summary["backend"]),
        ["gpu", "gpu", "cpu"]
    );
    assert_warns(&none, &["--gpu-memory", "on the CPU"]);
    assert_near(&narrow["compliance"], number(&ample["compliance"]), 2e-3);
    dir.fails(&format!("{RUN} --gpu-memory 8"), 2, &["--gpu-memory", "6GB"]);
}

#[test]
fn a_device_takes_no_more_iterations_than_the_cpu() {
    let dir = WorkDir::with(&thinned("arch", 3));
    for problem in ["p.json", "example:cantilever --cells 24x12x12"] {
        let iterations = |backend| {
            number(&dir.json(&format!("run {problem} --max-steps 25 --skip-part --backend {backend}"))["cg_iterations"])
        };
        assert!(iterations("gpu") <= 1.05 * iterations("cpu"), "{problem}");
    }
}

#[test]
fn the_driver_prints_no_error_where_there_is_no_login_session() {
    let mut command = WorkDir::new().command("devices --json");
    let done = command.current_dir(".").env_remove("XDG_RUNTIME_DIR").output().unwrap();
    let adapters: Vec<serde_json::Value> = serde_json::from_slice(&done.stdout).unwrap();
    assert!(!adapters.is_empty());
    assert_eq!(String::from_utf8_lossy(&done.stderr), "");
}
