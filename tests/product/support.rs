//! Runs the program in a folder of its own.

use assert_cmd::Command;
use serde_json::Value;
use std::path::PathBuf;
use std::time::Duration;

/// Far longer than any command takes. It makes a failure of a hang.
pub const DEADLINE: Duration = Duration::from_secs(600);

pub struct WorkDir {
    folder: tempfile::TempDir,
    pub gpu_limits: &'static str,
}

pub fn example(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(format!("{}/data/examples/{name}.json", env!("CARGO_MANIFEST_DIR"))).unwrap())
        .unwrap()
}

pub fn problem(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(format!("{}/data/problems/{name}.json", env!("CARGO_MANIFEST_DIR"))).unwrap())
        .unwrap()
}

/// The warnings in a summary or a check, a line each.
pub fn warnings(result: &Value) -> String {
    result["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|warning| format!("{}\n", warning.as_str().unwrap()))
        .collect()
}

#[track_caller]
pub fn assert_warns(result: &Value, words: &[&str]) {
    let all = warnings(result);
    assert!(
        all.lines().any(|line| words.iter().all(|word| line.contains(word))),
        "{words:?} are in no line of: {all}"
    );
}

/// Within a billionth of the largest component, or of 1.
#[track_caller]
pub fn assert_vector(value: &Value, expected: &[f64]) {
    let (found, size) = (
        numbers(value),
        expected.iter().fold(1f64, |size, part| size.max(part.abs())),
    );
    let agree = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-9 * size);
    assert!(agree, "{value} is not {expected:?}");
}

/// An example with only every `nth` position along the first step of its sweep: a software adapter is slow.
pub fn thinned(name: &str, nth: u64) -> Value {
    let mut problem = example(name);
    let sweep = &mut problem["load_cases"][0]["move"];
    sweep["count"][0] = sweep["count"][0].as_u64().unwrap().div_ceil(nth).into();
    sweep["step"][0][0] = (nth as f64 * number(&sweep["step"][0][0])).into();
    problem
}

/// A problem with some of its top-level keys replaced; null removes one.
pub fn with(mut problem: Value, changes: Value) -> Value {
    for (key, value) in changes.as_object().unwrap() {
        problem[key] = value.clone();
    }
    problem.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    problem
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!(
        (number(value) / expected - 1.0).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

impl WorkDir {
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            gpu_limits: "",
        }
    }

    /// A folder with the problem `p.json` in it.
    pub fn with(problem: &Value) -> Self {
        let dir = Self::new();
        dir.write("p.json", problem.to_string());
        dir
    }

    /// A folder with the files of one in `data/faults`.
    pub fn of_fault(name: &str) -> Self {
        Self::of_data(&format!("faults/{name}"))
    }

    /// The same for any folder of `data`.
    pub fn of_data(name: &str) -> Self {
        let dir = Self::new();
        for entry in std::fs::read_dir(format!("{}/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
            let entry = entry.unwrap();
            std::fs::copy(entry.path(), dir.folder.path().join(entry.file_name())).unwrap();
        }
        dir
    }

    /// Writes `problem.json` as `p.json`, with some of its top-level keys replaced.
    pub fn vary(&self, changes: Value) {
        self.write(
            "p.json",
            with(serde_json::from_slice(&self.read("problem.json")).unwrap(), changes).to_string(),
        );
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_loadpath"));
        command
            .current_dir(self.folder.path())
            .args(line.split_whitespace())
            .env("LOADPATH_GPU_LIMITS", self.gpu_limits);
        command
    }

    fn bounded(&self, line: &str) -> Command {
        let mut command = Command::from_std(self.command(line));
        command.timeout(DEADLINE);
        command
    }

    /// What a command that must succeed prints with `--json`.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        let done = self.bounded(line).arg("--json").assert().success();
        serde_json::from_slice(&done.get_output().stdout).unwrap()
    }

    /// The same for a design that need not meet its limits. The status must say whether it does.
    #[track_caller]
    pub fn judged(&self, line: &str) -> Value {
        let done = self.bounded(line).arg("--json").output().unwrap();
        let figures: Value = serde_json::from_slice(&done.stdout).unwrap();
        let status = if figures["limits_met"] == false { 3 } else { 0 };
        assert_eq!(done.status.code(), Some(status), "{figures}");
        figures
    }

    /// A command must end with this status, and its message must hold all these words.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, words: &[&str]) {
        let done = self.bounded(line).assert().code(status);
        let message = String::from_utf8_lossy(&done.get_output().stderr);
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{words:?} are not all in: {message}"
        );
    }

    /// One column of a CSV result.
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let mut table = csv::Reader::from_path(self.path(file)).unwrap();
        let at = table.headers().unwrap().iter().position(|title| title == name).unwrap();
        table.records().map(|row| row.unwrap()[at].parse().unwrap()).collect()
    }

    pub fn densities(&self, file: &str) -> Vec<f64> {
        npyz::NpyFile::new(&self.read(file)[..]).unwrap().into_vec().unwrap()
    }
}
