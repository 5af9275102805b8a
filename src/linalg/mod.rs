//! Linear algebra: points, sparse and generated matrices, Cholesky factors and seeded random vectors.

pub mod cholesky;
pub mod columns;
pub mod disjoint;
pub mod dissection;
pub mod lbfgs;
pub mod lists;
pub mod lobpcg;
pub mod principal;
pub mod random;
pub mod semidefinite;
pub mod small;
pub mod sparse;
pub mod vector;
