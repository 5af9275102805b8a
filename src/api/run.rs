//! From a problem to its results.

use super::job::Job;
use super::options::Options;
use crate::error::Result;
use crate::geometry::design::PhysicalDesign;
use crate::io::results::summary::Summary;
use crate::optimise::outcome::history::Step;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::problem::design::Design;
use crate::problem::source::Problem;
use std::ops::ControlFlow;

/// The results of [`run`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The figures of `summary.json`.
    pub summary: Summary,
    /// A row for each step.
    pub history: Vec<Step>,
    /// The physical design.
    pub design: Design,
}

/// Optimises a problem, and writes the result files if [`Options::out`] names a folder.
///
/// `progress` hears of each step and warning. If it breaks, the call ends with
/// [`ErrorKind::Interrupted`](crate::error::ErrorKind::Interrupted).
pub fn run(
    problem: &Problem,
    options: &Options,
    progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
) -> Result<Outcome> {
    let (summary, history, physical) = run_banded(problem, options, progress)?;
    Ok(Outcome {
        summary,
        history,
        design: physical.into(),
    })
}

/// As [`run`], without making an array of every cell.
pub(crate) fn run_banded(
    problem: &Problem,
    options: &Options,
    mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
) -> Result<(Summary, Vec<Step>, PhysicalDesign)> {
    options.pool()?.install(|| {
        let mut reporter = Reporter::new(&mut progress);
        let mut job = Job::new(problem, options, &mut reporter)?;
        while job.step(&mut reporter)?.is_some() {}
        job.finish(&mut reporter)
    })
}
