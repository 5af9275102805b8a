//! Small symmetric matrices that may be singular.

use faer::{Mat, Side};

/// The eigenvalues, ascending, each with its vector. None of them if the matrix is not finite.
pub fn eigenpairs(matrix: &Mat<f64>) -> Vec<(f64, Vec<f64>)> {
    let eigen = (matrix.nrows() > 0).then(|| matrix.self_adjoint_eigen(Side::Lower).ok());
    eigen.flatten().map_or(Vec::new(), |eigen| {
        let pair = |number: usize| (eigen.S()[number], eigen.U().col(number).iter().copied().collect());
        (0..matrix.nrows()).map(pair).collect()
    })
}

/// A generalised inverse. With the diagonal scaled to 1, eigenvalues under `least` count as zero.
pub fn inverse(matrix: &Mat<f64>, least: f64) -> Mat<f64> {
    let size = matrix.nrows();
    let scale = |row: usize| {
        if matrix[(row, row)] > 0.0 {
            matrix[(row, row)].sqrt().recip()
        } else {
            0.0
        }
    };
    let scales: Vec<f64> = (0..size).map(scale).collect();
    let pairs = eigenpairs(&Mat::from_fn(size, size, |r, c| scales[r] * matrix[(r, c)] * scales[c]));
    Mat::from_fn(size, size, |r, c| {
        let terms = pairs.iter().filter(|pair| pair.0 > least);
        scales[r] * scales[c] * terms.map(|(value, vector)| vector[r] * vector[c] / value).sum::<f64>()
    })
}
