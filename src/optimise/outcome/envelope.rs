//! The largest value at each element or node over all load cases, and the case that gives it.

use crate::fem::stress::Governing;
use crate::parallel::ranks::Ranks;
use std::sync::atomic::{AtomicU64, Ordering};

/// Any thread may raise it, and the order does not matter.
pub struct Envelope(Vec<AtomicU64>);

impl Envelope {
    pub fn new(sites: usize) -> Self {
        Self((0..sites).map(|_| AtomicU64::new(0)).collect())
    }

    #[inline]
    pub fn raise(&self, site: usize, value: f64, case: usize) {
        let key = Governing::new(value, case).key();
        if key > self.0[site].load(Ordering::Relaxed) {
            self.0[site].fetch_max(key, Ordering::Relaxed);
        }
    }

    pub fn finish(self) -> Vec<Governing> {
        self.0
            .into_iter()
            .map(|key| Governing::from_key(key.into_inner()))
            .collect()
    }
}

/// Replaces each by the one that governs on any of the ranks.
pub fn over_ranks(ranks: Ranks, values: &mut [Governing]) {
    if !ranks.is_alone() {
        let mut keys: Vec<u64> = values.iter().map(|value| value.key()).collect();
        ranks.largest(&mut keys);
        values
            .iter_mut()
            .zip(keys)
            .for_each(|(value, key)| *value = Governing::from_key(key));
    }
}
