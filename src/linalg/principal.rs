//! The largest eigenvalue of a symmetric 3 × 3 matrix, in closed form.

use super::vector::{Point, cross, dot, scale};

/// With a unit eigenvector.
pub fn largest(matrix: [Point; 3]) -> (f64, Point) {
    let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = matrix;
    let shifted = |by: f64| [[xx - by, xy, xz], [xy, yy - by, yz], [xz, yz, zz - by]];
    let mean = (xx + yy + zz) / 3.0;
    let [x, y, z] = shifted(mean);
    let spread = ((dot(x, x) + dot(y, y) + dot(z, z)) / 6.0).sqrt();
    let cosine = (0.5 * dot(x, cross(y, z)) / spread.powi(3).max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0);
    let value = mean + 2.0 * spread * (cosine.acos() / 3.0).cos();
    let longer = |a: Point, b: Point| if dot(b, b) > dot(a, a) { b } else { a };
    let longest = |[a, b, c]: [Point; 3]| longer(longer(a, b), c);
    let [x, y, z] = shifted(value);
    let mut vector = longest([cross(x, y), cross(y, z), cross(z, x)]);
    // The rows of a double eigenvalue are parallel, and any vector across them serves.
    if dot(vector, vector) <= 1e-14 * spread.powi(4) {
        let row = longest([x, y, z]);
        vector = longest([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|axis| cross(row, axis)));
    }
    let length = dot(vector, vector).sqrt();
    (
        value,
        if length > 0.0 {
            scale(vector, length.recip())
        } else {
            [1.0, 0.0, 0.0]
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::generator;
    use crate::linalg::vector::{norm, perpendiculars, sub, unit};
    use rand::RngExt;

    #[test]
    fn finds_the_largest_of_given_eigenvalues_also_where_they_repeat() {
        let mut random = generator(3, 0);
        for values in [
            [2.0, -1.0, 0.5],
            [0.0, -1.0, -3.0],
            [1.0, 1.0, -2.0],
            [1.0, 0.0, 0.0],
            [0.0; 3],
            [4.0; 3],
        ] {
            for _ in 0..20 {
                let first = unit([0; 3].map(|_| random.random::<f64>() - 0.5));
                let axes = [first, perpendiculars(first)[0], perpendiculars(first)[1]];
                let entry = |a: usize, b: usize| (0..3).map(|n| values[n] * axes[n][a] * axes[n][b]).sum::<f64>();
                let matrix = [0, 1, 2].map(|a| [0, 1, 2].map(|b| entry(a, b)));
                let (value, vector) = largest(matrix);
                let residual = sub(matrix.map(|row| dot(row, vector)), scale(vector, values[0]));
                assert!((value - values[0]).abs() < 1e-7, "{value} of {values:?}");
                assert!(
                    norm(residual) < 1e-6 && (norm(vector) - 1.0).abs() < 1e-12,
                    "{values:?}"
                );
            }
        }
    }
}
