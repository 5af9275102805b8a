//! The processes that share a run's right-hand sides: MPI ranks, or this process alone.
//!
//! Every rank holds the whole model and takes the same steps. Only the solves are divided, and their results summed.

use crate::sparse::{Columns, Generated};
use std::ops::Range;

pub use link::{Session, place, sum};

/// Whether this process is the one that prints and writes.
pub fn leads() -> bool {
    place().0 == 0
}

/// This rank's share of `count` columns. Shares differ by at most one, and may be empty.
pub fn share(count: usize) -> Range<usize> {
    let (rank, size) = place();
    (count * rank).div_ceil(size)..(count * (rank + 1)).div_ceil(size)
}

/// Some of the columns, numbered from zero.
pub fn subset<'a>(columns: &'a dyn Columns, range: &Range<usize>) -> impl Columns + 'a {
    let first = range.start;
    Generated(range.len(), move |column| columns.dense(first + column))
}

/// Whether any rank says so. All must ask together.
pub fn any(own: bool) -> bool {
    let mut votes = [f64::from(u8::from(own))];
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
    variables.into_iter().find_map(|(rank, size)| number(rank).zip(number(size))).filter(|&(_, size)| size > 1)
}

/// The cores that this process may use, or its share of them if it has not been pinned apart from the other ranks.
pub fn threads() -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from).min(1024);
    match on_this_machine().1 {
        1 => allowed,
        ranks => allowed.min(crate::memory::cores().unwrap_or(allowed) / ranks).max(1),
    }
}

/// This rank's number among those on its machine, and how many those are.
pub fn on_this_machine() -> (usize, usize) {
    link::ON_THIS_MACHINE.get().copied().unwrap_or((0, 1))
}

#[cfg(feature = "mpi")]
mod link {
    use crate::error::{Error, ErrorKind, Result};
    use mpi::collective::SystemOperation;
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::{Communicator, CommunicatorCollectives};
    use std::sync::OnceLock;

    static PLACE: OnceLock<(usize, usize)> = OnceLock::new();
    pub static ON_THIS_MACHINE: OnceLock<(usize, usize)> = OnceLock::new();

    /// MPI is finalised when this is dropped.
    pub struct Session(Option<mpi::environment::Universe>);

    impl Session {
        pub fn join() -> Result<Self> {
            if super::launched().is_none() {
                return Ok(Self(None));
            }
            // Collectives are called from a thread of the pool, one at a time.
            let unfit = || {
                Error::new(
                    ErrorKind::Input,
                    "this MPI library does not let a second thread call it; use Open MPI or MPICH",
                )
            };
            let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Serialized)
                .filter(|given| given.1 >= mpi::Threading::Serialized)
                .ok_or_else(unfit)?;
            let (world, machine) = (universe.world(), universe.world().split_shared(0));
            if world.size() == 1 {
                return Err(Error::input(
                    "MPI",
                    "the launcher started several processes, but they found no way to each other; use the mpirun of the library that loadpath was built with, or srun --mpi=pmix",
                ));
            }
            PLACE.get_or_init(|| (world.rank() as usize, world.size() as usize));
            ON_THIS_MACHINE.get_or_init(|| (machine.rank() as usize, machine.size() as usize));
            drop(machine);
            Ok(Self(Some(universe)))
        }

        /// Ends all ranks, since the others may be waiting for this one.
        pub fn abort(&self, status: u8) {
            if let Some(universe) = &self.0 {
                universe.world().abort(status.into());
            }
        }
    }

    pub fn place() -> (usize, usize) {
        PLACE.get().copied().unwrap_or((0, 1))
    }

    /// Replaces values by their sums over all ranks.
    pub fn sum(values: &mut [f64]) {
        // In pieces, which bounds the copy and keeps counts within MPI's int.
        for piece in values.chunks_mut(1 << 20).filter(|_| PLACE.get().is_some()) {
            let own = piece.to_vec();
            SimpleCommunicator::world().all_reduce_into(&own[..], piece, SystemOperation::sum());
        }
    }
}

#[cfg(not(feature = "mpi"))]
mod link {
    use crate::error::{Error, Result};
    use std::sync::OnceLock;

    pub static ON_THIS_MACHINE: OnceLock<(usize, usize)> = OnceLock::new();

    pub struct Session;

    impl Session {
        pub fn join() -> Result<Self> {
            let cure = "build it with `cargo build --release --features mpi`, or start it without mpirun";
            let refusal = |(_, size)| {
                Err(Error::input(
                    "MPI",
                    format!("{size} copies were started, but this loadpath was built without MPI; {cure}"),
                ))
            };
            super::launched().map_or(Ok(Self), refusal)
        }

        pub fn abort(&self, _: u8) {}
    }

    pub fn place() -> (usize, usize) {
        (0, 1)
    }

    pub fn sum(_: &mut [f64]) {}
}
