//! What some ranks do together.

use super::link;
use crate::error::{Error, ErrorKind, Result};
use bytemuck::Pod;
use std::ops::Range;

/// Numbers are widened for the link so many at a time.
const SINGLES_AT_ONCE: usize = 1 << 16;

/// All ranks of a job, or this one alone. Each of them must make the calls that pass data, in the same order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ranks {
    pub rank: usize,
    pub size: usize,
}

/// Values with the rank that they go to, or come from.
pub type Message<T> = (usize, T);

impl Ranks {
    pub const ALONE: Self = Self { rank: 0, size: 1 };

    pub fn is_alone(self) -> bool {
        self.size == 1
    }

    pub fn is_first(self) -> bool {
        self.rank == 0
    }

    pub fn others(self) -> impl Iterator<Item = usize> {
        (0..self.size).filter(move |&rank| rank != self.rank)
    }

    /// Replaces each by its sum over the ranks.
    pub fn sum(self, values: &mut [f64]) {
        if !self.is_alone() {
            link::sum(values);
        }
    }

    pub fn total(self, mut value: f64) -> f64 {
        self.sum(std::slice::from_mut(&mut value));
        value
    }

    /// Replaces each by the largest of any rank.
    pub fn largest(self, values: &mut [u64]) {
        if !self.is_alone() {
            link::largest(values);
        }
    }

    /// The largest of a value that is not negative. Its bits order as it does.
    pub fn most(self, value: f64) -> f64 {
        let mut bits = [value.abs().to_bits()];
        self.largest(&mut bits);
        f64::from_bits(bits[0])
    }

    pub fn least(self, value: u64) -> u64 {
        let mut flipped = [!value];
        self.largest(&mut flipped);
        !flipped[0]
    }

    pub fn any(self, own: bool) -> bool {
        self.total(own.into()) > 0.0
    }

    /// Whether all hold the same numbers.
    pub fn agree(self, own: &[u32]) -> bool {
        let mut sums: Vec<f64> = own.iter().map(|&number| number.into()).collect();
        self.sum(&mut sums);
        let differs = |(&sum, &number): (&f64, &u32)| sum != self.size as f64 * f64::from(number);
        !self.any(sums.iter().zip(own).any(differs))
    }

    /// As [`Self::sum`].
    pub fn sum_singles(self, values: &mut [f32]) {
        for values in values.chunks_mut(SINGLES_AT_ONCE).take_while(|_| !self.is_alone()) {
            let mut sums: Vec<f64> = values.iter().map(|&value| value.into()).collect();
            self.sum(&mut sums);
            values.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum as f32);
        }
    }

    /// As [`Self::largest`].
    pub fn largest_singles(self, values: &mut [f32]) {
        // The bits of a negative float order in reverse.
        let flipped = |bits: u32, is_negative: bool| if is_negative { !bits } else { bits ^ 1 << 31 };
        for values in values.chunks_mut(SINGLES_AT_ONCE).take_while(|_| !self.is_alone()) {
            let mut keys: Vec<u64> = values
                .iter()
                .map(|own| flipped(own.to_bits(), own.is_sign_negative()).into())
                .collect();
            self.largest(&mut keys);
            values
                .iter_mut()
                .zip(keys)
                .for_each(|(own, key)| *own = f32::from_bits(flipped(key as u32, key >> 31 == 0)));
        }
    }

    /// Passes messages, whose lengths both ends must know, and does some other work `meanwhile`. Only the ranks that
    /// are named take part.
    pub fn exchange<T: Pod>(
        self,
        sends: Vec<Message<&[T]>>,
        receives: Vec<Message<&mut [T]>>,
        meanwhile: impl FnOnce(),
    ) {
        if sends.is_empty() && receives.is_empty() {
            return meanwhile();
        }
        let sends = sends.into_iter().map(|(to, own)| (to, bytemuck::cast_slice(own)));
        let receives = receives
            .into_iter()
            .map(|(from, own)| (from, bytemuck::cast_slice_mut(own)));
        link::exchange(sends.collect(), receives.collect(), meanwhile);
    }

    /// Each rank has written its one of some `parts`, which follow each other from the start, and gets the others.
    pub fn gather<T: Pod>(self, mut values: &mut [T], parts: impl Iterator<Item = Range<usize>>) {
        let split = |part: Range<usize>| values.split_off_mut(..part.len());
        let mut receives: Vec<_> = parts.map_while(split).enumerate().collect();
        let own = &*receives.remove(self.rank).1;
        self.exchange(self.others().map(|to| (to, own)).collect(), receives, || ());
    }

    /// Every rank's values, of any length.
    pub fn listed<T: Pod>(self, own: &[T]) -> Vec<Vec<T>> {
        let mut lens = vec![0; self.size];
        lens[self.rank] = own.len() as u64;
        self.largest(&mut lens);
        let mut all: Vec<_> = lens.iter().map(|&len| vec![T::zeroed(); len as usize]).collect();
        all[self.rank].copy_from_slice(own);
        let others = all.iter_mut().map(Vec::as_mut_slice).enumerate();
        let receives = others.filter(|other| other.0 != self.rank).collect();
        self.exchange(self.others().map(|to| (to, own)).collect(), receives, || ());
        all
    }

    /// If any rank has failed, all fail with the error of the first that has.
    pub fn agreed<R>(self, outcome: Result<R>) -> Result<R> {
        use ErrorKind::{Device, Input, Interrupted, Output, Solve};
        if self.is_alone() || !self.any(outcome.is_err()) {
            return outcome;
        }
        let encoded = |error: Error| [&[error.kind() as u8], error.to_string().as_bytes()].concat();
        let all = self.listed(&outcome.err().map(encoded).unwrap_or_default());
        let rank = all.iter().take_while(|bytes| bytes.is_empty()).count();
        let mut kinds = [Input, Solve, Device, Output, Interrupted].into_iter();
        let kind = kinds.find(|&kind| kind as u8 == all[rank][0]).unwrap_or(Solve);
        let text = String::from_utf8_lossy(&all[rank][1..]);
        Err(match all.iter().all(|bytes| *bytes == all[rank]) {
            true => Error::new(kind, text),
            false => Error::new(kind, format!("on rank {rank}: {text}")),
        })
    }
}
