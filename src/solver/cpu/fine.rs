//! The three passes of a CG iteration over the finest level. Each takes a plane from its input to its result while that
//! plane is in the cache. The twins are `product.wgsl`, with `restrict.wgsl` and `prolong.wgsl`.

use super::element::Layer;
use super::product::March;
use super::register::unroll;
use super::slabs::{Slab, with_scratch};
use super::transfer::Transfer;
use crate::fem::element::Modal;
use crate::parallel::simd::{Pack, prefetch, vectorised};
use crate::solver::multigrid::attachments::Attachments;
use crate::solver::multigrid::lattice::{Lattice, TILE};
use pulp::Simd;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// The finest level, with one column's b.
#[derive(Clone, Copy)]
pub struct Fine<'a> {
    pub lattice: &'a Lattice,
    pub attachments: &'a Attachments,
    pub modal: &'a Modal<f32>,
    pub moduli: &'a [f32],
    pub weights: &'a [f32],
    pub b: &'a [f32],
    /// Two sums for each plane. Keeping planes apart makes the total independent of the thread count.
    pub sums: &'a [AtomicU64],
}

/// Runs `$kernel` for the lattice's dimension, with scratch space for a march and so many more planes.
macro_rules! marching {
    ($fine:ident.$kernel:ident($($argument:expr),*), $planes:literal) => {{
        let (lattice, march) = ($fine.lattice, March::<f32>::words($fine.lattice));
        let plane = lattice.widest_plane() * lattice.frame.dim * TILE;
        with_scratch(march + $planes * plane, |scratch| {
            let (march, planes) = scratch.split_at_mut(march);
            let march = March::new(lattice, $fine.modal, $fine.moduli, march);
            let mut planes = planes.chunks_exact_mut(plane);
            let planes: [&mut [f32]; $planes] = std::array::from_fn(|_| planes.next().unwrap_or_default());
            match lattice.frame.dim {
                2 => vectorised!(|simd| $fine.$kernel::<_, 2>(simd, march, planes, $($argument),*)),
                _ => vectorised!(|simd| $fine.$kernel::<_, 3>(simd, march, planes, $($argument),*)),
            }
        })
    }};
}

/// With the layer before them, which only fills the march's buffers.
#[inline(always)]
fn layers(planes: &Range<usize>) -> Range<usize> {
    planes.start.saturating_sub(1)..planes.end
}

/// Asks for a tile a little further on.
#[inline(always)]
fn fetch_ahead<const D: usize>(values: &[f32], at: usize) {
    unroll!(a in [0, 1, 2] below D => { prefetch(values, at + (8 * D + a) * TILE); });
}

