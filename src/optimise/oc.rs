//! The optimality criteria update.

use super::structure::Feasible;
use crate::parallel::{pieces, raise, sums};
use crate::simd::{dot, largest};

/// How far an update moved the design.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moved {
    pub largest: f64,
    pub length: f64,
}

/// The factor that gives the optimality ratios, -gradient / weight, a mean of 1 over the volume. Any factor would do
/// in one step; this one makes the steps comparable, and independent of the units.
pub fn ratio_scale(design: &[f64], gradient: &[f64], weights: &[f64]) -> f64 {
    let [slope, volume] = sums([gradient, weights, design], |[g, w, x]| [g.abs() * x, w * x]);
    -volume / slope.max(1e-290)
}

#[inline(always)]
pub fn to_ratios(gradient: &mut [f64], weights: &[f64], scale: f64) {
    // The floor lets unstrained parts take up volume that the others cannot.
    gradient.iter_mut().zip(weights).for_each(|(g, &w)| *g = if w > 0.0 { (*g * scale / w).max(1e-30) } else { 1.0 });
}

/// Turns the gradient into the wished-for design up to a factor: each variable times its ratio to the `exponent`.
pub fn propose(design: &[f64], gradient: &mut [f64], weights: &[f64], exponent: f64) {
    let scale = ratio_scale(design, gradient, weights);
    pieces(
        gradient,
        #[inline(always)]
        |range, ratios| {
            to_ratios(ratios, &weights[range.clone()], scale);
            raise(ratios, exponent);
            ratios.iter_mut().zip(&design[range]).for_each(|(ratio, x)| *ratio *= x.max(1e-30));
        },
    );
}

/// Moves the design to the multiple of `wish` that meets the volume within the bounds and the move limit.
pub fn settle(design: &mut [f64], wish: &[f64], feasible: Feasible, move_limit: f64) -> Moved {
    let Feasible { lower, upper, weights, volume } = feasible;
    // Plain comparisons vectorise; `f64::max` must also look for NaN.
    let above = |a: f64, b: f64| if a > b { a } else { b };
    let below = |a: f64, b: f64| if a < b { a } else { b };
    let limited =
        |x: f64, wanted: f64| below(above(wanted, above(x - move_limit, lower)), below(x + move_limit, upper));
    // The volume is piecewise linear in the multiple: Newton's method, kept within a bracket.
    let (mut multiple, mut low, mut high) = (1.0, 1e-60, 1e60);
    for _ in 0..200 {
        let [reached, slope] = sums([design, wish, weights], |[x, wish, w]| {
            let next = limited(x, multiple * wish);
            [w * next, if next == multiple * wish { w * wish } else { 0.0 }]
        });
        *if reached < volume { &mut low } else { &mut high } = multiple;
        if (reached - volume).abs() <= 1e-10 * volume || high <= low * (1.0 + 1e-12) {
            break;
        }
        let newton = multiple + (volume - reached) / slope;
        multiple = if low < newton && newton < high { newton } else { (low * high).sqrt() };
    }
    let parts = pieces(
        design,
        #[inline(always)]
        |range, design| {
            let mut changes = vec![0.0; design.len()];
            for (((x, change), wish), &w) in
                design.iter_mut().zip(&mut changes).zip(&wish[range.clone()]).zip(&weights[range])
            {
                let next = if w > 0.0 { limited(*x, multiple * wish) } else { *x };
                (*change, *x) = (next - *x, next);
            }
            (largest(&changes), dot(&changes, &changes))
        },
    );
    Moved {
        largest: parts.iter().fold(0.0, |top, part| part.0.max(top)),
        length: parts.iter().map(|part| part.1).sum::<f64>().sqrt(),
    }
}
