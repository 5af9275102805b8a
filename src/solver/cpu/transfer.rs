//! Restriction and prolongation, a plane at a time. Twins of `restrict.wgsl` and `prolong.wgsl`.

use super::register::{in_row, registers, unroll};
use super::slabs::Slab;
use crate::parallel::simd::{Pack, vectorised};
use crate::solver::multigrid::lattice::{Lattice, TILE};
use crate::solver::multigrid::levels::{Level, hat, hat_weights};
use crate::solver::multigrid::partition::under;
use pulp::Simd;
use std::ops::Range;

/// The way from a level to the next coarser one.
#[derive(Clone, Copy)]
pub struct Transfer<'a> {
    pub fine: &'a Lattice,
    pub coarse: &'a Lattice,
    /// Across planes, across rows and along rows.
    pub factor: [usize; 3],
}

impl<'a> Transfer<'a> {
    /// From `levels[level]`.
    pub fn new(levels: &'a [Level], level: usize) -> Self {
        let Level { lattice, factor } = &levels[level + 1];
        Self {
            fine: &levels[level].lattice,
            coarse: lattice,
            factor: lattice.frame.lanes_last(*factor),
        }
    }

    /// The fine planes under the shape functions of some coarse ones.
    #[inline(always)]
    pub fn planes_under(&self, planes: &Range<usize>) -> Range<usize> {
        under(planes, self.factor[0], self.fine.frame.planes())
    }

    /// Adds one fine plane's share of Pᵀ`from` to the coarse planes of a slab. `from` holds that plane alone.
    #[inline(always)]
    pub fn restrict_plane<S: Simd, const D: usize>(&self, simd: S, plane: usize, from: &[f32], to: &mut Slab) {
        let [across_planes, across_rows, along] = self.factor;
        let (first, zero, half) = (
            self.fine.start(plane as isize),
            Pack::zero(simd),
            Pack::splat(simd, 0.5),
        );
        let over = (plane / across_planes).max(to.planes.start)..(plane.div_ceil(across_planes) + 1).min(to.planes.end);
        for coarse in over {
            let weight = Pack::splat(
                simd,
                hat(across_planes, plane as isize - (coarse * across_planes) as isize),
            );
            let (to, mut last_odd) = (to.plane(self.coarse, D, coarse), [zero; D]);
            for (tile, to) in self
                .coarse
                .stored(coarse)
                .iter()
                .zip(to[D * TILE..].chunks_exact_mut(D * TILE))
            {
                for lane in registers::<S, f32>() {
                    let start = (tile.segment as usize * TILE + lane) * along;
                    let mut sums = [[zero; D]; 2];
                    for &(distance, weight) in hat_weights(across_rows) {
                        let row = self
                            .fine
                            .frame
                            .row_spot(plane as isize, tile.row as isize * across_rows as isize + distance);
                        unroll!(part in [0, 1] below along => {
                            let (fine, lane) = in_row(self.fine, row, (start + part * Pack::<S, f32>::LANES) as isize);
                            let from = &from[(fine - first) * D * TILE..][..D * TILE];
                            unroll!(a in [0, 1, 2] below D => {
                                sums[part][a] = Pack::load(simd, from, a * TILE + lane).mul_add(Pack::splat(simd, weight), sums[part][a]);
                            });
                        });
                    }
                    unroll!(a in [0, 1, 2] below D => {
                        let mut sum = sums[0][a];
                        if along == 2 {
                            let [even, odd] = sum.unzip(sums[1][a]);
                            sum = (odd + odd.after(std::mem::replace(&mut last_odd[a], odd))).mul_add(half, even);
                        }
                        sum.mul_add(weight, Pack::load(simd, to, a * TILE + lane)).store(to, a * TILE + lane);
                    });
                }
            }
        }
    }

