//! Each cell's λᵀku at unit modulus, summed over columns. Twin of `contract.wgsl`.

use super::element::{Layer, forces, unroll};
use crate::fem::element::Modal;
use crate::parallel::simd::{Pack, vectorised};
use crate::solver::multigrid::lattice::Field;
use pulp::Simd;

/// Without `other`, contracts `field` with itself.
pub fn add(modal: &Modal<f32>, field: &Field, other: Option<&Field>, weights: &[f32], sums: &mut Field) {
    let span = field.lattice.span;
    sums.each_plane(16 * weights.len(), |plane, to| {
        for (column, &weight) in weights.iter().enumerate() {
            let layer = |field| Layer::new(field, plane as isize, column, 0, span);
            let (own, other, to) = (layer(field), other.map(layer), &mut to[..span]);
            match field.lattice.dim {
                2 => vectorised!(|simd| add_layer::<_, 2>(simd, modal, own, other, weight, to)),
                _ => vectorised!(|simd| add_layer::<_, 3>(simd, modal, own, other, weight, to)),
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
    for cell in (0..to.len()).step_by(Pack::<S, f32>::LANES) {
        let mut modes = own.modes::<S, D>(simd, cell);
        let forces = forces(simd, modal, &modes);
        if let Some(other) = other {
            modes = other.modes::<S, D>(simd, cell);
        }
        let mut sum = Pack::zero(simd);
        unroll!(a in [0, 1, 2] below D => {
            unroll!(m in [1, 2, 3, 4, 5, 6, 7] below 1 << D => { sum = modes[a][m].mul_add(forces[a][m], sum); });
        });
        sum.mul_add(Pack::splat(simd, weight), Pack::load(simd, to, cell))
            .store(to, cell);
    }
}
