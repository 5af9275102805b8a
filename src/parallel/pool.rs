//! The threads of one call.

use super::allocation::Allocation;
use super::ranks;
use crate::error::{Error, Result, require};
use rayon::ThreadPool;
use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

thread_local! {
    static INTERRUPT: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
    static DEFERRED_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Threads for one call or one run. Their solves stop once `interrupt` is set.
pub fn pool(threads: Option<usize>, interrupt: Option<Arc<AtomicBool>>) -> Result<ThreadPool> {
    let threads = threads.unwrap_or_else(default_threads);
    require!(
        (1..=1024).contains(&threads),
        "--threads",
        "is {threads}, but must be from 1 to 1024"
    );
    let hand_over = move |_| {
        INTERRUPT.with(|own| {
            own.get_or_init(|| interrupt.clone().unwrap_or_default());
        })
    };
    let builder = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(16 << 20)
        .start_handler(hand_over);
    builder
        .build()
        .map_err(|cause| Error::input("--threads", format!("{cause}; ask for fewer")))
}

/// Runs `work` on a pool of threads of its own.
pub fn in_pool<R: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    pool(threads, None)?.install(work)
}

/// Fails if this thread's pool has been interrupted.
pub fn check_interrupt() -> Result<()> {
    let is_set = INTERRUPT.with(|own| own.get().is_some_and(|flag| flag.load(Ordering::Relaxed)));
    let is_due = is_set && DEFERRED_UNTIL.get().is_none_or(|until| Instant::now() >= until);
    if is_due { Err(Error::interrupted()) } else { Ok(()) }
}

/// Keeps an interruption from this thread for some time, or until the result is dropped.
pub fn defer_interrupts(time: Duration) -> impl Drop {
    struct Deferral;
    impl Drop for Deferral {
        fn drop(&mut self) {
            DEFERRED_UNTIL.set(None);
        }
    }
    DEFERRED_UNTIL.set(Some(Instant::now() + time));
    Deferral
}

/// The cores that this process may use, within its grant and its share of those that other ranks may use too.
pub fn default_threads() -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    let limits = [Allocation::of_this_process().cores, ranks::own_cores()];
    limits.into_iter().flatten().fold(allowed, usize::min).clamp(1, 1024)
}

/// Looks for tasks until `done`. During a long wait, as for a GPU, the thread may sleep after all.
fn spin_until(done: impl Fn() -> bool) {
    let mut busy = Instant::now();
    while !done() && busy.elapsed() < Duration::from_millis(5) {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => busy = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}

/// Counts a piece of work as done, also when it unwinds.
struct Pending<'a>(&'a AtomicUsize);

impl<'a> Pending<'a> {
    fn new(count: &'a AtomicUsize) -> Self {
        count.fetch_add(1, Ordering::Relaxed);
        Self(count)
    }
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Runs `work` while the pool's other threads keep looking for tasks. The solver's kernels last microseconds, with
/// short serial stretches between them, and waking a sleeping thread for each costs more than it gains.
pub fn with_spinning_threads<R>(work: impl FnOnce() -> R) -> R {
    let pending = AtomicUsize::new(0);
    let own = rayon::current_thread_index();
    rayon::in_place_scope(|scope| {
        let _working = Pending::new(&pending);
        scope.spawn_broadcast(|_, thread| {
            spin_until(|| own == Some(thread.index()) || pending.load(Ordering::Relaxed) == 0)
        });
        work()
    })
}

/// Shares a few tasks of equal size among the threads. Unlike rayon's own loops, it does not sleep while it waits for
/// the last one.
pub fn distribute<T: Send>(mut tasks: impl Iterator<Item = T>, work: impl Fn(T) + Sync) {
    let Some(first) = tasks.next() else { return };
    let Some(second) = tasks.next() else { return work(first) };
    let pending = AtomicUsize::new(0);
    rayon::in_place_scope(|scope| {
        for task in std::iter::once(second).chain(tasks) {
            let (working, work) = (Pending::new(&pending), &work);
            scope.spawn(move |_| {
                work(task);
                drop(working);
            });
        }
        work(first);
        spin_until(|| pending.load(Ordering::Relaxed) == 0);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shared_task_runs_once_on_any_number_of_threads() {
        for (threads, tasks) in (0..4).flat_map(|threads| (0..7).map(move |tasks| (threads, tasks))) {
            let mut runs = vec![0; tasks];
            let work = || {
                with_spinning_threads(|| distribute(runs.iter_mut(), |runs| *runs += 1));
                Ok(())
            };
            in_pool(Some(threads + 1), work).unwrap();
            assert_eq!(runs, vec![1; tasks]);
        }
    }
}
