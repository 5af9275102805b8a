//! A set of a grid's cells, kept as runs along the last axis. An array "over a band" has a value for each of its cells,
//! in the grid's order, so over the whole grid it is a plain array.

pub mod blocked;
pub mod neighbours;

use super::grid::{flatten, indices, unflatten};
use crate::linalg::disjoint::DisjointSets;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// Neighbouring cells of one line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    /// Where it starts along its line.
    pub start: usize,
    pub len: usize,
    /// Its first cell's place in the band.
    pub first: usize,
}

impl Run {
    pub fn along(&self) -> Range<usize> {
        self.start..self.start + self.len
    }

    pub fn places(&self) -> Range<usize> {
        self.first..self.first + self.len
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Band {
    cells: [usize; 3],
    runs: Vec<Run>,
    /// For each line its first run, and last the number of runs.
    lines: Vec<usize>,
}

/// A grid that is one cell thick has its lines along y. This puts the axis of the lines last, and is its own inverse.
pub fn lines_last<T>(cells: [usize; 3], [x, y, z]: [T; 3]) -> [T; 3] {
    if cells[2] == 1 { [x, z, y] } else { [x, y, z] }
}

impl Band {
    /// `list` adds the ranges of one line. They may overlap, and come in any order.
    fn from_lines(cells: [usize; 3], list: impl Fn(usize, &mut Vec<Range<usize>>) + Sync) -> Self {
        let [planes, rows, _] = lines_last(cells, cells);
        let of_plane = |plane: usize| {
            let (mut merged, mut counts, mut ranges) = (Vec::<Range<usize>>::new(), Vec::new(), Vec::new());
            for line in plane * rows..(plane + 1) * rows {
                let before = merged.len();
                list(line, &mut ranges);
                ranges.sort_unstable_by_key(|range| range.start);
                for range in ranges.drain(..).filter(|range| !range.is_empty()) {
                    match merged[before..].last_mut() {
                        Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
                        _ => merged.push(range),
                    }
                }
                counts.push(merged.len() - before);
            }
            (merged, counts)
        };
        let listed: Vec<_> = (0..planes).into_par_iter().with_min_len(16).map(of_plane).collect();
        let (mut runs, mut lines, mut first) = (Vec::new(), vec![0], 0);
        for (ranges, counts) in listed {
            counts
                .iter()
                .for_each(|count| lines.push(lines[lines.len() - 1] + count));
            for range in ranges {
                runs.push(Run {
                    start: range.start,
                    len: range.len(),
                    first,
                });
                first += range.len();
            }
        }
        Self { cells, runs, lines }
    }

    pub fn whole(cells: [usize; 3]) -> Self {
        Self::from_lines(cells, |_, ranges| ranges.push(0..lines_last(cells, cells)[2]))
    }

    /// The cells whose numbers lie in some ranges, which must ascend and not overlap. Numbers off the grid are ignored.
    pub fn from_ranges(cells: [usize; 3], numbers: &[Range<usize>]) -> Self {
        let len = lines_last(cells, cells)[2];
        Self::from_lines(cells, |line, ranges| {
            let (low, high) = (line * len, (line + 1) * len);
            let later = &numbers[numbers.partition_point(|range| range.end <= low)..];
            let within = later.iter().take_while(|range| range.start < high);
            ranges.extend(within.map(|range| range.start.clamp(low, high) - low..range.end.clamp(low, high) - low));
        })
    }

    /// The cells with these numbers, in any order.
    pub fn from_cells(cells: [usize; 3], numbers: impl Iterator<Item = usize>) -> Self {
        let mut numbers: Vec<usize> = numbers.collect();
        numbers.sort_unstable();
        numbers.dedup();
        Self::from_ranges(
            cells,
            &numbers.into_iter().map(|cell| cell..cell + 1).collect::<Vec<_>>(),
        )
    }

    /// The grid's cell counts.
    pub fn grid_cells(&self) -> [usize; 3] {
        self.cells
    }

    /// The counts of planes, of lines in a plane, and of cells in a line.
    pub fn shape(&self) -> [usize; 3] {
        lines_last(self.cells, self.cells)
    }

    pub fn len(&self) -> usize {
        self.runs.last().map_or(0, |run| run.first + run.len)
    }

    pub fn is_whole(&self) -> bool {
        self.len() == self.cells.iter().product::<usize>()
    }

    pub fn line(&self, line: usize) -> &[Run] {
        &self.runs[self.lines[line]..self.lines[line + 1]]
    }

    /// The places of the cells in some planes.
    pub fn places(&self, planes: Range<usize>) -> Range<usize> {
        let rows = self.shape()[1];
        self.first_place(planes.start * rows)..self.first_place(planes.end * rows)
    }

    pub fn line_places(&self, line: usize) -> Range<usize> {
        self.first_place(line)..self.first_place(line + 1)
    }

    fn first_place(&self, line: usize) -> usize {
        self.runs.get(self.lines[line]).map_or(self.len(), |run| run.first)
    }

    /// The runs of some planes, each with the number of its line.
    pub fn runs_in(&self, planes: Range<usize>) -> impl Iterator<Item = (usize, Run)> + Clone {
        let rows = self.shape()[1];
        (planes.start * rows..planes.end * rows).flat_map(|line| self.line(line).iter().map(move |&run| (line, run)))
    }

    /// The numbers of each run's cells.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        let [planes, _, len] = self.shape();
        self.runs_in(0..planes)
            .map(move |(line, run)| line * len + run.start..line * len + run.start + run.len)
    }

    /// The grid's number of each cell.
    pub fn numbers(&self) -> impl Iterator<Item = usize> + Clone {
        self.ranges().flatten()
    }

    /// The grid's index of each cell.
    pub fn indices(&self) -> impl Iterator<Item = [usize; 3]> + Clone {
        let ([planes, rows, _], cells) = (self.shape(), self.cells);
        self.runs_in(0..planes).flat_map(move |(line, run)| {
            let (i, j) = (line / rows, line % rows);
            run.along().map(move |k| lines_last(cells, [i, j, k]))
        })
    }

    /// The place in the band of the cell with this number.
    pub fn place(&self, cell: usize) -> Option<usize> {
        let len = self.shape()[2];
        let (runs, along) = (self.line(cell / len), cell % len);
        let run = runs.get(runs.partition_point(|run| run.along().end <= along))?;
        along.checked_sub(run.start).map(|offset| run.first + offset)
    }

    /// The cells for whose place and number `keep` holds.
    pub fn select(&self, keep: impl Fn(usize, usize) -> bool + Sync) -> Self {
        let len = self.shape()[2];
        Self::from_lines(self.cells, |line, ranges| {
            for run in self.line(line) {
                for (place, k) in run.places().zip(run.along()) {
                    match (keep(place, line * len + k), ranges.last_mut()) {
                        (false, _) => {}
                        (true, Some(last)) if last.end == k => last.end += 1,
                        (true, _) => ranges.push(k..k + 1),
                    }
                }
            }
        })
    }

    pub fn union(&self, other: &Self) -> Self {
        Self::from_lines(self.cells, |line, ranges| {
            ranges.extend(self.line(line).iter().chain(other.line(line)).map(Run::along));
        })
    }

    /// With every cell that lies within `reach` cells along each of the grid's axes.
    pub fn dilated(&self, reach: [usize; 3]) -> Self {
        let (shape, reach) = (self.shape(), lines_last(self.cells, reach));
        let around = |range: Range<usize>, axis: usize| {
            range.start.saturating_sub(reach[axis])..(range.end + reach[axis]).min(shape[axis])
        };
        let along_planes = Self::from_lines(self.cells, |line, ranges| {
            let (i, j) = (line / shape[1], line % shape[1]);
            let runs = around(i..i + 1, 0).flat_map(|i| self.line(i * shape[1] + j));
            ranges.extend(runs.map(|run| around(run.along(), 2)));
        });
        Self::from_lines(self.cells, |line, ranges| {
            let (i, j) = (line / shape[1], line % shape[1]);
            ranges.extend(
                around(j..j + 1, 1)
                    .flat_map(|j| along_planes.line(i * shape[1] + j))
                    .map(Run::along),
            );
        })
    }

    /// With its images in the mid-planes across some axes.
    pub fn with_images(self, axes: [bool; 3]) -> Self {
        let (shape, axes) = (self.shape(), lines_last(self.cells, axes));
        (0..3).filter(|&axis| axes[axis]).fold(self, |band, axis| {
            Self::from_lines(band.cells, |line, ranges| {
                let image = band.line(band.image_of_line(line, axis)).iter().map(Run::along);
                ranges.extend(image.map(|run| {
                    if axis == 2 {
                        shape[2] - run.end..shape[2] - run.start
                    } else {
                        run
                    }
                }));
                ranges.extend(band.line(line).iter().map(Run::along));
            })
        })
    }

    /// The line that is the image of another across an axis of [`Self::shape`].
    fn image_of_line(&self, line: usize, axis: usize) -> usize {
        let [planes, rows, _] = self.shape();
        let mut at = unflatten([planes, rows, 1], line);
        if axis < 2 {
            at[axis] = [planes, rows][axis] - 1 - at[axis];
        }
        flatten([planes, rows, 1], at)
    }

    /// Calls `shared` with the places here and in `other` of each stretch of cells that both have.
    pub fn overlaps(&self, other: &Self, mut shared: impl FnMut(Range<usize>, Range<usize>)) {
        for line in 0..self.lines.len() - 1 {
            let (mut own, mut others) = (self.line(line), other.line(line));
            while let ([a, own_rest @ ..], [b, others_rest @ ..]) = (own, others) {
                let (start, end) = (a.start.max(b.start), a.along().end.min(b.along().end));
                if start < end {
                    let places = |run: &Run| run.first + start - run.start..run.first + end - run.start;
                    shared(places(a), places(b));
                }
                if end == a.along().end {
                    own = own_rest;
                } else {
                    others = others_rest;
                }
            }
        }
    }

    /// Copies values over `from` to an array over this band, at the cells that both have.
    pub fn copy_from<T: Copy>(&self, to: &mut [T], from: &Self, values: &[T]) {
        self.overlaps(from, |own, other| to[own].copy_from_slice(&values[other]));
    }

    /// Values over `from` as an array over this band, with `otherwise` at the cells that are new.
    pub fn taken_from<T: Copy>(&self, from: &Self, values: &[T], otherwise: T) -> Vec<T> {
        let mut taken = vec![otherwise; self.len()];
        self.copy_from(&mut taken, from, values);
        taken
    }

    /// This band's part of an array over the whole grid.
    pub fn gather<T: Copy>(&self, values: &[T]) -> Vec<T> {
        let mut gathered = Vec::with_capacity(self.len());
        self.ranges()
            .for_each(|range| gathered.extend_from_slice(&values[range]));
        gathered
    }

    /// An array over the whole grid, with zeros outside the band.
    pub fn spread<T: Copy + Default>(&self, values: &[T]) -> Vec<T> {
        let mut spread = vec![T::default(); self.cells.iter().product()];
        self.ranges()
            .zip(&self.runs)
            .for_each(|(range, run)| spread[range].copy_from_slice(&values[run.places()]));
        spread
    }

    /// The corners of its cells, as a band of a grid with so many `nodes`.
    pub fn corners(&self, nodes: [usize; 3]) -> Self {
        let shape = self.shape();
        Self::from_lines(nodes, |line, ranges| {
            let rows = lines_last(nodes, nodes)[1];
            let around = |node: usize, axis: usize| node.saturating_sub(1)..(node + 1).min(shape[axis]);
            if self.cells[2] == 1 && nodes[2] > 1 {
                // The cells' lines run along y, and the nodes' along z.
                let mut runs = around(line / rows, 0).flat_map(|i| self.line(i));
                return ranges.extend(
                    runs.any(|run| (run.start..=run.along().end).contains(&(line % rows)))
                        .then_some(0..2),
                );
            }
            let lines = around(line / rows, 0).flat_map(|i| around(line % rows, 1).map(move |j| i * shape[1] + j));
            ranges.extend(
                lines
                    .flat_map(|line| self.line(line))
                    .map(|run| run.start..run.along().end + 1),
            );
        })
    }

    /// The array of `value` of each cell's place and number, computed on all threads.
    pub fn map<T: Copy + Default + Send>(&self, value: impl Fn(usize, usize) -> T + Sync) -> Vec<T> {
        let (mut values, len) = (vec![T::default(); self.len()], self.shape()[2]);
        self.split(&mut values, 1)
            .into_par_iter()
            .for_each(|(planes, first, values)| {
                for (line, run) in self.runs_in(planes) {
                    run.places()
                        .zip(run.along())
                        .for_each(|(place, k)| values[place - first] = value(place, line * len + k));
                }
            });
        values
    }

    /// An array over the band in parts of so many planes, each with its planes and its first place.
    pub fn split<'a, T>(&self, values: &'a mut [T], planes: usize) -> Vec<(Range<usize>, usize, &'a mut [T])> {
        self.split_in(0..self.cells[0], values, planes)
    }

