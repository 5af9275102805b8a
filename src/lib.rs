//! Finds the stiffest structure for a given amount of material under hundreds or thousands of load cases, on density
//! grids and on truss ground structures.
//!
//! A step solves two to six combinations of the loads instead of every case, after Zhang, de Sturler and Paulino,
//! *Stochastic Sampling for Structural Topology Optimization with Many Load Cases* (arXiv:1609.03099).
//!
//! Read a [`Problem`], then [`check`], [`run`] or [`evaluate`] it. The problem file is described in `docs/problem-file.md`.
//! An [`Optimisation`] takes a run a step at a time, and an [`Analysis`] lends the solver to another optimiser.
//!
//! ```
//! use loadpath::{Options, Problem};
//! use std::ops::ControlFlow;
//!
//! let problem = Problem::example("three-bar")?;
//! let summary = loadpath::run(&problem, &Options::default(), |_| ControlFlow::Continue(()))?.summary;
//! let (compliance, bound) = (summary.compliance.unwrap(), summary.lower_bound.unwrap());
//! assert!(bound <= compliance && compliance < 1.001 * bound);
//! # Ok::<(), loadpath::Error>(())
//! ```

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod api;
#[doc(hidden)]
pub mod cli;
mod density;
mod error;
mod fem;
mod figures;
mod geometry;
mod io;
mod linalg;
mod loads;
mod optimise;
mod parallel;
mod problem;
mod solver;
mod truss;
mod warning;

/// Single kernels and counts for the benchmarks in `benches/`. Not part of the API.
#[cfg(feature = "kernels")]
#[doc(hidden)]
pub mod kernels {
    pub use crate::api::bench::with_kernels;
    pub use crate::api::slab_counts::{SlabCounts, slab_counts};
    pub use crate::solver::gpu::shader::{KERNELS, source};
}

pub use api::analysis::{Analysis, Compliance};
pub use api::check::{Case, Check, check};
pub use api::evaluate::{Evaluation, evaluate};
pub use api::options::Options;
pub use api::run::{Outcome, run};
pub use api::stepping::Optimisation;
pub use error::{Error, ErrorKind};
pub use io::results::summary::{Seconds, Summary};
pub use loads::sampling::interval::Interval;
pub use optimise::outcome::assessment::Thresholded;
pub use optimise::outcome::governing_pattern::{GoverningPattern, PatternLoad};
pub use optimise::outcome::history::Step;
pub use optimise::outcome::peaks::Peaks;
pub use optimise::outcome::progress::Progress;
pub use optimise::outcome::reaction::Reaction;
pub use optimise::outcome::stability::Buckling;
pub use optimise::outcome::unresolved::Unresolved;
pub use optimise::outcome::verdict::{Limit, LimitKind};
pub use problem::design::{Densities, Design, SolidDesign, Truss};
pub use problem::file::choices::{Algorithm, Backend};
pub use problem::source::Problem;
