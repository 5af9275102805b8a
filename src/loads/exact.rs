//! The exact compliance of every case, from as few solves as the rank allows.

use super::matrix::Loads;
use super::rank::Compression;
use crate::linalg::columns::Columns;
use crate::linalg::sparse::Sparse;

/// Gathers the solves of an exact evaluation.
pub struct Exact<'a> {
    loads: &'a Loads,
    /// With, for each basis vector, the cases that it enters.
    compression: Option<(&'a Compression, Sparse)>,
    next: Option<usize>,
    pub compliances: Vec<f64>,
}

impl<'a> Exact<'a> {
    pub fn new(loads: &'a Loads) -> Self {
        // A basis vector must be solved more accurately than a case, which costs up to three times as much.
        // A self-strained case needs its elastic energy too, which the basis does not give.
        if (1..=loads.count()).contains(&(3 * loads.rank.value)) && !loads.is_self_strained() {
            Self::by_basis(loads)
        } else {
            Self::case_by_case(loads)
        }
    }

    /// By the cases themselves if they have no smaller basis.
    pub fn by_basis(loads: &'a Loads) -> Self {
        Self {
            compression: loads
                .rank
                .compression
                .as_ref()
                .map(|c| (c, c.coefficients.transposed())),
            ..Self::case_by_case(loads)
        }
    }

    pub fn case_by_case(loads: &'a Loads) -> Self {
        Self {
            loads,
            compression: None,
            next: None,
            compliances: vec![0.0; loads.count()],
        }
    }

    pub fn compressed(&self) -> bool {
        self.compression.is_some()
    }

    /// The right-hand sides to solve.
    pub fn columns(&self) -> &'a Sparse {
        self.compression
            .as_ref()
            .map_or(&self.loads.cases, |compression| &compression.0.basis)
    }

    /// Takes the solutions in ascending order; an earlier column starts the sums anew.
    pub fn receive(&mut self, column: usize, compliance: f64, displacement: &[f64]) {
        let Some((compression, users)) = &self.compression else {
            return self.compliances[column] = compliance;
        };
        if self.next.replace(column + 1).is_some_and(|next| column < next) {
            self.compliances.fill(0.0);
        }
        let flexibilities = compression.basis.project(displacement);
        for &(case, share) in users.column(column) {
            let work: f64 = compression
                .coefficients
                .column(case)
                .iter()
                .map(|&(other, coefficient)| coefficient * flexibilities[other])
                .sum();
            self.compliances[case] += share * work;
        }
    }
}

/// As many columns G as a group's rank, with GGᵀ = FFᵀ for its weighted loads F. Compliance and gradient depend on
/// nothing else.
pub fn equivalent(loads: &Loads, group: usize, weights: &[f64]) -> Vec<Vec<f64>> {
    let cases: Vec<usize> = loads.cases_in(group).collect();
    let Some((Compression { basis, coefficients }, own)) = loads.rank.compression.as_ref().zip(loads.basis_of(group))
    else {
        return cases.into_iter().map(|case| loads.weighted(case, weights)).collect();
    };
    let mut weighted = faer::Mat::zeros(cases.len(), own.len());
    for (row, &case) in cases.iter().enumerate() {
        for &(number, coefficient) in coefficients.column(case) {
            weighted[(row, own.partition_point(|&other| other < number))] = coefficient * weights[case].sqrt();
        }
    }
    // QR keeps a tiny case that forming the Gram matrix would round away.
    let (qr, mut factors) = (weighted.qr(), vec![0.0; basis.count()]);
    let combine = |row: faer::RowRef<f64>| {
        own.iter()
            .zip(row.iter())
            .for_each(|(&number, &factor)| factors[number] = factor);
        basis.combine(factors.iter().copied())
    };
    qr.thin_R().row_iter().map(combine).collect()
}
