//! Shares a kernel's columns and planes among the threads.

use crate::parallel::pages::Pages;
use crate::parallel::pool::distribute;
use crate::solver::multigrid::lattice::{Lattice, TILE};
use bytemuck::Pod;
use std::cell::RefCell;
use std::ops::Range;

/// Work, in copies of one word, that pays for waking a thread.
const WORTH_A_THREAD: usize = 1 << 15;
/// A slab repeats about so many of its neighbours' planes.
const OVERLAP: f64 = 1.5;

/// Some planes of one column of the field that a kernel writes.
pub struct Slab<'a, T = f32> {
    pub column: usize,
    pub planes: Range<usize>,
    /// From the first plane's tile of zeros on.
    pub values: &'a mut [T],
    /// Where `values` start in their column.
    pub first_word: usize,
}

impl<T> Slab<'_, T> {
    /// One plane, without a further tile.
    #[inline(always)]
    pub fn plane(&mut self, lattice: &Lattice, lines: usize, plane: usize) -> &mut [T] {
        let tiles = lattice.tiles_in(plane..plane + 1);
        &mut self.values[tiles.start * lines * TILE - self.first_word..][..tiles.len() * lines * TILE]
    }

    /// The same words of another column.
    #[inline(always)]
    pub fn of<'a, U>(&self, column: &'a [U]) -> &'a [U] {
        &column[self.first_word..][..self.values.len()]
    }
}

pub fn threads_for(work: usize) -> usize {
    (work / WORTH_A_THREAD).clamp(1, rayon::current_num_threads())
}

/// As [`each_slab_in`], on this rank's planes.
pub fn each_slab<T: Send>(
    (lattice, lines): (&Lattice, usize),
    field: &mut [T],
    columns: &[usize],
    cost: usize,
    work: impl Fn(Slab<T>) + Sync,
) {
    each_slab_in((lattice, lines, lattice.own()), field, columns, cost, work);
}

/// Calls `work` on slabs that cover some planes of the listed `columns` of a field, which must ascend. `cost` is the
/// work on one word.
pub fn each_slab_in<T: Send>(
    (lattice, lines, planes): (&Lattice, usize, Range<usize>),
    field: &mut [T],
    columns: &[usize],
    cost: usize,
    work: impl Fn(Slab<T>) + Sync,
) {
    let (tiles, len) = (lattice.tiles_in(planes.clone()), lattice.len(lines));
    let threads = threads_for(cost * tiles.len() * lines * TILE * columns.len());
    let time = |slabs: usize| {
        (columns.len() * slabs).div_ceil(threads) as f64 * (planes.len() as f64 / slabs as f64 + OVERLAP)
    };
    let slabs = (1..=threads).min_by(|&a, &b| time(a).total_cmp(&time(b))).unwrap_or(1);
    let cut = |number: usize| {
        let goal = tiles.start + tiles.len() * number / slabs;
        let is_past = |plane: &usize| lattice.start(*plane as isize) + lattice.start(*plane as isize + 1) > 2 * goal;
        planes.clone().find(is_past).unwrap_or(planes.end)
    };
    let cuts: Vec<usize> = (0..slabs).map(cut).chain([planes.end]).collect();
    let mut tasks: Vec<Vec<Slab<T>>> = (0..threads.min(slabs * columns.len())).map(|_| Vec::new()).collect();
    let (count, mut dealt) = (tasks.len(), 0);
    for (column, values) in field
        .chunks_exact_mut(len)
        .enumerate()
        .filter(|column| columns.contains(&column.0))
    {
        let mut rest = &mut values[tiles.start * lines * TILE..];
        for planes in cuts.windows(2).map(|pair| pair[0]..pair[1]) {
            let (tiles, values) = (lattice.tiles_in(planes.clone()), std::mem::take(&mut rest));
            let (values, later) = values.split_at_mut(tiles.len() * lines * TILE);
            rest = later;
            if !planes.is_empty() {
                tasks[dealt % count].push(Slab {
                    column,
                    planes,
                    values,
                    first_word: tiles.start * lines * TILE,
                });
                dealt += 1;
            }
        }
    }
    distribute(tasks.into_iter(), |slabs| slabs.into_iter().for_each(&work));
}

/// Lends this thread's scratch space, which holds whatever its last user left.
pub fn with_scratch<T: Pod, R>(words: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
    thread_local! {
        static SCRATCH: RefCell<Pages<u8>> = RefCell::default();
    }
    SCRATCH.with_borrow_mut(|scratch| {
        let bytes = words * size_of::<T>();
        if scratch.len() < bytes {
            *scratch = Pages::zeros(bytes + bytes / 4);
        }
        work(bytemuck::cast_slice_mut(&mut scratch[..bytes]))
    })
}
