//! Seeded random numbers.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Random numbers that depend on the seed and the draw alone, so a resumed run needs no generator state.
pub fn generator(seed: u64, draw: usize) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(draw as u64);
    random
}

pub fn signs(random: &mut ChaCha8Rng, count: usize) -> Vec<f64> {
    let words: Vec<u64> = (0..count.div_ceil(64)).map(|_| random.random()).collect();
    (0..count)
        .map(|bit| 1.0 - 2.0 * (words[bit / 64] >> (bit % 64) & 1) as f64)
        .collect()
}
