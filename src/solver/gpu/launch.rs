//! Cuts a kernel's work into slabs of planes, each of which fits the device's bindings.
//!
//! A field stays one buffer, and a slab binds the window of it that the slab touches. Windows overlap, so no values
//! are copied between slabs.

use super::device::{Device, Dispatch, aligned};
use super::layout::{self, COARSEST_ROWS, GROUP, Job, SEGMENT};
use crate::solver::multigrid::lattice::Lattice;
use crate::solver::multigrid::stencil;
use std::ops::Range;
use wgpu::Buffer;

/// A field on the device, laid out as on the host.
#[derive(Clone)]
pub struct DeviceField {
    pub buffer: Buffer,
    pub lattice: Lattice,
    pub lines: usize,
}

impl DeviceField {
    pub fn new(device: &mut Device, lattice: Lattice, lines: usize) -> Self {
        Self {
            buffer: device.buffer(lattice.len(lines)),
            lattice,
            lines,
        }
    }

    /// The words of the planes from `first` to before `end`, with the halos around them.
    fn words(&self, first: isize, end: isize) -> Range<usize> {
        let Self { lattice, lines, .. } = self;
        let end = end.min(lattice.planes() as isize + 1);
        lattice.start(*lines, first.max(-1), 0) - lattice.halo..lattice.start(*lines, end, 0) + lattice.halo
    }

    /// Where one column lies in each plane.
    pub fn column(&self, column: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let Self { lattice, lines, .. } = *self;
        let starts = (0..lattice.planes()).map(move |plane| lattice.start(lines, plane as isize, column * lattice.dim));
        starts.map(move |start| start..start + lattice.dim * lattice.pitch)
    }
}

/// What a kernel touches of a buffer when it works on some planes.
pub enum Window<'a> {
    Whole(&'a Buffer),
    /// Those planes and their neighbours.
    Near(&'a DeviceField),
    /// The planes under them, of a level finer by this factor.
    Finer(&'a DeviceField, usize),
    /// The planes over them, of a level coarser by this factor.
    Coarser(&'a DeviceField, usize),
    /// This many words for each loaded unknown in those planes.
    Listed(&'a Buffer, usize),
}

/// How workgroups cover a kernel's work.
#[derive(Clone, Copy)]
pub enum Cover {
    /// An invocation for each node.
    Nodes,
    /// An invocation for each node and column.
    Columns,
    /// An invocation for each node and pair of columns.
    ColumnPairs,
    /// An invocation for each node and block of its stencil.
    StencilSlots,
    /// The product's marching tiles, for each column.
    Tiles,
    /// An invocation for each loaded unknown and column.
    Loads,
    /// A workgroup for each few rows of the coarsest matrix and each column. Never cut into slabs.
    Rows,
    /// A workgroup for each column, which adds this many partial sums. Never cut into slabs.
    Sums(usize),
}

pub struct Launch<'a> {
    pub kernel: &'static str,
    pub job: Job,
    pub lattice: Lattice,
    pub cover: Cover,
    pub windows: Vec<Window<'a>>,
    /// For each plane, how many loaded unknowns lie before it.
    pub loads_before: &'a [usize],
}

impl Launch<'_> {
    fn windows(&self, planes: &Range<usize>) -> Vec<(&Buffer, Range<usize>)> {
        let first = planes.start as isize;
        let end = planes.end as isize;
        (self.windows.iter())
            .map(|window| match *window {
                Window::Whole(buffer) => whole(buffer),
                Window::Near(field) => (&field.buffer, field.words(first - 1, end + 1)),
                Window::Finer(field, factor) => (
                    &field.buffer,
                    field.words(first * factor as isize - 2, end * factor as isize),
                ),
                Window::Coarser(field, factor) => (
                    &field.buffer,
                    field.words(first / factor as isize, end / factor as isize + 1),
                ),
                Window::Listed(buffer, each) => (
                    buffer,
                    each * self.loads_before[planes.start]..each * self.loads_before[planes.end],
                ),
            })
            .collect()
    }

    fn fits(&self, planes: &Range<usize>, device: &Device) -> bool {
        if matches!(self.cover, Cover::Rows | Cover::Sums(_)) {
            return true;
        }
        let sizes: Vec<u64> = self
            .windows(planes)
            .iter()
            .map(|(_, words)| aligned(words))
            .map(|bytes| bytes.end - bytes.start)
            .collect();
        let short = planes.len() == 1 || sizes.iter().sum::<u64>() <= device.limits.submission;
        short
            && sizes.iter().all(|&size| size <= device.limits.binding)
            && self.groups(planes) as u64 <= device.limits.groups.pow(2)
    }

    /// What the workgroups are counted from: the loaded unknowns or the tiles in some planes, for instance.
    fn items(&self, planes: &Range<usize>) -> usize {
        match self.cover {
            Cover::Nodes | Cover::Columns | Cover::ColumnPairs | Cover::StencilSlots => {
                planes.len() * self.lattice.span.div_ceil(GROUP)
            }
            Cover::Rows => self.lattice.dofs(),
            Cover::Sums(count) => count,
            Cover::Tiles => planes.len().div_ceil(SEGMENT) * layout::tiles(&self.lattice),
            Cover::Loads => self.loads_before[planes.end] - self.loads_before[planes.start],
        }
    }

    fn groups(&self, planes: &Range<usize>) -> usize {
        let items = self.items(planes);
        let columns = self.job.columns as usize;
        match self.cover {
            Cover::Nodes => items,
            Cover::Columns | Cover::Tiles => items * columns,
            Cover::ColumnPairs => items * columns.div_ceil(2),
            Cover::StencilSlots => items * (stencil::row_sum(self.lattice.dim) + 1),
            Cover::Rows => items.div_ceil(COARSEST_ROWS) * columns,
            Cover::Sums(_) => columns,
            Cover::Loads => (items * columns).div_ceil(GROUP),
        }
    }

    /// The dispatches, and the number of items in all of them.
    pub fn prepare(&self, device: &mut Device) -> (Vec<Dispatch>, usize) {
        let (mut dispatches, mut first, mut done) = (Vec::new(), 0, 0);
        while first < self.lattice.planes() && device.check().is_ok() {
            let ends: Vec<usize> = (first + 1..=self.lattice.planes()).collect();
            let planes = first..first + ends.partition_point(|&end| self.fits(&(first..end), device));
            if planes.is_empty() {
                device.fail("cannot bind even a few planes of this grid at once");
            }
            let [first_plane, count, first_item, items, groups] =
                [first, planes.len(), done, self.items(&planes), self.groups(&planes)].map(|n| n as u32);
            if groups > 0 {
                let job = Job {
                    first_plane,
                    planes: count,
                    first_item,
                    items,
                    groups,
                    ..self.job
                };
                dispatches.push(device.dispatch(self.kernel, job, &self.windows(&planes)));
            }
            first = planes.end;
            done += items as usize;
        }
        (dispatches, done)
    }
}

fn whole(buffer: &Buffer) -> (&Buffer, Range<usize>) {
    (buffer, 0..buffer.size() as usize / 4)
}
