//! The modulus of a cell of intermediate density.

use crate::parallel::{pieces, raise};

/// SIMP: the modulus rises from `void_ratio` to 1 as the density to the `penalty`.
#[derive(Clone, Copy)]
pub struct Material {
    pub void_ratio: f64,
    pub penalty: f64,
}

impl Material {
    pub fn of(model: &super::model::Model, penalty: f64) -> Self {
        Self { void_ratio: model.void_ratio, penalty }
    }

    /// Replaces each density by the slope of the modulus, and writes the modulus to `moduli`.
    pub fn moduli_and_slopes(self, densities: &mut [f64], moduli: &mut [f64]) {
        let Self { void_ratio, penalty } = self;
        pieces(
            moduli,
            #[inline(always)]
            |range, powers| {
                powers.copy_from_slice(&densities[range]);
                raise(powers, penalty - 1.0);
            },
        );
        crate::parallel::each_both(densities, moduli, |density, power| {
            ((1.0 - void_ratio) * penalty * power, void_ratio + (1.0 - void_ratio) * power * density)
        });
    }

    pub fn moduli(self, densities: &[f64]) -> Vec<f64> {
        let mut moduli = vec![0.0; densities.len()];
        for (densities, moduli) in densities.chunks(1 << 16).zip(moduli.chunks_mut(1 << 16)) {
            self.moduli_and_slopes(&mut densities.to_vec(), moduli);
        }
        moduli
    }
}
