//! A coarse level's Ax, from its stencil and the differences between neighbours. Twin of `stencil.wgsl`.

use super::blocks::{Operator, TileBlocks};
use super::register::{Window, registers, unroll};
use super::slabs::threads_for;
use crate::parallel::pool::distribute;
use crate::parallel::simd::{Pack, prefetch, vectorised};
use crate::solver::multigrid::lattice::{Lattice, TILE};
use crate::solver::multigrid::stencil::row_sum;
use pulp::Simd;
use std::ops::Range;

/// What is made of Ax.
#[derive(Clone, Copy)]
pub enum Apply {
    Residual,
    Smooth { omega: f32, scale: f32 },
}

pub struct Stencil<'a> {
    pub lattice: &'a Lattice,
    pub blocks: &'a [f32],
    pub is_packed: bool,
    pub weights: &'a [f32],
    pub what: Apply,
}

/// One column's x and b, and its result on the tiles that a thread takes.
struct Column<'a> {
    x: &'a [f32],
    b: &'a [f32],
    result: &'a mut [f32],
}

/// The sums of `C` columns at a register of nodes.
struct Sums<S: Simd, const D: usize, const C: usize> {
    simd: S,
    lane: usize,
    centre: [[Pack<S, f32>; D]; C],
    sum: [[Pack<S, f32>; D]; C],
}

impl Stencil<'_> {
    pub fn apply(&self, planes: Range<usize>, columns: &[usize], x: &[f32], b: &[f32], to: &mut [f32]) {
        let (dim, tiles) = (self.lattice.frame.dim, self.lattice.tiles_in(planes.clone()));
        let (len, words) = (self.lattice.len(dim), self.lattice.words_in(planes, dim));
        let share = tiles
            .len()
            .div_ceil(threads_for(4 * dim * words.len() * columns.len()))
            .max(1);
        let mut tasks: Vec<_> = (tiles.clone())
            .step_by(share)
            .map(|first| (first..tiles.end.min(first + share), Vec::new()))
            .collect();
        for (number, to) in to
            .chunks_exact_mut(len)
            .enumerate()
            .filter(|column| columns.contains(&column.0))
        {
            for (task, result) in tasks.iter_mut().zip(to[words.clone()].chunks_mut(share * dim * TILE)) {
                task.1.push(Column {
                    x: &x[number * len..][..len],
                    b: &b[number * len..][..len],
                    result,
                });
            }
        }
        distribute(tasks.into_iter(), |(tiles, mut columns)| match (dim, self.is_packed) {
            (2, _) => vectorised!(|simd| self.tiles::<_, 2, false>(simd, tiles, &mut columns)),
            (_, false) => vectorised!(|simd| self.tiles::<_, 3, false>(simd, tiles, &mut columns)),
            (_, true) => vectorised!(|simd| self.tiles::<_, 3, true>(simd, tiles, &mut columns)),
        });
    }

    #[inline(always)]
    fn tiles<S: Simd, const D: usize, const PACKED: bool>(&self, simd: S, tiles: Range<usize>, columns: &mut [Column]) {
        for tile in tiles.clone().filter(|&tile| self.lattice.tiles[tile].spot != 0) {
            // As many columns as the registers hold share each load of the stencil.
            for columns in columns.chunks_mut(if S::REGISTER_COUNT >= 32 { 3 } else { 2 }) {
                match columns.len() {
                    1 => self.tile::<S, D, 1, PACKED>(simd, tile, tiles.start, columns),
                    3 if S::REGISTER_COUNT >= 32 => self.tile::<S, D, 3, PACKED>(simd, tile, tiles.start, columns),
                    _ => self.tile::<S, D, 2, PACKED>(simd, tile, tiles.start, columns),
                }
            }
        }
    }

    #[inline(always)]
    fn tile<S: Simd, const D: usize, const C: usize, const PACKED: bool>(
        &self,
        simd: S,
        tile: usize,
        first: usize,
        columns: &mut [Column],
    ) {
        let Lattice { frame, map, tiles, .. } = self.lattice;
        let zeros = [[Pack::zero(simd); D]; C];
        let mut x = [&[][..]; C];
        unroll!(c in [0, 1, 2] below C => { x[c] = &columns[c].x[..self.lattice.len(D)]; });

        let (blocks, lines) = (Operator::whole(self.blocks), TileBlocks::<D, PACKED>::LINES);
        let (spot, own) = (tiles[tile].spot as usize, TileBlocks::<D, PACKED>::new(blocks, tile));
        for lane in registers::<S, f32>() {
            let mut sums = Sums::<S, D, C> {
                simd,
                lane,
                centre: zeros,
                sum: zeros,
            };
            sums.own_row(own, x, tile);
            // The rows that follow this one, each with the slot of its middle node.
            for number in 0..3 * D - 5 {
                let step = if D == 3 && number == 0 {
                    frame.row_stride
                } else {
                    frame.plane_stride + number * frame.row_stride - (2 * D - 4) * frame.row_stride
                };
                let slot = 3 * (number + 1);
                // The processor does not see the next tile coming, since this one is read out of order.
                let share = lines.div_ceil(3 * D - 5);
                (number * share..(number + 1) * share)
                    .for_each(|line| prefetch(self.blocks, ((tile + 1) * lines + line) * TILE));
                sums.other_row::<false, PACKED>(own, slot, x, map[spot + step] as usize);
                let earlier = map[spot - step] as usize;
                sums.other_row::<true, PACKED>(TileBlocks::new(blocks, earlier), slot, x, earlier);
            }
            unroll!(c in [0, 1, 2] below C => {
                let Column { b, result, .. } = &mut columns[c];
                unroll!(a in [0, 1, 2] below D => {
                    let at = (tile * D + a) * TILE + lane;
                    let (b, w) = (Pack::load(simd, b, at), Pack::load(simd, self.weights, at));
                    let value = match self.what {
                        Apply::Residual => (b - sums.sum[c][a]).where_positive(w),
                        Apply::Smooth { omega, scale } => {
                            let scale = Pack::splat(simd, scale);
                            (w * Pack::splat(simd, omega)).mul_add(b - scale * sums.sum[c][a], scale * sums.centre[c][a])
                        }
                    };
                    value.store(result, at - first * D * TILE);
                });
            });
        }
    }
}

