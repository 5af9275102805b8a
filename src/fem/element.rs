//! The box element (Q4 in plane stress, H8), plain or with incompatible modes, as a matrix and in sum-and-difference form.

use crate::geometry::grid::{Grid, corner_of, flatten};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use crate::problem::file::choices::ElementKind;
use faer::linalg::solvers::Solve;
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
    pub kind: ElementKind,
    pub dim: usize,
    pub matrix: Mat<f64>,
    pub spacing: Point,
    /// Lamé's constant and the shear modulus.
    constants: [f64; 2],
    /// The incompatible modes under each unknown.
    incompatible: Mat<f64>,
}

impl Element {
    /// Integrates with two Gauss points an axis. A 2D element has unit thickness.
    ///
    /// The element for bending has the shape function 1 - ξ² along each axis too (Wilson and others, 1973). No
    /// neighbour shares those, so they are condensed out, and they strain nothing at the cell's centre.
    pub fn new(kind: ElementKind, dim: usize, spacing: Point, poisson: f64) -> Self {
        let shear = 0.5 / (1.0 + poisson);
        let lame = 2.0 * shear * poisson / if dim == 3 { 1.0 - 2.0 * poisson } else { 1.0 - poisson };
        let corners = 1 << dim;
        let size = dim * (corners + if kind == ElementKind::Bending { dim } else { 0 });
        let weight = spacing[..dim].iter().product::<f64>() / corners as f64;
        let mut matrix = Mat::zeros(size, size);
        for point in 0..corners {
            let slope = |function: usize, axis: usize| shape_slope(dim, spacing, function, point, axis);
            matrix += Mat::from_fn(size, size, |r, c| {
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
        let mut incompatible = Mat::zeros(0, corners * dim);
        if kind == ElementKind::Bending {
            let (outer, across, back, inner) = matrix.as_ref().split_at(corners * dim, corners * dim);
            incompatible = -inner.partial_piv_lu().solve(back);
            let condensed = outer + across * &incompatible;
            matrix = 0.5 * (&condensed + condensed.transpose());
        }
        Self {
            kind,
            dim,
            matrix,
            spacing,
            constants: [lame, shear],
            incompatible,
        }
    }

    /// The slopes of the shape that has a unit amplitude in one mode, at the Gauss point nearest to the corner `point`.
    pub fn mode_slopes(&self, mode: usize, point: usize) -> Point {
        let slope = |corner: usize, axis| sign(mode, corner) * shape_slope(self.dim, self.spacing, corner, point, axis);
        let mean = |axis| (0..1 << self.dim).map(|corner| slope(corner, axis)).sum::<f64>() / f64::from(1 << self.dim);
        std::array::from_fn(|axis| if axis < self.dim { mean(axis) } else { 0.0 })
    }

    /// The stress there, if one component has that shape.
    pub fn mode_stress(&self, (component, mode): (usize, usize), point: usize) -> [Point; 3] {
        let (dim, [lame, shear], mut slopes) = (self.dim, self.constants, [[0.0; 3]; 3]);
        slopes[component] = self.mode_slopes(mode, point);
        for (row, under) in self.incompatible.row_iter().enumerate() {
            let size: f64 = (0..1 << dim)
                .map(|corner| sign(mode, corner) * under[corner * dim + component])
                .sum();
            let slope = shape_slope(dim, self.spacing, (1 << dim) + row / dim, point, row / dim);
            slopes[row % dim][row / dim] += size * slope / f64::from(1 << dim);
        }
        let swelling = lame * (0..dim).map(|a| slopes[a][a]).sum::<f64>();
        let entry = |a: usize, b: usize| shear * (slopes[a][b] + slopes[b][a]) + f64::from(a == b) * swelling;
        std::array::from_fn(|a| std::array::from_fn(|b| entry(a, b)))
    }

    pub fn modal<T: crate::parallel::simd::Real>(&self) -> Modal<T> {
        let (dim, corners) = (self.dim, 1 << self.dim);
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

/// At the Gauss point nearest to the corner `point`. The functions of the corners come first, then one for each axis.
fn shape_slope(dim: usize, spacing: Point, function: usize, point: usize, axis: usize) -> f64 {
    if let Some(along) = function.checked_sub(1 << dim) {
        return f64::from(along == axis) * -4.0 * side(point, axis) / (3f64.sqrt() * spacing[axis]);
    }
    let factor = |a: usize| {
        if a == axis {
            side(function, a) / spacing[a]
        } else {
            0.5 + 0.5 * side(function, a) * side(point, a) / 3f64.sqrt()
        }
    };
    (0..dim).map(factor).product()
}

/// That of a corner in a mode.
fn sign(mode: usize, corner: usize) -> f64 {
    if (mode & !corner).count_ones().is_multiple_of(2) {
        1.0
    } else {
        -1.0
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::grid::indices;

    const SPACING: Point = [1.7, 1.0, 2.4];

    /// Twice the strain energy of a displacement that is given about the cell's centre.
    fn energy(element: &Element, displacement: impl Fn(Point) -> Point) -> f64 {
        let dim = element.dim;
        let at = |corner| {
            std::array::from_fn(|a| {
                if a < dim {
                    0.5 * side(corner, a) * SPACING[a]
                } else {
                    0.0
                }
            })
        };
        let u = Mat::from_fn(dim << dim, 1, |dof, _| displacement(at(dof / dim))[dof % dim]);
        (u.transpose() * &element.matrix * &u)[(0, 0)]
    }

    fn each_element(kind: ElementKind) -> impl Iterator<Item = (Element, f64, f64)> {
        let of_dim = move |dim: usize| {
            let volume = SPACING[..dim].iter().product();
            [0.0, 0.3, 0.499].map(|poisson| (Element::new(kind, dim, SPACING, poisson), poisson, volume))
        };
        [2, 3].into_iter().flat_map(of_dim)
    }

    #[test]
    fn both_kinds_pass_the_patch_test() {
        for (element, poisson, volume) in [ElementKind::Plain, ElementKind::Bending]
            .into_iter()
            .flat_map(each_element)
        {
            let pulled = energy(&element, |[x, y, z]| [x, -poisson * y, -poisson * z]);
            let sheared = energy(&element, |[_, y, _]| [y, 0.0, 0.0]);
            assert!((pulled / volume - 1.0).abs() < 1e-10, "{pulled}");
            assert!(
                (2.0 * (1.0 + poisson) * sheared / volume - 1.0).abs() < 1e-10,
                "{sheared}"
            );
            assert!(energy(&element, |[x, y, _]| [1.0 - y, x, 2.0]).abs() < 1e-10);
        }
    }

    /// At the corners, pure bending to a unit curvature differs from this only by a translation.
    #[test]
    fn pure_bending_is_exact_with_the_modes_and_locks_without() {
        let over_beam = |(element, poisson, volume): (Element, f64, f64)| {
            energy(&element, |[x, y, z]| [x * y, 0.0, -poisson * y * z]) / (volume * SPACING[1].powi(2) / 12.0)
        };
        assert!(each_element(ElementKind::Bending).all(|own| (over_beam(own) - 1.0).abs() < 1e-10));
        assert!(each_element(ElementKind::Plain).all(|own| over_beam(own) > 2.0));
    }

    #[test]
    fn the_modal_form_holds_the_whole_matrix() {
        for (element, ..) in each_element(ElementKind::Bending) {
            let (dim, corners, modal) = (element.dim, 1 << element.dim, element.modal::<f64>());
            let sign = |mode: usize, corner: usize| {
                if (mode & !corner).count_ones() % 2 == 1 {
                    -1.0
                } else {
                    1.0
                }
            };
            for [r, c, _] in indices([corners * dim, corners * dim, 1]) {
                let (a, b) = (r % dim, c % dim);
                let term =
                    |class: usize| sign(class ^ 1 << a, r / dim) * modal[class][a][b] * sign(class ^ 1 << b, c / dim);
                assert!(((0..corners).map(term).sum::<f64>() - element.matrix[(r, c)]).abs() < 1e-10);
            }
        }
    }
}
