//! Buckling and vibration on a grid, as the largest eigenvalues of Bφ = μKφ.

pub mod buckling;
pub mod energies;
pub mod search;
mod turning;
pub mod vibration;