    /// Hands `put` each register of one fine plane of P`from`, with its word within that plane.
    #[inline(always)]
    pub fn prolong_plane<S: Simd, const D: usize>(
        &self,
        simd: S,
        plane: usize,
        from: &[f32],
        mut put: impl FnMut(usize, Pack<S, f32>),
    ) {
        let (lanes, along) = (Pack::<S, f32>::LANES, self.factor[2]);
        // One coarse register gives two fine ones: the second waits here, with its spot and lane.
        let (mut halves, mut waiting) = ([[Pack::zero(simd); 2]; D], usize::MAX);
        for (number, tile) in (1..).zip(self.fine.stored(plane)) {
            for lane in registers::<S, f32>() {
                let start = tile.segment as usize * TILE + lane;
                let is_second = along == 2 && start / lanes % 2 == 1;
                if !is_second || waiting != tile.spot as usize * TILE + lane {
                    let coarse = (start >> (along - 1)) / lanes * lanes;
                    halves = self.interpolated::<S, D>(simd, from, [plane, tile.row as usize], coarse);
                    waiting = tile.spot as usize * TILE + lane + lanes;
                }
                unroll!(a in [0, 1, 2] below D => {
                    put((number * D + a) * TILE + lane, if is_second { halves[a][1] } else { halves[a][0] });
                });
            }
        }
    }

    /// The fine registers of a row that lie under the coarse register which starts `along` its row.
    #[inline(always)]
    fn interpolated<S: Simd, const D: usize>(
        &self,
        simd: S,
        from: &[f32],
        [plane, row]: [usize; 2],
        along: usize,
    ) -> [[Pack<S, f32>; 2]; D] {
        let (halve, lanes) = ([self.factor[0] - 1, self.factor[1] - 1], Pack::<S, f32>::LANES);
        let mut sums = [[Pack::zero(simd); 2]; D];
        // Along an axis on which the row is a coarse one, both ends are that row.
        unroll!(corner in [0, 1, 2, 3] below 2 * D - 2 => {
            let (plane, row) = ((plane + (corner & halve[0])) >> halve[0], (row + (corner >> 1 & halve[1])) >> halve[1]);
            let row = self.coarse.frame.row_spot(plane as isize, row as isize);
            unroll!(part in [0, 1] below 2 => {
                let (tile, lane) = in_row(self.coarse, row, (along + part * lanes) as isize);
                let from = &from[tile * D * TILE..][..D * TILE];
                unroll!(a in [0, 1, 2] below D => {
                    let value = Pack::load(simd, from, a * TILE + lane);
                    sums[a][part] = if corner == 0 { value } else { sums[a][part] + value };
                });
            });
        });
        let mean = 1.0 / (2 * D - 2) as f32;
        unroll!(a in [0, 1, 2] below D => {
            let [own, next] = sums[a];
            sums[a][0] = own * Pack::splat(simd, mean);
            if self.factor[2] == 2 {
                sums[a] = sums[a][0].zip((own + own.before(next)) * Pack::splat(simd, 0.5 * mean));
            }
        });
        sums
    }

    /// Sets a slab of the coarse level to Pᵀ`from`.
    pub fn restrict(&self, from: &[f32], mut to: Slab) {
        let dim = self.fine.frame.dim;
        to.values.fill(0.0);
        vectorised!(|simd| for plane in self.planes_under(&to.planes) {
            match dim {
                2 => self.restrict_plane::<_, 2>(simd, plane, self.fine.plane_of(from, dim, plane), &mut to),
                _ => self.restrict_plane::<_, 3>(simd, plane, self.fine.plane_of(from, dim, plane), &mut to),
            }
        });
    }

    /// Adds P`from` to a slab of the fine level, where `weights` are not zero.
    pub fn prolong(&self, from: &[f32], weights: &[f32], mut to: Slab) {
        match self.fine.frame.dim {
            2 => vectorised!(|simd| self.prolong_with::<_, 2>(simd, from, weights, &mut to)),
            _ => vectorised!(|simd| self.prolong_with::<_, 3>(simd, from, weights, &mut to)),
        }
    }

    #[inline(always)]
    fn prolong_with<S: Simd, const D: usize>(&self, simd: S, from: &[f32], weights: &[f32], to: &mut Slab) {
        for plane in to.planes.clone() {
            let (weights, to) = (self.fine.plane_of(weights, D, plane), to.plane(self.fine, D, plane));
            self.prolong_plane::<S, D>(
                simd,
                plane,
                from,
                #[inline(always)]
                |at, added| {
                    (Pack::load(simd, to, at) + added.where_positive(Pack::load(simd, weights, at))).store(to, at);
                },
            );
        }
    }
}
