//! What a schedule tells an update, and what it hears back.

use crate::optimise::interface::structure::Bounds;
use crate::parallel::simd::{dot, largest};

#[derive(Clone, Copy)]
pub struct StepControl {
    /// The largest change of a variable.
    pub move_limit: f64,
    /// The paper's η: the exponent of the optimality ratios.
    pub exponent: f64,
    pub inertia: Option<Inertia>,
    /// Set if the objective is a Lagrangian, whose slopes have either sign.
    pub adam: Option<AdamControl>,
}

#[derive(Clone, Copy)]
pub struct AdamControl {
    /// Adam's β₂: the share of the mean square that a step keeps.
    pub square_decay: f64,
    /// A variable of steady slope moves this many move limits further. An edge can then travel while the rest cools.
    pub boost: f64,
    /// Whether faint slopes take shorter steps even without a given volume. Modes leave many cells with such slopes.
    pub damps_faint: bool,
}

impl StepControl {
    pub fn plain(move_limit: f64, exponent: f64) -> Self {
        Self {
            move_limit,
            exponent,
            inertia: None,
            adam: None,
        }
    }
}

/// How earlier steps enter this one.
#[derive(Clone, Copy)]
pub struct Inertia {
    /// The exponent of the factor by which each variable last changed.
    pub momentum: f64,
    /// A bound on that factor and on its reciprocal.
    pub largest_factor: f64,
    /// The weight of this step in a running mean of the ratios, if they are sampled.
    pub sample_weight: Option<f64>,
    /// About how many times the compliance the sum of each variable times its slope is.
    pub penalty: f64,
}

/// How far an update moved the design.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    pub largest: f64,
    /// The Euclidean norm.
    pub length: f64,
    pub measured: Option<Measured>,
}

/// What a step with inertia learns from the steps before it.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    /// The share of the objective that the step before this one gained, to first order.
    pub gain: f64,
    /// Of the logarithms of sampled ratios, as a mean over the volume in which a variable counts less near its upper bound.
    pub variance: f64,
}

impl Change {
    /// The change of one chunk of the design, with its length squared.
    #[inline(always)]
    pub fn of_chunk(changes: &[f64]) -> [f64; 2] {
        [largest(changes), dot(changes, changes)]
    }

    pub fn of_chunks(chunks: &[[f64; 2]]) -> Self {
        Self {
            largest: chunks.iter().fold(0.0, |top, chunk| chunk[0].max(top)),
            length: chunks.iter().map(|chunk| chunk[1]).sum::<f64>().sqrt(),
            measured: None,
        }
    }
}

/// The value nearest to `wanted` that a variable now at `x` may take.
#[inline(always)]
pub fn limited(wanted: f64, x: f64, bounds: Bounds, move_limit: f64) -> f64 {
    // Plain comparisons vectorise; `f64::max` must also look for NaN.
    let above = |a: f64, b: f64| if a > b { a } else { b };
    let below = |a: f64, b: f64| if a < b { a } else { b };
    below(
        above(wanted, above(x - move_limit, bounds.lower)),
        below(x + move_limit, bounds.upper),
    )
}
