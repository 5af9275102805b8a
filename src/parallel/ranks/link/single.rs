//! What stands in for the link between ranks in a build without MPI.

use crate::error::{Error, Result};
use crate::parallel::ranks::launcher::launched;
use crate::warning::Warning;

pub struct Session;

impl Session {
    /// The tasks of a Slurm step are taken as independent runs. If they are not, the folder's lock tells them apart.
    pub fn join(_job: u32) -> Result<Self> {
        let Some(launched) = launched().filter(|launched| !launched.by_slurm) else {
            return Ok(Self);
        };
        let cure = "build it with `cargo build --release --features mpi`, or start it without mpirun";
        Err(Error::input(
            "MPI",
            format!(
                "{} copies were started, but this loadpath was built without MPI; {cure}",
                launched.size
            ),
        ))
    }

    pub fn advice(&self) -> Option<Warning> {
        None
    }

    pub fn abort(&self, _: u8) {}
}

pub fn rank_and_size() -> (usize, usize) {
    (0, 1)
}

pub fn on_this_machine() -> (usize, usize) {
    (0, 1)
}

pub fn own_cores() -> Option<usize> {
    None
}

pub fn sum(_: &mut [f64]) {}

pub fn largest(_: &mut [u64]) {}

pub fn exchange(_: Vec<(usize, &[u8])>, _: Vec<(usize, &mut [u8])>, meanwhile: impl FnOnce()) {
    meanwhile();
}
