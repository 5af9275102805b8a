//! How responses and limits reach a grid or a truss.

pub mod analysis;
pub mod linearisation;
pub mod structure;
