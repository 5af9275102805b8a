//! The ground structure: its nodes, its candidate bars, and how loads reach it.

pub mod candidates;
mod deck;
pub mod lattice;
pub mod pricing;
pub mod select;
mod shares;
#[cfg(test)]
mod tests;
pub mod twist;
pub mod voids;
