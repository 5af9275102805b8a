//! Sorts columns by the groups of cases, each of which has its own stiffness matrix.

use super::matrix::Loads;
use crate::linalg::columns::{Columns, Generated, LoadPairs};
use std::ops::Range;

impl Loads {
    /// The groups in which a column has any load.
    fn groups_in(&self, column: Vec<f64>) -> Vec<usize> {
        let rows = column.chunks(self.stride()).enumerate();
        rows.filter(|own| own.1.iter().any(|&value| value != 0.0))
            .map(|own| own.0)
            .collect()
    }

    /// Values at all rows, with zeros for those of the other groups.
    pub fn only_in(&self, group: usize, mut values: Vec<f64>) -> Vec<f64> {
        let others = values
            .chunks_mut(self.stride().max(1))
            .enumerate()
            .filter(|own| own.0 != group);
        others.for_each(|own| own.1.fill(0.0));
        values
    }

    /// The stretches of some columns that are of one group, each with that group. No column may be of two.
    pub fn runs(&self, columns: &dyn Columns) -> Vec<(usize, Range<usize>)> {
        let mut runs = vec![(0, 0..columns.count())];
        for column in (0..columns.count()).filter(|_| self.supports.len() > 1) {
            let last = runs.len() - 1;
            if let Some(&group) = self
                .groups_in(columns.dense(column))
                .first()
                .filter(|&&own| own != runs[last].0)
            {
                runs[last].1.end = column;
                runs.push((group, column..columns.count()));
            }
        }
        runs.retain(|run| !run.1.is_empty() || columns.count() == 0);
        runs
    }

    /// The columns of a group.
    pub fn columns_in(&self, group: usize) -> impl Iterator<Item = usize> {
        (0..self.groups.len()).filter(move |&column| self.groups[column] == group)
    }

    /// Its vectors of the basis, if the cases have one.
    pub fn basis_of(&self, group: usize) -> Option<Vec<usize>> {
        let basis = &self.rank.compression.as_ref()?.basis;
        Some(
            (0..basis.count())
                .filter(|&own| basis.column(own)[0].0 / self.stride() == group)
                .collect(),
        )
    }

    /// The solves that give a group's weighted compliance exactly.
    pub fn exact_solves_of(&self, group: usize) -> usize {
        self.basis_of(group)
            .map_or_else(|| self.columns_in(group).count(), |basis| basis.len())
    }
}

/// The parts that some pairs of columns have in each group. Their compliances, solutions and gradients add up.
pub struct Parts<'a> {
    loads: &'a Loads,
    /// The group and the column of each, ascending.
    list: Vec<(usize, usize)>,
}

impl<'a> Parts<'a> {
    pub fn new(loads: &'a Loads, pairs: LoadPairs) -> Self {
        let groups = |column: usize| match loads.supports.len() {
            1 => vec![0],
            _ => loads.groups_in(pairs.loads.dense(column)),
        };
        let of_column = |column: usize| groups(column).into_iter().map(move |group| (group, column));
        let mut list: Vec<_> = (0..pairs.loads.count()).flat_map(of_column).collect();
        list.sort_unstable();
        Self { loads, list }
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn column(&self, part: usize) -> usize {
        self.list[part].1
    }

    /// The rows that a part has.
    pub fn rows(&self, part: usize) -> Range<usize> {
        self.list[part].0 * self.loads.stride()..(self.list[part].0 + 1) * self.loads.stride()
    }

    /// Those of the loads, or of their adjoints.
    pub fn of<'b>(&'b self, columns: &'b dyn Columns) -> impl Columns + 'b {
        Generated(self.count(), |part: usize| {
            self.loads.only_in(self.list[part].0, columns.dense(self.list[part].1))
        })
    }
}
