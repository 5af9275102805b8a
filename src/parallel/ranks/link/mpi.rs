//! The link between MPI ranks.

use super::cores;
use crate::error::{Error, ErrorKind, Result};
use crate::parallel::ranks::launcher::launched;
use crate::warning::Warning;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::sync::OnceLock;

/// This rank's place in a job.
struct Place {
    in_world: (usize, usize),
    on_machine: (usize, usize),
    cores: cores::Share,
}

static PLACE: OnceLock<Place> = OnceLock::new();

/// MPI is finalised when this is dropped.
pub struct Session(Option<mpi::environment::Universe>);

impl Session {
    /// `job` stands for what this process was told to do. Under Slurm, tasks that all differ in it run independently.
    pub fn join(job: u32) -> Result<Self> {
        let can_meet = ["PMIX_RANK", "PMI_RANK"]
            .iter()
            .any(|name| std::env::var_os(name).is_some());
        let Some(launched) = launched().filter(|launched| can_meet || !launched.by_slurm) else {
            return Ok(Self(None));
        };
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
        let mut jobs = vec![0u32; world.size() as usize];
        world.all_gather_into(&job, &mut jobs[..]);
        if launched.by_slurm && jobs.iter().collect::<std::collections::BTreeSet<_>>().len() == jobs.len() {
            return Ok(Self(None));
        }
        if world.size() == 1 {
            return Err(Error::input(
                "MPI",
                "the launcher started several processes, but they found no way to each other; use the mpirun of the library that loadpath was built with, or srun --mpi=pmix",
            ));
        }
        let machine = world.split_shared(0);
        let own = cores::allowed("self");
        let mut users = vec![0u32; own.len()];
        machine.all_reduce_into(&own[..], &mut users[..], SystemOperation::sum());
        PLACE.get_or_init(|| Place {
            in_world: (world.rank() as usize, world.size() as usize),
            on_machine: (machine.rank() as usize, machine.size() as usize),
            cores: cores::Share::new(&own, &users, &cores::of_launcher()),
        });
        drop(machine);
        Ok(Self(Some(universe)))
    }

    /// A warning if the launcher has bound the ranks to few of its own cores.
    pub fn advice(&self) -> Option<Warning> {
        let idle = PLACE.get()?.cores.idle;
        (idle > 0 && !launched()?.by_slurm).then_some(Warning::IdleCores(idle))
    }

    /// Ends all ranks, since the others may be waiting for this one.
    pub fn abort(&self, status: u8) {
        if let Some(universe) = &self.0 {
            universe.world().abort(status.into());
        }
    }
}

impl Drop for Session {
    /// Finalising waits for the other ranks, which after a panic wait for this one.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.abort(101);
        }
    }
}

pub fn rank_and_size() -> (usize, usize) {
    PLACE.get().map_or((0, 1), |place| place.in_world)
}

/// This rank's number among those on its machine, and how many those are.
pub fn on_this_machine() -> (usize, usize) {
    PLACE.get().map_or((0, 1), |place| place.on_machine)
}

/// This rank's share of the cores that it may use.
pub fn own_cores() -> Option<usize> {
    Some(PLACE.get()?.cores.own)
}

fn reduce<T: Copy + mpi::traits::Equivalence>(values: &mut [T], operation: SystemOperation) {
    // In pieces, which bounds the copy and keeps counts within MPI's int.
    for piece in values.chunks_mut(1 << 20) {
        let own = piece.to_vec();
        SimpleCommunicator::world().all_reduce_into(&own[..], piece, operation);
    }
}

/// Replaces values by their sums over all ranks.
pub fn sum(values: &mut [f64]) {
    reduce(values, SystemOperation::sum());
}

/// Replaces each by the largest of any rank.
pub fn largest(values: &mut [u64]) {
    reduce(values, SystemOperation::max());
}

/// Each message comes with the rank at its other end.
pub fn exchange(sends: Vec<(usize, &[u8])>, receives: Vec<(usize, &mut [u8])>, meanwhile: impl FnOnce()) {
    // Within MPI's int. Messages between two ranks arrive in order.
    const LONGEST: usize = 1 << 30;
    let world = SimpleCommunicator::world();
    let process = |rank: usize| world.process_at_rank(rank as i32);
    mpi::request::scope(|scope| {
        let mut requests = Vec::new();
        for (from, bytes) in receives {
            let pieces = bytes.chunks_mut(LONGEST);
            requests.extend(pieces.map(|piece| process(from).immediate_receive_into(scope, piece)));
        }
        for (to, bytes) in sends {
            requests.extend(
                bytes
                    .chunks(LONGEST)
                    .map(|piece| process(to).immediate_send(scope, piece)),
            );
        }
        meanwhile();
        requests.into_iter().for_each(|request| request.wait_without_status());
    });
}
