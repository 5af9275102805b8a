//! The exact evaluation of physical densities, under every load case.

pub mod assess;
pub mod compliance;
pub mod exact_solves;
pub mod feasibility;
pub mod images;
mod norm_search;
pub mod peak_search;
mod reactions;
pub mod solution;
pub mod stress_sites;
pub mod void_share;