    /// The same for only the `wanted` planes of the array.
    pub fn split_in<'a, T>(
        &self,
        wanted: Range<usize>,
        values: &'a mut [T],
        planes: usize,
    ) -> Vec<(Range<usize>, usize, &'a mut [T])> {
        let mut values = &mut values[self.places(wanted.clone())];
        let part = |first: usize| {
            let planes = first..wanted.end.min(first + planes);
            let (places, own);
            places = self.places(planes.clone());
            (own, values) = std::mem::take(&mut values).split_at_mut(places.len());
            (planes, places.start, own)
        };
        wanted.clone().step_by(planes).map(part).collect()
    }

    /// For each cell, a number that it shares with all cells that a chain of shared nodes joins it to.
    pub fn components(&self) -> Vec<u32> {
        let [planes, rows, _] = self.shape();
        let mut sets = DisjointSets::new(self.runs.len());
        for [i, j, _] in indices([planes, rows, 1]) {
            let line = i * rows + j;
            let later = [(i, j + 1), (i + 1, j.wrapping_sub(1)), (i + 1, j), (i + 1, j + 1)];
            for other in later
                .into_iter()
                .filter(|&(i, j)| i < planes && j < rows)
                .map(|(i, j)| i * rows + j)
            {
                let (mut a, mut b) = (self.lines[line], self.lines[other]);
                while a < self.lines[line + 1] && b < self.lines[other + 1] {
                    let (own, theirs) = (self.runs[a].along(), self.runs[b].along());
                    if own.start <= theirs.end && theirs.start <= own.end {
                        sets.join(a as u32, b as u32);
                    }
                    *if own.end < theirs.end { &mut a } else { &mut b } += 1;
                }
            }
        }
        let mut components = Vec::with_capacity(self.len());
        for (number, run) in (0..).zip(&self.runs) {
            components.resize(run.places().end, sets.find(number));
        }
        components
    }
}

