//! How a multigrid level lies in memory, on the host and on the device alike.
//!
//! A field holds `lines` arrays for each x-plane. Value `(i, j, k)` of line `l` is at
//!
//! ```text
//! halo + ((i + 1) * lines + l) * pitch + j * row + k
//! ```
//!
//! A vector's line is `column * dim + axis`; a stencil's is `(slot * dim + a) * dim + b`; a cell is stored at its
//! lowest node. Zeros surround the data: a plane at each end, a ghost node after each row and a halo after each line.
//! So a kernel runs along a whole line at once and reads any neighbour without a test.

use crate::parallel::pool::distribute;
use crate::parallel::simd::Real;
use bytemuck::Pod;
use memmap2::MmapMut;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Lines are padded to the widest SIMD register, which is also a cache line.
pub const ALIGN: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lattice {
    pub dim: usize,
    pub nodes: [usize; 3],
    /// The distance between neighbours along y.
    pub row: usize,
    /// The part of a line that holds nodes.
    pub span: usize,
    pub halo: usize,
    pub pitch: usize,
}

impl Lattice {
    pub fn new(dim: usize, nodes: [usize; 3]) -> Self {
        // An even node count gets one more place: the last coarse node lies there.
        let row = if dim == 3 { (nodes[2] | 1) + 1 } else { 1 };
        let span = ((nodes[1] | 1) * row).next_multiple_of(ALIGN);
        let halo = (row + 1).next_multiple_of(ALIGN);
        // An odd number of cache lines spreads a stencil's many lines over all cache sets.
        Self {
            dim,
            nodes,
            row,
            span,
            halo,
            pitch: (span + halo) | ALIGN,
        }
    }

    pub fn planes(&self) -> usize {
        self.nodes[0]
    }

    /// The span without its padding row.
    pub fn used(&self) -> usize {
        (self.nodes[1] * self.row).next_multiple_of(ALIGN)
    }

    pub fn node_count(&self) -> usize {
        self.nodes.iter().product()
    }

    pub fn dofs(&self) -> usize {
        self.node_count() * self.dim
    }

    /// Where a line starts. Planes -1 and `planes()` exist and are zero.
    #[inline(always)]
    pub fn start(&self, lines: usize, plane: isize, line: usize) -> usize {
        self.halo + ((plane + 1) as usize * lines + line) * self.pitch
    }

    /// The number of values in a field.
    pub fn len(&self, lines: usize) -> usize {
        self.start(lines, self.planes() as isize + 1, 0) + self.halo
    }

    /// A node's place within its line.
    #[inline(always)]
    pub fn place(&self, node: [usize; 3]) -> usize {
        node[1] * self.row + node[2]
    }

    /// The distance within a line to the neighbour at `offset`.
    #[inline(always)]
    pub fn shift(&self, offset: [isize; 3]) -> isize {
        offset[1] * self.row as isize + offset[2]
    }

    /// The `[0, j, k]` of each node in a plane.
    pub fn plane_nodes(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        crate::geometry::grid::indices([1, self.nodes[1], self.nodes[2]])
    }

    /// The neighbour of a node, if it is on the lattice.
    pub fn neighbour(&self, node: [usize; 3], offset: [isize; 3]) -> Option<[usize; 3]> {
        let moved: [usize; 3] = std::array::from_fn(|a| node[a].wrapping_add_signed(offset[a]));
        (0..3).all(|a| moved[a] < self.nodes[a]).then_some(moved)
    }

    /// Finds each of some unknowns.
    pub fn sites(&self, dofs: &[usize]) -> Vec<Site> {
        dofs.iter().map(|&dof| self.locate(dof)).collect()
    }

    /// Finds unknown `node * dim + axis`.
    pub fn locate(&self, dof: usize) -> Site {
        let node = crate::geometry::grid::unflatten(self.nodes, dof / self.dim);
        Site {
            plane: node[0] as u32,
            within: (dof % self.dim * self.pitch + self.place(node)) as u32,
        }
    }
}

/// Where an unknown lies: its plane, and its distance from the start of its column in that plane.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Site {
    pub plane: u32,
    pub within: u32,
}

/// Values on a lattice, in pages of their own: those are aligned, start as zeros, and can be huge.
#[derive(Default)]
pub struct Field<T = f32> {
    pub lattice: Lattice,
    pub lines: usize,
    pages: Option<MmapMut>,
    /// Fields of one size would otherwise all meet in the same cache sets.
    first: usize,
    values: PhantomData<T>,
}

