//! The processes that share a run: MPI ranks, or this process alone.
//!
//! Every rank holds the whole design and takes the same steps. The solves are divided in one of two ways: each rank
//! takes some of the columns, or each takes a slab of the grid for all of them.

mod group;
mod launcher;
mod link;
mod share;

pub use group::{Message, Ranks};
pub use launcher::launched;
pub use link::{Session, on_this_machine, own_cores};
pub use share::Share;
use std::sync::atomic::{AtomicBool, Ordering};

static IS_SPLIT: AtomicBool = AtomicBool::new(false);

pub fn all() -> Ranks {
    let (rank, size) = link::rank_and_size();
    Ranks { rank, size }
}

/// From now on the ranks share the grid in place of the columns. All must call this together.
pub fn split_grid() {
    IS_SPLIT.store(!all().is_alone(), Ordering::Relaxed);
}

pub fn is_split() -> bool {
    IS_SPLIT.load(Ordering::Relaxed)
}

/// Those that share the columns.
pub fn of_columns() -> Ranks {
    if is_split() { Ranks::ALONE } else { all() }
}

/// Those that share the grid.
pub fn of_grid() -> Ranks {
    if is_split() { all() } else { Ranks::ALONE }
}

/// Whether this process is the one that prints and writes.
pub fn is_root() -> bool {
    all().is_first()
}
