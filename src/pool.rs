//! The threads of one call.

use crate::error::{Error, Result, require};
use crate::team;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use sysinfo::{CpuRefreshKind, RefreshKind, System};

/// Runs `work` on a pool of threads of its own.
pub fn in_pool<R: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    let threads = threads.unwrap_or_else(default_threads);
    require!((1..=1024).contains(&threads), "--threads", "is {threads}, but must be from 1 to 1024");
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(16 << 20).build();
    pool.map_err(|cause| Error::input("--threads", format!("{cause}; ask for fewer")))?.install(work)
}

/// The cores that this process may use, or its share of them if it has not been pinned apart from the other ranks.
fn default_threads() -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from).min(1024);
    match team::on_this_machine().1 {
        1 => allowed,
        ranks => allowed.min(cores().unwrap_or(allowed) / ranks).max(1),
    }
}

/// All logical cores of this machine, whether or not this process may use them.
fn cores() -> Option<usize> {
    let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing())).ok()?;
    Some(system.cpus().len()).filter(|&count| count > 0)
}

/// Runs `work` while the pool's other threads keep looking for tasks. The solver's kernels last microseconds, with
/// short serial stretches between them, and waking a sleeping thread for each costs more than it gains.
pub fn awake<R>(work: impl FnOnce() -> R) -> R {
    /// Ends the wait also when `work` unwinds.
    struct Done<'a>(&'a AtomicBool);
    impl Drop for Done<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let done = AtomicBool::new(false);
    let own = rayon::current_thread_index();
    rayon::in_place_scope(|scope| {
        scope.spawn_broadcast(|_, thread| {
            let mut busy = Instant::now();
            // During a long wait, as for a GPU, the thread may sleep after all.
            while own != Some(thread.index())
                && !done.load(Ordering::Relaxed)
                && busy.elapsed() < Duration::from_millis(5)
            {
                match rayon::yield_now() {
                    Some(rayon::Yield::Executed) => busy = Instant::now(),
                    _ => std::thread::yield_now(),
                }
            }
        });
        let _done = Done(&done);
        work()
    })
}
