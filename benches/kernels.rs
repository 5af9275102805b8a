//! The CPU kernels on the bridge: `cargo bench --features kernels --bench kernels`. `RAYON_NUM_THREADS` sets the threads.

use criterion::{Criterion, Throughput};
use std::time::Duration;

fn main() -> Result<(), loadpath::Error> {
    let brief = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    let mut criterion = brief.sample_size(10).configure_from_args();
    for (cells, columns) in [
        ([100, 20, 20], 1),
        ([100, 20, 20], 6),
        ([200, 40, 40], 1),
        ([200, 40, 40], 6),
    ] {
        let count: usize = cells.iter().product();
        let mut group = criterion.benchmark_group(format!("{count} cells, {columns} columns"));
        group.throughput(Throughput::Elements((count * columns) as u64));
        loadpath::kernels::with_kernels(&cells, columns, |name, kernel| {
            group.bench_function(name, |bencher| bencher.iter(&mut *kernel));
        })?;
    }
    criterion.final_summary();
    Ok(())
}
