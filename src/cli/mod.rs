//! The `loadpath` command. No numerics.

mod args;
mod bench;
mod commands;
mod study;
mod terminal;

use crate::error::{ErrorKind, Result};
use crate::problem::Problem;
use args::{Command, CommandLine};
use clap::Parser;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// What a command prints, with and without `--json`.
struct Answer {
    json: serde_json::Value,
    text: String,
}

impl Answer {
    fn new(value: &impl serde::Serialize, text: String) -> Self {
        Self { json: serde_json::to_value(value).unwrap_or_default(), text }
    }
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let line = CommandLine::parse();
    let printed = answer(&line.command)
        .and_then(|answer| terminal::print(&if line.json { format!("{:#}", answer.json) } else { answer.text }));
    let Err(error) = printed else { return ExitCode::SUCCESS };
    terminal::note(&format!("error: {error}"));
    ExitCode::from(match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::Interrupted => 130,
        _ => 1,
    })
}

fn answer(command: &Command) -> Result<Answer> {
    if matches!(command, Command::Run(_) | Command::Evaluate(_) | Command::Study(_)) {
        terminal::catch_signals();
    }
    match command {
        Command::Run(arguments) => commands::run(arguments),
        Command::Evaluate(arguments) => commands::evaluate(arguments),
        Command::Check(arguments) => commands::check(arguments),
        Command::Study(arguments) => study::study(arguments),
        Command::Examples { name } => commands::examples(name.as_deref()),
        Command::Bench(arguments) => bench::bench(arguments),
        Command::Schema => Ok(commands::schema()),
        Command::Completions { shell } => Ok(commands::completions(*shell)),
        Command::Devices => Ok(commands::devices()),
    }
}

fn example_name(problem: &Path) -> Option<&str> {
    problem.to_str()?.strip_prefix("example:")
}

fn load(problem: &Path) -> Result<Problem> {
    example_name(problem).map_or_else(|| Problem::from_file(problem), Problem::example)
}

fn default_folder(problem: &Path, suffix: &str) -> PathBuf {
    let stem =
        example_name(problem).map_or_else(|| problem.file_stem().unwrap_or_default().to_string_lossy(), Into::into);
    Path::new("out").join(format!("{stem}{suffix}"))
}
