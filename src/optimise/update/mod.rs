//! Updates.

pub mod mma;
pub mod oc;
