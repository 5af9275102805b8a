//! The optimality criteria update, for problems whose only constraint is the volume.

use super::ratios::{Growth, Momentum, growths};
use super::step::{Change, StepControl, limited};
use crate::optimise::interface::structure::{Bounds, LinearVolume};
use crate::parallel::chunks::{for_each_chunk, sums};

/// Multiplies each variable by its growth, and all by the multiple that meets the volume. Spoils `gradient`. A
/// variable of zero weight stays as it is.
pub fn update(
    design: &mut [f64],
    gradient: &mut [f64],
    volume: &LinearVolume,
    bounds: Bounds,
    control: StepControl,
    momentum: &mut Momentum,
) -> Change {
    let weights = &volume.weights[..];
    let grown = |growth: Growth, x: f64, _| growth.damped_ratio * (x.max(1e-30) * growth.carried);
    let measured = growths(design, gradient, (weights, bounds.upper), control, momentum, grown);
    let targets = &*gradient;
    let limit = |wanted, x| limited(wanted, x, bounds, control.move_limit);
    let multiple = find_multiple(volume.budget, |multiple| {
        sums([design, targets, weights], |[x, target, w]| {
            let wanted = multiple * target;
            [
                w * limit(wanted, x),
                if limit(wanted, x) == wanted { w * target } else { 0.0 },
            ]
        })
    });
    let chunks = for_each_chunk(
        design,
        #[inline(always)]
        |range, design| {
            let mut changes = vec![0.0; design.len()];
            let inputs = targets[range.clone()].iter().zip(&weights[range]);
            for ((x, change), (target, &w)) in design.iter_mut().zip(&mut changes).zip(inputs) {
                let next = if w > 0.0 { limit(multiple * target, *x) } else { *x };
                *change = next - *x;
                *x = next;
            }
            Change::of_chunk(&changes)
        },
    );
    Change {
        measured,
        ..Change::of_chunks(&chunks)
    }
}

/// The volume rises with the multiple, so Newton's method can be kept within a bracket.
fn find_multiple(budget: f64, volume_and_slope: impl Fn(f64) -> [f64; 2]) -> f64 {
    let (mut multiple, mut low, mut high) = (1.0, 1e-60, 1e60);
    for _ in 0..200 {
        let [volume, slope] = volume_and_slope(multiple);
        if volume < budget {
            low = multiple;
        } else {
            high = multiple;
        }
        if (volume - budget).abs() <= 1e-10 * budget.abs() || high <= low * (1.0 + 1e-12) {
            break;
        }
        let newton = multiple + (budget - volume) / slope;
        multiple = if low < newton && newton < high {
            newton
        } else {
            (low * high).sqrt()
        };
    }
    multiple
}
