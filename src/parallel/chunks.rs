//! Passes over a whole design, vectorised and on all threads. The chunks have a fixed length, so that sums do not
//! depend on the number of threads.

use super::simd::auto_vectorised;
use rayon::prelude::*;
use std::ops::Range;

/// Values in one chunk.
pub const CHUNK: usize = 1 << 13;

/// Calls `work` on each chunk of `values`, with its range, and returns the results in order.
pub fn for_each_chunk<T: Send, R: Send>(values: &mut [T], work: impl Fn(Range<usize>, &mut [T]) -> R + Sync) -> Vec<R> {
    let chunk = |(number, values): (usize, &mut [T])| {
        auto_vectorised(
            #[inline(always)]
            || work(number * CHUNK..number * CHUNK + values.len(), values),
        )
    };
    values.par_chunks_mut(CHUNK).enumerate().map(chunk).collect()
}

/// `values[i] = value(i)`.
pub fn tabulate<T: Send>(values: &mut [T], value: impl Fn(usize) -> T + Sync) {
    for_each_chunk(
        values,
        #[inline(always)]
        |range, values| {
            for (place, to) in range.zip(values) {
                *to = value(place);
            }
        },
    );
}

/// `values[i] = combine(values[i], others[i])`.
pub fn each_pair(values: &mut [f64], others: &[f64], combine: impl Fn(f64, f64) -> f64 + Sync) {
    for_each_chunk(
        values,
        #[inline(always)]
        |range, values| {
            values
                .iter_mut()
                .zip(&others[range])
                .for_each(|(value, &other)| *value = combine(*value, other))
        },
    );
}

/// The sums of `terms` of each index's values in some arrays.
pub fn sums<const A: usize, const N: usize>(
    arrays: [&[f64]; A],
    terms: impl Fn([f64; A]) -> [f64; N] + Sync,
) -> [f64; N] {
    const BATCH: usize = 128;
    let chunk = |number: usize| {
        auto_vectorised(
            #[inline(always)]
            || {
                let mut lanes = [[0.0; BATCH]; N];
                let end = arrays[0].len().min((number + 1) * CHUNK);
                for first in (number * CHUNK..end).step_by(BATCH) {
                    let len = BATCH.min(end - first);
                    let mut batch = arrays;
                    batch.iter_mut().for_each(|array| *array = &array[first..][..len]);
                    for lane in 0..len {
                        let mut values = [0.0; A];
                        values
                            .iter_mut()
                            .zip(batch)
                            .for_each(|(value, array)| *value = array[lane]);
                        lanes
                            .iter_mut()
                            .zip(terms(values))
                            .for_each(|(sums, term)| sums[lane] += term);
                    }
                }
                lanes.map(|sums| crate::parallel::simd::dot(&sums, &[1.0; BATCH]))
            },
        )
    };
    let parts: Vec<[f64; N]> = (0..arrays[0].len().div_ceil(CHUNK))
        .into_par_iter()
        .map(chunk)
        .collect();
    std::array::from_fn(|n| parts.iter().map(|part| part[n]).sum())
}

/// Raises values that are not negative to a power. Multiples of 1/16 take products and square roots, which vectorise
/// and are many times quicker than `powf`.
#[inline(always)]
pub fn raise(values: &mut [f64], power: f64) {
    let sixteenths = (16.0 * power) as u32;
    if f64::from(sixteenths) != 16.0 * power {
        return values.iter_mut().for_each(|value| *value = value.powf(power));
    }
    for values in values.chunks_mut(256) {
        let bases = &mut [0.0; 256][..values.len()];
        bases.copy_from_slice(values);
        values.fill(1.0);
        for _ in 0..sixteenths / 16 {
            values.iter_mut().zip(&*bases).for_each(|(value, base)| *value *= base);
        }
        for bit in (sixteenths.trailing_zeros().min(4)..4).rev() {
            bases.iter_mut().for_each(|base| *base = base.sqrt());
            if sixteenths >> bit & 1 == 1 {
                values.iter_mut().zip(&*bases).for_each(|(value, root)| *value *= root);
            }
        }
    }
}

/// `(first[i], second[i]) = combine(first[i], second[i])`.
pub fn each_both(first: &mut [f64], second: &mut [f64], combine: impl Fn(f64, f64) -> (f64, f64) + Sync) {
    first
        .par_chunks_mut(CHUNK)
        .zip(second.par_chunks_mut(CHUNK))
        .for_each(|(first, second)| {
            auto_vectorised(
                #[inline(always)]
                || {
                    first
                        .iter_mut()
                        .zip(second)
                        .for_each(|(a, b)| (*a, *b) = combine(*a, *b))
                },
            );
        });
}
