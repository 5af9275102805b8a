//! Progress and warnings on standard error, and tables on standard output.

use super::signals;
use crate::error::{Error, ErrorKind, Result};
use crate::figures::brief;
use crate::optimise::outcome::progress::Progress;
use crate::parallel::ranks;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{IsTerminal, Write};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

/// Users' text must not steer the terminal.
fn plain(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() && c != '\n' { ' ' } else { c })
        .collect()
}

/// On the first rank only.
pub fn note(text: &str) {
    if ranks::is_root() {
        say(text);
    }
}

pub fn say(text: &str) {
    // With standard error closed there is nobody to tell.
    let _ = writeln!(std::io::stderr(), "{}", plain(text));
}

pub fn print(text: &str) -> Result<()> {
    if !ranks::is_root() {
        return Ok(());
    }
    match writeln!(std::io::stdout(), "{}", plain(text.trim_end())) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::new(
            ErrorKind::Output,
            format!("cannot write to standard output: {cause}"),
        )),
        _ => Ok(()),
    }
}

/// A bar on a terminal; elsewhere a plain line every second.
pub struct Display {
    bar: Option<ProgressBar>,
    last_line: Option<Instant>,
    /// When the steps or an evaluation began, and the share that was done then.
    start: Option<(Instant, f64)>,
}

impl Display {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{elapsed_precise} [{bar:28}] {wide_msg}")
            .ok()
            .filter(|_| std::io::stderr().is_terminal() && ranks::is_root());
        Self {
            bar: style.map(|style| ProgressBar::new(1000).with_style(style.progress_chars("=> "))),
            last_line: None,
            start: None,
        }
    }

    fn warn(&self, text: &str) {
        self.bar
            .as_ref()
            .map_or_else(|| note(text), |bar| bar.suspend(|| note(text)));
    }

    pub fn show(&mut self, event: Progress) -> ControlFlow<()> {
        match event {
            Progress::Warning(warning) => self.warn(&format!("warning: {warning}")),
            Progress::Step { step, done } => self.status(done, || {
                let compliance = brief(step.compliance);
                let penalty = brief(step.penalty);
                let grid = if step.level > 0 {
                    format!("  on coarse grid {}", step.level)
                } else {
                    String::new()
                };
                let figures = if step.maximised > 0.0 {
                    format!("objective {}", brief(step.maximised))
                } else if step.utilisation > 0.0 {
                    format!("volume {}  {:.3} of the limits", brief(step.volume), step.utilisation)
                } else {
                    format!("compliance {compliance}  penalty {penalty}")
                };
                format!(
                    "step {}{grid}  {figures}  change {:.3}  {:.1} s",
                    step.step, step.change, step.seconds
                )
            }),
            Progress::Evaluating { solved, total } => {
                self.start.take_if(|_| solved == 1);
                self.status(solved as f64 / total as f64, || {
                    format!("evaluating: {solved} of {total} solves")
                });
                self.start.take_if(|_| solved == total);
            }
        }
        if signals::ask_to_stop() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn status(&mut self, done: f64, text: impl FnOnce() -> String) {
        let (started, done_then) = *self.start.get_or_insert((Instant::now(), done));
        let text = || text() + &time_left(started.elapsed().as_secs_f64(), done_then, done).unwrap_or_default();
        let pause = Duration::from_millis(if self.bar.is_some() { 60 } else { 1000 });
        if self.last_line.is_none_or(|last| last.elapsed() >= pause) {
            self.last_line = Some(Instant::now());
            let Some(bar) = &self.bar else { return note(&text()) };
            bar.set_position((1000.0 * done) as u64);
            bar.set_message(text());
        }
    }
}

/// At the pace so far. None until that pace says something.
fn time_left(seconds: f64, done_then: f64, done: f64) -> Option<String> {
    let left = (seconds >= 0.5 && done > done_then).then(|| seconds * (1.0 - done).max(0.0) / (done - done_then))?;
    Some(format!("  about {} left", duration(left)))
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..90.0 => format!("{} s", seconds.ceil()),
        ..5400.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

/// A Markdown table with its columns lined up, so that it reads well as text too.
pub fn table(header: &[&str], rows: &[Vec<String>]) -> String {
    let widths: Vec<usize> = (0..header.len())
        .map(|c| {
            rows.iter()
                .map(|row| row[c].chars().count())
                .fold(header[c].chars().count(), usize::max)
        })
        .collect();
    let line = |cells: Vec<String>| {
        cells
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("| {cell:width$} "))
            .collect::<String>()
            + "|\n"
    };
    let top = [
        header.iter().map(|title| title.to_string()).collect(),
        widths.iter().map(|&width| "-".repeat(width)).collect(),
    ];
    top.into_iter().chain(rows.iter().cloned()).map(line).collect()
}

/// A table of load cases. A long one is cut short, since `--json` has them all.
pub fn case_table(header: &[&str], rows: impl ExactSizeIterator<Item = Vec<String>>) -> String {
    const CASES_SHOWN: usize = 200;
    let more = rows
        .len()
        .checked_sub(CASES_SHOWN + 1)
        .map_or(String::new(), |more| format!("and {} more; --json lists all", more + 1));
    format!("\n{}{more}", table(header, &rows.take(CASES_SHOWN).collect::<Vec<_>>()))
}

/// Lines of a name and its value. Those without a value are left out.
pub fn facts(facts: &[(&str, Option<String>)]) -> String {
    facts
        .iter()
        .filter_map(|(name, value)| Some(format!("{name:<17}{}\n", value.as_ref()?)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::time_left;

    #[test]
    fn the_time_left_follows_the_pace_since_the_start() {
        assert_eq!(time_left(10.0, 0.5, 0.75).unwrap(), "  about 10 s left");
        assert_eq!(time_left(60.0, 0.0, 0.1).unwrap(), "  about 9 min left");
        assert_eq!(time_left(60.0, 0.3, 0.3), None);
    }
}
