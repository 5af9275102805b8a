//! The samples in a step of `auto`, which follow the noise that the update measures in its ratios.
//!
//! That is the noise after the filter and the mirrors, at the variables that are free to move. So it counts whatever
//! those give for nothing.

use super::tuning::{FEWEST_SAMPLES, NOISE_WEIGHT, SPARE_NOISE};

#[derive(Clone, Copy)]
pub struct SampleSize {
    pub count: usize,
    /// A running mean of the variance times the count, which is about that of one sample.
    pub variance: f64,
}

impl Default for SampleSize {
    fn default() -> Self {
        Self {
            count: FEWEST_SAMPLES,
            variance: 0.0,
        }
    }
}

impl SampleSize {
    /// Notes the `variance` of a step, and moves by one sample toward the fewest that keep it under what is `allowed`.
    pub fn adapt(&mut self, variance: f64, allowed: f64, most: usize) {
        // The first step on a grid has nothing to differ from.
        if variance == 0.0 {
            return;
        }
        let weight = if self.variance > 0.0 { NOISE_WEIGHT } else { 1.0 };
        self.variance += weight * (self.count as f64 * variance - self.variance);
        let needed = self.variance / allowed;
        if needed > self.count as f64 {
            self.count += 1;
        } else if needed * SPARE_NOISE < (self.count - 1) as f64 {
            self.count = FEWEST_SAMPLES.max(self.count - 1);
        }
        self.count = self.count.min(most);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_settles_at_the_fewest_samples_that_keep_the_variance_allowed() {
        let mut size = SampleSize::default();
        for (of_one, expected) in [(0.35, 4), (5.0, 6), (0.21, 3), (0.001, 2), (0.0, 2), (0.45, 5)] {
            (0..100).for_each(|_| size.adapt(of_one / size.count as f64, 0.1, 6));
            assert_eq!(size.count, expected, "{of_one}");
        }
        size.adapt(0.45 / 5.0, 0.1, 3);
        assert_eq!(size.count, 3);
    }
}
