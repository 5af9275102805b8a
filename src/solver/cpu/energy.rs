//! Element energies uᵀku at unit modulus, summed over columns. Twin of `energy.wgsl`.

use super::element::{Layer, forces, unroll};
use crate::fem::element::Modal;
use crate::parallel::simd::{Pack, vectorised};
use crate::solver::multigrid::lattice::Field;
use pulp::Simd;

pub fn add(modal: &Modal<f32>, u: &Field, weights: &[f32], energies: &mut Field) {
    energies.each_plane(16 * weights.len(), |plane, to| {
        for (column, &weight) in weights.iter().enumerate() {
            let layer = Layer::new(u, plane as isize, column, 0, u.lattice.span);
            let to = &mut to[..u.lattice.span];
            match u.lattice.dim {
                2 => vectorised!(|simd| add_layer::<_, 2>(simd, modal, layer, weight, to)),
                _ => vectorised!(|simd| add_layer::<_, 3>(simd, modal, layer, weight, to)),
            }
        }
    });
}

#[inline(always)]
fn add_layer<S: Simd, const D: usize>(simd: S, modal: &Modal<f32>, layer: Layer<f32>, weight: f32, to: &mut [f32]) {
    for cell in (0..to.len()).step_by(Pack::<S, f32>::LANES) {
        let modes = layer.modes::<S, D>(simd, cell);
        let forces = forces(simd, modal, &modes);
        let mut energy = Pack::zero(simd);
        unroll!(a in [0, 1, 2] below D => {
            unroll!(m in [1, 2, 3, 4, 5, 6, 7] below 1 << D => { energy = modes[a][m].mul_add(forces[a][m], energy); });
        });
        energy
            .mul_add(Pack::splat(simd, weight), Pack::load(simd, to, cell))
            .store(to, cell);
    }
}
