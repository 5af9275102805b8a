//! The commands that wrap one library call or list something.

use super::args::{Check, Evaluate, Run};
use super::output::Output;
use super::paths::{default_folder, load};
use super::terminal::duration;
use super::terminal::{Display, facts, note, table};
use crate::api;
use crate::api::options::Options;
use crate::error::{ErrorKind, Result};
use crate::figures::{brief, describe};
use crate::io::summary::Summary;
use crate::linalg::vector::padded;
use crate::loads::sampling::interval::Interval;
use crate::optimise::assessment::Thresholded;
use crate::optimise::peaks::Peaks;
use crate::optimise::verdict::Limit;
use crate::parallel::memory;
use crate::problem::design::Design;
use crate::problem::examples::{EXAMPLES, example_text};
use crate::problem::source::Problem;
use std::path::Path;

const LIMITS_NOT_MET: u8 = 3;
/// Longer lists of cases are cut short in text; `--json` has them all.
const CASES_SHOWN: usize = 200;

fn cases_and_rank(cases: usize, rank: usize, exact: bool) -> Option<String> {
    let bound = if exact { "" } else { "at most " };
    Some(format!("{cases}, of rank {bound}{rank}"))
}

fn backend(adapter: Option<&String>) -> Option<String> {
    Some(adapter.map_or("cpu".to_owned(), |name| format!("gpu: {name}")))
}

pub fn case_table(header: &[&str], rows: impl ExactSizeIterator<Item = Vec<String>>) -> String {
    let more = rows
        .len()
        .checked_sub(CASES_SHOWN + 1)
        .map_or(String::new(), |more| format!("and {} more; --json lists all", more + 1));
    format!("\n{}{more}", table(header, &rows.take(CASES_SHOWN).collect::<Vec<_>>()))
}

pub fn run(Run { problem, flags }: &Run) -> Result<Output> {
    let out = flags.out.clone().unwrap_or_else(|| default_folder(problem, ""));
    let (options, mut display) = (
        Options {
            out: Some(out.clone()),
            ..flags.options()?
        },
        Display::new(),
    );
    let summary = api::run::run_banded(&load(problem)?, &options, |event| display.show(event))?.0;
    let text = figures(&summary) + &effort(&summary, &out);
    Ok(Output {
        status: if summary.limits_met == Some(false) {
            LIMITS_NOT_MET
        } else {
            0
        },
        ..Output::new(&summary, text)
    })
}

/// What the design is like.
fn figures(summary: &Summary) -> String {
    let estimate = |e: Interval| format!("{} (95% from {} to {})", brief(e.value), brief(e.low), brief(e.high));
    let governing = summary.governing_case.as_ref().zip(summary.max_compliance);
    let gap = |(bound, reached): (f64, f64)| {
        let percent = 100.0 * (1.0 - bound / reached);
        format!(
            "{} on the objective (the optimum is at most {percent:.2}% better)",
            brief(bound)
        )
    };
    let (heading, part) = match summary.greyness {
        Some(_) => ("The grey field:\n", summary.thresholded.as_ref().map(part)),
        None => ("", None),
    };
    let design = facts(&[
        ("compliance", summary.compliance.map(brief)),
        ("estimate", summary.compliance_estimate.map(estimate)),
        (
            "governing case",
            governing.map(|(name, value)| format!("{name}, with {}", brief(value))),
        ),
        ("lower bound", summary.bound_and_objective().map(gap)),
        ("greyness", summary.greyness.map(|grey| format!("{:.1}%", 100.0 * grey))),
        ("volume fraction", summary.volume_fraction.map(brief)),
        ("volume", summary.volume.map(brief)),
        ("mass", summary.mass.map(brief)),
    ]);
    format!(
        "{heading}{design}{}{}\n",
        peaks(&summary.peaks) + &limits(&summary.limits),
        part.unwrap_or_default()
    )
}

fn part(part: &Thresholded) -> String {
    let estimated = if part.estimated { " (estimated)" } else { "" };
    let figures = facts(&[
        ("compliance", Some(brief(part.compliance) + estimated)),
        ("volume fraction", Some(brief(part.volume_fraction))),
        ("volume", part.volume.map(brief)),
        ("mass", part.mass.map(brief)),
    ]);
    format!(
        "\nThe part, thresholded at half density:\n{figures}{}",
        peaks(&part.peaks) + &limits(&part.limits)
    )
}

fn peaks(peaks: &Peaks) -> String {
    let line = |(name, value, place)| facts(&[(&format!("max {name}"), Some(format!("{value} {place}")))]);
    peaks.described().map(line).collect()
}

fn limits(limits: &[Limit]) -> String {
    let line = |limit: &Limit| {
        facts(&[(
            if limit.met { "limit met" } else { "limit exceeded" },
            Some(format!("{} {}", limit.name(), limit.described())),
        )])
    };
    limits.iter().map(line).collect()
}

/// What the run took.
fn effort(summary: &Summary, out: &Path) -> String {
    let ending = if summary.converged {
        "converged"
    } else {
        "not converged"
    };
    let software = if summary.software_adapter {
        " (software, not a GPU)"
    } else {
        ""
    };
    facts(&[
        (
            "load cases",
            cases_and_rank(summary.load_cases, summary.load_rank, summary.load_rank_exact),
        ),
        ("steps", Some(format!("{}, {ending}", summary.steps))),
        ("solves", Some(summary.solves.to_string())),
        ("backend", backend(summary.adapter.as_ref()).map(|text| text + software)),
        ("seconds", Some(format!("{:.2}", summary.seconds.total))),
        ("results", Some(out.display().to_string())),
    ])
}

