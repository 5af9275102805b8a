//! The summary of a finished run, and what to warn of in it.

use crate::io::results::summary::{Seconds, Summary};
use crate::loads::matrix::Loads;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::history::{RunRecord, Timings};
use crate::optimise::outcome::peaks::{Peaks, values};
use crate::optimise::outcome::verdict;
use crate::parallel::ranks;
use crate::problem::definition::settings::Settings;
use crate::problem::read::json::FORMAT;
use crate::problem::source::Problem;
use crate::warning::Warning;
use std::mem::take;

pub fn result_warnings(summary: &Summary, settings: &Settings, record: &RunRecord) -> Vec<Warning> {
    let Some(limits) = &settings.limits else {
        return collapse(summary, settings, record).into_iter().collect();
    };
    summary
        .limits
        .iter()
        .filter(|limit| !limit.met)
        .map(|limit| limit.warning(limits.has_volume, record.has_ended))
        .collect()
}

/// A design that leaves a load to empty cells is softer than any that the penalty alone can make of the first one.
fn collapse(summary: &Summary, settings: &Settings, record: &RunRecord) -> Option<Warning> {
    let first = Some(record.history.first()?.compliance).filter(|_| !settings.is_self_strained)?;
    let last = summary
        .compliance
        .or(summary.compliance_estimate.map(|estimate| estimate.value))?;
    (summary.volume_fraction.is_some() && last > 2e4 * first).then_some(Warning::Collapsed { softer: last / first })
}

fn seconds_of_steps(optimise: f64, timings: Timings) -> Seconds {
    Seconds {
        optimise,
        sample: timings.sample,
        solve: timings.solve,
        filter: timings.filter,
        update: timings.update,
        ..Seconds::default()
    }
}

/// Takes the figures out of the assessment, and leaves its fields.
pub fn summarise(
    problem: &Problem,
    loads: &Loads,
    settings: &Settings,
    record: &RunRecord,
    assessment: &mut Assessment,
) -> Summary {
    let last = record.history.last().copied().unwrap_or_default();
    let backend = assessment.backend();
    let governing = assessment.governing_case();
    let peaks = if settings.truss || settings.limits.is_some() {
        let figures = [&assessment.stresses[..], &assessment.displacements];
        Peaks::new(loads, figures, &assessment.patterns)
    } else {
        Peaks::default()
    };
    Summary {
        format: FORMAT,
        title: problem.title(),
        buckling: assessment.stability.buckling(loads),
        frequencies: assessment.stability.frequencies(),
        units: problem.units(),
        compliance: governing.map(|_| loads.mean(&assessment.case_compliance)),
        compliance_estimate: assessment.estimate,
        max_compliance: assessment.case_compliance.iter().copied().reduce(f64::max),
        governing_case: governing.map(|case| loads.names[case].clone()),
        steps: last.step,
        solves: last.solves,
        cg_iterations: last.cg_iterations,
        load_cases: loads.count(),
        patterns: loads.has_combinations().then(|| loads.combinations.patterns().0),
        load_rank: loads.rank.value,
        load_rank_exact: loads.rank.exact,
        volume_fraction: assessment.volume_fraction,
        volume: assessment.volume,
        lower_bound: assessment.lower_bound,
        max_lower_bound: assessment.max_lower_bound,
        greyness: assessment.greyness,
        volume_lower_bound: assessment.volume_lower_bound,
        limits_met: verdict::all_met(&assessment.limits).map(|met| met && !assessment.is_unsound),
        limits: take(&mut assessment.limits),
        converged: record.converged,
        algorithm: settings.algorithm,
        backend,
        software_adapter: assessment.adapter.as_ref().is_some_and(|adapter| adapter.software),
        adapter: assessment.adapter.take().map(|adapter| adapter.name),
        thresholded: assessment.part.clone(),
        part: assessment.part.take(),
        ranks: ranks::all().size,
        split: ranks::is_split(),
        solver_memory_bytes: Some(assessment.workload.solver_bytes).filter(|&bytes| bytes > 0),
        seed: settings.seed,
        seconds: seconds_of_steps(last.seconds, record.timings),
        warnings: Vec::new(),
        workload: assessment.workload,
        case_compliance: take(&mut assessment.case_compliance),
        case_displacement: values(&assessment.displacements),
        mass: assessment.mass.filter(|_| settings.truss),
        members: settings.truss.then_some(assessment.members.len()),
        peaks,
    }
}
