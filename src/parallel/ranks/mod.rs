//! The processes that share a run's right-hand sides: MPI ranks, or this process alone.
//!
//! Every rank holds the whole model and takes the same steps. Only the solves are divided, and their results summed.

mod launcher;
#[cfg_attr(feature = "mpi", path = "mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "single.rs")]
mod link;

pub use launcher::launched;
pub use link::{Session, rank_and_size, sum};

/// Whether this process is the one that prints and writes.
pub fn is_root() -> bool {
    rank_and_size().0 == 0
}

/// Whether any rank says so. All must ask together.
pub fn any(own: bool) -> bool {
    let mut votes = [f64::from(own)];
    sum(&mut votes);
    votes[0] > 0.0
}

/// This rank's number among those on its machine, and how many those are.
pub fn on_this_machine() -> (usize, usize) {
    link::ON_THIS_MACHINE.get().copied().unwrap_or((0, 1))
}
