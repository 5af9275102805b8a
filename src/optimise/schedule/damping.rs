//! The paper's damping scheme: the effective step ratio tells progress from random motion.

use std::collections::VecDeque;

/// Longer designs are kept as a random projection to this many numbers, which keeps distances to about 1%.
const SKETCH: usize = 8192;

/// The latest designs.
#[derive(Clone, Default)]
pub struct Window {
    pub sketches: VecDeque<Vec<f64>>,
}

impl Window {
    /// Notes a design reached by a step of length `step`. With `size` designs at hand, returns the paper's R (its
    /// equation 31): the mean step across the window over this step.
    pub fn ratio(&mut self, design: &[f64], step: f64, size: usize) -> Option<f64> {
        self.sketches.push_back(sketch(design));
        let oldest = if self.sketches.len() >= size {
            self.sketches.pop_front()?
        } else {
            return None;
        };
        let travelled: f64 = self
            .sketches
            .back()?
            .iter()
            .zip(oldest)
            .map(|(new, old)| (new - old).powi(2))
            .sum();
        (step > 0.0).then(|| travelled.sqrt() / size as f64 / step)
    }
}

/// Folds the design onto itself with fixed pseudo-random signs (a count sketch).
fn sketch(design: &[f64]) -> Vec<f64> {
    let mut sketch = vec![0.0; design.len().min(SKETCH)];
    for (fold, values) in design.chunks(SKETCH).enumerate() {
        let signs = crate::linalg::random::signs(&mut crate::linalg::random::generator(0, fold), values.len());
        sketch
            .iter_mut()
            .zip(values)
            .zip(signs)
            .for_each(|((sum, value), sign)| *sum += sign * value);
    }
    sketch
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steady_motion_has_a_ratio_near_one_and_oscillation_near_zero() {
        for count in [50, 100_000] {
            let mut steady = Window::default();
            let mut shaking = Window::default();
            let step = 0.01 * (count as f64).sqrt();
            for k in 1..=12 {
                let steady = steady.ratio(&vec![0.01 * k as f64; count], step, 11);
                let shaking = shaking.ratio(&vec![0.01 * (k % 2) as f64; count], step, 11);
                assert_eq!((steady.is_some(), shaking), (k >= 11, (k >= 11).then_some(0.0)));
                assert!(steady.is_none_or(|ratio| (ratio * 1.1 - 1.0).abs() < 0.03));
            }
        }
    }
}
