//! The `loadpath` command, public only for the binary and not part of the API. No numerics.

mod args;
mod bench;
mod commands;
mod output;
mod paths;
mod study;
mod terminal;

use crate::error::{ErrorKind, Result, require};
use crate::parallel::ranks;

use args::{Command, CommandLine};
use clap::Parser;
use output::Output;
use std::process::ExitCode;
use std::time::Duration;

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let session = match ranks::Session::join() {
        Ok(session) => session,
        Err(error) => return ExitCode::from(report_error(&error.to_string(), 2)),
    };
    let outcome = match CommandLine::try_parse() {
        Err(usage) if ranks::is_root() => usage.print().map_or(1, |()| usage.exit_code() as u8),
        Err(usage) if usage.use_stderr() => report_error(&usage.to_string(), 2),
        Err(_) => 0,
        Ok(line) => {
            let text = execute(&line.command).map(|output| {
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
            text.and_then(|text| terminal::print(&text))
                .map_or_else(|error| report_error(&error.to_string(), status(error.kind())), |()| 0)
        }
    };
    if outcome != 0 {
        session.abort(outcome);
    }
    ExitCode::from(outcome)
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
    let (rank, _) = ranks::launched().unwrap_or_default();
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
    if matches!(command, Command::Run(_) | Command::Evaluate(_) | Command::Study(_)) {
        terminal::catch_signals();
    }
    let shared = !matches!(command, Command::Study(_) | Command::Bench(_));
    require!(
        shared || ranks::rank_and_size().1 == 1,
        "MPI",
        "only run and evaluate share their work among ranks; start this command without mpirun"
    );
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
