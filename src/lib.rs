//! Finds the stiffest structure for a given amount of material under hundreds or thousands of load cases, on density
//! grids and on truss ground structures.
//!
//! A step solves about six combinations of the loads instead of every case, after Zhang, de Sturler and Paulino,
//! *Stochastic Sampling for Structural Topology Optimization with Many Load Cases* (arXiv:1609.03099).
//!
//! Read a [`Problem`], then [`check`], [`run`] or [`evaluate`] it. The problem file is described in `docs/problem-file.md`.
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

mod bars;
mod bench;
mod check;
mod checkpoint;
mod choices;
mod cholesky;
#[doc(hidden)]
pub mod cli;
mod density;
mod design;
mod dissection;
mod error;
mod figures;
mod grid;
mod journal;
mod loads;
mod memory;
mod mesh;
mod method;
mod npy;
mod optimise;
mod options;
mod output;
mod parallel;
mod pool;
mod prepare;
mod problem;
mod progress;
mod raw;
mod run;
mod settings;
mod simd;
mod solver;
mod sparse;
mod study;
mod summary;
mod team;
mod truss;
mod vector;

/// Single kernels for the benchmarks in `benches/`. Not part of the API.
#[cfg(feature = "kernels")]
#[doc(hidden)]
pub mod kernels {
    pub use crate::bench::with_kernels;
    pub use crate::solver::gpu::shader::{KERNELS, source};
}

pub use check::check;
pub use choices::{Algorithm, Backend};
pub use design::{Densities, Design, Truss};
pub use error::{Error, ErrorKind};
pub use options::Options;
pub use problem::Problem;
pub use progress::Progress;
pub use run::{Outcome, evaluate, run};
pub use summary::{Case, Check, Evaluation, Interval, Seconds, Step, Summary, Thresholded};
