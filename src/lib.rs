//! Finds the stiffest structure for a given amount of material under hundreds or thousands of load cases.

mod cholesky;
pub mod cli;
mod density;
mod design;
mod error;
mod grid;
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
mod run;
mod settings;
mod simd;
mod solver;
mod sparse;
mod study;
mod summary;
mod truss;
mod vector;

pub use design::{Densities, Design, Truss};
pub use error::{Error, ErrorKind};
pub use optimise::Step;
pub use options::{Algorithm, Backend, Options};
pub use problem::Problem;
pub use progress::Progress;
pub use run::{Outcome, check, evaluate, run};
pub use summary::{Case, Check, Evaluation, Seconds, Summary};
