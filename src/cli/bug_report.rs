//! The block at the end of `loadpath bench`, which says all that we need to know of a computer.

use super::devices::budget;
use super::terminal::facts;
use crate::api::bench::Row;
use crate::api::whole_run::WholeRun;
use crate::error::Result;
use crate::parallel::memory;
use crate::parallel::simd::instruction_set_name;
use crate::problem::file::choices::name;
use crate::solver::gpu::adapter::Description;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

pub fn shape(cells: &[usize]) -> String {
    cells.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

fn processor() -> Option<String> {
    let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing())).ok()?;
    Some(system.cpus().first()?.brand().trim().to_owned())
}

fn solve(row: &Row) -> String {
    let backend = if row.software {
        "software".to_owned()
    } else {
        name(row.backend)
    };
    let device = row.per_iteration.dispatches.zip(row.difference_from_cpu);
    let device =
        device.map(|(dispatches, difference)| format!(" of {dispatches} dispatches, {difference:.0e} from the CPU"));
    let milliseconds = 1e3 * row.solve_seconds;
    format!(
        "{backend} {} x{}: {milliseconds:.2} ms, {} iterations{}",
        shape(&row.shape),
        row.columns,
        row.cg_iterations,
        device.unwrap_or_default()
    )
}

fn whole_run(run: &WholeRun) -> String {
    format!(
        "{} {}: {:.2} s, {:.2} s of it in kernels",
        name(run.backend),
        shape(&run.shape),
        run.seconds,
        run.workload.kernel_seconds
    )
}

/// `adapter` comes with the outcome of its self-test.
pub fn block(title: &str, adapter: Option<(&Description, &Result<()>)>, rows: &[Row], runs: &[WholeRun]) -> String {
    use std::env::consts::{ARCH, OS};
    let host = format!(
        "{}, {} threads, {}, {}",
        processor().unwrap_or_default(),
        rayon::current_num_threads(),
        instruction_set_name(),
        memory::describe(memory::total())
    );
    let named = |a: &Description| format!("{} ({}, {}, {})", a.name, <&str>::from(a.kind), a.api, a.driver);
    let limits = |a: &Description| {
        format!(
            "memory {}, binding {}",
            budget(a),
            memory::describe(a.max_binding_bytes)
        )
    };
    let mut lines = vec![
        (
            "loadpath",
            Some(format!("{} on {OS} {ARCH}", env!("CARGO_PKG_VERSION"))),
        ),
        ("problem", Some(title.replace(['\n', '`'], " "))),
        ("host", Some(host)),
        (
            "adapter",
            Some(adapter.map_or("none".to_owned(), |adapter| named(adapter.0))),
        ),
        ("limits", adapter.map(|adapter| limits(adapter.0))),
        (
            "self-test",
            adapter.map(|adapter| {
                adapter
                    .1
                    .as_ref()
                    .map_or_else(ToString::to_string, |()| "passed".to_owned())
            }),
        ),
    ];
    lines.extend(rows.iter().map(|row| ("solve", Some(solve(row)))));
    lines.extend(runs.iter().map(|run| ("whole run", Some(whole_run(run)))));
    format!("```text\n{}```", facts(&lines))
}