impl<S: Simd, const D: usize, const C: usize> Sums<S, D, C> {
    /// Adds component `b` of the neighbour `shift` nodes along the row of `tile`, times `entry` of each component `a`.
    #[inline(always)]
    fn add(&mut self, x: [&[f32]; C], tile: usize, b: usize, shift: isize, entry: impl Fn(usize) -> Pack<S, f32>) {
        let mut difference = [Pack::zero(self.simd); C];
        unroll!(c in [0, 1, 2] below C => {
            difference[c] = Window::new(x[c], D, tile).load(self.simd, b, self.lane, shift) - self.centre[c][b];
        });
        unroll!(a in [0, 1, 2] below D => {
            let entry = entry(a);
            unroll!(c in [0, 1, 2] below C => { self.sum[c][a] = entry.mul_add(difference[c], self.sum[c][a]); });
        });
    }

    #[inline(always)]
    fn own_row<const PACKED: bool>(&mut self, blocks: TileBlocks<D, PACKED>, x: [&[f32]; C], tile: usize) {
        let (simd, lane) = (self.simd, self.lane);
        unroll!(b in [0, 1, 2] below D => {
            unroll!(c in [0, 1, 2] below C => { self.centre[c][b] = Window::new(x[c], D, tile).load(simd, b, lane, 0); });
            unroll!(a in [0, 1, 2] below D => {
                let entry = blocks.entry(simd, row_sum(D), [a, b], lane, 0);
                unroll!(c in [0, 1, 2] below C => { self.sum[c][a] = entry.mul_add(self.centre[c][b], self.sum[c][a]); });
            });
            self.add(x, tile, b, 1, #[inline(always)] |a| blocks.entry(simd, 1, [a, b], lane, 0));
            self.add(x, tile, b, -1, #[inline(always)] |a| blocks.entry(simd, 1, [b, a], lane, -1));
        });
    }

    /// An `EARLIER` row holds the blocks itself, transposed.
    #[inline(always)]
    fn other_row<const EARLIER: bool, const PACKED: bool>(
        &mut self,
        blocks: TileBlocks<D, PACKED>,
        slot: usize,
        x: [&[f32]; C],
        tile: usize,
    ) {
        let (simd, lane) = (self.simd, self.lane);
        let blocks = blocks.slots_from(slot - 1, 3);
        unroll!(b in [0, 1, 2] below D => {
            unroll!(n in [0, 1, 2] below 3 => {
                let shift = n as isize - 1;
                self.add(x, tile, b, shift, #[inline(always)] |a| match EARLIER {
                    true => blocks.entry(simd, 2 - n, [b, a], lane, shift),
                    false => blocks.entry(simd, n, [a, b], lane, 0),
                });
            });
        });
    }
}
