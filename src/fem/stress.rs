//! The von Mises stress at the centre of a cell. `stress.wgsl` has the same.

use crate::linalg::vector::Point;

/// The normal strains, then the engineering shears in xy, yz and zx. A 2D sheet thins freely.
pub type Strain = [f64; 6];

/// Takes strains from the displacements of a cell's corners.
#[derive(Clone, Copy)]
pub struct StrainRule {
    dim: usize,
    /// The size of a corner's slope along each axis.
    pub slopes: Point,
    /// In 2D, the thinning for a unit of stretch in the plane.
    pub thinning: f64,
}

impl StrainRule {
    pub fn new(dim: usize, spacing: Point, poisson: f64) -> Self {
        Self {
            dim,
            slopes: std::array::from_fn(|a| {
                if a < dim {
                    2.0 / (f64::from(1 << dim) * spacing[a])
                } else {
                    0.0
                }
            }),
            thinning: if dim == 2 { poisson / (1.0 - poisson) } else { 0.0 },
        }
    }

    #[inline(always)]
    fn slopes_at(&self, corner: usize) -> Point {
        std::array::from_fn(|b| {
            if corner >> b & 1 == 1 {
                self.slopes[b]
            } else {
                -self.slopes[b]
            }
        })
    }

    #[inline(always)]
    pub fn strain(&self, displacement: impl Fn(usize) -> Point) -> Strain {
        let mut strain = [0.0; 6];
        let mut add = |corner: usize| {
            let (u, slope) = (displacement(corner), self.slopes_at(corner));
            for (a, b) in [(0, 1), (1, 2), (2, 0)] {
                strain[a] += slope[a] * u[a];
                strain[3 + a] += slope[a] * u[b] + slope[b] * u[a];
            }
        };
        // Fixed counts let the loops be unrolled.
        match self.dim {
            2 => (0..4).for_each(&mut add),
            _ => (0..8).for_each(&mut add),
        }
        strain[2] -= self.thinning * (strain[0] + strain[1]);
        strain
    }

    /// The transpose of [`Self::strain`], at one corner.
    #[inline(always)]
    pub fn force(&self, slope: &Strain, corner: usize) -> Point {
        let (along, lateral) = (self.slopes_at(corner), self.thinning * slope[2]);
        [(0, 1, 2), (1, 2, 0), (2, 0, 1)]
            .map(|(a, b, c)| (slope[a] - lateral) * along[a] + slope[3 + a] * along[b] + slope[3 + c] * along[c])
    }
}

/// Six numbers, linear in the strain, whose norm times twice the shear modulus is the von Mises stress.
#[inline(always)]
pub fn deviator([x, y, z, xy, yz, zx]: Strain) -> [f64; 6] {
    let (normal, shear) = (0.5f64.sqrt(), 0.75f64.sqrt());
    [
        normal * (x - y),
        normal * (y - z),
        normal * (z - x),
        shear * xy,
        shear * yz,
        shear * zx,
    ]
}

/// From six such numbers, in units of stress.
pub fn von_mises(parts: [f64; 6]) -> f64 {
    parts.iter().map(|part| part * part).sum::<f64>().sqrt()
}

/// That norm, and its slope by the strain.
#[inline(always)]
pub fn equivalent(strain: Strain) -> (f64, Strain) {
    let size = deviator(strain).iter().map(|part| part * part).sum::<f64>().sqrt();
    let (inverse, trace) = (
        if size > 0.0 { size.recip() } else { 0.0 },
        strain[0] + strain[1] + strain[2],
    );
    (
        size,
        std::array::from_fn(|n| {
            inverse
                * if n < 3 {
                    1.5 * strain[n] - 0.5 * trace
                } else {
                    0.75 * strain[n]
                }
        }),
    )
}

/// The largest value of an element or a node under some load cases, and the first case that gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Governing {
    pub value: f32,
    pub case: u32,
}

impl Governing {
    pub fn new(value: f64, case: usize) -> Self {
        Self {
            value: value.min(f32::MAX.into()) as f32,
            case: case as u32,
        }
    }

    /// A number that is larger for the one that governs.
    pub fn key(self) -> u64 {
        u64::from(self.value.to_bits()) << 32 | u64::from(!self.case)
    }

    pub fn from_key(key: u64) -> Self {
        Self {
            value: f32::from_bits((key >> 32) as u32),
            case: if key == 0 { 0 } else { !(key as u32) },
        }
    }
}
