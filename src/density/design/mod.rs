//! The design variables: their map to physical densities, and the grid and the cells that they are on.

pub mod mapping;
pub mod narrow_band;
pub mod refinement;
pub mod variables;
