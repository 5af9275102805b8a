//! `loadpath bench`.

use super::args::Bench;
use super::bug_report::{self, shape};
use super::output::Output;
use super::paths::load;
use super::terminal::{note, table};
use crate::api::bench::{Benchmark, Row};
use crate::api::options::Options;
use crate::api::whole_run::WholeRun;
use crate::error::{Result, require};
use crate::figures::brief;
use crate::geometry::grid::Grid;
use crate::parallel::memory;
use crate::parallel::pool::in_pool;
use crate::problem::file::choices::{Backend, name};
use crate::problem::source::Problem;
use crate::solver::gpu::adapter::{Adapter, Description};
use crate::solver::gpu::choice;
use crate::solver::selection::fitting::OpenAdapter;

fn cells(row: &Row) -> Vec<String> {
    let mut cells = vec![
        if row.software {
            "software".to_owned()
        } else {
            name(row.backend)
        },
        shape(&row.shape),
        row.columns.to_string(),
    ];
    cells.extend(
        [
            row.product_seconds,
            row.setup_seconds,
            row.solve_seconds,
            row.step_seconds,
        ]
        .map(|seconds| format!("{:.2}", 1e3 * seconds)),
    );
    cells.extend([
        row.cg_iterations.to_string(),
        format!("{:.1}", row.effective_gb_per_second),
        format!("{:.1}", row.copy_gb_per_second),
    ]);
    cells.extend([
        memory::describe(row.memory_bytes),
        row.difference_from_cpu
            .map_or("-".to_owned(), |difference| format!("{difference:.0e}")),
    ]);
    cells
}

/// The cell counts to time if the user names none.
fn default_grids(grid: &Grid, adapter: Option<&Adapter>) -> Vec<Vec<usize>> {
    let hardware = adapter.is_some_and(|adapter| !adapter.description.software);
    let halves: &[usize] = if hardware { &[2, 4, 8] } else { &[1, 2] };
    let scaled = |halves: &usize| {
        grid.cells[..grid.dim]
            .iter()
            .map(|n| (n * halves).div_ceil(2))
            .collect()
    };
    halves.iter().map(scaled).collect()
}

fn text(rows: &[Row], threads: usize, adapter: Option<&Description>, skipped: &[String]) -> String {
    let device = match adapter {
        None => "No adapter is timed.".to_owned(),
        Some(adapter) if adapter.software => {
            format!(
                "{} is a software adapter: its times say nothing about a GPU.",
                adapter.name
            )
        }
        Some(adapter) => format!("The GPU is {} ({}).", adapter.name, adapter.api),
    };
    let header = [
        "backend",
        "cells",
        "columns",
        "product ms",
        "set-up ms",
        "solve ms",
        "step ms",
        "CG its",
        "GB/s",
        "copy GB/s",
        "memory",
        "vs cpu",
    ];
    format!(
        "{}\nCPU threads: {threads}. {device}\n{}",
        table(&header, &rows.iter().map(cells).collect::<Vec<_>>()),
        skipped.join("\n")
    )
}

/// Whole runs on each grid. A software adapter would take hours, and say nothing.
fn whole_runs(
    problem: &Problem,
    options: &Options,
    grids: &[Vec<usize>],
    adapter: Option<&Adapter>,
) -> Result<Vec<WholeRun>> {
    let gpu = adapter
        .filter(|adapter| !adapter.description.software)
        .map(|_| Backend::Gpu);
    let settings = grids.iter().flat_map(|cells| {
        [Backend::Cpu]
            .into_iter()
            .chain(gpu)
            .map(move |backend| (backend, cells))
    });
    settings
        .map(|(backend, cells)| {
            note(&format!(
                "timing a whole run of {} cells on the {}",
                shape(cells),
                name(backend)
            ));
            WholeRun::measure(problem, options, backend, cells)
        })
        .collect()
}

