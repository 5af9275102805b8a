//! `loadpath study`.

use super::args::Study as Arguments;
use super::output::Output;
use super::paths::{default_folder, load};
use super::terminal::{Display, table};
use crate::api::prepare::prepare;
use crate::api::study::{self, Row, Study};
use crate::error::{Result, require};
use crate::figures::brief;
use crate::io::folder::{Folder, result_files};
use crate::io::report::chart;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::parallel::pool::in_pool;
use crate::problem::file::Optimizer;
use crate::problem::file::choices::Algorithm;

/// Every combination that means something for its algorithm.
fn settings(arguments: &Arguments) -> Vec<Optimizer> {
    fn listed<T: Copy>(values: &[T], applies: bool) -> Vec<Option<T>> {
        if applies && !values.is_empty() {
            values.iter().copied().map(Some).collect()
        } else {
            vec![None]
        }
    }
    let all = [Algorithm::Standard, Algorithm::Stochastic, Algorithm::Auto];
    let mut algorithms = arguments.algorithms.clone();
    if algorithms.is_empty() {
        algorithms = all
            .into_iter()
            .filter(|&algorithm| {
                arguments
                    .common
                    .optimizer
                    .algorithm
                    .is_none_or(|only| only == algorithm || algorithm == all[0])
            })
            .collect();
    }
    let mut settings = Vec::new();
    for algorithm in algorithms {
        for discrete_filter in listed(&arguments.discrete_filters, algorithm != Algorithm::Auto) {
            for step_tolerance in listed(&arguments.step_tolerances, algorithm == Algorithm::Stochastic) {
                let setting = |samples| Optimizer {
                    algorithm: Some(algorithm),
                    samples,
                    step_tolerance,
                    discrete_filter,
                    ..Optimizer::default()
                };
                settings.extend(
                    listed(&arguments.sample_sizes, algorithm != Algorithm::Standard)
                        .into_iter()
                        .map(setting),
                );
            }
        }
    }
    settings
}

fn text(rows: &[Row]) -> String {
    let maybe = |value: Option<f64>, show: fn(f64) -> String| value.map_or("-".to_owned(), show);
    let percent = |share: f64| format!("{:+.2}%", 100.0 * share);
    let cells = |row: &Row| {
        let mut cells = vec![
            row.label(),
            brief(row.compliance),
            maybe(row.delta_compliance, percent),
            maybe(row.worst_delta_compliance, percent),
        ];
        cells.extend([
            maybe(row.cos_theta, |cos| format!("{cos:.3}")),
            format!("{:.0}", row.steps),
            format!("{:.0}", row.solves),
            format!("{:.2}", row.seconds),
        ]);
        cells.extend([
            format!(
                "{}/{}",
                row.trials.iter().filter(|trial| trial.converged).count(),
                row.trials.len()
            ),
            maybe(row.kkt_angle, |angle| format!("{angle:.2}°")),
        ]);
        cells
    };
    let header = [
        "algorithm",
        "C",
        "ΔC",
        "worst ΔC",
        "cos θ",
        "N_step",
        "N_solve",
        "seconds",
        "converged",
        "KKT angle",
    ];
    table(
        &header[..header.len() - usize::from(rows.iter().all(|row| row.kkt_angle.is_none()))],
        &rows.iter().map(cells).collect::<Vec<_>>(),
    )
}

pub fn study(arguments: &Arguments) -> Result<Output> {
    require!(
        (1..=10_000).contains(&arguments.seeds),
        "--seeds",
        "is {}, but must be from 1 to 10000",
        arguments.seeds
    );
    let problem = load(&arguments.problem)?;
    let options = arguments.common.options();
    let overrides = options.overrides();
    let settings = settings(arguments);
    for setting in &settings {
        problem.settings(&overrides.with(setting))?;
    }
    in_pool(options.threads, || {
        let mut display = Display::new();
        let mut show = |event: Progress| display.show(event);
        let mut reporter = Reporter::new(&mut show);
        let model = prepare(&problem, &overrides, &mut reporter)?.model;
        let folder = Folder::open(
            &arguments
                .out
                .clone()
                .unwrap_or_else(|| default_folder(&arguments.problem, "-study")),
        )?;
        reporter.warn(folder.set_aside(result_files::names())?);
        let study = Study {
            problem: &problem,
            model,
            overrides: &overrides,
            seeds: arguments.seeds,
            diagnose_every: arguments.diagnose_every,
        };
        let mut rows = Vec::new();
        let mut json = serde_json::Value::Null;
        // Written after each row, so that a long study that is stopped keeps what it has.
        for setting in &settings {
            rows.push(study.row(setting, &mut reporter)?);
            study::compare(&mut rows);
            json = serde_json::json!({ "format": crate::problem::read::json::FORMAT, "title": problem.title(), "rows": rows });
            let [json_name, table_name, charts_name] = result_files::STUDY;
            folder.write_json(json_name, &json)?;
            folder.write(table_name, |to| to.write_all(text(&rows).as_bytes()))?;
            folder.write(charts_name, |to| {
                to.write_all(chart::stack(&study::charts(&rows)).as_bytes())
            })?;
        }
        Ok(Output {
            json,
            text: format!(
                "{}\nThe table and its plots are in {}",
                text(&rows),
                folder.path.display()
            ),
            status: 0,
        })
    })
}
