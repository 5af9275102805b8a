//! Makes a product, a residual or a smoothing step of Ax while it is still in cache. Twin of `apply.wgsl`.

use super::element::unroll;
use super::product::{Cursor, Lines, Sink};
use crate::parallel::simd::{Pack, prefetch};
use crate::solver::multigrid::kernels::Apply;
use crate::solver::multigrid::lattice::Lattice;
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

/// One column of one plane of each field.
pub struct PlaneLines<'a> {
    what: Apply,
    pitch: usize,
    /// The distance to the same column in the next plane.
    plane: usize,
    x: &'a [f32],
    b: &'a [f32],
    weights: &'a [f32],
    result: &'a mut [f32],
    total: &'a mut [f64; 2],
}

impl Sink<f32> for Slab<'_> {
    type Lines<'a>
        = PlaneLines<'a>
    where
        Self: 'a;

    #[inline(always)]
    fn lines<const D: usize>(&mut self, at: Cursor) -> PlaneLines<'_> {
        let plane = at.plane - self.first_plane;
        let pitch = self.lattice.pitch;
        let number = plane * self.columns + at.column;
        let len = D * pitch;
        let x = &self.x[number * len..][..len];
        let b = &self.b[number * len..][..len];
        let weights = &self.weights[plane * len..][..len];
        PlaneLines {
            what: self.what,
            pitch,
            plane: self.columns * len,
            x,
            b,
            weights,
            result: &mut self.result[number * len..][..len],
            total: &mut self.sums[number],
        }
    }
}

impl Lines<f32> for PlaneLines<'_> {
    #[inline(always)]
    fn put<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        place: usize,
        ax: [Pack<S, f32>; D],
        sums: &mut [Pack<S, f32>; 2],
    ) {
        let Self {
            x, b, weights, pitch, ..
        } = *self;
        unroll!(a in [0, 1, 2] below D => {
            prefetch(b, self.plane + a * pitch + place);
            prefetch(self.result, self.plane + a * pitch + place);
        });
        match self.what {
            Apply::Product => unroll!(a in [0, 1, 2] below D => {
                let at = a * pitch + place;
                let own = Pack::load(simd, x, at);
                ax[a].store(self.result, at);
                *sums = [own.mul_add(ax[a], sums[0]), own.mul_add(Pack::load(simd, b, at), sums[1])];
            }),
            Apply::Residual => unroll!(a in [0, 1, 2] below D => {
                let at = a * pitch + place;
                (Pack::load(simd, b, at) - ax[a]).where_positive(Pack::load(simd, weights, at)).store(self.result, at);
            }),
            Apply::Smooth(omega) => unroll!(a in [0, 1, 2] below D => {
                let at = a * pitch + place;
                let b = Pack::load(simd, b, at);
                let w = Pack::load(simd, weights, at);
                let y = (w * Pack::splat(simd, omega)).mul_add(b - ax[a], Pack::load(simd, x, at));
                y.store(self.result, at);
                *sums = [b.mul_add(y, sums[0]), b.where_positive(w).mul_add(b, sums[1])];
            }),
        }
    }

    #[inline(always)]
    fn add_sums<S: Simd>(self, sums: [Pack<S, f32>; 2]) {
        *self.total = [
            self.total[0] + f64::from(sums[0].sum()),
            self.total[1] + f64::from(sums[1].sum()),
        ];
    }
}
