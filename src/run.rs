//! The library's calls: from a problem to its results.

use crate::design::Design;
use crate::error::{Error, Result, require};
use crate::method::{Model, Task, prepare};
use crate::optimise::{self, State, Step};
use crate::options::{Backend, Options};
use crate::output::{self, folder::Folder};

use crate::problem::{Problem, json::FORMAT};
use crate::progress::{Progress, Reporter};
use crate::settings::Settings;
use crate::summary::{Case, Check, Evaluation, Seconds, Summary};
use std::ops::ControlFlow;
use std::time::Instant;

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

/// Runs `work` on a pool of threads of its own.
pub fn in_pool<R: Send>(options: &Options, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    let threads = options.threads.unwrap_or(0);
    require!(options.threads != Some(0) && threads <= 1024, "--threads", "is {threads}, but must be from 1 to 1024");
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(16 << 20).build();
    pool.map_err(|cause| Error::input("--threads", format!("{cause}; ask for fewer")))?.install(work)
}

/// Optimises a problem, and writes the result files if [`Options::out`] names a folder.
///
/// `progress` hears of each step and warning. If it breaks, the call ends with
/// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
pub fn run(
    problem: &Problem,
    options: &Options,
    mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
) -> Result<Outcome> {
    in_pool(options, || {
        let (started, mut reporter) = (Instant::now(), Reporter::new(&mut progress));
        let (model, settings) = prepare(problem, options, &mut reporter)?;
        let loads = model.loads();
        let mut structure =
            model.optimisable(Task { settings: &settings, options }, &optimise::estimator(loads, &settings))?;
        let folder = options.out.as_deref().map(Folder::open).transpose()?;
        if let Some(folder) = &folder {
            reporter.warn(folder.set_aside(&[])?);
        }
        reporter.warn(structure.warnings());
        let mut state = State::new(structure.start(), loads, &settings);
        let mut gradient = vec![0.0; state.design.len()];
        while state.running(&settings) {
            state.step(&mut *structure, loads, &settings, &mut gradient, &mut |_, _, _| Ok(()))?;
            reporter.warn(structure.warnings());
            reporter.report(Progress::Step { step: &state.last(), done: state.done(&settings) })?;
        }
        let (last, State { design, history, clock, ended, .. }) = (state.last(), state);
        drop(gradient);
        let evaluating = Instant::now();
        let (shaped, assessment) = structure.conclude(design, last.solves, &mut reporter)?;
        let mut summary = Summary {
            format: FORMAT,
            title: problem.title(),
            compliance: loads.mean(&assessment.case_compliance),
            steps: last.step,
            solves: last.solves,
            cg_iterations: last.cg_iterations,
            load_cases: loads.count(),
            load_rank: loads.rank.value,
            load_rank_exact: loads.rank.exact,
            volume_fraction: assessment.volume_fraction,
            volume: assessment.volume,
            lower_bound: assessment.lower_bound,
            converged: ended == Some(true),
            algorithm: settings.algorithm,
            backend: if assessment.adapter.is_some() { Backend::Gpu } else { Backend::Cpu },
            software_adapter: assessment.adapter.as_ref().is_some_and(|adapter| adapter.software),
            adapter: assessment.adapter.map(|adapter| adapter.name),
            seed: settings.seed,
            seconds: Seconds {
                optimise: last.seconds,
                sample: clock.sample,
                solve: clock.solve,
                filter: clock.filter,
                update: clock.update,
                evaluate: evaluating.elapsed().as_secs_f64(),
                ..Seconds::default()
            },
            warnings: reporter.warnings,
            case_compliance: assessment.case_compliance,
        };
        let writing = Instant::now();
        if let Some(folder) = &folder {
            output::write_history(folder, &history)?;
            output::write_design(folder, &shaped)?;
        }
        (summary.seconds.write, summary.seconds.total) =
            (writing.elapsed().as_secs_f64(), started.elapsed().as_secs_f64());
        folder.map(|folder| folder.write_json("summary.json", &summary)).transpose()?;
        Ok(Outcome { summary, history, design: shaped.into_design() })
    })
}

/// The exact compliance of a physical design under every load case. Solid and void cells are enforced.
pub fn evaluate(
    problem: &Problem,
    design: &Design,
    options: &Options,
    mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
) -> Result<Evaluation> {
    in_pool(options, || {
        let mut reporter = Reporter::new(&mut progress);
        let (model, settings) = prepare(problem, options, &mut reporter)?;
        let assessment = model.evaluate(Task { settings: &settings, options }, design, &mut reporter)?;
        Ok(Evaluation {
            compliance: model.loads().mean(&assessment.case_compliance),
            backend: if assessment.adapter.is_some() { Backend::Gpu } else { Backend::Cpu },
            adapter: assessment.adapter.map(|adapter| adapter.name),
            volume_fraction: assessment.volume_fraction,
            volume: assessment.volume,
            case_compliance: assessment.case_compliance,
        })
    })
}

/// Validates a problem without optimising it, and gives its sizes.
pub fn check(problem: &Problem, options: &Options) -> Result<Check> {
    in_pool(options, || {
        let mut silent = |_: Progress| ControlFlow::Continue(());
        let mut reporter = Reporter::new(&mut silent);
        let (model, settings) = prepare(problem, options, &mut reporter)?;
        Ok(sizes(&*model, &settings, reporter.warnings))
    })
}

fn sizes(model: &dyn Model, settings: &Settings, mut warnings: Vec<String>) -> Check {
    let loads = model.loads();
    let sizes = model.sizes(&optimise::estimator(loads, settings));
    if !loads.rank.exact {
        warnings.push(format!(
            "the exact rank of the loads would be costly to find; {} is an upper bound",
            loads.rank.value
        ));
    }
    let case = |n: usize| Case {
        name: loads.names[n].clone(),
        weight: loads.weights[n],
        resultant: loads.resultants[n][..loads.dim].to_vec(),
    };
    Check {
        load_cases: loads.count(),
        load_rank: loads.rank.value,
        load_rank_exact: loads.rank.exact,
        memory_bytes: sizes.memory_bytes + loads.bytes(),
        warnings,
        cases: (0..loads.count()).map(case).collect(),
        ..sizes
    }
}