fn runs_text(runs: &[WholeRun]) -> String {
    let header = [
        "whole run",
        "cells",
        "steps, coarse to fine",
        "active",
        "compliance",
        "steps s",
        "evaluation s",
        "total s",
        "peak memory",
    ];
    let row = |run: &WholeRun| {
        let steps: Vec<String> = run.steps.iter().rev().map(usize::to_string).collect();
        let mut row = vec![
            name(run.backend),
            shape(&run.shape),
            steps.join(" + "),
            format!("{:.0}%", 100.0 * run.active_share),
        ];
        row.push(run.compliance.map(brief).unwrap_or_default());
        row.extend([run.optimise_seconds, run.evaluate_seconds, run.seconds].map(|seconds| format!("{seconds:.2}")));
        row.push(run.peak_memory_bytes.map_or("-".to_owned(), memory::describe));
        row
    };
    if runs.is_empty() {
        String::new()
    } else {
        table(&header, &runs.iter().map(row).collect::<Vec<_>>()) + "\n"
    }
}

/// The grids that the user named.
fn named_grids(arguments: &Bench, benchmark: &Benchmark) -> Result<Vec<Vec<usize>>> {
    let sized = arguments.cell_size.iter().map(|&size| benchmark.counts(size));
    arguments
        .cells
        .iter()
        .map(|cells| Ok(cells.0.clone()))
        .chain(sized)
        .collect()
}

/// The rows of all grids. One that the user named must work; one of ours that fails is told of in `left_out`.
fn rows(
    benchmark: &Benchmark,
    grids: &[Vec<usize>],
    arguments: &Bench,
    adapter: Option<&Adapter>,
    left_out: &mut Vec<String>,
) -> Result<Vec<Row>> {
    let (mut rows, ours) = (Vec::new(), arguments.cells.is_empty() && arguments.cell_size.is_empty());
    for cells in grids {
        let on_grid = benchmark.on(cells);
        for &columns in &arguments.columns {
            note(&format!("timing {} cells with {columns} columns", shape(cells)));
            let measured = on_grid.as_ref().map_err(Clone::clone).and_then(|on_grid| {
                let (row, compliances) = on_grid.measure(columns, None, None)?;
                rows.push(row);
                if adapter.is_some() {
                    rows.push(on_grid.measure(columns, adapter, Some(&compliances))?.0);
                }
                Ok(())
            });
            match measured {
                Err(error) if ours => {
                    left_out.push(format!("Left out {} with {columns} columns: {error}", shape(cells)))
                }
                measured => measured?,
            }
        }
    }
    Ok(rows)
}

pub fn bench(arguments: &Bench) -> Result<Output> {
    let problem = load(&arguments.problem)?;
    let options = arguments.machine.options();
    require!(
        arguments.columns.iter().all(|columns| (1..=64).contains(columns)),
        "--columns",
        "each count must be from 1 to 64"
    );
    let chosen = match (options.backend != Backend::Cpu)
        .then(|| choice::choose(options.adapter.as_deref()))
        .transpose()
    {
        Err(_) if options.backend == Backend::Auto && options.adapter.is_none() => None,
        chosen => chosen?,
    };
    in_pool(options.threads, || {
        let benchmark = Benchmark::new(&problem)?;
        let open = chosen
            .clone()
            .map(|adapter| OpenAdapter::new(adapter, None))
            .transpose()?;
        let self_test = open.map_or(Ok(()), |mut open| open.test(benchmark.own_grid.dim));
        let adapter = chosen.as_ref().filter(|_| self_test.is_ok());
        let mut grids = named_grids(arguments, &benchmark)?;
        if grids.is_empty() {
            grids = default_grids(&benchmark.own_grid, adapter);
        }
        let mut left_out = Vec::new();
        let rows = rows(&benchmark, &grids, arguments, adapter, &mut left_out)?;
        grids.retain(|cells| !arguments.kernels_only && rows.iter().any(|row| row.shape == *cells));
        let runs = whole_runs(&problem, &options, &grids, adapter)?;
        let (adapter, threads) = (
            adapter.map(|adapter| &adapter.description),
            rayon::current_num_threads(),
        );
        let report = bug_report::block(
            &problem.title(),
            chosen.as_ref().map(|adapter| (&adapter.description, &self_test)),
            &rows,
            &runs,
        );
        let tables = runs_text(&runs) + &text(&rows, threads, adapter, &left_out);
        Ok(Output {
            text: format!(
                "{}\n\nTo report a result or a bug, paste this block:\n\n{report}",
                tables.trim_end()
            ),
            json: serde_json::json!({ "title": problem.title(), "threads": threads, "adapter": adapter, "rows": rows, "runs": runs, "left_out": left_out, "report": report }),
            status: 0,
        })
    })
}
