//! The calls that tie the other folders together.

pub mod bench;
pub mod check;
pub mod evaluate;
pub mod export;
pub mod import;
pub mod options;
pub mod prepare;
pub mod run;
#[cfg(test)]
mod stress_tests;
pub mod study;
#[cfg(test)]
pub mod tests;
pub mod whole_run;
