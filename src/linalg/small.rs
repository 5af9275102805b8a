//! A Cholesky factor on the stack. A part's surface takes a fit for each cell, and faer's calls cost more than those.

pub struct SmallCholesky<const N: usize> {
    /// The lower triangle, with the reciprocals of its diagonal.
    lower: [[f64; N]; N],
    size: usize,
}

impl<const N: usize> SmallCholesky<N> {
    /// Of the first `size` rows and columns. None unless they are positive definite.
    pub fn new(mut lower: [[f64; N]; N], size: usize) -> Option<Self> {
        for row in 0..size {
            for column in 0..=row {
                let rest = lower[row][column] - (0..column).map(|k| lower[row][k] * lower[column][k]).sum::<f64>();
                lower[row][column] = match column < row {
                    true => rest * lower[column][column],
                    false => (rest > 0.0).then(|| rest.sqrt().recip())?,
                };
            }
        }
        Some(Self { lower, size })
    }

    /// Entries past the size stay as they are.
    pub fn solve(&self, mut x: [f64; N]) -> [f64; N] {
        let Self { lower, size } = self;
        for row in 0..*size {
            x[row] = (x[row] - (0..row).map(|k| lower[row][k] * x[k]).sum::<f64>()) * lower[row][row];
        }
        for row in (0..*size).rev() {
            x[row] = (x[row] - (row + 1..*size).map(|k| lower[k][row] * x[k]).sum::<f64>()) * lower[row][row];
        }
        x
    }
}
