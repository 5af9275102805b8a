//! The optimisation loop, with its displacements, updates and schedules. It reaches a grid or a truss only through traits.

pub mod analysis;
pub mod assessment;
pub mod envelope;
pub mod formulation;
pub mod history;
pub mod least_material;
pub mod linearisation;
pub mod model;
pub mod optimisation;
pub mod peaks;
pub mod progress;
pub mod response;
pub mod schedule;
pub mod stage;
pub mod state;
pub mod structure;
pub mod update;
pub mod verdict;
