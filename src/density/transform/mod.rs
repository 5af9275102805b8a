//! Transforms.

pub mod filter;
pub mod mirror;
pub mod projection;