impl<T: Pod + Default + Send + Sync> Field<T> {
    pub fn zeros(lattice: Lattice, lines: usize) -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let first = MADE.fetch_add(1, Ordering::Relaxed) % 64 * 11 * 64;
        let bytes = first + lattice.len(lines) * size_of::<T>();
        let pages =
            MmapMut::map_anon(bytes).unwrap_or_else(|_| std::alloc::handle_alloc_error(std::alloc::Layout::new::<T>()));
        // A stencil product reads hundreds of pages at once. Only a hint: small pages work too.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Self {
            lattice,
            lines,
            pages: Some(pages),
            first,
            values: PhantomData,
        }
    }

    #[inline(always)]
    pub fn data(&self) -> &[T] {
        self.pages
            .as_ref()
            .map_or(&[], |pages| bytemuck::cast_slice(&pages[self.first..]))
    }

    #[inline(always)]
    pub fn data_mut(&mut self) -> &mut [T] {
        self.pages
            .as_mut()
            .map_or(&mut [], |pages| bytemuck::cast_slice_mut(&mut pages[self.first..]))
    }

    /// All values from the start of a plane on.
    pub fn starting_at(&self, plane: usize) -> &[T] {
        &self.data()[self.lattice.start(self.lines, plane as isize, 0)..]
    }

    /// A line as seen from `shift` places further on.
    #[inline(always)]
    pub fn shifted(&self, plane: isize, line: usize, shift: isize) -> &[T] {
        let start = self.lattice.start(self.lines, plane, line).wrapping_add_signed(shift);
        &self.data()[start..][..self.lattice.span]
    }

    #[inline(always)]
    pub fn line(&self, plane: usize, line: usize) -> &[T] {
        self.shifted(plane as isize, line, 0)
    }

    pub fn plane_len(&self) -> usize {
        self.lines * self.lattice.pitch
    }

    /// All planes but the two empty ones at the ends.
    pub fn planes_mut(&mut self) -> &mut [T] {
        let start = self.lattice.start(self.lines, 0, 0);
        let len = self.plane_len() * self.lattice.planes();
        &mut self.data_mut()[start..][..len]
    }

    /// The planes in one run for each thread, or in fewer where a thread would cost more than it saves. `cost` is the
    /// work on one value, in copies.
    pub fn slabs(&mut self, cost: usize) -> impl Iterator<Item = (Range<usize>, &mut [T])> {
        let len = self.plane_len();
        let planes = self.planes_per_slab(cost);
        let slabs = self.planes_mut().chunks_mut(len * planes).enumerate();
        slabs.map(move |(slab, values)| (slab * planes..slab * planes + values.len() / len, values))
    }

    fn planes_per_slab(&self, cost: usize) -> usize {
        const WORTH_A_THREAD: usize = 1 << 15;
        let planes = self.lattice.planes();
        planes.div_ceil((planes * self.plane_len() * cost / WORTH_A_THREAD).clamp(1, rayon::current_num_threads()))
    }

    /// Calls `work` with each plane's number and values, a slab to a thread.
    pub fn each_plane(&mut self, cost: usize, work: impl Fn(usize, &mut [T]) + Sync) {
        self.each_plane_with(cost, || (), |(), plane, values| work(plane, values));
    }

    /// The same, with `scratch` space for each slab.
    pub fn each_plane_with<S>(
        &mut self,
        cost: usize,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize, &mut [T]) + Sync,
    ) {
        let len = self.plane_len();
        distribute(self.slabs(cost), |(planes, values)| {
            let mut scratch = scratch();
            planes
                .zip(values.chunks_mut(len))
                .for_each(|(plane, values)| work(&mut scratch, plane, values));
        });
    }

    #[inline(always)]
    fn index(&self, site: Site, column: usize) -> usize {
        self.lattice
            .start(self.lines, site.plane as isize, column * self.lattice.dim)
            + site.within as usize
    }

    pub fn at(&self, site: Site, column: usize) -> T {
        self.data()[self.index(site, column)]
    }

    pub fn at_mut(&mut self, site: Site, column: usize) -> &mut T {
        let index = self.index(site, column);
        &mut self.data_mut()[index]
    }
}

impl<T: Real> Field<T> {
    /// Sets a one-line field to `factor` times a value for each cell.
    pub fn set_cells<U: Real>(&mut self, cells: [usize; 3], values: &[U], factor: f64) {
        let (run, stride) = cell_runs(&self.lattice, cells);
        self.each_plane(1, |i, plane| {
            let values = values.chunks(cells[1] * cells[2]).nth(i).unwrap_or_default();
            for (to, from) in plane.chunks_mut(stride).zip(values.chunks(run)) {
                to.iter_mut()
                    .zip(from)
                    .for_each(|(to, &from)| *to = T::from_f64(factor * from.into()));
            }
        });
    }

    /// The reverse of [`Self::set_cells`].
    pub fn get_cells(&self, cells: [usize; 3], values: &mut [f64], factor: f64) {
        let (run, stride) = cell_runs(&self.lattice, cells);
        let (layer, planes) = (cells[1] * cells[2], self.planes_per_slab(1));
        distribute(values.chunks_mut(layer * planes).enumerate(), |(slab, values)| {
            for (i, values) in (slab * planes..).zip(values.chunks_mut(layer)) {
                for (to, from) in values.chunks_mut(run).zip(self.line(i, 0).chunks(stride)) {
                    to.iter_mut()
                        .zip(from)
                        .for_each(|(to, &from)| *to = factor * from.into());
                }
            }
        });
    }
}

/// Gives each of [`Field::slabs`] its part of a list that has `each` items for a plane.
pub fn with_parts<V, U>(
    slabs: impl Iterator<Item = (Range<usize>, V)>,
    mut list: &mut [U],
    each: usize,
) -> impl Iterator<Item = (Range<usize>, V, &mut [U])> {
    slabs.map(move |(planes, values)| {
        let part;
        (part, list) = std::mem::take(&mut list).split_at_mut(each * planes.len());
        (planes, values, part)
    })
}

/// The length of an unbroken run of cells, and the distance between runs.
fn cell_runs(lattice: &Lattice, cells: [usize; 3]) -> (usize, usize) {
    if lattice.dim == 3 {
        (cells[2], lattice.row)
    } else {
        (cells[1], lattice.span)
    }
}
