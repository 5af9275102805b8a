//! The rank of the load matrix, and a sparse basis of its columns.
//!
//! Gaussian elimination takes one case at a time and judges it against its own size, so a tiny case in a direction of its
//! own still counts. Loads are local, so the basis stays about as sparse as they are.

use crate::linalg::columns::Columns;
use crate::linalg::sparse::{Entry, Sparse};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// What is left of a case, over its size, for it to count as a combination of earlier ones.
const DEPENDENT: f64 = 1e-11;
/// Operations after which a bound will do: about a second.
const EFFORT: usize = 200_000_000;

#[derive(Clone, Default)]
pub struct Rank {
    /// The rank, or an upper bound on it.
    pub value: usize,
    pub exact: bool,
    /// Kept when it is smaller than the cases themselves.
    pub compression: Option<Compression>,
}

/// Cases = `basis` x `coefficients`.
#[derive(Clone)]
pub struct Compression {
    pub basis: Sparse,
    pub coefficients: Sparse,
}

impl Rank {
    pub fn of(cases: &Sparse) -> Self {
        let bound = cases.rows.min(cases.count());
        let mut elimination = Elimination {
            basis: Sparse::new(cases.rows),
            pivots: Vec::new(),
            pivot_of: vec![usize::MAX; cases.rows],
            work: vec![0.0; cases.rows],
            effort: 0,
        };
        let mut coefficients = Some(Sparse::default());
        let room = 8 * cases.stored() + 100_000;
        for case in cases.columns() {
            let combination = elimination.reduce(case);
            let affordable = elimination.effort <= EFFORT + 20 * cases.stored() && elimination.basis.stored() <= room;
            let (Some(combination), true) = (combination, affordable) else {
                return Self {
                    value: bound,
                    exact: elimination.pivots.len() == bound,
                    compression: None,
                };
            };
            if let Some(coefficients) = &mut coefficients {
                coefficients.push(combination);
            }
            coefficients.take_if(|coefficients| coefficients.stored() > room);
        }
        let value = elimination.pivots.len();
        let compression = coefficients.filter(|_| value < cases.count()).map(|mut coefficients| {
            coefficients.rows = value;
            Compression {
                basis: elimination.basis,
                coefficients,
            }
        });
        Self {
            value,
            exact: true,
            compression,
        }
    }
}

struct Elimination {
    /// Each column is 1 at its pivot, no larger elsewhere, and zero at the pivots of those before it.
    basis: Sparse,
    pivots: Vec<usize>,
    pivot_of: Vec<usize>,
    work: Vec<f64>,
    effort: usize,
}

impl Elimination {
    /// A case's coefficients, after adding to the basis what is new in it. None if rounding hides the answer.
    fn reduce(&mut self, case: &[Entry]) -> Option<Vec<Entry>> {
        let size = case.iter().fold(0.0, |size, entry| entry.1.abs().max(size));
        let mut touched = Vec::new();
        let mut pending = BinaryHeap::new();
        let mut combination = Vec::new();
        let (mut column, mut factor, mut done) = (case, 1.0, None);
        loop {
            self.effort += 4 * column.len();
            for &(row, value) in column {
                if self.work[row] == 0.0 {
                    touched.push(row);
                    pending.extend(Some(Reverse(self.pivot_of[row])).filter(|number| number.0 != usize::MAX));
                }
                self.work[row] += factor * value;
            }
            let mut next = std::iter::from_fn(|| pending.pop()).map(|number| number.0);
            let Some(number) =
                next.find(|&number| Some(number) > done && self.work[self.pivots[number]].abs() > 1e-15 * size)
            else {
                break;
            };
            column = self.basis.column(number);
            factor = -self.work[self.pivots[number]];
            done = Some(number);
            combination.push((number, -factor));
        }
        let rest: Vec<Entry> = (touched
            .into_iter()
            .map(|row| (row, std::mem::take(&mut self.work[row]))))
        .filter(|&(row, value)| self.pivot_of[row] == usize::MAX && value.abs() > 1e-15 * size)
        .collect();
        if combination.iter().any(|term: &Entry| term.1.abs() > 1e3 * size) {
            return None;
        }
        if let Some(&(row, pivot)) = rest
            .iter()
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            .filter(|top| top.1.abs() > DEPENDENT * size)
        {
            self.pivot_of[row] = self.pivots.len();
            combination.push((self.pivots.len(), pivot));
            self.pivots.push(row);
            self.basis
                .push(rest.into_iter().map(|(row, value)| (row, value / pivot)).collect());
        }
        Some(combination)
    }
}
