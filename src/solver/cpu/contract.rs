//! Each cell's λᵀku at unit modulus, summed over columns. Twin of `contract.wgsl`.

use super::element::{Layer, forces};
use super::register::{registers, unroll};
use super::slabs::each_slab;
use crate::fem::element::Modal;
use crate::parallel::simd::{Pack, vectorised};
use crate::solver::multigrid::lattice::{Lattice, TILE};
use pulp::Simd;

/// Without `other`, contracts each column of `field` with itself. The sums of cells that are not active mean nothing.
pub fn add(
    lattice: &Lattice,
    modal: &Modal<f32>,
    field: &[f32],
    other: Option<&[f32]>,
    weights: &[f32],
    sums: &mut [f32],
) {
    let len = lattice.len(lattice.frame.dim);
    each_slab((lattice, 1), sums, &[0], 16 * weights.len(), |mut to| {
        for plane in to.planes.clone() {
            for (column, &weight) in weights.iter().enumerate() {
                let layer = |field| Layer::of(lattice, <[f32]>::split_at(field, column * len).1, plane);
                let (own, other, to) = (layer(field), other.map(layer), to.plane(lattice, 1, plane));
                match lattice.frame.dim {
                    2 => vectorised!(|simd| add_layer::<_, 2>(simd, modal, own, other, weight, to)),
                    _ => vectorised!(|simd| add_layer::<_, 3>(simd, modal, own, other, weight, to)),
                }
            }
        }
    });
}

#[inline(always)]
fn add_layer<S: Simd, const D: usize>(
    simd: S,
    modal: &Modal<f32>,
    own: Layer<f32>,
    other: Option<Layer<f32>>,
    weight: f32,
    to: &mut [f32],
) {
    for (tile, to) in own
        .lattice
        .stored(own.plane)
        .iter()
        .zip(to[TILE..].chunks_exact_mut(TILE))
    {
        for lane in registers::<S, f32>().filter(|_| tile.cells != 0) {
            let mut modes = own.corners::<D>(tile.spot as usize).modes::<S, D>(simd, lane);
            let forces = forces(simd, modal, &modes);
            if let Some(other) = other {
                modes = other.corners::<D>(tile.spot as usize).modes::<S, D>(simd, lane);
            }
            let mut sum = Pack::zero(simd);
            unroll!(a in [0, 1, 2] below D => {
                unroll!(m in [1, 2, 3, 4, 5, 6, 7] below 1 << D => { sum = modes[a][m].mul_add(forces[a][m], sum); });
            });
            sum.mul_add(Pack::splat(simd, weight), Pack::load(simd, to, lane))
                .store(to, lane);
        }
    }
}
