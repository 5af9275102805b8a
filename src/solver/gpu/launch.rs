//! Cuts a kernel's work into slabs of planes, each of which fits the device's bindings.
//!
//! A slab binds the window of each field that it touches. Windows overlap, so no values
//! are copied between slabs.

use super::device::{Device, Dispatch, Span, aligned};
use super::field::DeviceField;
use super::layout::{COARSEST_ROWS, GROUP, Job};
use super::tiles::Tiles;
use crate::solver::multigrid::lattice::{Lattice, TILE};
use crate::solver::multigrid::stencil;
use std::ops::Range;
use wgpu::Buffer;

/// What a kernel touches of a buffer when it works on some planes.
pub enum Window<'a> {
    Whole(&'a Buffer),
    /// Those planes and their neighbours.
    Near(&'a DeviceField),
    /// Those planes alone, of the piece that is being written.
    Written(&'a DeviceField),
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
    /// An invocation for each four nodes of a row and each column, or each pair of columns.
    Quads,
    QuadPairs,
    /// An invocation for each node and block of its stencil.
    StencilSlots,
    /// The product's marching blocks, for each column.
    Blocks,
    /// A workgroup for each plane, each of so many extensions and each column.
    Planes(usize),
    /// An invocation for each loaded unknown and column.
    Loads,
    /// A workgroup for each few rows of the coarsest matrix and each pair of columns. Never cut into slabs.
    Rows,
    /// An invocation for each four columns of that matrix. Never cut into slabs.
    Inversion,
    /// A workgroup for each column, which goes through this many partial sums. Never cut into slabs.
    EachColumn(usize),
    /// The same for each pair of columns and this many steps.
    EachPair(usize),
}

impl Cover {
    /// If not, the work has nothing to do with planes.
    pub fn is_by_planes(self) -> bool {
        !matches!(
            self,
            Self::Rows | Self::Inversion | Self::EachColumn(_) | Self::EachPair(_)
        )
    }
}

/// The planes that a launch writes, and the items that earlier launches of the same work have had.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Extent {
    pub planes: Range<usize>,
    pub items_before: usize,
}

pub struct Launch<'a> {
    pub kernel: &'static str,
    pub job: Job,
    pub lattice: &'a Lattice,
    pub cover: Cover,
    pub extent: Extent,
    pub windows: Vec<Window<'a>>,
    pub tiles: &'a Tiles,
    /// For each plane, how many loaded unknowns lie before it.
    pub loads_before: &'a [usize],
    /// The rows of the coarsest matrix.
    pub rows: usize,
}

