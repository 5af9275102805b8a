//! The processes that share a run's right-hand sides: MPI ranks, or this process alone.
//!
//! Every rank holds the whole model and takes the same steps. Only the solves are divided, and their results summed.

#[cfg_attr(feature = "mpi", path = "mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "alone.rs")]
mod link;

use crate::sparse::{Columns, Generated};
use std::ops::Range;

pub use link::{Session, place, sum};

/// Whether this process is the one that prints and writes.
pub fn leads() -> bool {
    place().0 == 0
}

/// Columns at even intervals.
#[derive(Clone, Copy)]
pub struct Share {
    first: usize,
    stride: usize,
    pub count: usize,
}

impl Share {
    /// This rank's share of `count` columns, which may be empty. They are dealt in turn, because neighbouring cases cost
    /// alike and distant ones do not.
    pub fn own(count: usize) -> Self {
        let (rank, size) = place();
        Self {
            first: rank,
            stride: size,
            count: count.saturating_sub(rank).div_ceil(size),
        }
    }

    pub fn all(columns: Range<usize>) -> Self {
        Self {
            first: columns.start,
            stride: 1,
            count: columns.len(),
        }
    }

    /// The number among all columns of one of these.
    pub fn column(self, local: usize) -> usize {
        self.first + local * self.stride
    }

    /// These columns, numbered from zero.
    pub fn of(self, columns: &dyn Columns) -> impl Columns {
        Generated(self.count, move |local| columns.dense(self.column(local)))
    }
}

/// Whether any rank says so. All must ask together.
pub fn any(own: bool) -> bool {
    let mut votes = [f64::from(own)];
    sum(&mut votes);
    votes[0] > 0.0
}

/// The rank and the number of ranks, if a launcher started several copies of this program.
pub fn launched() -> Option<(usize, usize)> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let variables = [
        ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        ("PMI_RANK", "PMI_SIZE"),
        ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ];
    variables
        .into_iter()
        .find_map(|(rank, size)| number(rank).zip(number(size)))
        .filter(|&(_, size)| size > 1)
}

/// This rank's number among those on its machine, and how many those are.
pub fn on_this_machine() -> (usize, usize) {
    link::ON_THIS_MACHINE.get().copied().unwrap_or((0, 1))
}
