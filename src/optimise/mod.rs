//! The optimisation loop, with its displacements, updates and schedules. It reaches a grid or a truss only through traits.

pub mod analysis;
pub mod assessment;
pub mod goal;
pub mod history;
pub mod model;
pub mod progress;
pub mod schedule;
pub mod state;
pub mod structure;
pub mod update;
