//! Restriction and prolongation. Twins of `restrict.wgsl` and `prolong.wgsl`.
//!
//! Both filter whole lines at the fine spacing, which vectorises, and touch single values only to pick out or
//! put in the coarse nodes.

use crate::parallel::pool::distribute;
use crate::parallel::simd::{Pack, vectorised};
use crate::solver::multigrid::hierarchy::{Level, hat};
use crate::solver::multigrid::lattice::{Field, Lattice};
use pulp::Simd;

/// The way from a level to the next coarser one.
pub struct Transfer {
    pub fine: Lattice,
    pub factor: [usize; 3],
    /// For each coarse node of a plane, its place in a fine line and in a coarse one.
    pub places: Vec<(u32, u32)>,
}

impl Transfer {
    pub fn new(fine: Lattice, coarse: &Level) -> Self {
        let Level { lattice, factor } = *coarse;
        let pair = |node: [usize; 3]| {
            (
                fine.place(std::array::from_fn(|a| node[a] * factor[a])) as u32,
                lattice.place(node) as u32,
            )
        };
        Self {
            fine,
            factor,
            places: lattice.plane_nodes().map(pair).collect(),
        }
    }

    /// A fine line with a halo on both sides.
    pub fn scratch(&self) -> Vec<f32> {
        vec![0.0; self.fine.span + 2 * self.fine.halo]
    }

    /// Applies the hat along y and z to `line`.
    #[inline(always)]
    fn convolve_hat<S: Simd>(&self, simd: S, line: &mut Vec<f32>, spare: &mut Vec<f32>) {
        let Lattice { halo, span, row, .. } = self.fine;
        for (axis, stride) in [(1, row), (2, 1)] {
            if self.factor[axis] == 2 {
                let before = &line[halo - stride..][..span];
                let own = &line[halo..][..span];
                let after = &line[halo + stride..][..span];
                for (at, to) in registers::<S>(&mut spare[halo..][..span]) {
                    let sides = Pack::load(simd, before, at) + Pack::load(simd, after, at);
                    sides
                        .mul_add(Pack::splat(simd, 0.5), Pack::load(simd, own, at))
                        .store(to, 0);
                }
                std::mem::swap(line, spare);
            }
        }
    }

    /// One line of one coarse plane of Pᵀ`from`.
    #[inline(always)]
    pub fn restrict_line<S: Simd>(
        &self,
        simd: S,
        from: &Field,
        plane: usize,
        line: usize,
        to: &mut [f32],
        (sum, spare): &mut (Vec<f32>, Vec<f32>),
    ) {
        let Lattice { halo, span, .. } = self.fine;
        // The planes just outside the lattice hold zeros, and the last coarse plane may lie on one of them.
        let centre = (plane * self.factor[0]) as isize;
        let last = self.fine.planes() as isize;
        let before = from.shifted(centre - 1, line, 0);
        let own = from.shifted(centre, line, 0);
        let after = from.shifted(last.min(centre + 1), line, 0);
        let side = Pack::splat(simd, hat(self.factor[0], 1));
        for (at, to) in registers::<S>(&mut sum[halo..][..span]) {
            (Pack::load(simd, before, at) + Pack::load(simd, after, at))
                .mul_add(side, Pack::load(simd, own, at))
                .store(to, 0);
        }
        self.convolve_hat(simd, sum, spare);
        let sum = &sum[halo..];
        for &(fine, coarse) in &self.places {
            to[coarse as usize] = sum[fine as usize];
        }
    }

    pub fn restrict(&self, from: &Field, to: &mut Field, lines: usize) {
        let pitch = to.lattice.pitch;
        to.each_plane_with(
            8,
            || (self.scratch(), self.scratch()),
            |scratch, plane, values| {
                vectorised!(
                    |simd| for (line, to) in values.chunks_exact_mut(pitch).take(lines).enumerate() {
                        self.restrict_line(simd, from, plane, line, to, scratch);
                    }
                );
            },
        );
    }

    pub fn prolong(&self, from: &Field, weights: &Field, to: &mut Field, lines: usize) {
        let len = to.plane_len();
        distribute(to.slabs(2), |(planes, slab)| {
            let mut scratch = [self.scratch(), self.scratch(), self.scratch()];
            vectorised!(|simd| for line in 0..lines {
                self.prolong_line(
                    simd,
                    [from, weights],
                    line,
                    planes.clone().zip(slab.chunks_exact_mut(len)),
                    &mut scratch,
                );
            });
        });
    }

    #[inline(always)]
    fn prolong_line<'a, S: Simd>(
        &self,
        simd: S,
        [from, weights]: [&Field; 2],
        line: usize,
        planes: impl Iterator<Item = (usize, &'a mut [f32])>,
        [below, above, spare]: &mut [Vec<f32>; 3],
    ) {
        let Lattice {
            halo, span, pitch, dim, ..
        } = self.fine;
        let factor = self.factor[0];
        for (local, (plane, values)) in planes.enumerate() {
            let between = plane % factor == 1;
            // A fine plane on a coarse one finds it in `above`, left there by the plane before.
            if local == 0 || factor == 1 {
                self.expand(simd, from.line(plane / factor, line), above, spare);
            }
            if between {
                std::mem::swap(below, above);
                self.expand(simd, from.line(plane / factor + 1, line), above, spare);
            }
            let high = &above[halo..][..span];
            let low = &if between { &*below } else { &*above }[halo..][..span];
            let free = weights.line(plane, line % dim);
            for (at, to) in registers::<S>(&mut values[line * pitch..][..span]) {
                let ends =
                    (Pack::load(simd, low, at) + Pack::load(simd, high, at)).where_positive(Pack::load(simd, free, at));
                ends.mul_add(Pack::splat(simd, 0.5), Pack::load(simd, to, 0))
                    .store(to, 0);
            }
        }
    }

    /// Interpolates a coarse line within its plane.
    #[inline(always)]
    fn expand<S: Simd>(&self, simd: S, coarse: &[f32], to: &mut Vec<f32>, spare: &mut Vec<f32>) {
        let line = &mut to[self.fine.halo..][..self.fine.span];
        line.fill(0.0);
        for &(fine, place) in &self.places {
            line[fine as usize] = coarse[place as usize];
        }
        self.convolve_hat(simd, to, spare);
    }
}

/// A line cut into registers, each with its place.
#[inline(always)]
fn registers<S: Simd>(line: &mut [f32]) -> impl Iterator<Item = (usize, &mut [f32])> {
    line.chunks_exact_mut(Pack::<S, f32>::LANES)
        .enumerate()
        .map(|(number, values)| (number * Pack::<S, f32>::LANES, values))
}
