//! Estimates of compliance from a few combinations of the load cases.

pub mod classes;
pub mod deflation;
pub mod estimator;
pub mod interval;
pub mod per_case;
