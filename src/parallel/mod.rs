//! The machine: threads, SIMD, MPI ranks and free memory.

pub mod allocation;
mod cgroup;
pub mod chunks;
pub mod memory;
pub mod pages;
pub mod pool;
pub mod ranks;
pub mod simd;