/// A value for each cell of a grid, which is zero outside a band.
#[derive(Clone)]
pub struct Banded<T = f64> {
    pub band: Arc<Band>,
    pub values: Vec<T>,
}

impl<T: Copy + Default> Banded<T> {
    /// From a value for every cell.
    pub fn whole(cells: [usize; 3], values: Vec<T>) -> Self {
        Self {
            band: Arc::new(Band::whole(cells)),
            values,
        }
    }

    /// Values that belong to no grid, as one line.
    pub fn list(values: Vec<T>) -> Self {
        Self::whole([1, values.len(), 1], values)
    }

    pub fn at(&self, cell: usize) -> T {
        self.band.place(cell).map_or(T::default(), |place| self.values[place])
    }

    /// A value for every cell.
    pub fn spread(&self) -> Vec<T> {
        self.band.spread(&self.values)
    }

    /// Writes a value for every cell of one x-plane.
    pub fn plane(&self, plane: usize, to: &mut Vec<T>) {
        let [_, rows, len] = self.band.shape();
        to.clear();
        to.resize(rows * len, T::default());
        for (line, run) in self.band.runs_in(plane..plane + 1) {
            to[line % rows * len..][run.along()].copy_from_slice(&self.values[run.places()]);
        }
    }

    /// The values over another band, and `otherwise` at its other cells.
    pub fn over(&self, band: Band, otherwise: T) -> Self {
        Self {
            values: band.taken_from(&self.band, &self.values, otherwise),
            band: Arc::new(band),
        }
    }
}

#[cfg(test)]
mod tests;
