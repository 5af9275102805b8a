//! The link between MPI ranks.

use crate::error::{Error, ErrorKind, Result};
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use std::sync::OnceLock;

static RANK_AND_SIZE: OnceLock<(usize, usize)> = OnceLock::new();
pub static ON_THIS_MACHINE: OnceLock<(usize, usize)> = OnceLock::new();

/// MPI is finalised when this is dropped.
pub struct Session(Option<mpi::environment::Universe>);

impl Session {
    pub fn join() -> Result<Self> {
        if crate::parallel::ranks::launcher::launched().is_none() {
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
        let world = universe.world();
        let machine = universe.world().split_shared(0);
        if world.size() == 1 {
            return Err(Error::input(
                "MPI",
                "the launcher started several processes, but they found no way to each other; use the mpirun of the library that loadpath was built with, or srun --mpi=pmix",
            ));
        }
        RANK_AND_SIZE.get_or_init(|| (world.rank() as usize, world.size() as usize));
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

pub fn rank_and_size() -> (usize, usize) {
    RANK_AND_SIZE.get().copied().unwrap_or((0, 1))
}

/// Replaces values by their sums over all ranks.
pub fn sum(values: &mut [f64]) {
    if RANK_AND_SIZE.get().is_none() {
        return;
    }
    // In pieces, which bounds the copy and keeps counts within MPI's int.
    for piece in values.chunks_mut(1 << 20) {
        let own = piece.to_vec();
        SimpleCommunicator::world().all_reduce_into(&own[..], piece, SystemOperation::sum());
    }
}
