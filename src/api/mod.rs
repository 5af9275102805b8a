//! The calls that tie the other folders together.

pub mod analysis;
pub mod bench;
pub mod check;
pub mod evaluate;
pub mod export;
pub mod export_deck;
mod export_patterns;
pub mod import;
mod job;
pub mod options;
pub mod prepare;
pub mod run;
#[cfg(feature = "kernels")]
pub mod slab_counts;
pub mod stepping;
pub mod study;
mod summarise;
#[cfg(test)]
pub mod tests;
pub mod whole_run;
