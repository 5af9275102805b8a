//! The optimality criteria update.

use crate::optimise::structure::Feasible;
use crate::parallel::chunks::{for_each_chunk, raise, sums};
use crate::parallel::simd::{dot, largest};

/// How far an update moved the design.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    pub largest: f64,
    pub length: f64,
}

/// Turns a gradient into optimality ratios, -gradient / weight, with a mean of about 1 over the volume. Any factor would
/// do in one step; this one makes the steps comparable, and independent of the units.
#[derive(Clone, Copy)]
pub struct Ratios {
    pub scale: f64,
    /// Under self-weight, material can do harm. The volume is fixed, so a multiple of its gradient may be taken off to
    /// make most ratios positive without moving the optimum.
    shift: f64,
    pub volume: f64,
}

impl Ratios {
    pub fn new(design: &[f64], gradient: &[f64], weights: &[f64]) -> Self {
        let [slope, volume, harm, harmful] = sums([gradient, weights, design], |[g, w, x]| {
            if g > 0.0 {
                [g * x, w * x, g * x, w * x]
            } else {
                [-g * x, w * x, 0.0, 0.0]
            }
        });
        let shift = if harmful > 0.0 { 2.0 * harm / harmful } else { 0.0 };
        Self {
            scale: volume / (slope + shift * volume).max(1e-290),
            shift,
            volume,
        }
    }

    #[inline(always)]
    pub fn apply(self, gradient: &mut [f64], weights: &[f64]) {
        // The floor lets unstrained parts take up volume that the others cannot.
        gradient.iter_mut().zip(weights).for_each(|(g, &w)| {
            *g = if w > 0.0 {
                ((self.shift - *g / w) * self.scale).max(1e-30)
            } else {
                1.0
            }
        });
    }
}

/// Turns the gradient into the wished-for design up to a factor: each variable times its ratio to the `exponent`.
pub fn propose(design: &[f64], gradient: &mut [f64], weights: &[f64], exponent: f64) {
    let conversion = Ratios::new(design, gradient, weights);
    for_each_chunk(
        gradient,
        #[inline(always)]
        |range, ratios| {
            conversion.apply(ratios, &weights[range.clone()]);
            raise(ratios, exponent);
            ratios
                .iter_mut()
                .zip(&design[range])
                .for_each(|(ratio, x)| *ratio *= x.max(1e-30));
        },
    );
}

/// Moves the design to the multiple of `wish` that meets the volume within the bounds and the move limit.
pub fn settle(design: &mut [f64], wish: &[f64], feasible: Feasible, move_limit: f64) -> Change {
    meet_volume(design, [wish, wish], feasible, move_limit, |_, [wish, _], multiple| {
        [multiple * wish, wish]
    })
}

/// Finds the multiplier at which an update meets the volume, and makes that update. `rule` gives a variable's next value
/// and its slope by the multiplier, from its present value and its two `inputs`.
pub fn meet_volume(
    design: &mut [f64],
    inputs: [&[f64]; 2],
    feasible: Feasible,
    move_limit: f64,
    rule: impl Fn(f64, [f64; 2], f64) -> [f64; 2] + Sync,
) -> Change {
    let Feasible {
        lower,
        upper,
        weights,
        volume,
    } = feasible;
    // Plain comparisons vectorise; `f64::max` must also look for NaN.
    let above = |a: f64, b: f64| if a > b { a } else { b };
    let below = |a: f64, b: f64| if a < b { a } else { b };
    let limited = |x: f64, wanted: f64| {
        below(
            above(wanted, above(x - move_limit, lower)),
            below(x + move_limit, upper),
        )
    };
    // The volume rises with the multiplier: Newton's method, kept within a bracket.
    let (mut multiple, mut low, mut high) = (1.0, 1e-60, 1e60);
    for _ in 0..200 {
        let [reached, slope] = sums([design, inputs[0], inputs[1], weights], |[x, a, b, w]| {
            let [wanted, slope] = rule(x, [a, b], multiple);
            [
                w * limited(x, wanted),
                if limited(x, wanted) == wanted { w * slope } else { 0.0 },
            ]
        });
        if reached < volume {
            low = multiple;
        } else {
            high = multiple;
        }
        if (reached - volume).abs() <= 1e-10 * volume.abs() || high <= low * (1.0 + 1e-12) {
            break;
        }
        let newton = multiple + (volume - reached) / slope;
        multiple = if low < newton && newton < high {
            newton
        } else {
            (low * high).sqrt()
        };
    }
    let parts = for_each_chunk(
        design,
        #[inline(always)]
        |range, design| {
            let mut changes = vec![0.0; design.len()];
            let [a, b] = inputs.map(|input| &input[range.clone()]);
            let weights = &weights[range];
            for ((((x, change), &a), &b), &w) in design.iter_mut().zip(&mut changes).zip(a).zip(b).zip(weights) {
                let next = if w > 0.0 {
                    limited(*x, rule(*x, [a, b], multiple)[0])
                } else {
                    *x
                };
                (*change, *x) = (next - *x, next);
            }
            (largest(&changes), dot(&changes, &changes))
        },
    );
    Change {
        largest: parts.iter().fold(0.0, |top, part| part.0.max(top)),
        length: parts.iter().map(|part| part.1).sum::<f64>().sqrt(),
    }
}
