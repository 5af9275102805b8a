//! The rows of figures at the top of the report.

use crate::figures::brief;
use crate::io::formats::markup::escape;
use crate::io::results::summary::Summary;
use crate::loads::sampling::interval::Interval;
use crate::optimise::outcome::assessment::Thresholded;
use crate::optimise::outcome::peaks::Peaks;
use crate::optimise::outcome::stability::Buckling;
use crate::optimise::outcome::verdict::Limit;

/// A value and its label.
type Figure = Option<(String, String)>;

fn labelled(value: Option<f64>, label: &str) -> Figure {
    value.map(|value| (brief(value), label.to_owned()))
}

fn row(heading: &str, figures: impl IntoIterator<Item = Figure>) -> String {
    let boxes = figures
        .into_iter()
        .flatten()
        .map(|(value, label)| format!("<div><b>{value}</b>{}</div>", escape(&label)));
    format!(
        "<h2 class=\"row\">{heading}</h2><div class=\"figures\">{}</div>",
        boxes.collect::<String>()
    )
}

fn peaks(peaks: &Peaks) -> impl Iterator<Item = Figure> {
    peaks
        .described()
        .map(|(name, value, place)| Some((value, format!("largest {name}, {place}"))))
}

fn modes(buckling: Option<&Buckling>, frequencies: &[f64]) -> [Figure; 2] {
    let factor = buckling.map(Buckling::described);
    [
        factor.map(|(factor, case)| (factor, format!("linear buckling factor, {case}"))),
        labelled(frequencies.first().copied(), "lowest natural frequency, in Hz"),
    ]
}

fn limits(limits: &[Limit]) -> impl Iterator<Item = Figure> {
    let figure = |limit: &Limit| {
        let verdict = if limit.met { "met" } else { "not met" };
        Some((
            format!("{:.3}", limit.ratio),
            format!("of the {} limit of {}: {verdict}", limit.name(), brief(limit.limit)),
        ))
    };
    limits.iter().map(figure)
}

fn part(part: &Thresholded) -> String {
    let compliance = if part.estimated {
        "estimated compliance"
    } else {
        "weighted compliance"
    };
    let volume = format!("volume, {:.1}% of the domain", 100.0 * part.volume_fraction);
    let figures = [
        labelled(Some(part.compliance), compliance),
        labelled(part.volume, &volume),
        labelled(part.mass, "mass"),
    ];
    row(
        "The part",
        figures
            .into_iter()
            .chain(peaks(&part.peaks))
            .chain(modes(part.buckling.as_ref(), &part.frequencies))
            .chain(limits(&part.limits)),
    )
}

pub fn html(summary: &Summary) -> String {
    let percent = |share: f64, label: &str| (format!("{:.1}%", 100.0 * share), label.to_owned());
    let estimate = |e: Interval| {
        (
            brief(e.value),
            format!("estimated compliance; 95% from {} to {}", brief(e.low), brief(e.high)),
        )
    };
    let gap = |(bound, value): (f64, f64)| {
        (
            format!("{:.2}%", 100.0 * (value / bound - 1.0)),
            "at most, above the global optimum".to_owned(),
        )
    };
    let design = [
        labelled(summary.compliance, "weighted compliance"),
        summary.compliance_estimate.map(estimate),
        summary.bound_and_objective().map(gap),
        summary
            .volume_fraction
            .map(|share| percent(share, "of the domain is material")),
        summary.greyness.map(|share| percent(share, "greyness")),
        labelled(summary.volume, "volume"),
        labelled(summary.mass, "mass"),
        summary.members.map(|count| (count.to_string(), "members".to_owned())),
    ];
    let all = summary.steps * summary.load_cases;
    let ending = if summary.converged {
        "steps, converged"
    } else {
        "steps, not converged"
    };
    let effort = [
        Some((summary.steps.to_string(), ending.to_owned())),
        Some(match summary.patterns {
            Some(patterns) => (
                summary.solves.to_string(),
                format!("solves, for {} patterns of load", brief(patterns)),
            ),
            None => (
                all.saturating_sub(summary.solves).to_string(),
                format!("solves saved: {} in place of {all}", summary.solves),
            ),
        }),
    ];
    let heading = if summary.greyness.is_some() {
        "The grey field, as optimised"
    } else {
        "The truss"
    };
    summary.part.as_ref().map(part).unwrap_or_default()
        + &row(
            heading,
            design
                .into_iter()
                .chain(peaks(&summary.peaks))
                .chain(modes(summary.buckling.as_ref(), &summary.frequencies))
                .chain(limits(&summary.limits))
                .chain(effort),
        )
}
