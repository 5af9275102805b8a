//! Makes a product, a residual or a smoothing step of Ax while it is still in cache. Twin of `apply.wgsl`.

use super::element::unroll;
use super::product::{Cursor, Sink};
use crate::simd::Pack;
use crate::solver::kernels::Apply;
use crate::solver::lattice::Lattice;
use pulp::Simd;

/// A run of planes of the result, and what [`Apply`] reads besides Ax.
pub struct Slab<'a> {
    pub what: Apply,
    pub lattice: Lattice,
    pub columns: usize,
    pub first_plane: usize,
    /// These start at the first plane.
    pub x: &'a [f32],
    pub b: &'a [f32],
    pub weights: &'a [f32],
    pub result: &'a mut [f32],
    /// The two sums of [`Apply`] as `[plane * columns + column]`. Keeping planes apart makes the total independent of
    /// the thread count.
    pub sums: &'a mut [[f64; 2]],
}

impl Sink<f32> for Slab<'_> {
    #[inline(always)]
    fn put<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        at: Cursor,
        place: usize,
        forces: [Pack<S, f32>; D],
        sums: &mut [Pack<S, f32>; 2],
    ) {
        let (plane, pitch) = (at.plane - self.first_plane, self.lattice.pitch);
        let (start, len) =
            ((plane * self.columns + at.column) * D * pitch + place, (D - 1) * pitch + Pack::<S, f32>::LANES);
        let (x, b, result) = (&self.x[start..][..len], &self.b[start..][..len], &mut self.result[start..][..len]);
        let weights = &self.weights[plane * D * pitch + place..][..len];
        unroll!(a in [0, 1, 2] below D => {
            let (ax, at) = (forces[a], a * pitch);
            let b = Pack::load(simd, b, at);
            match self.what {
                Apply::Product => {
                    let x = Pack::load(simd, x, at);
                    ax.store(result, at);
                    *sums = [x.mul_add(ax, sums[0]), x.mul_add(b, sums[1])];
                }
                Apply::Residual => (b - ax).where_positive(Pack::load(simd, weights, at)).store(result, at),
                Apply::Smooth(omega) => {
                    let w = Pack::load(simd, weights, at);
                    let y = (w * Pack::splat(simd, omega)).mul_add(b - ax, Pack::load(simd, x, at));
                    y.store(result, at);
                    *sums = [b.mul_add(y, sums[0]), b.where_positive(w).mul_add(b, sums[1])];
                }
            }
        });
    }

    #[inline(always)]
    fn add_sums<S: Simd>(&mut self, at: Cursor, sums: [Pack<S, f32>; 2]) {
        let total = &mut self.sums[(at.plane - self.first_plane) * self.columns + at.column];
        *total = [total[0] + f64::from(sums[0].sum()), total[1] + f64::from(sums[1].sum())];
    }
}
