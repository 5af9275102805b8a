//! From a problem to its results.

use super::options::Options;
use super::prepare::{Prepared, prepare, require_one_design};
use crate::error::{Error, Result};
use crate::geometry::design::PhysicalDesign;
use crate::io::results::{Drawings, Results};
use crate::io::run_folder::RunFolder;
use crate::io::summary::{Seconds, Summary};
use crate::io::{checkpoint, part, result_files};
use crate::loads::matrix::Loads;
use crate::optimise::assessment::Assessment;
use crate::optimise::history::{RunRecord, Step};
use crate::optimise::optimisation::{Finished, Optimisation};
use crate::optimise::peaks::{Peaks, values};
use crate::optimise::progress::{Progress, Reporter};
use crate::optimise::verdict;
use crate::parallel::pool::in_pool;
use crate::parallel::ranks;
use crate::problem::design::Design;
use crate::problem::json::FORMAT;
use crate::problem::settings::Settings;
use crate::problem::source::Problem;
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
    in_pool(options.threads, || {
        let started = Instant::now();
        let mut reporter = Reporter::new(&mut progress);
        let Prepared {
            model,
            settings,
            checksums,
        } = prepare(problem, &options.overrides(), &mut reporter)?;
        require_one_design(options.start.as_ref())?;
        let loads = model.loads();
        let mut optimisation = Optimisation::new(model.clone(), settings.clone(), options.start.as_ref())?;
        let identity = checkpoint::identity(&problem.file, &options.overrides(), &settings, &checksums);
        let mut run_folder = RunFolder::open(options.saving(), identity, &mut optimisation, &mut reporter)?;
        let earlier = optimisation.state().last().seconds;
        optimise(&mut optimisation, &mut run_folder, &mut reporter)?;

        let evaluating = Instant::now();
        let Finished {
            record,
            physical,
            mut assessment,
        } = optimisation
            .finish(&mut reporter)
            .map_err(|error| run_folder.explain(error))?;
        let (fields, part_fields) = (assessment.fields.take(), assessment.part_fields.take());
        let envelope = assessment.envelope.take();
        let mut summary = summarise(problem, loads, &settings, &record, assessment);
        reporter.warn(complaints(&summary, &settings, &record));
        summary.seconds.evaluate = evaluating.elapsed().as_secs_f64();

        let writing = Instant::now();
        let part = run_folder
            .folder
            .as_ref()
            .filter(|_| loads.dim == 3)
            .and_then(|_| part::to_make(&*model, &physical, &mut reporter));
        summary.warnings = reporter.warnings;
        if let Some(folder) = &run_folder.folder {
            let results = Results {
                summary: &summary,
                history: &record.history,
                physical: &physical,
                fields: fields.as_ref(),
                part_fields: part_fields.as_ref(),
                part: part.as_ref(),
                envelope: envelope.as_ref(),
                model: &*model,
                settings: &settings,
                drawings: Drawings::default(),
            };
            result_files::write(folder, &results)?;
        }
        summary.seconds.write = writing.elapsed().as_secs_f64();
        summary.seconds.total = earlier + started.elapsed().as_secs_f64();

        if let Some(folder) = &run_folder.folder {
            folder.write_json(result_files::SUMMARY, &summary)?;
        }
        Ok((summary, record.history, physical))
    })
}

/// Takes the steps, and saves the state however they end: a step that fails in its solve leaves it as it was.
fn optimise(optimisation: &mut Optimisation, run_folder: &mut RunFolder, reporter: &mut Reporter) -> Result<()> {
    let stepped = take_steps(optimisation, run_folder, reporter);
    run_folder
        .save(optimisation)
        .and(stepped)
        .map_err(|error| run_folder.explain(error))
}

/// Steps until the run ends or is stopped.
fn take_steps(optimisation: &mut Optimisation, run_folder: &mut RunFolder, reporter: &mut Reporter) -> Result<()> {
    reporter.warn(optimisation.warnings());
    while optimisation.is_running() {
        let step = optimisation.step();
        reporter.warn(optimisation.warnings());
        let step = &step?;
        run_folder.after_step(optimisation)?;
        let stop = reporter
            .report(Progress::Step {
                step,
                done: optimisation.done(),
            })
            .is_err();
        // All ranks stop at the same step, whichever of them was told to.
        if ranks::any(stop) {
            return Err(Error::interrupted());
        }
    }
    Ok(())
}

fn complaints(summary: &Summary, settings: &Settings, record: &RunRecord) -> Vec<String> {
    let Some(limits) = settings.limits else {
        return collapse(summary, record).into_iter().collect();
    };
    summary
        .limits
        .iter()
        .filter(|limit| !limit.met)
        .map(|limit| limit.complaint(limits.has_volume, record.has_ended))
        .collect()
}

/// A design that leaves a load to empty cells is softer than any that the penalty alone can make of the first one.
fn collapse(summary: &Summary, record: &RunRecord) -> Option<String> {
    let first = record.history.first()?.compliance;
    let last = summary
        .compliance
        .or(summary.compliance_estimate.map(|estimate| estimate.value))?;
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
    record: &RunRecord,
    assessment: Assessment,
) -> Summary {
    let last = record.history.last().copied().unwrap_or_default();
    let (timings, backend) = (record.timings, assessment.backend());
    let governing = assessment.governing_case();
    let peaks = if settings.truss || settings.limits.is_some() {
        Peaks::new(loads, &assessment.stresses, &assessment.displacements)
    } else {
        Peaks::default()
    };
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
        volume_lower_bound: assessment.volume_lower_bound,
        limits_met: verdict::all_met(&assessment.limits),
        limits: assessment.limits,
        converged: record.converged,
        algorithm: settings.algorithm,
        backend,
        software_adapter: assessment.adapter.as_ref().is_some_and(|adapter| adapter.software),
        adapter: assessment.adapter.map(|adapter| adapter.name),
        thresholded: assessment.thresholded,
        ranks: ranks::rank_and_size().1,
        seed: settings.seed,
        seconds: Seconds {
            optimise: last.seconds,
            sample: timings.sample,
            solve: timings.solve,
            filter: timings.filter,
            update: timings.update,
            ..Seconds::default()
        },
        warnings: Vec::new(),
        workload: assessment.workload,
        case_compliance: assessment.case_compliance,
        case_displacement: values(&assessment.displacements),
        mass: assessment.mass.filter(|_| settings.truss),
        peaks,
    }
}
