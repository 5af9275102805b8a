//! Turns the signals that end a job into a clean stop, which saves a checkpoint.

use signal_hook::{consts, flag};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn ask_to_stop() -> bool {
    STOP.load(Ordering::Relaxed)
}

/// Only a second Ctrl-C ends the program at once. A batch system and a launcher may each send their signal, and the
/// second must not cost the checkpoint.
pub fn catch() {
    // Without a handler a signal still ends the program, only not cleanly.
    let _ = flag::register_conditional_shutdown(consts::SIGINT, 130, STOP.clone());
    for signal in [consts::SIGINT, consts::SIGTERM].into_iter().chain(others()) {
        let _ = flag::register(signal, STOP.clone());
    }
}

/// The warnings of batch systems, and a hang-up unless `nohup` has it ignored.
#[cfg(unix)]
fn others() -> impl Iterator<Item = i32> {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only writes the present one to it.
    let is_ignored = unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(consts::SIGHUP, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == libc::SIG_IGN
    };
    [consts::SIGUSR1, consts::SIGUSR2, consts::SIGXCPU]
        .into_iter()
        .chain((!is_ignored).then_some(consts::SIGHUP))
}

#[cfg(windows)]
fn others() -> impl Iterator<Item = i32> {
    std::iter::once(consts::SIGBREAK)
}
