//! A grid in the optimisation loop: the solves of a step, and the end of a run.

pub mod blocks;
pub mod finish;
mod mechanics;
pub mod modes;
mod pair_solves;
pub mod stress_solves;
pub mod structure;
mod verification;
