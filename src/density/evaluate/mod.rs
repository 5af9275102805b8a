//! The exact evaluation of physical densities, under every load case.

pub mod assess;
pub mod compliance;
pub mod exact_solves;
pub mod feasibility;
pub mod images;
pub mod peak_search;
pub mod solution;
pub mod void_share;
