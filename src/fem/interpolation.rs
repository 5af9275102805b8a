//! The modulus of a cell of intermediate density.

use crate::parallel::chunks::{each_both, for_each_chunk, raise};
use crate::problem::definition::CellMaterial;
use crate::problem::file::Interpolation;

/// The modulus rises from `void_ratio` to 1: as the density to the `penalty` (SIMP), or as ρ / (1 + q(1 - ρ)) (RAMP).
#[derive(Clone, Copy)]
pub struct ModulusLaw {
    interpolation: Interpolation,
    void_ratio: f64,
    penalty: f64,
    /// Under this density SIMP turns linear.
    light: f64,
}

/// The share of its mass and of its geometric stiffness that a cell keeps, and the slope of that by its density.
///
/// Nearly empty cells would have modes of their own. So under a tenth of the `densest` cell's density the share falls as
/// in Du and Olhoff (2007).
pub fn fading(density: f64, densest: f64) -> (f64, f64) {
    let knee = 0.1 * densest;
    if density >= knee {
        return (1.0, 0.0);
    }
    let share = density / knee;
    (
        share.powi(5) * (6.0 - 5.0 * share),
        30.0 * share.powi(4) * (1.0 - share) / knee,
    )
}

impl ModulusLaw {
    pub fn new(material: &CellMaterial, penalty: f64, self_weight: bool) -> Self {
        // Weight falls only linearly with the density, so nearly empty cells would sag without bound under their own.
        let light = if self_weight { 0.1 } else { 0.0 };
        Self {
            interpolation: material.interpolation,
            void_ratio: material.void_ratio,
            penalty,
            light,
        }
    }

    /// Replaces each density by the slope of the modulus, and writes the modulus to `moduli`.
    pub fn moduli_and_slopes(self, densities: &mut [f64], moduli: &mut [f64]) {
        let Self {
            interpolation,
            void_ratio,
            penalty,
            light,
        } = self;
        let lifted = |slope: f64, share: f64| ((1.0 - void_ratio) * slope, void_ratio + (1.0 - void_ratio) * share);
        match interpolation {
            Interpolation::Simp => {
                for_each_chunk(
                    moduli,
                    #[inline(always)]
                    |range, powers| {
                        powers.copy_from_slice(&densities[range]);
                        raise(powers, penalty - 1.0);
                    },
                );
                let least = light.powf(penalty - 1.0);
                each_both(densities, moduli, |density, power| {
                    if density < light {
                        lifted(least, least * density)
                    } else {
                        lifted(penalty * power, power * density)
                    }
                });
            }
            Interpolation::Ramp => {
                // This q gives SIMP's modulus at half density, so one list of penalties serves both.
                let q = penalty.exp2() - 2.0;
                each_both(densities, moduli, |density, _| {
                    let softening = 1.0 / (1.0 + q * (1.0 - density));
                    lifted((1.0 + q) * softening * softening, density * softening)
                });
            }
        }
    }

    pub fn moduli(self, densities: &[f64]) -> Vec<f64> {
        let mut moduli = vec![0.0; densities.len()];
        for (densities, moduli) in densities.chunks(1 << 16).zip(moduli.chunks_mut(1 << 16)) {
            self.moduli_and_slopes(&mut densities.to_vec(), moduli);
        }
        moduli
    }
}
