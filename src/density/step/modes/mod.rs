//! Buckling and vibration in the steps of a run.

pub mod design;
mod slopes;
pub mod solves;
pub mod tracks;
