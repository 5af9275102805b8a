//! What stands in for the link between ranks in a build without MPI.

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
        crate::parallel::ranks::launcher::launched().map_or(Ok(Self), refusal)
    }

    pub fn abort(&self, _: u8) {}
}

pub fn rank_and_size() -> (usize, usize) {
    (0, 1)
}

pub fn sum(_: &mut [f64]) {}
