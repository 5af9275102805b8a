//! How bytes pass between the ranks: by MPI, or not at all in a build without it.

#[cfg(feature = "mpi")]
mod cores;
#[cfg_attr(feature = "mpi", path = "mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "single.rs")]
mod transport;

pub use transport::{Session, exchange, largest, on_this_machine, own_cores, rank_and_size, sum};
