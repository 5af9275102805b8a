//! The box element (Q4 in plane stress, H8), as a matrix and in sum-and-difference form.

use crate::geometry::grid::{Grid, corner_of, flatten};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use faer::{Mat, Side};

/// The stiffness between sum-and-difference modes, as `[class][a][b]`.
///
/// Mode `m` of a component takes the difference of the corner values along each axis whose bit is set in `m`, and the
/// sum along the others. A box has three mirror planes, so mode `m` of component `a` couples only with modes of the
/// same class `m ^ (1 << a)`: 45 entries are left of 576 (10 of 64 in 2D).
pub type Modal<T> = [[[T; 3]; 3]; 8];

/// An element of unit modulus. Unknown `corner * dim + axis`; bit `a` of a corner is its side along axis `a`.
#[derive(Clone)]
pub struct Element {
    pub dim: usize,
    pub matrix: Mat<f64>,
}

impl Element {
    /// Integrates with two Gauss points an axis. A 2D element has unit thickness.
    pub fn new(dim: usize, spacing: Point, poisson: f64) -> Self {
        let shear = 0.5 / (1.0 + poisson);
        let lame = 2.0 * shear * poisson / if dim == 3 { 1.0 - 2.0 * poisson } else { 1.0 - poisson };
        let corners = 1 << dim;
        let weight = spacing[..dim].iter().product::<f64>() / corners as f64;
        let mut matrix = Mat::zeros(corners * dim, corners * dim);
        for point in 0..corners {
            let slope = |corner: usize, axis: usize| -> f64 {
                let value = |a| 0.5 + 0.5 * side(corner, a) * side(point, a) / 3f64.sqrt();
                (0..dim)
                    .map(|a| {
                        if a == axis {
                            side(corner, a) / spacing[a]
                        } else {
                            value(a)
                        }
                    })
                    .product()
            };
            matrix += Mat::from_fn(corners * dim, corners * dim, |r, c| {
                let m = r / dim;
                let a = r % dim;
                let n = c / dim;
                let b = c % dim;
                let laplace = if a == b {
                    (0..dim).map(|x| slope(m, x) * slope(n, x)).sum()
                } else {
                    0.0
                };
                weight * (lame * slope(m, a) * slope(n, b) + shear * (slope(m, b) * slope(n, a) + laplace))
            });
        }
        Self { dim, matrix }
    }

    pub fn modal<T: crate::parallel::simd::Real>(&self) -> Modal<T> {
        let (dim, corners) = (self.dim, 1 << self.dim);
        let sign = |mode: usize, corner: usize| {
            if (mode & !corner).count_ones().is_multiple_of(2) {
                1.0
            } else {
                -1.0
            }
        };
        let mut modal = [[[T::default(); 3]; 3]; 8];
        for [class, a, b] in
            crate::geometry::grid::indices([corners, dim, dim]).filter(|&[class, a, b]| couples(class, a, b))
        {
            let term = |[m, n, _]: [usize; 3]| {
                sign(class ^ 1 << a, m) * self.matrix[(m * dim + a, n * dim + b)] * sign(class ^ 1 << b, n)
            };
            let sum: f64 = crate::geometry::grid::indices([corners, corners, 1]).map(term).sum();
            modal[class][a][b] = T::from_f64(sum / (corners * corners) as f64);
        }
        modal
    }

    /// A diagonal, one value an axis, that is no smaller than the matrix. Summed over the elements it bounds the
    /// assembled matrix for every design, so the smoother needs no eigenvalue estimate.
    pub fn diagonal_bound(&self) -> [f32; 3] {
        let k = &self.matrix;
        let scaled = Mat::from_fn(k.nrows(), k.ncols(), |r, c| k[(r, c)] / (k[(r, r)] * k[(c, c)]).sqrt());
        // The trace bounds the largest eigenvalue too.
        let top = scaled
            .self_adjoint_eigenvalues(Side::Lower)
            .map_or(k.nrows() as f64, |values| values[values.len() - 1]);
        std::array::from_fn(|a| if a < self.dim { (top * k[(a, a)]) as f32 } else { 0.0 })
    }
}

fn side(corner: usize, axis: usize) -> f64 {
    if corner >> axis & 1 == 1 { 1.0 } else { -1.0 }
}

/// Whether an entry of [`Modal`] can be non-zero: translations carry no force, and the xyz mode stands alone.
#[inline(always)]
pub const fn couples(class: usize, a: usize, b: usize) -> bool {
    let (m, n) = (class ^ 1 << a, class ^ 1 << b);
    m != 0 && n != 0 && (m == 7) == (n == 7)
}

/// A shape function's integral over a box within a cell is its value at the middle, times the measure.
pub fn add_shares(grid: &Grid, cell: [usize; 3], middle: [f64; 3], measure: f64, shares: &mut Vec<Entry>) {
    for corner in 0..1 << grid.dim {
        let value: f64 = (0..grid.dim)
            .map(|a| {
                if corner >> a & 1 == 1 {
                    middle[a]
                } else {
                    1.0 - middle[a]
                }
            })
            .product();
        if value > 0.0 {
            shares.push((flatten(grid.nodes(), corner_of(cell, corner)), measure * value));
        }
    }
}
