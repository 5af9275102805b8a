//! The smoothers' diagonals. Twins of `fine_weights.wgsl` and `coarse_weights.wgsl`.

use super::blocks::{Operator, TileBlocks, block, neighbour};
use super::register::{Window, registers, unroll};
use super::slabs::{Slab, each_slab, each_slab_in};
use crate::parallel::simd::{Pack, vectorised};
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::lattice::{Lattice, TILE};
use crate::solver::multigrid::stencil;
use pulp::Simd;

/// Calls `work` with the spot, the number and the words of each tile of a slab that holds nodes.
#[inline(always)]
fn each_tile(lattice: &Lattice, to: Slab, mut work: impl FnMut(usize, usize, &mut [f32])) {
    for (tile, to) in lattice
        .tiles_in(to.planes)
        .zip(to.values.chunks_exact_mut(lattice.frame.dim * TILE))
    {
        if lattice.tiles[tile].spot != 0 {
            work(lattice.tiles[tile].spot as usize, tile, to);
        }
    }
}

/// One over the sum of the bounds of the elements around each unknown. The first ghost plane lacks some of those.
pub fn fine(hierarchy: &Hierarchy, moduli: &[f32], bound: [f32; 3], weights: &mut [f32]) {
    let (lattice, dim) = (&**hierarchy.fine(), hierarchy.dim());
    let frame = &lattice.frame;
    each_slab_in((lattice, dim, lattice.partition.own_stored()), weights, &[0], 4, |to| {
        vectorised!(|simd| each_tile(
            lattice,
            to,
            #[inline(always)]
            |spot, _, to| {
                let mut sums = [0.0; TILE];
                for row in 0..2 * dim - 2 {
                    let tile = lattice.map[spot - (row & 1) * frame.plane_stride - (row >> 1) * frame.row_stride];
                    add_cells_around(simd, Window::new(moduli, 1, tile as usize), &mut sums);
                }
                for (to, bound) in to.as_chunks_mut::<TILE>().0.iter_mut().zip(bound) {
                    to.iter_mut()
                        .zip(sums)
                        .for_each(|(to, sum)| *to = reciprocal(bound * sum));
                }
            }
        ));
    });
    hierarchy.fixed_words().for_each(|word| weights[word] = 0.0);
}

#[inline(always)]
fn add_cells_around<S: Simd>(simd: S, moduli: Window, sums: &mut [f32; TILE]) {
    for lane in registers::<S, f32>() {
        (Pack::load(simd, sums, lane) + moduli.load(simd, 0, lane, 0) + moduli.load(simd, 0, lane, -1))
            .store(sums, lane);
    }
}

/// One over the absolute row sums of the operator scaled to a unit diagonal, scaled back. By Gershgorin's theorem this
/// bounds the operator, node by node, so a few stiff spots do not slow the smoothing of all others.
pub fn coarse(lattice: &Lattice, operator: &[f32], is_packed: bool, scales: &mut [f32], weights: &mut [f32]) {
    let operator = Operator::whole(operator);
    match (lattice.frame.dim, is_packed) {
        (2, _) => bound::<2, false>(lattice, operator, scales, weights),
        (_, false) => bound::<3, false>(lattice, operator, scales, weights),
        (_, true) => bound::<3, true>(lattice, operator, scales, weights),
    }
}

fn bound<const D: usize, const PACKED: bool>(
    lattice: &Lattice,
    operator: Operator,
    scales: &mut [f32],
    weights: &mut [f32],
) {
    each_slab_in((lattice, D, lattice.partition.own_stored()), scales, &[0], 4, |to| {
        vectorised!(|simd| each_tile(
            lattice,
            to,
            #[inline(always)]
            |_, tile, to| {
                diagonals(simd, TileBlocks::<D, PACKED>::new(operator, tile), to);
                to.iter_mut()
                    .for_each(|diagonal| *diagonal = reciprocal(diagonal.sqrt()));
            }
        ));
    });
    each_slab((lattice, D), weights, &[0], 64, |to| {
        vectorised!(|simd| each_tile(
            lattice,
            to,
            #[inline(always)]
            |_, tile, to| {
                row_sums::<_, D, PACKED>(simd, lattice, operator, scales, tile, to);
                to.iter_mut()
                    .zip(&scales[tile * D * TILE..])
                    .for_each(|(sum, scale)| *sum = scale * reciprocal(*sum));
            }
        ));
    });
}

#[inline(always)]
fn diagonals<S: Simd, const D: usize, const PACKED: bool>(simd: S, blocks: TileBlocks<D, PACKED>, to: &mut [f32]) {
    for lane in registers::<S, f32>() {
        unroll!(a in [0, 1, 2] below D => { blocks.entry(simd, 0, [a, a], lane, 0).store(to, a * TILE + lane); });
    }
}

#[inline(always)]
fn row_sums<S: Simd, const D: usize, const PACKED: bool>(
    simd: S,
    lattice: &Lattice,
    operator: Operator,
    scales: &[f32],
    tile: usize,
    to: &mut [f32],
) {
    let spot = lattice.tiles[tile].spot as usize;
    for lane in registers::<S, f32>() {
        let mut sums = [Pack::zero(simd); D];
        for slot in -(stencil::forward(D) as isize)..=stencil::forward(D) as isize {
            let (other, shift) = neighbour(lattice, spot, slot);
            let block = block::<S, D, PACKED>(simd, lattice, operator, spot, lane, slot);
            unroll!(b in [0, 1, 2] below D => {
                let scale = Window::new(scales, D, other).load(simd, b, lane, shift);
                unroll!(a in [0, 1, 2] below D => { sums[a] = block[a][b].abs().mul_add(scale, sums[a]); });
            });
        }
        unroll!(a in [0, 1, 2] below D => { sums[a].store(to, a * TILE + lane); });
    }
}

#[inline(always)]
fn reciprocal(value: f32) -> f32 {
    if value > 0.0 { 1.0 / value } else { 0.0 }
}
