//! Matrices that are handed out one column at a time.

use crate::parallel::ranks::{self, Ranks};
use std::ops::Range;

/// Right-hand sides, handed out one at a time so that many of them never stand in memory together.
pub trait Columns: Sync {
    fn count(&self) -> usize;
    fn dense(&self, column: usize) -> Vec<f64>;
}

impl Columns for Vec<Vec<f64>> {
    fn count(&self) -> usize {
        self.len()
    }

    fn dense(&self, column: usize) -> Vec<f64> {
        self[column].clone()
    }
}

/// Columns made on demand by a function.
pub struct Generated<F>(pub usize, pub F);

impl<F: Fn(usize) -> Vec<f64> + Sync> Columns for Generated<F> {
    fn count(&self) -> usize {
        self.0
    }

    fn dense(&self, column: usize) -> Vec<f64> {
        self.1(column)
    }
}

/// Takes a column's number, its compliance, and its displacement at the loaded unknowns.
pub type OnColumn<'a> = dyn FnMut(usize, f64, &[f64]) + 'a;

/// Columns at even intervals.
#[derive(Clone, Copy)]
pub struct ColumnSet {
    first: usize,
    stride: usize,
    pub count: usize,
}

impl ColumnSet {
    /// This rank's share of `count` columns, which may be empty. They are dealt in turn, because neighbouring cases cost
    /// alike and distant ones do not.
    pub fn own(count: usize) -> Self {
        let Ranks { rank, size } = ranks::of_columns();
        Self {
            first: rank,
            stride: size,
            count: count.saturating_sub(rank).div_ceil(size),
        }
    }

    pub fn all(columns: Range<usize>) -> Self {
        Self {
            first: columns.start,
            stride: 1,
            count: columns.len(),
        }
    }

    /// The number among all columns of one of these.
    pub fn column(self, local: usize) -> usize {
        self.first + local * self.stride
    }

    /// These columns, numbered from zero.
    pub fn of(self, columns: &dyn Columns) -> impl Columns {
        Generated(self.count, move |local| columns.dense(self.column(local)))
    }
}

/// Right-hand sides f, each with a partner g. The sensitivity that is wanted is that of the sum of gᵀK⁻¹f.
#[derive(Clone, Copy)]
pub struct LoadPairs<'a> {
    pub loads: &'a dyn Columns,
    /// One for each load, and numbered after the loads in results. Without them each load is its own partner, and
    /// the sum is that of the compliances.
    pub adjoints: Option<&'a dyn Columns>,
}

impl<'a> LoadPairs<'a> {
    pub fn self_adjoint(loads: &'a dyn Columns) -> Self {
        Self { loads, adjoints: None }
    }
}