impl Fine<'_> {
    /// As [`Kernels::product`](crate::solver::multigrid::kernels::Kernels::product).
    pub fn product(&self, x: &[f32], to: Slab) {
        marching!(self.product_with(x, to), 0);
    }

    /// `to` is a slab of the next level's b.
    pub fn descend(&self, omega: f32, transfer: Transfer, to: Slab) {
        marching!(self.descend_with(omega, transfer, to), 3);
    }

    pub fn ascend(&self, omega: f32, transfer: Transfer, correction: &[f32], to: Slab) {
        marching!(self.ascend_with(omega, (transfer, correction), to), 2);
    }

    #[inline(always)]
    fn note_sums<S: Simd>(&self, plane: usize, sums: [Pack<S, f32>; 2], of_springs: f32) {
        self.sums[plane].store(
            bytemuck::cast([sums[0].sum() + of_springs, sums[1].sum()]),
            Ordering::Relaxed,
        );
    }

    /// Asks for the same part of a later plane.
    #[inline(always)]
    fn fetch<const D: usize>(&self, column: &[f32], plane: usize, at: usize) {
        let first = self.lattice.start(plane as isize) * D * TILE;
        unroll!(a in [0, 1, 2] below D => { prefetch(column, first + at + a * TILE); });
    }

    #[inline(always)]
    fn product_with<S: Simd, const D: usize>(
        &self,
        simd: S,
        mut march: March<f32>,
        _: [&mut [f32]; 0],
        x: &[f32],
        mut to: Slab,
    ) {
        for plane in layers(&to.planes) {
            let (layer, b) = (
                Layer::of(self.lattice, x, plane),
                self.lattice.plane_of(self.b, D, plane),
            );
            let result = if to.planes.contains(&plane) {
                to.plane(self.lattice, D, plane)
            } else {
                &mut []
            };
            let mut sums = [Pack::zero(simd); 2];
            march.layer::<S, D>(simd, layer, #[inline(always)] |at, force| {
                self.fetch::<D>(x, plane + 2, at);
                fetch_ahead::<D>(b, at);
                fetch_ahead::<D>(result, at);
                unroll!(a in [0, 1, 2] below if result.is_empty() { 0 } else { D } => {
                    let own = Pack::load(simd, layer.sides[0], at + a * TILE);
                    force[a].store(result, at + a * TILE);
                    sums = [own.mul_add(force[a], sums[0]), own.mul_add(Pack::load(simd, b, at + a * TILE), sums[1])];
                });
            });
            if !result.is_empty() {
                let mut energy = 0.0;
                for (at, stiffness) in self.attachments.springs_in(self.lattice, plane) {
                    let force = stiffness * layer.sides[0][at];
                    result[at] += force;
                    energy += force * layer.sides[0][at];
                }
                self.note_sums(plane, sums, energy);
            }
        }
    }

    /// Writes one plane of ωWb, with the tiles of zeros around it.
    #[inline(always)]
    fn smooth_from_zero<const D: usize>(&self, omega: f32, plane: usize, to: &mut [f32]) {
        let (b, weights) = (
            self.lattice.plane_of(self.b, D, plane),
            self.lattice.plane_of(self.weights, D, plane),
        );
        for ((to, b), w) in to.iter_mut().zip(b).zip(weights) {
            *to = omega * w * b;
        }
    }

    #[inline(always)]
    fn descend_with<S: Simd, const D: usize>(
        &self,
        simd: S,
        mut march: March<f32>,
        [mut low, mut high, residual]: [&mut [f32]; 3],
        omega: f32,
        transfer: Transfer,
        mut to: Slab,
    ) {
        let (lattice, planes) = (self.lattice, transfer.planes_under(&to.planes));
        to.values.fill(0.0);
        residual[..D * TILE].fill(0.0);
        self.smooth_from_zero::<D>(omega, layers(&planes).start, high);
        for plane in layers(&planes) {
            std::mem::swap(&mut low, &mut high);
            self.smooth_from_zero::<D>(omega, plane + 1, high);
            let (b, weights) = (
                lattice.plane_of(self.b, D, plane),
                lattice.plane_of(self.weights, D, plane),
            );
            march.layer::<S, D>(simd, Layer { lattice, plane, sides: [low, high] }, #[inline(always)] |at, force| {
                self.fetch::<D>(self.b, plane + 2, at);
                self.fetch::<D>(self.weights, plane + 2, at);
                unroll!(a in [0, 1, 2] below D => {
                    let at = at + a * TILE;
                    (Pack::load(simd, b, at) - force[a]).where_positive(Pack::load(simd, weights, at)).store(residual, at);
                });
            });
            if planes.contains(&plane) {
                self.attachments
                    .springs_in(lattice, plane)
                    .for_each(|(at, stiffness)| residual[at] -= stiffness * low[at]);
                transfer.restrict_plane::<S, D>(simd, plane, residual, &mut to);
            }
        }
    }

    /// Adds their part to a plane of the smoothing step from `x`, and returns its product with b.
    #[inline(always)]
    fn smooth_springs(&self, omega: f32, plane: usize, x: &[f32], result: &mut [f32]) -> f32 {
        let [b, weights] =
            [self.b, self.weights].map(|field| self.lattice.plane_of(field, self.lattice.frame.dim, plane));
        self.attachments
            .springs_in(self.lattice, plane)
            .fold(0.0, |sum, (at, stiffness)| {
                let change = -omega * weights[at] * stiffness * x[at];
                result[at] += change;
                sum + b[at] * change
            })
    }

    #[inline(always)]
    fn ascend_with<S: Simd, const D: usize>(
        &self,
        simd: S,
        mut march: March<f32>,
        [mut low, mut high]: [&mut [f32]; 2],
        omega: f32,
        (transfer, correction): (Transfer, &[f32]),
        mut to: Slab,
    ) {
        let (lattice, step, layers) = (self.lattice, Pack::splat(simd, omega), layers(&to.planes));
        for next in layers.start..layers.end + 1 {
            std::mem::swap(&mut low, &mut high);
            let (b, weights) = (
                lattice.plane_of(self.b, D, next),
                lattice.plane_of(self.weights, D, next),
            );
            high[..D * TILE].fill(0.0);
            high[b.len() - D * TILE..b.len()].fill(0.0);
            transfer.prolong_plane::<S, D>(
                simd,
                next,
                correction,
                #[inline(always)]
                |at, added| {
                    let w = Pack::load(simd, weights, at);
                    (w * step)
                        .mul_add(Pack::load(simd, b, at), added.where_positive(w))
                        .store(high, at);
                },
            );
            let Some(plane) = next.checked_sub(1).filter(|plane| layers.contains(plane)) else {
                continue;
            };
            let (b, weights) = (
                lattice.plane_of(self.b, D, plane),
                lattice.plane_of(self.weights, D, plane),
            );
            let result = if to.planes.contains(&plane) {
                to.plane(lattice, D, plane)
            } else {
                &mut []
            };
            let mut sums = [Pack::zero(simd); 2];
            march.layer::<S, D>(
                simd,
                Layer {
                    lattice,
                    plane,
                    sides: [low, high],
                },
                #[inline(always)]
                |at, force| {
                    self.fetch::<D>(self.b, plane + 2, at);
                    self.fetch::<D>(self.weights, plane + 2, at);
                    fetch_ahead::<D>(result, at);
                    unroll!(a in [0, 1, 2] below if result.is_empty() { 0 } else { D } => {
                        let at = at + a * TILE;
                        let (b, w) = (Pack::load(simd, b, at), Pack::load(simd, weights, at));
                        let y = (w * step).mul_add(b - force[a], Pack::load(simd, low, at));
                        y.store(result, at);
                        sums = [b.mul_add(y, sums[0]), b.where_positive(w).mul_add(b, sums[1])];
                    });
                },
            );
            if !result.is_empty() {
                let of_springs = self.smooth_springs(omega, plane, low, result);
                self.note_sums(plane, sums, of_springs);
            }
        }
    }
}
