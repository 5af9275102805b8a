//! A run that the caller takes a step at a time.

use super::job::Job;
use super::options::Options;
use super::run::Outcome;
use crate::error::Result;
use crate::optimise::outcome::history::Step;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::problem::design::Design;
use crate::problem::source::Problem;
use crate::warning::{Warning, texts};
use rayon::ThreadPool;
use std::ops::ControlFlow;

/// A run, a step at a time. Stepped to its end and finished, it gives what [`run`](crate::run) gives.
///
/// ```
/// use loadpath::{Optimisation, Options, Problem};
/// use std::ops::ControlFlow;
///
/// let mut optimisation = Optimisation::new(&Problem::example("three-bar")?, &Options::default())?;
/// while let Some(step) = optimisation.step()? {
///     println!("{}: {}", step.step, step.compliance);
/// }
/// assert!(optimisation.finish(|_| ControlFlow::Continue(()))?.summary.converged);
/// # Ok::<(), loadpath::Error>(())
/// ```
pub struct Optimisation {
    pool: ThreadPool,
    job: Job,
    warnings: Vec<Warning>,
    texts: Vec<String>,
}

impl std::fmt::Debug for Optimisation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Optimisation")
            .field("done", &self.done())
            .finish_non_exhaustive()
    }
}

impl Optimisation {
    /// Validates the problem and makes the first design.
    pub fn new(problem: &Problem, options: &Options) -> Result<Self> {
        let (pool, mut reporter) = (options.pool()?, Reporter::default());
        let job = pool.install(|| Job::new(problem, options, &mut reporter))?;
        Ok(Self {
            pool,
            job,
            texts: texts(&reporter.warnings),
            warnings: reporter.warnings,
        })
    }

    /// Takes a step and gives its row of the history, or None if the run has ended.
    pub fn step(&mut self) -> Result<Option<Step>> {
        let mut reporter = Reporter::default();
        let step = self.pool.install(|| self.job.step(&mut reporter));
        self.texts.extend(texts(&reporter.warnings));
        self.warnings.append(&mut reporter.warnings);
        step
    }

    /// The physical design as it stands. It is on the problem's own cells, even while the steps are on coarser ones.
    pub fn design(&mut self) -> Design {
        self.pool.install(|| self.job.optimiser.physical_on_own_cells().into())
    }

    /// A rough share of the steps that is done, from 0 to 1.
    pub fn done(&self) -> f64 {
        self.job.optimiser.done()
    }

    /// All warnings so far.
    pub fn warnings(&self) -> &[String] {
        &self.texts
    }

    /// Evaluates the design as it stands, and writes the result files if [`Options::out`] names a folder.
    /// `progress` hears of that evaluation, and of any further warning.
    pub fn finish(self, mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send) -> Result<Outcome> {
        let mut reporter = Reporter::new(&mut progress);
        reporter.warnings = self.warnings;
        let (summary, history, physical) = self.pool.install(|| self.job.finish(&mut reporter))?;
        Ok(Outcome {
            summary,
            history,
            design: physical.into(),
        })
    }
}
