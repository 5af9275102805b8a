//! The library's calls: from a problem to its results.

use crate::choices::Backend;
use crate::design::Design;
use crate::error::{Error, Result, require};
use crate::journal::Journal;
use crate::loads::Loads;
use crate::method::{Assessment, Model, Optimisable, Task};
use crate::optimise::{self, Record, State};
use crate::options::Options;
use crate::output::{self, Results, folder::write_whole};
use crate::prepare::prepare;
use crate::summary::{Case, Check, Evaluation, Seconds, Step, Summary};

use crate::problem::{Problem, json::FORMAT};
use crate::progress::{Progress, Reporter};
use crate::settings::Settings;
use crate::team;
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
    let threads = options.threads.unwrap_or_else(team::threads);
    require!((1..=1024).contains(&threads), "--threads", "is {threads}, but must be from 1 to 1024");
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(16 << 20).build();
    pool.map_err(|cause| Error::input("--threads", format!("{cause}; ask for fewer")))?.install(work)
}

/// Optimises a problem, and writes the result files if [`Options::out`] names a folder.
///
/// `progress` hears of each step and warning. If it breaks, the call ends with
/// [`ErrorKind::Interrupted`](crate::error::ErrorKind::Interrupted).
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
        let (mut journal, resumed) = Journal::open(problem, &settings, options, &mut *structure, &mut reporter)?;
        let mut state = resumed.unwrap_or_else(|| State::new(&mut *structure, loads, &settings));
        let earlier = state.last().seconds;
        take_steps(&mut state, &mut *structure, loads, &settings, &mut journal, &mut reporter)
            .map_err(|error| journal.explain(error))?;

        let (evaluating, (record, design)) = (Instant::now(), state.split(loads, &settings));
        let (shaped, mut assessment) =
            structure.conclude(design, &record, &mut reporter).map_err(|error| journal.explain(error))?;
        let fields = assessment.fields.take();
        let mut summary = summarise(problem, loads, &settings, &record, assessment);
        reporter.warn(collapse(&summary, &record));
        (summary.warnings, summary.seconds.evaluate) = (reporter.warnings, evaluating.elapsed().as_secs_f64());

        let writing = Instant::now();
        let results = Results {
            summary: &summary,
            history: &record.history,
            shaped: &shaped,
            fields: fields.as_ref(),
            loads,
            settings: &settings,
        };
        journal.folder.iter().try_for_each(|folder| output::write(folder, &results))?;
        (summary.seconds.write, summary.seconds.total) =
            (writing.elapsed().as_secs_f64(), earlier + started.elapsed().as_secs_f64());
        // Last, so that a folder with a summary is complete.
        journal.folder.iter().try_for_each(|folder| folder.write_json("summary.json", &summary))?;
        Ok(Outcome { summary, history: record.history, design: shaped.into_design() })
    })
}

/// Steps until the run ends or is stopped, and saves a checkpoint either way.
fn take_steps(
    state: &mut State,
    structure: &mut dyn Optimisable,
    loads: &Loads,
    settings: &Settings,
    journal: &mut Journal,
    reporter: &mut Reporter,
) -> Result<()> {
    let (mut gradient, mut outcome) = (vec![0.0; state.design.len()], Ok(()));
    reporter.warn(structure.warnings());
    while state.running(settings) && outcome.is_ok() {
        // A step that fails in its solve leaves the state as it was, which is worth saving too.
        outcome = state.step(structure, loads, settings, &mut gradient, &mut |_, _, _, _| Ok(()));
        reporter.warn(structure.warnings());
        outcome = outcome.and_then(|()| journal.note(state, settings, structure));
        // All ranks stop at the same step, whichever of them was told to.
        let stops = |reporter: &mut Reporter| {
            team::any(reporter.report(Progress::Step { step: &state.last(), done: state.done(settings) }).is_err())
        };
        outcome = outcome.and_then(|()| if stops(reporter) { Err(Error::interrupted()) } else { Ok(()) });
    }
    drop(gradient);
    journal.save(state, structure).and(outcome)
}

/// A design that leaves a load to empty cells is softer than any that the penalty alone can make of the first one.
fn collapse(summary: &Summary, record: &Record) -> Option<String> {
    let (first, last) = (
        record.history.first()?.compliance,
        summary.compliance.or(summary.compliance_estimate.map(|estimate| estimate.value))?,
    );
    let cure = "raise the volume, or lower the filter's radius or projection.robust";
    (summary.volume_fraction.is_some() && last > 2e4 * first).then(|| {
        format!(
            "the design is {:.0e} times softer than the first, so some load rests on empty cells; {cure}",
            last / first
        )
    })
}

fn summarise(
    problem: &Problem,
    loads: &Loads,
    settings: &Settings,
    record: &Record,
    assessment: Assessment,
) -> Summary {
    let (last, clock, governing) =
        (record.history.last().copied().unwrap_or_default(), record.clock, assessment.governing_case());
    Summary {
        format: FORMAT,
        title: problem.title(),
        compliance: governing.map(|_| loads.mean(&assessment.case_compliance)),
        compliance_estimate: assessment.estimate,
        max_compliance: governing.map(|case| assessment.case_compliance[case]),
        governing_case: governing.map(|case| loads.names[case].clone()),
        steps: last.step,
        solves: last.solves,
        cg_iterations: last.cg_iterations,
        load_cases: loads.count(),
        load_rank: loads.rank.value,
        load_rank_exact: loads.rank.exact,
        volume_fraction: assessment.volume_fraction,
        volume: assessment.volume,
        lower_bound: assessment.lower_bound,
        max_lower_bound: assessment.max_lower_bound,
        greyness: assessment.greyness,
        converged: record.converged,
        algorithm: settings.algorithm,
        backend: assessment.backend(),
        software_adapter: assessment.adapter.as_ref().is_some_and(|adapter| adapter.software),
        adapter: assessment.adapter.map(|adapter| adapter.name),
        thresholded: assessment.thresholded,
        ranks: team::place().1,
        seed: settings.seed,
        seconds: Seconds {
            optimise: last.seconds,
            sample: clock.sample,
            solve: clock.solve,
            filter: clock.filter,
            update: clock.update,
            ..Seconds::default()
        },
        warnings: Vec::new(),
        case_compliance: assessment.case_compliance,
        case_displacement: assessment.case_displacement,
    }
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
            backend: assessment.backend(),
            adapter: assessment.adapter.map(|adapter| adapter.name),
            volume_fraction: assessment.volume_fraction,
            volume: assessment.volume,
            case_compliance: assessment.case_compliance,
        })
    })
}

/// Validates a problem without optimising it, and gives its sizes. If [`Options::out`] names a folder, draws the
/// set-up there as `setup.png`.
pub fn check(problem: &Problem, options: &Options) -> Result<Check> {
    in_pool(options, || {
        let mut silent = |_: Progress| ControlFlow::Continue(());
        let mut reporter = Reporter::new(&mut silent);
        let (model, settings) = prepare(problem, options, &mut reporter)?;
        if let Some(out) = options.out.as_deref().filter(|_| team::leads()) {
            let (space, fixed) = model.space();
            write_whole(&out.join("setup.png"), |to| output::setup::write(to, &space, fixed, model.loads()))?;
        }
        // Looking for an adapter loads the graphics drivers.
        let drivers = if options.backend == Backend::Cpu || settings.truss { 0 } else { 48_000_000 };
        let sizes = sizes(&*model, &settings, reporter.warnings);
        Ok(Check { memory_bytes: sizes.memory_bytes + drivers, ..sizes })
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
