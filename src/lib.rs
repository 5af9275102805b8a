//! Finds the stiffest structure for a given amount of material under hundreds or thousands of load cases.

mod bench;
mod checkpoint;
mod cholesky;
pub mod cli;
mod density;
mod design;
mod error;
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
mod truss;
mod vector;

/// Single kernels for the benchmarks in `benches/`. Not part of the API.
#[cfg(feature = "kernels")]
#[doc(hidden)]
pub mod kernels {
    pub use crate::bench::with_kernels;
    pub use crate::solver::gpu::shader::{KERNELS, source};
}

pub use design::{Densities, Design, Truss};
pub use error::{Error, ErrorKind};
pub use optimise::Step;
pub use options::{Algorithm, Backend, Options};
pub use problem::Problem;
pub use progress::Progress;
pub use run::{Outcome, check, evaluate, run};
pub use summary::{Case, Check, Evaluation, Interval, Seconds, Summary};
