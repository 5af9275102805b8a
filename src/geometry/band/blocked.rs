//! A band's cells in blocks of planes, line by line across each block.
//!
//! A solver's tiles may run along any axis. In the grid's own order, each node would be read from another line of the cache.

use super::{Band, Run, lines_last};
use crate::geometry::grid::{flatten, unflatten};
use rayon::prelude::*;
use std::ops::Range;

/// As many as a tile has nodes.
const PLANES: usize = 16;

impl Band {
    /// Each cell of some planes, with its place.
    fn across(&self, planes: Range<usize>) -> impl Iterator<Item = (usize, [usize; 3])> {
        let (rows, cells) = (self.shape()[1], self.cells);
        let lines = (0..rows).flat_map(move |j| planes.clone().map(move |i| (i, j)));
        lines.flat_map(move |(i, j)| {
            let of_run = move |run: &Run| run.places().zip(run.along().map(move |k| lines_last(cells, [i, j, k])));
            self.line(i * rows + j).iter().flat_map(of_run)
        })
    }

    /// The array of `value` of each cell's index, computed block by block on all threads.
    pub fn map_in_blocks<T: Copy + Default + Send>(&self, value: impl Fn([usize; 3]) -> T + Sync) -> Vec<T> {
        let mut values = vec![T::default(); self.len()];
        let blocks = self.split(&mut values, PLANES).into_par_iter();
        blocks.for_each(|(planes, first, values)| {
            (self.across(planes)).for_each(|(place, cell)| values[place - first] = value(cell))
        });
        values
    }
}

/// A list of cells in that order.
pub struct Blocked {
    cells: [usize; 3],
    numbers: Vec<u32>,
}

impl Blocked {
    pub fn new(band: &Band) -> Self {
        let (cells, mut numbers) = (band.cells, Vec::with_capacity(band.len()));
        for first in (0..cells[0]).step_by(PLANES) {
            let block = band.across(first..cells[0].min(first + PLANES));
            block.for_each(|(_, cell)| numbers.push(flatten(cells, cell) as u32));
        }
        Self { cells, numbers }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// An empty list gives the grid's first cell.
    #[inline(always)]
    pub fn number(&self, place: usize) -> usize {
        self.numbers.get(place).map_or(0, |&number| number as usize)
    }

    #[inline(always)]
    pub fn index(&self, place: usize) -> [usize; 3] {
        unflatten(self.cells, self.number(place))
    }

    /// Where the cell with this number is in the list.
    pub fn place(&self, cell: usize) -> Option<usize> {
        let key = |number: usize| {
            let [i, j, k] = lines_last(self.cells, unflatten(self.cells, number));
            [i / PLANES, j, i, k]
        };
        let found = self.numbers.binary_search_by_key(&key(cell), |&own| key(own as usize));
        found.ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_cell_is_listed_once_and_found_again() {
        for cells in [[37, 5, 4], [40, 9, 1], [3, 1, 7]] {
            let band = Band::whole(cells).select(|_, cell| cell * cell % 7 < 3);
            let list = Blocked::new(&band);
            assert_eq!(list.len(), band.len());
            for cell in 0..cells.iter().product() {
                let found = list.place(cell).map(|place| list.number(place));
                assert_eq!(found, band.place(cell).map(|_| cell));
            }
            assert_eq!(band.map_in_blocks(|index| index), Vec::from_iter(band.indices()));
        }
    }
}