pub fn evaluate(arguments: &Evaluate) -> Result<Output> {
    let problem = load(&arguments.problem)?;
    let mut display = Display::new();
    let design = arguments
        .design
        .as_ref()
        .map_or(Ok(Design::Uniform(arguments.uniform.unwrap_or(1.0))), Design::from_file)?;
    let evaluation = api::evaluate::evaluate(&problem, &design, &arguments.common.options(), |event| {
        display.show(event)
    })?;
    let text = facts(&[
        ("compliance", Some(format!("{:.8e}", evaluation.compliance))),
        ("volume fraction", evaluation.volume_fraction.map(brief)),
        ("volume", evaluation.volume.map(brief)),
        ("mass", evaluation.mass.map(brief)),
        ("backend", backend(evaluation.adapter.as_ref())),
    ]) + &peaks(&evaluation.peaks)
        + &limits(&evaluation.limits);
    let cases = evaluation.case_compliance.iter().enumerate().map(|(case, compliance)| {
        vec![
            (case + 1).to_string(),
            format!("{compliance:.8e}"),
            brief(evaluation.case_displacement[case]),
            brief(evaluation.peaks.case_stress[case]),
        ]
    });
    Ok(Output::new(
        &evaluation,
        text + &case_table(&["case", "compliance", "largest displacement", "largest stress"], cases),
    ))
}

pub fn check(arguments: &Check) -> Result<Output> {
    let out = arguments
        .out
        .clone()
        .unwrap_or_else(|| default_folder(&arguments.problem, ""));
    let problem = load(&arguments.problem)?;
    let options = arguments.common.options();
    let (check, out) = match api::check::check(
        &problem,
        &Options {
            out: Some(out.clone()),
            ..options.clone()
        },
    ) {
        // A problem can be checked in a folder that cannot be written to.
        Err(error) if error.kind() == ErrorKind::Output && arguments.out.is_none() => {
            note(&format!("warning: no picture: {error}"));
            (api::check::check(&problem, &options)?, None)
        }
        check => (check?, Some(out)),
    };
    check
        .warnings
        .iter()
        .for_each(|warning| note(&format!("warning: {warning}")));

    Ok(Output::new(&check, sizes(&check, out.as_deref())))
}

fn sizes(check: &api::check::Check, out: Option<&Path>) -> String {
    let radius = check.filter_radius_cells.as_ref().map(|cells| {
        cells
            .iter()
            .zip(crate::geometry::grid::AXES)
            .map(|(&r, axis)| format!("{} along {axis}", brief(r)))
            .collect::<Vec<_>>()
    });
    let text = facts(&[
        ("cells", check.cells.map(|count| count.to_string())),
        ("bars", check.bars.map(|count| count.to_string())),
        ("unknowns", Some(check.dofs.to_string())),
        (
            "load cases",
            cases_and_rank(check.load_cases, check.load_rank, check.load_rank_exact),
        ),
        (
            "filter radius",
            radius.map(|parts| format!("in cells: {}", parts.join(", "))),
        ),
        (
            "time",
            check
                .seconds
                .map(|seconds| format!("roughly {} on the CPU", duration(seconds))),
        ),
        (
            "memory",
            Some(format!("about {}", memory::describe(check.memory_bytes))),
        ),
        ("picture", out.map(|out| out.join("setup.png").display().to_string())),
    ]);
    let cases = check.cases.iter().map(|case| {
        vec![
            case.name.replace('\n', " "),
            brief(case.weight),
            describe(padded(&case.resultant), case.resultant.len()),
            match case.moment[..] {
                [about_z] => brief(about_z),
                _ => describe(padded(&case.moment), 3),
            },
        ]
    });
    text + &case_table(&["case", "weight", "resultant", "moment about the origin"], cases)
}

pub fn examples(name: Option<&str>) -> Result<Output> {
    if let Some(name) = name {
        let text = example_text(name.trim_start_matches("example:"))?;
        return Ok(Output {
            json: crate::problem::json::parse(text)?,
            text: text.to_owned(),
            status: 0,
        });
    }
    let titled = EXAMPLES
        .iter()
        .map(|&(name, _)| Ok((name, Problem::example(name)?.title())))
        .collect::<Result<Vec<_>>>()?;
    let json = titled
        .iter()
        .map(|(name, title)| serde_json::json!({ "name": name, "title": title }))
        .collect();
    Ok(Output {
        json,
        text: facts(
            &titled
                .into_iter()
                .map(|(name, title)| (name, Some(title)))
                .collect::<Vec<_>>(),
        ),
        status: 0,
    })
}

pub fn schema() -> Output {
    let json = schemars::schema_for!(crate::problem::file::File).to_value();
    Output {
        text: format!("{json:#}"),
        json,
        status: 0,
    }
}

pub fn completions(shell: clap_complete::Shell) -> Output {
    let mut script = Vec::new();
    clap_complete::generate(
        shell,
        &mut <crate::cli::args::CommandLine as clap::CommandFactory>::command(),
        "loadpath",
        &mut script,
    );
    let text = String::from_utf8_lossy(&script).into_owned();
    Output {
        json: text.as_str().into(),
        text,
        status: 0,
    }
}
