//! `loadpath bench`.

use super::args::Bench;
use super::output::Output;
use super::paths::load;
use super::terminal::{note, table};
use crate::api::bench::{Benchmark, Row};
use crate::error::{Result, require};
use crate::geometry::grid::Grid;
use crate::parallel::memory;
use crate::parallel::pool::in_pool;
use crate::problem::choices::{Backend, name};
use crate::solver::gpu::adapter::{self, Adapter, Description};

fn shape(cells: &[usize]) -> String {
    cells.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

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

pub fn bench(arguments: &Bench) -> Result<Output> {
    let problem = load(&arguments.problem)?;
    let options = arguments.machine.options();
    require!(
        arguments.columns.iter().all(|columns| (1..=64).contains(columns)),
        "--columns",
        "each count must be from 1 to 64"
    );
    let adapter = match (options.backend != Backend::Cpu)
        .then(|| adapter::choose(options.adapter.as_deref()))
        .transpose()
    {
        Err(_) if options.backend == Backend::Auto && options.adapter.is_none() => None,
        chosen => chosen?,
    };
    in_pool(options.threads, || {
        let benchmark = Benchmark::new(&problem)?;
        let sized = arguments.cell_size.iter().map(|&size| benchmark.counts(size));
        let mut grids = arguments
            .cells
            .iter()
            .map(|cells| Ok(cells.0.clone()))
            .chain(sized)
            .collect::<Result<Vec<_>>>()?;
        let ours = grids.is_empty();
        if ours {
            grids = default_grids(&benchmark.own_grid, adapter.as_ref());
        }
        let (mut rows, mut skipped) = (Vec::new(), Vec::new());
        for cells in &grids {
            let on_grid = benchmark.on(cells);
            for &columns in &arguments.columns {
                note(&format!("timing {} cells with {columns} columns", shape(cells)));
                let measured = on_grid.as_ref().map_err(Clone::clone).and_then(|on_grid| {
                    let (row, compliances) = on_grid.measure(columns, None, None)?;
                    rows.push(row);
                    if adapter.is_some() {
                        rows.push(on_grid.measure(columns, adapter.as_ref(), Some(&compliances))?.0);
                    }
                    Ok(())
                });
                // A grid that the user asked for must work; one of ours may not suit the problem or the device.
                match measured {
                    Err(error) if ours => {
                        skipped.push(format!("Left out {} with {columns} columns: {error}", shape(cells)))
                    }
                    measured => measured?,
                }
            }
        }
        let adapter = adapter.map(|adapter| adapter.description);
        let threads = rayon::current_num_threads();
        let text = text(&rows, threads, adapter.as_ref(), &skipped);
        Ok(Output {
            json: serde_json::json!({ "title": problem.title(), "threads": threads, "adapter": adapter, "rows": rows, "left_out": skipped }),
            text,
        })
    })
}
