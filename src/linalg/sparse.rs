//! Sparse matrices.

use super::columns::Columns;

/// A row and its value.
pub type Entry = (usize, f64);

/// With one entry for each row, ascending.
pub fn summed(entries: Vec<Entry>) -> Vec<Entry> {
    let mut sums = Sparse::default();
    sums.push(entries);
    sums.column(0).to_vec()
}

/// Compressed sparse columns, each in ascending order of rows.
#[derive(Clone, Debug, Default)]
pub struct Sparse {
    pub rows: usize,
    ends: Vec<usize>,
    entries: Vec<Entry>,
}

impl Sparse {
    pub fn new(rows: usize) -> Self {
        Self {
            rows,
            ..Self::default()
        }
    }

    /// Adds a column. Entries of one row are summed, and zeros left out.
    pub fn push(&mut self, mut column: Vec<Entry>) {
        column.sort_by_key(|entry| entry.0);
        let sums = column
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum::<f64>()));
        self.entries.extend(sums.filter(|entry| entry.1 != 0.0));
        self.ends.push(self.entries.len());
    }

    pub fn column(&self, column: usize) -> &[Entry] {
        &self.entries[column.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[column]]
    }

    pub fn columns(&self) -> impl Iterator<Item = &[Entry]> {
        (0..self.ends.len()).map(|column| self.column(column))
    }

    pub fn stored(&self) -> usize {
        self.entries.len()
    }

    /// Drops the rows that are empty and not among `kept`, and returns the old numbers of the others.
    pub fn compact(&mut self, kept: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut used: Vec<usize> = self.entries.iter().map(|entry| entry.0).chain(kept).collect();
        used.sort_unstable();
        used.dedup();
        used.shrink_to_fit();
        self.entries
            .iter_mut()
            .for_each(|entry| entry.0 = used.partition_point(|&row| row < entry.0));
        self.rows = used.len();
        used
    }

    /// Gives each column one of so many `copies` of the rows.
    pub fn spread(&mut self, copies: usize, copy_of: impl Fn(usize) -> usize) {
        let mut start = 0;
        for (column, &end) in self.ends.iter().enumerate() {
            let first = copy_of(column) * self.rows;
            self.entries[start..end].iter_mut().for_each(|entry| entry.0 += first);
            start = end;
        }
        self.rows *= copies;
    }

    pub fn transposed(&self) -> Self {
        let mut rows = vec![Vec::new(); self.rows];
        for (number, column) in self.columns().enumerate() {
            column.iter().for_each(|&(row, value)| rows[row].push((number, value)));
        }
        let mut transposed = Self::new(self.ends.len());
        rows.into_iter().for_each(|row| transposed.push(row));
        transposed
    }

    /// The sum of the columns, each times its factor.
    pub fn combine(&self, factors: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows];
        for (column, factor) in self.columns().zip(factors) {
            column.iter().for_each(|&(row, value)| sum[row] += factor * value);
        }
        sum
    }

    /// The same for factors on some of the columns.
    pub fn combine_some(&self, factors: &[Entry]) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows];
        self.scaled(factors).for_each(|(row, value)| sum[row] += value);
        sum
    }

    /// The same with sparse rows, of which several may be alike.
    pub fn terms(&self, factors: &[Entry]) -> Vec<Entry> {
        self.scaled(factors).collect()
    }

    fn scaled(&self, factors: &[Entry]) -> impl Iterator<Item = Entry> {
        factors.iter().flat_map(|&(column, factor)| {
            self.column(column)
                .iter()
                .map(move |&(row, value)| (row, factor * value))
        })
    }

    /// Each column's dot product with a vector.
    pub fn project(&self, vector: &[f64]) -> Vec<f64> {
        self.columns()
            .map(|column| column.iter().map(|&(row, value)| value * vector[row]).sum())
            .collect()
    }
}

impl Columns for Sparse {
    fn count(&self) -> usize {
        self.ends.len()
    }

    fn dense(&self, column: usize) -> Vec<f64> {
        let mut dense = vec![0.0; self.rows];
        self.column(column).iter().for_each(|&(row, value)| dense[row] = value);
        dense
    }
}
