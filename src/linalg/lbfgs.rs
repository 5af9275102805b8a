//! Limited-memory BFGS within bounds (Nocedal and Wright, chapter 7). A variable that rests on a bound sits out a step.

use crate::error::Result;
use crate::parallel::simd::{axpy, dot};
use std::collections::VecDeque;

const MEMORY: usize = 16;
/// Armijo's share of the promised gain that a step must reach.
const SUFFICIENT: f64 = 1e-4;
const MOST_BACKTRACKS: usize = 12;
/// Progress is measured over so many steps.
const WINDOW: usize = 8;

pub struct Search<'a> {
    pub bounds: &'a [[f64; 2]],
    /// The function's rough curvature, for the first step.
    pub curvature: f64,
    pub most_evaluations: usize,
    /// It ends once a window of steps gains less.
    pub tolerance: f64,
}

/// Pairs of a step and the change of the gradient over it, the newest last.
type History = VecDeque<[Vec<f64>; 2]>;

/// The two-loop recursion.
fn direction(history: &History, gradient: &[f64], curvature: f64) -> Vec<f64> {
    let mut direction: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
    let mut shares = Vec::new();
    for [step, change] in history.iter().rev() {
        shares.push(dot(step, &direction) / dot(step, change));
        axpy(&mut direction, -shares[shares.len() - 1], change);
    }
    let scale = history.back().map_or(curvature.recip(), |[step, change]| {
        dot(step, change) / dot(change, change)
    });
    direction.iter_mut().for_each(|own| *own *= scale);
    for ([step, change], share) in history.iter().zip(shares.iter().rev()) {
        let correction = share - dot(change, &direction) / dot(step, change);
        axpy(&mut direction, correction, step);
    }
    direction
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// Improves `x`. The `function` gives a value and its gradient, and may give infinity where it has none.
pub fn minimise(
    x: &mut Vec<f64>,
    search: &Search,
    mut function: impl FnMut(&[f64]) -> Result<(f64, Vec<f64>)>,
) -> Result<()> {
    let (mut value, mut gradient) = function(x)?;
    let (mut history, mut values, mut evaluations) = (History::new(), vec![value], 1);
    while evaluations < search.most_evaluations && value.is_finite() {
        let rests = |own: usize| {
            x[own] <= search.bounds[own][0] && gradient[own] >= 0.0
                || x[own] >= search.bounds[own][1] && gradient[own] <= 0.0
        };
        let free = |values: &[f64]| {
            (0..x.len())
                .map(|own| if rests(own) { 0.0 } else { values[own] })
                .collect::<Vec<_>>()
        };
        let along = free(&direction(&history, &free(&gradient), search.curvature));
        let (mut length, mut found) = (1.0, None);
        for tries in 1.. {
            let moved = |((x, along), [low, high]): ((&f64, &f64), &[f64; 2])| (x + length * along).clamp(*low, *high);
            let next: Vec<f64> = x.iter().zip(&along).zip(search.bounds).map(moved).collect();
            let (promised, (reached, slopes)) = (dot(&gradient, &difference(&next, x)), function(&next)?);
            evaluations += 1;
            if promised < 0.0 && reached <= value + SUFFICIENT * promised {
                found = Some((next, reached, slopes));
                break;
            }
            // The steepest descent always gains in the end, however far beyond the bounds its first try went.
            if tries >= MOST_BACKTRACKS && !(history.is_empty() && -promised > search.tolerance) {
                break;
            }
            // To the lowest point of the parabola through what is known.
            length *= (0.5 * promised / (promised + value - reached)).clamp(0.1, 0.5).max(0.1);
        }
        let Some((next, reached, slopes)) = found else {
            if std::mem::take(&mut history).is_empty() {
                break;
            }
            continue;
        };
        let [step, change] = [difference(&next, x), free(&difference(&slopes, &gradient))];
        if dot(&step, &change) > 1e-8 * (dot(&step, &step) * dot(&change, &change)).sqrt() {
            history.push_back([step, change]);
            history.drain(..history.len().saturating_sub(MEMORY));
        }
        (*x, value, gradient) = (next, reached, slopes);
        values.push(value);
        if values
            .iter()
            .rev()
            .nth(WINDOW)
            .is_some_and(|before| before - value < search.tolerance)
        {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rosenbrocks_valley_is_followed_to_its_end_or_to_a_bound() {
        let valley = |x: &[f64]| {
            let across = x[1] - x[0] * x[0];
            Ok((
                100.0 * across * across + (1.0 - x[0]).powi(2),
                vec![-400.0 * across * x[0] - 2.0 * (1.0 - x[0]), 200.0 * across],
            ))
        };
        for (most, expected) in [(5.0, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let (mut x, bounds) = (vec![-0.5, 1.0], &[[-5.0, most], [-5.0, 5.0]]);
            minimise(
                &mut x,
                &Search {
                    bounds,
                    curvature: 100.0,
                    most_evaluations: 300,
                    tolerance: 1e-14,
                },
                valley,
            )
            .unwrap();
            assert!((x[0] - expected[0]).hypot(x[1] - expected[1]) < 1e-5, "{x:?}");
        }
    }

    #[test]
    fn a_slope_that_throws_the_first_step_far_beyond_the_bounds_is_followed() {
        let (mut x, bounds) = (vec![0.0], &[[-1.0, 1.0]]);
        let search = Search {
            bounds,
            curvature: 1.0,
            most_evaluations: 200,
            tolerance: 1e-12,
        };
        let cusp = |x: &[f64]| {
            let off = x[0] - 1e-9;
            Ok(((1e24 * off * off).ln_1p(), vec![2e24 * off / (1.0 + 1e24 * off * off)]))
        };
        minimise(&mut x, &search, cusp).unwrap();
        assert!((x[0] - 1e-9).abs() < 1e-12, "{x:?}");
    }
}
