//! What `run`, `evaluate` and `check` print without `--json`.

use super::terminal::{case_table, duration, facts};
use crate::api::check::Check;
use crate::api::evaluate::Evaluation;
use crate::figures::{brief, describe};
use crate::io::results::summary::Summary;
use crate::linalg::vector::padded;
use crate::loads::sampling::interval::Interval;
use crate::optimise::outcome::assessment::Thresholded;
use crate::optimise::outcome::peaks::Peaks;
use crate::optimise::outcome::stability::Buckling;
use crate::optimise::outcome::unresolved::Unresolved;
use crate::optimise::outcome::verdict::Limit;
use crate::parallel::memory;
use crate::problem::file::units;
use std::path::Path;

pub fn run(summary: &Summary, out: &Path) -> String {
    figures(summary) + &effort(summary, out)
}

pub fn evaluation(evaluation: &Evaluation) -> String {
    let text = facts(&[
        ("compliance", Some(format!("{:.8e}", evaluation.compliance))),
        ("volume fraction", evaluation.volume_fraction.map(brief)),
        ("volume", evaluation.volume.map(brief)),
        ("mass", evaluation.mass.map(brief)),
        ("backend", backend(evaluation.adapter.as_ref())),
        ("units", units::described(&evaluation.units)),
    ]) + &peaks(&evaluation.peaks)
        + &modes(evaluation.buckling.as_ref(), &evaluation.frequencies)
        + &limits(&evaluation.limits);
    let cases = evaluation.case_compliance.iter().enumerate().map(|(case, compliance)| {
        [
            (case + 1).to_string(),
            format!("{compliance:.8e}"),
            brief(evaluation.case_displacement[case]),
            brief(evaluation.peaks.case_stress[case]),
        ]
        .into_iter()
        .chain(evaluation.buckling.iter().map(|own| own.of_case(case)))
        .collect()
    });
    let mut header = vec!["case", "compliance", "largest displacement", "largest stress"];
    header.extend(evaluation.buckling.as_ref().map(|_| "buckling factor"));
    text + &case_table(&header, cases)
        + &evaluation
            .part
            .as_ref()
            .map_or(String::new(), |own| part("The part", own))
}

/// On the host, and on a card unless that is next to nothing.
fn predicted_memory(check: &Check) -> [Option<String>; 2] {
    let on_each = match (check.ranks, check.split) {
        (0 | 1, _) => String::new(),
        (ranks, true) => format!(" on each of {ranks} ranks, which split the grid"),
        (ranks, false) => format!(" on each of {ranks} ranks, which share the load cases"),
    };
    let described = |bytes: u64| format!("about {}{on_each}", memory::describe(bytes));
    let on_card = check.gpu_memory_bytes.filter(|&bytes| bytes >= 1_000_000);
    [
        Some(described(check.memory_bytes)),
        on_card.map(|bytes| format!("from {}", described(bytes))),
    ]
}

pub fn check(check: &Check, out: Option<&Path>) -> String {
    let radius = check.filter_radius_cells.as_ref().map(|cells| {
        cells
            .iter()
            .zip(crate::geometry::grid::AXES)
            .map(|(&r, axis)| format!("{} along {axis}", brief(r)))
            .collect::<Vec<_>>()
    });
    let [host, card] = predicted_memory(check);
    let text = facts(&[
        ("units", units::described(&check.units)),
        ("cells", check.cells.map(|count| count.to_string())),
        ("bars", check.bars.map(|count| count.to_string())),
        ("unknowns", Some(check.dofs.to_string())),
        (
            "load cases",
            cases_and_rank(check.load_cases, check.load_rank, check.load_rank_exact),
        ),
        (
            "patterns",
            check.patterns.zip(check.patterns_log2).map(|(count, log)| {
                if count < 1e9 {
                    count.to_string()
                } else {
                    format!("2^{log:.1}")
                }
            }),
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
        ("memory", host),
        ("GPU memory", card),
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

fn cases_and_rank(cases: usize, rank: usize, exact: bool) -> Option<String> {
    let bound = if exact { "" } else { "at most " };
    Some(format!("{cases}, of rank {bound}{rank}"))
}

fn backend(adapter: Option<&String>) -> Option<String> {
    Some(adapter.map_or("cpu".to_owned(), |name| format!("gpu: {name}")))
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
        Some(_) => (
            "The grey field:\n",
            summary.part.as_ref().map(|own| part("The part", own)),
        ),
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
        ("members", summary.members.map(|count| count.to_string())),
        ("mass", summary.mass.map(brief)),
    ]);
    format!(
        "{heading}{design}{}{}\n",
        peaks(&summary.peaks)
            + &modes(summary.buckling.as_ref(), &summary.frequencies)
            + &limits(if part.is_some() { &[] } else { &summary.limits }),
        part.unwrap_or_default()
    )
}

fn part(heading: &str, part: &Thresholded) -> String {
    let estimated = if part.estimated { " (estimated)" } else { "" };
    let figures = facts(&[
        ("compliance", Some(brief(part.compliance) + estimated)),
        ("volume fraction", Some(brief(part.volume_fraction))),
        ("volume", part.volume.map(brief)),
        ("mass", part.mass.map(brief)),
        ("pieces", part.pieces.map(|count| count.to_string())),
        ("thinnest member", part.min_thickness.map(brief)),
    ]);
    let line = |place: &Unresolved| {
        let at = describe(padded(&place.at), place.at.len());
        let text = format!("{} at {at}, estimated at {}", place.why, brief(place.stress));
        facts(&[("unresolved", Some(text))])
    };
    let unresolved: String = part.unresolved.iter().flatten().map(line).collect();
    format!(
        "\n{heading}:\n{figures}{}{unresolved}",
        peaks(&part.peaks) + &modes(part.buckling.as_ref(), &part.frequencies) + &limits(&part.limits)
    )
}

fn peaks(peaks: &Peaks) -> String {
    let line = |(name, value, place)| facts(&[(&format!("max {name}"), Some(format!("{value} {place}")))]);
    peaks.described().map(line).collect()
}

fn modes(buckling: Option<&Buckling>, frequencies: &[f64]) -> String {
    let listed: Vec<String> = frequencies.iter().copied().map(brief).collect();
    facts(&[
        (
            "buckling factor",
            buckling
                .map(Buckling::described)
                .map(|(factor, case)| format!("{factor} {case}")),
        ),
        ("frequencies", (!listed.is_empty()).then(|| listed.join(", ") + " Hz")),
    ])
}

fn limits(limits: &[Limit]) -> String {
    let line = |limit: &Limit| {
        facts(&[
            (
                if limit.met { "limit met" } else { "limit exceeded" },
                Some(format!("{} {}", limit.name(), limit.described())),
            ),
            (
                "  its pattern",
                limit.pattern.as_ref().map(|own| own.description.clone()),
            ),
        ])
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
        ("units", units::described(&summary.units)),
        ("steps", Some(format!("{}, {ending}", summary.steps))),
        ("solves", Some(summary.solves.to_string())),
        ("backend", backend(summary.adapter.as_ref()).map(|text| text + software)),
        ("seconds", Some(format!("{:.2}", summary.seconds.total))),
        ("results", Some(out.display().to_string())),
    ])
}
