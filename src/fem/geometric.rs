//! The element's geometric stiffness and its consistent mass, in sum-and-difference form. Each acts alike on every
//! component of a displacement.

use super::element::Element;
use crate::geometry::grid::indices;
use crate::linalg::vector::dot;
use crate::parallel::simd::Real;

/// Minus the geometric stiffness between two modes, as `[m][n][a]`.
///
/// It is linear in the displacement that stresses the cell. By the box's mirror planes only one mode of each component
/// `a` enters an entry, which is [`stressing_mode`]. So the stress is integrated in full, and is never stored.
pub type Softening<T> = [[[T; 3]; 8]; 8];

#[inline(always)]
pub const fn stressing_mode(m: usize, n: usize, a: usize) -> usize {
    m ^ n ^ 1 << a
}

pub fn softening<T: Real>(element: &Element) -> Softening<T> {
    let (dim, corners, mut sums) = (element.dim, 1 << element.dim, [[[0.0; 3]; 8]; 8]);
    let weight = element.spacing[..dim].iter().product::<f64>() / corners as f64;
    for point in 0..corners {
        let slopes: Vec<_> = (0..corners).map(|mode| element.mode_slopes(mode, point)).collect();
        for [a, mode, _] in indices([dim, corners, 1]) {
            let stress = element.mode_stress((a, mode), point);
            for m in 0..corners {
                let n = stressing_mode(m, mode, a);
                sums[m][n][a] -= weight * dot(slopes[m], stress.map(|row| dot(row, slopes[n])));
            }
        }
    }
    sums.map(|row| row.map(|entry| entry.map(T::from_f64)))
}

/// Of one mode, in a cell of unit mass. Mass couples no two modes.
#[inline(always)]
pub fn modal_mass(dim: usize, mode: usize) -> f64 {
    (f64::from(1 << (2 * dim)) * f64::from(3u32.pow(mode.count_ones()))).recip()
}
