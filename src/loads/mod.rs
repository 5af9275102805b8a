//! The load cases as a sparse matrix, and the right-hand sides that are made from it.

pub mod coupling;
pub mod distribution;
pub mod exact;
pub mod gauges;
pub mod matrix;
pub mod nodal;
mod patch;
pub mod rank;
pub mod sampling;
pub mod surface;
pub mod sweep;
pub mod symmetry;
pub mod target;
#[cfg(test)]
pub mod tests;
