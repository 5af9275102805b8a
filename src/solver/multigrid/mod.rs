//! The multigrid preconditioner, written once over the trait [`kernels::Kernels`].

pub mod assembly;
pub mod attachments;
pub mod coarsest;
pub mod cost;
pub mod cuts;
pub mod cycle;
pub mod exchange;
pub mod field;
pub mod form;
pub mod hierarchy;
pub mod kernels;
pub mod lattice;
pub mod levels;
pub mod partition;
pub mod pass;
pub mod plan;
pub mod stencil;
