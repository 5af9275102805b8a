//! The `loadpath` command, public only for the binary and the Python package, and not part of the API. No numerics.

mod args;
mod bench;
pub mod bindings;
mod bug_report;
mod commands;
mod devices;
mod exchange;
mod output;
mod paths;
mod signals;
mod study;
mod terminal;
mod texts;

use crate::error::{ErrorKind, Result, require};
use crate::parallel::ranks;
use args::{Command, CommandLine};
use clap::Parser;
use output::Output;
use std::ffi::OsString;
use std::process::ExitCode;
use std::time::Duration;

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    ExitCode::from(with_arguments(std::env::args_os().collect()))
}

/// Runs a command line that starts with the program's name, and gives its exit status.
pub fn with_arguments(arguments: Vec<OsString>) -> u8 {
    let line = match CommandLine::try_parse_from(arguments) {
        Ok(line) => line,
        Err(usage) if usage.use_stderr() && later_rank().is_some() => {
            return report_error(&usage.to_string(), 2);
        }
        Err(usage) => return usage.print().map_or(1, |()| usage.exit_code() as u8),
    };
    let (session, output) = match line.command.job().map(ranks::Session::join).transpose() {
        Ok(session) => {
            let advice = session.as_ref().and_then(ranks::Session::advice);
            advice.inspect(|advice| terminal::note(&format!("warning: {advice}")));
            (session, execute(&line.command))
        }
        Err(error) => (None, Err(error)),
    };
    let reached = output.as_ref().map_or(0, |output| output.status);
    let text = output.map(|output| {
        if line.json {
            format!("{:#}", output.json)
        } else {
            output.text
        }
    });
    if line.json
        && let Err(error) = &text
    {
        // The error is told on standard error in any case.
        let _ = terminal::print(&serde_json::json!({ "error": error.to_string() }).to_string());
    }
    let outcome = text
        .and_then(|text| terminal::print(&text))
        .map_or_else(|error| report_error(&error.to_string(), status(error.kind())), |()| 0);
    if let Some(session) = session.filter(|_| outcome != 0) {
        session.abort(outcome);
    }
    if outcome == 0 { reached } else { outcome }
}

/// This process's rank, if it is one of an MPI job and not the first. A task of a farm speaks for itself.
fn later_rank() -> Option<usize> {
    let launched = ranks::launched().filter(|launched| !launched.by_slurm);
    Some(launched.map_or(ranks::all().rank, |launched| launched.rank)).filter(|&rank| rank > 0)
}

fn status(kind: ErrorKind) -> u8 {
    match kind {
        ErrorKind::Input => 2,
        ErrorKind::Interrupted => 130,
        _ => 1,
    }
}

/// Most failures strike all ranks alike. The first rank speaks at once and ends the job; the others wait their turn, so
/// that only one message appears. After a signal the first rank needs time for its checkpoint.
fn report_error(message: &str, status: u8) -> u8 {
    let rank = later_rank().unwrap_or(0);
    if rank > 0 {
        std::thread::sleep(Duration::from_secs_f64(if status == 130 {
            300.0
        } else {
            3.0 + (rank as f64).log2()
        }));
    }
    terminal::say(&if rank > 0 {
        format!("error: on rank {rank}: {message}")
    } else {
        format!("error: {message}")
    });
    status
}

fn execute(command: &Command) -> Result<Output> {
    // Lets a test see that one rank's panic ends the whole MPI job.
    #[cfg(feature = "test-hooks")]
    assert!(
        std::env::var_os("LOADPATH_PANIC").is_none(),
        "a test has asked for a panic"
    );
    if matches!(command, Command::Run(_) | Command::Evaluate(_) | Command::Study(_)) {
        signals::catch();
    }
    let shared = !matches!(
        command,
        Command::Study(_) | Command::Bench(_) | Command::Import(_) | Command::Export(_)
    );
    require!(
        shared || ranks::launched().is_none_or(|launched| launched.by_slurm),
        "MPI",
        "only run and evaluate share their work among ranks; start this command without mpirun"
    );
    match command {
        Command::Run(arguments) => commands::run(arguments),
        Command::Evaluate(arguments) => commands::evaluate(arguments),
        Command::Check(arguments) => commands::check(arguments),
        Command::Import(arguments) => exchange::import(arguments),
        Command::Export(arguments) => exchange::export(arguments),
        Command::Study(arguments) => study::study(arguments),
        Command::Examples { name } => commands::examples(name.as_deref()),
        Command::Bench(arguments) => bench::bench(arguments),
        Command::Schema => Ok(commands::schema()),
        Command::Completions { shell } => Ok(commands::completions(*shell)),
        Command::Devices => Ok(devices::devices()),
    }
}
