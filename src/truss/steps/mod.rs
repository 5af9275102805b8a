//! A ground structure in the steps of a run.

mod adding;
pub mod equations;
mod filter;
pub mod one_load;
pub mod structure;
mod vanishing;
mod vibration;
