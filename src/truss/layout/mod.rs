//! The convex layout problems, which give the lower bounds, and under one load the design itself.

pub mod adding;
pub mod bound;
pub mod cone;
pub mod program;
pub mod tidy;
