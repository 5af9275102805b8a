//! The finest level's Ku, element by element. Twin of `product.wgsl`.
//!
//! The product runs along lines and marches along x. Modal forces become nodal ones an axis at a time, and are summed with
//! the neighbouring cell's right after each: along z within registers, along x and y through small buffers. That
//! shares most of the additions among the cells around a node.

use super::element::{Layer, forces, unroll};
use crate::fem::element::Modal;
use crate::parallel::simd::{Pack, Real, vectorised};
use crate::solver::multigrid::lattice::{ALIGN, Field};
use pulp::Simd;
use std::cell::RefCell;
use std::ops::Range;

/// Takes Ax, one column of one plane at a time.
pub trait Sink<T: Real> {
    type Lines<'a>: Lines<T>
    where
        Self: 'a;
    fn lines<const D: usize>(&mut self, at: Cursor) -> Self::Lines<'_>;
}

pub trait Lines<T: Real> {
    /// `forces` belong to the nodes from `place` on. `sums` are the sink's to add to.
    fn put<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        place: usize,
        forces: [Pack<S, T>; D],
        sums: &mut [Pack<S, T>; 2],
    );
    /// Takes the sums over part of the plane.
    fn add_sums<S: Simd>(self, sums: [Pack<S, T>; 2]);
}

#[derive(Clone, Copy)]
pub struct Cursor {
    pub plane: usize,
    pub column: usize,
}

pub struct Product<'a, T> {
    pub modal: &'a Modal<T>,
    pub moduli: &'a Field<T>,
    pub u: &'a Field<T>,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

thread_local! {
    static SCRATCH: RefCell<Vec<CacheLine>> = const { RefCell::new(Vec::new()) };
}

impl<T: Real> Product<'_, T> {
    pub fn apply(&self, planes: Range<usize>, column: usize, sink: &mut impl Sink<T>) {
        let lattice = &self.u.lattice;
        // Wide planes are cut into bands whose scratch space stays in the second-level cache.
        let used = lattice.used();
        let bands = used.div_ceil(4096.max(16 * lattice.halo));
        let width = used.div_ceil(bands).next_multiple_of(ALIGN);
        SCRATCH.with_borrow_mut(|scratch| {
            let len = 9 * ((width + 2 * lattice.halo) | ALIGN) * size_of::<T>() / size_of::<CacheLine>();
            scratch.resize(len.max(scratch.len()), bytemuck::Zeroable::zeroed());
            let scratch = bytemuck::cast_slice_mut(scratch);
            for first in (0..used).step_by(width) {
                let planes = planes.clone();
                let band = first..used.min(first + width);
                match lattice.dim {
                    2 => vectorised!(|simd| self.band::<_, 2>(simd, planes, band, column, scratch, sink)),
                    _ => vectorised!(|simd| self.band::<_, 3>(simd, planes, band, column, scratch, sink)),
                }
            }
        });
    }

    #[inline(always)]
    fn band<S: Simd, const D: usize>(
        &self,
        simd: S,
        planes: Range<usize>,
        band: Range<usize>,
        column: usize,
        scratch: &mut [T],
        sink: &mut impl Sink<T>,
    ) {
        let lattice = &self.u.lattice;
        let halo = lattice.halo;
        let lanes = Pack::<S, T>::LANES;
        let zero = Pack::zero(simd);
        // The band's first nodes also belong to cells before it.
        let lead = if band.start == 0 { 0 } else { halo };
        let cells = lead + band.len();
        let stride = (halo + lead + band.len()) | ALIGN;
        // Forces on the upper side of the last layer along x, and of this layer's cells along y.
        let (upper_x, upper_y) = scratch.split_at_mut(2 * D * stride);
        upper_x.fill(T::default());
        upper_y
            .chunks_exact_mut(stride)
            .take(D)
            .for_each(|line| line[..halo].fill(T::default()));
        for plane in planes.start.saturating_sub(1)..planes.end {
            let u = Layer::new(self.u, plane as isize, column, (band.start - lead) as isize, cells);
            let moduli = &self.moduli.line(plane, 0)[band.start - lead..band.end];
            // The layer before the first plane only fills the buffers.
            let mut lines = sink.lines::<D>(Cursor {
                plane: plane.max(planes.start),
                column,
            });
            let wanted = if plane < planes.start { cells } else { lead };
            // The same along the fastest axis, for the register of cells before.
            let (mut in_lanes, mut sums) = ([[zero; 4]; D], [zero; 2]);
            for (chunk, upper_x) in upper_x.chunks_exact_mut(2 * D * lanes).take(cells / lanes).enumerate() {
                let cell = chunk * lanes;
                let g = forces(simd, self.modal, &u.modes::<S, D>(simd, cell));
                let modulus = Pack::load(simd, moduli, cell);
                let mut nodal = [zero; D];
                unroll!(a in [0, 1, 2] below D => {
                    let mut h = [zero; 4];
                    unroll!(m in [0, 1, 2, 3] below 4 => {
                        if D == 2 {
                            h[m] = modulus * g[a][m];
                        } else {
                            let upper = modulus * if m == 0 { g[a][4] } else { g[a][m] + g[a][m + 4] };
                            let from_before = upper.after(std::mem::replace(&mut in_lanes[a][m], upper));
                            h[m] = if m == 0 { from_before - upper } else { modulus.mul_add(g[a][m] - g[a][m + 4], from_before) };
                        }
                    });
                    let mut along_y = [zero; 2];
                    unroll!(m in [0, 1] below 2 => {
                        along_y[m] = Pack::load(simd, upper_x, (2 * a + m) * lanes) + (h[2 * m] - h[2 * m + 1]);
                        (h[2 * m] + h[2 * m + 1]).store(upper_x, (2 * a + m) * lanes);
                    });
                    let upper = along_y[0] + along_y[1];
                    nodal[a] = along_y[0] - along_y[1];
                    if D == 2 {
                        nodal[a] = nodal[a] + upper.after(std::mem::replace(&mut in_lanes[a][0], upper));
                    } else {
                        upper.store(upper_y, a * stride + halo + cell);
                    }
                });
                unroll!(a in [0, 1, 2] below if D == 3 { 3 } else { 0 } => {
                    nodal[a] = nodal[a] + Pack::load(simd, upper_y, a * stride + halo + cell - lattice.row);
                });
                if cell >= wanted {
                    lines.put(simd, band.start + cell - lead, nodal, &mut sums);
                }
            }
            lines.add_sums(sums);
        }
    }
}
