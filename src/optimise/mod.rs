//! The optimisation loop, with its responses, limits, updates and schedules. It reaches a grid or a truss only through traits.

pub mod formulation;
pub mod interface;
pub mod limits;
pub mod model;
pub mod optimiser;
pub mod outcome;
pub mod response;
pub mod schedule;
pub mod stage;
pub mod state;
pub mod update;