impl Launch<'_> {
    /// None if some field has no piece that holds its window.
    fn spans(&self, planes: &Range<usize>, piece: usize) -> Option<Vec<Span<'_>>> {
        let (first, end) = (planes.start as isize, planes.end as isize);
        let spans = self.windows.iter().map(|window| match *window {
            Window::Whole(buffer) => Some(Span::whole(buffer)),
            Window::Near(field) => field.span(first - 1..end + 1, 0),
            Window::Written(field) => field.span(first..end, piece),
            Window::Finer(field, factor) => field.span(first * factor as isize - 2..end * factor as isize, 0),
            Window::Coarser(field, factor) => field.span(first / factor as isize..end / factor as isize + 1, 0),
            Window::Listed(buffer, each) => {
                let words = each * self.loads_before[planes.start]..each * self.loads_before[planes.end];
                Some(Span {
                    buffer,
                    words,
                    offset: 0,
                })
            }
        });
        spans.collect()
    }

    fn fits(&self, planes: &Range<usize>, piece: usize, device: &Device) -> bool {
        let Some(spans) = self.spans(planes, piece) else {
            return false;
        };
        let sizes = spans
            .iter()
            .map(|span| aligned(&span.words))
            .map(|bytes| bytes.end - bytes.start);
        let short = planes.len() == 1 || sizes.clone().sum::<u64>() <= device.limits.submission;
        !self.cover.is_by_planes()
            || short
                && sizes.max() <= Some(device.limits.binding)
                && self.groups(planes) as u64 <= device.limits.groups.pow(2)
    }

    /// What the workgroups are counted from: the loaded unknowns or the tiles in some planes, for instance.
    fn items(&self, planes: &Range<usize>) -> Range<usize> {
        match self.cover {
            Cover::Nodes | Cover::Columns | Cover::Quads | Cover::QuadPairs | Cover::StencilSlots => {
                self.lattice.tiles_in(planes.clone())
            }
            Cover::Rows | Cover::Inversion => 0..self.rows,
            Cover::EachColumn(count) | Cover::EachPair(count) => 0..count,
            Cover::Blocks => self.tiles.blocks_in(planes),
            Cover::Planes(_) => planes.clone(),
            Cover::Loads => self.loads_before[planes.start]..self.loads_before[planes.end],
        }
    }

    fn groups(&self, planes: &Range<usize>) -> usize {
        let (items, columns) = (self.items(planes).len(), self.job.columns as usize);
        let [of_nodes, of_quads] = [1, 4].map(|span| items.div_ceil(span * GROUP / TILE));
        let pairs = columns.div_ceil(2);
        match self.cover {
            Cover::Nodes => of_nodes,
            Cover::Columns => of_nodes * columns,
            Cover::Quads => of_quads * columns,
            Cover::QuadPairs => of_quads * pairs,
            Cover::StencilSlots => of_nodes * (stencil::row_sum(self.lattice.frame.dim) + 1),
            Cover::Blocks => items * columns,
            Cover::Planes(extensions) => items * extensions * columns,
            Cover::Rows => items.div_ceil(COARSEST_ROWS) * pairs,
            Cover::EachColumn(_) => columns,
            Cover::EachPair(_) => pairs,
            Cover::Inversion => items.div_ceil(4 * GROUP),
            Cover::Loads => (items * columns).div_ceil(GROUP),
        }
    }

    /// The planes to cover: all once, or those of each piece of the field that is written.
    fn stretches(&self) -> Vec<Range<usize>> {
        let planes = match self.cover.is_by_planes() {
            true => self.extent.planes.clone(),
            false => 0..self.lattice.frame.planes(),
        };
        let inside = |plane: isize| (plane.max(0) as usize).clamp(planes.start, planes.end);
        let of_pieces = self.windows.iter().find_map(|window| match window {
            Window::Written(field) => Some(
                field
                    .pieces
                    .iter()
                    .map(|piece| inside(piece.planes.start)..inside(piece.planes.end))
                    .collect(),
            ),
            _ => None,
        });
        of_pieces.unwrap_or_else(|| vec![planes])
    }

    /// The dispatches, and the number of items with all of theirs.
    pub fn prepare(&self, device: &mut Device) -> (Vec<Dispatch>, usize) {
        let (mut dispatches, mut done) = (Vec::new(), self.extent.items_before);
        for (piece, mut left) in self.stretches().into_iter().enumerate() {
            while !left.is_empty() && device.check().is_ok() {
                let ends: Vec<usize> = (left.start + 1..=left.end).collect();
                let planes =
                    left.start..left.start + ends.partition_point(|&end| self.fits(&(left.start..end), piece, device));
                let Some(spans) = self.spans(&planes, piece).filter(|_| !planes.is_empty()) else {
                    device.fail("cannot bind even a few planes of this grid at once");
                    break;
                };
                let covered = self.items(&planes);
                let [first_plane, count, first_item, items, items_before, groups] = [
                    planes.start,
                    planes.len(),
                    covered.start,
                    covered.len(),
                    done,
                    self.groups(&planes),
                ]
                .map(|n| n as u32);
                if groups > 0 {
                    let job = Job {
                        first_plane,
                        planes: count,
                        first_item,
                        items,
                        items_before,
                        groups,
                        ..self.job
                    };
                    dispatches.push(device.dispatch(self.kernel, job, &spans));
                }
                left.start = planes.end;
                done += covered.len();
            }
        }
        (dispatches, done)
    }
}
