//! CG's scalars for one column, and the test for its convergence. Twin of `scalars.wgsl`.

use crate::solver::multigrid::kernels::{BROKE_DOWN, CONVERGED, ColumnState, GAINS, Scalars, TINY};

pub fn update(column: &mut ColumnState, gains: &mut [f32; GAINS], which: Scalars, [first, second]: [f32; 2]) {
    if which == Scalars::Conjugate {
        column.beta = if column.fit > TINY { first / column.fit } else { 0.0 };
        (column.fit, column.residual) = (first, second);
        return;
    }
    // An exact line search, which stays sound when rounding has spoilt conjugacy.
    let (curvature, slope) = (first, second);
    if which == Scalars::Whole {
        (column.alpha, column.first_energy) = (1.0, 2.0 * slope - curvature);
        column.error += column.share * curvature.abs();
        return;
    }
    let alpha = if curvature > TINY { slope / curvature } else { 0.0 };
    // The rise of the energy, which is the fall of the squared error.
    let gain = alpha * slope;
    let is_sound = curvature >= -TINY && gain < f32::MAX;
    column.alpha = if is_sound { alpha } else { 0.0 };
    column.energy += if is_sound { gain } else { 0.0 };
    if which == Scalars::Step {
        gains[column.iterations as usize % GAINS] = gain;
        column.iterations += 1;
        if !is_sound {
            column.status = BROKE_DOWN;
        } else if has_converged(column, gains) {
            column.status = CONVERGED;
        }
    }
}

/// The error some iterations ago is the sum of all gains since (Hestenes and Stiefel). The delay grows with the
/// iteration count, so that a slow solve is not taken for a finished one.
fn has_converged(column: &ColumnState, gains: &[f32; GAINS]) -> bool {
    let count = column.iterations as usize;
    let delay = (count / 4)
        .min(8 + count / 12)
        .clamp(column.least_delay as usize, GAINS);
    let error = || {
        (count - delay..count)
            .map(|iteration| gains[iteration % GAINS])
            .sum::<f32>()
    };
    column.residual <= column.least_residual || count >= delay && error() <= column.share * column.energy + column.error
}
