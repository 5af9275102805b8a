//! SIMD values with operators, and the choice of instruction set at run time.

use bytemuck::Pod;
use pulp::Simd;
use std::ops::{Add, Mul, Sub};

/// The widest that this processor has.
#[inline(always)]
pub fn instruction_set() -> pulp::Arch {
    #[cfg(test)]
    if let Some(forced) = forced::INSTRUCTION_SET.get() {
        return forced;
    }
    pulp::Arch::new()
}

pub fn instruction_set_name() -> &'static str {
    match instruction_set() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "NEON",
        _ => "no SIMD",
    }
}

/// Evaluates `$body` with `$simd` bound to the widest instruction set of this processor.
/// Only code inlined into the body is compiled for that set, hence `#[inline(always)]` on kernels.
macro_rules! vectorised {
    (|$simd:ident| $body:expr) => {
        match $crate::parallel::simd::instruction_set() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => pulp::Simd::vectorize(
                $simd,
                $crate::parallel::simd::once(
                    #[inline(always)]
                    || $body,
                ),
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => pulp::Simd::vectorize(
                $simd,
                $crate::parallel::simd::once(
                    #[inline(always)]
                    || $body,
                ),
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => pulp::Simd::vectorize(
                $simd,
                $crate::parallel::simd::once(
                    #[inline(always)]
                    || $body,
                ),
            ),
            _ => {
                let $simd = pulp::Scalar;
                $body
            }
        }
    };
}
pub(crate) use vectorised;

/// Makes a closure one that is called once. Any other is called through a shim that the compiler may not inline, and
/// the kernel in it then calls each instruction as a function.
#[inline(always)]
pub fn once<R>(body: impl FnOnce() -> R) -> impl FnOnce() -> R {
    body
}

/// Compiles plain loops in `body` for the widest instruction set.
#[inline(always)]
pub fn auto_vectorised<R>(body: impl FnOnce() -> R) -> R {
    instruction_set().dispatch(body)
}

/// `f32` or `f64`.
pub trait Real: Pod + Default + Send + Sync + Into<f64> {
    type Lanes<S: Simd>: Pod;
    fn from_f64(value: f64) -> Self;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Lanes<S>;
    fn add<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn sub<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn mul<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn fma<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>, c: Self::Lanes<S>) -> Self::Lanes<S>;
}

macro_rules! real {
    ($type:ty, $lanes:ident, $splat:ident, $($name:ident($($arg:ident),+) = $op:ident),+) => {
        impl Real for $type {
            type Lanes<S: Simd> = S::$lanes;
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as $type
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$lanes {
                simd.$splat(value)
            }
            $(#[inline(always)]
            fn $name<S: Simd>(simd: S, $($arg: S::$lanes),+) -> S::$lanes {
                simd.$op($($arg),+)
            })+
        }
    };
}
real!(
    f32,
    f32s,
    splat_f32s,
    add(a, b) = add_f32s,
    sub(a, b) = sub_f32s,
    mul(a, b) = mul_f32s,
    fma(a, b, c) = mul_add_e_f32s
);
real!(
    f64,
    f64s,
    splat_f64s,
    add(a, b) = add_f64s,
    sub(a, b) = sub_f64s,
    mul(a, b) = mul_f64s,
    fma(a, b, c) = mul_add_e_f64s
);

/// One register of `T`.
#[derive(Clone, Copy)]
pub struct Pack<S: Simd, T: Real>(S, T::Lanes<S>);

impl<S: Simd, T: Real> Pack<S, T> {
    pub const LANES: usize = size_of::<T::Lanes<S>>() / size_of::<T>();

    #[inline(always)]
    pub fn splat(simd: S, value: T) -> Self {
        Self(simd, T::splat(simd, value))
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, T::default())
    }

    #[inline(always)]
    pub fn load(simd: S, from: &[T], at: usize) -> Self {
        Self(
            simd,
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[at..at + Self::LANES])),
        )
    }

    #[inline(always)]
    pub fn store(self, to: &mut [T], at: usize) {
        to[at..at + Self::LANES].copy_from_slice(bytemuck::cast_slice(&[self.1]));
    }

    /// Lane `n` of the result is lane `index(n)` of the two registers side by side. `index` must be known when compiling.
    #[inline(always)]
    fn shuffle(self, high: Self, index: impl Fn(usize) -> usize) -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use bytemuck::cast;
            use std::arch::x86_64::{
                _mm256_blendv_epi8, _mm256_cmpgt_epi32, _mm256_permutevar8x32_epi32, _mm256_set1_epi32,
                _mm512_permutex2var_epi32,
            };
            let words = size_of::<T>() / 4;
            // A plain loop, which the compiler folds to constants where it would call `array::from_fn`.
            let mut order = [0u32; 16];
            for (word, source) in order.iter_mut().enumerate() {
                *source = (index(word / words) * words + word % words) as u32;
            }
            if size_of::<T::Lanes<S>>() == 64 {
                // SAFETY: registers of 64 bytes come only with pulp's V4, whose existence proves AVX-512.
                return Self(
                    self.0,
                    cast(unsafe { _mm512_permutex2var_epi32(cast(self.1), cast(order), cast(high.1)) }),
                );
            }
            if size_of::<T::Lanes<S>>() == 32 {
                let [order, _] = cast::<_, [_; 2]>(order);
                // SAFETY: registers of 32 bytes come only with pulp's V3, whose existence proves AVX2.
                return Self(
                    self.0,
                    cast(unsafe {
                        _mm256_blendv_epi8(
                            _mm256_permutevar8x32_epi32(cast(self.1), order),
                            _mm256_permutevar8x32_epi32(cast(high.1), order),
                            _mm256_cmpgt_epi32(order, _mm256_set1_epi32(7)),
                        )
                    }),
                );
            }
        }
        let mut shuffled = self.1;
        let to: &mut [T] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut shuffled));
        for (lane, to) in to.iter_mut().enumerate() {
            *to = [&self, &high][index(lane) / Self::LANES].lanes()[index(lane) % Self::LANES];
        }
        Self(self.0, shuffled)
    }

    /// Moves every lane up by one, with the last lane of `before` coming in first.
    #[inline(always)]
    pub fn after(self, before: Self) -> Self {
        before.shuffle(self, |lane| Self::LANES - 1 + lane)
    }

    /// Moves every lane down by one, with the first lane of `next` coming in last.
    #[inline(always)]
    pub fn before(self, next: Self) -> Self {
        self.shuffle(next, |lane| lane + 1)
    }

    /// The even and the odd lanes of two registers side by side.
    #[inline(always)]
    pub fn unzip(self, high: Self) -> [Self; 2] {
        [
            self.shuffle(high, |lane| 2 * lane),
            self.shuffle(high, |lane| 2 * lane + 1),
        ]
    }

    /// The reverse of [`Self::unzip`].
    #[inline(always)]
    pub fn zip(self, odd: Self) -> [Self; 2] {
        let source = |lane: usize| lane / 2 + lane % 2 * Self::LANES;
        [
            self.shuffle(odd, source),
            self.shuffle(odd, |lane| source(lane + Self::LANES)),
        ]
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[T] {
        bytemuck::cast_slice(std::slice::from_ref(&self.1))
    }

    /// `self * b + c`.
    #[inline(always)]
    pub fn mul_add(self, b: Self, c: Self) -> Self {
        Self(self.0, T::fma(self.0, self.1, b.1, c.1))
    }
}

impl<S: Simd> Pack<S, f32> {
    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.0.reduce_sum_f32s(self.1)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f32s(self.1))
    }

    /// The first or the second of the numbers that [`halves`] joined.
    #[inline(always)]
    pub fn half(self, which: usize) -> Self {
        let (simd, bits) = (self.0, self.0.transmute_u32s_f32s(self.1));
        let upper = match which {
            0 => simd.and_u32s(bits, simd.splat_u32s(0xffff_0000)),
            _ => simd.wrapping_dyn_shl_u32s(bits, simd.splat_u32s(16)),
        };
        Self(simd, simd.transmute_f32s_u32s(upper))
    }

    /// `self` where `gate` is positive, zero elsewhere.
    #[inline(always)]
    pub fn where_positive(self, gate: Self) -> Self {
        let zero = self.0.splat_f32s(0.0);
        Self(
            self.0,
            self.0.select_f32s(self.0.greater_than_f32s(gate.1, zero), self.1, zero),
        )
    }
}

/// Two numbers in one word, each rounded to its upper 16 bits. That keeps their range, and 8 bits of their precision.
#[inline(always)]
pub fn halves(first: f32, second: f32) -> f32 {
    let rounded = |value: f32| value.to_bits().wrapping_add(0x8000) >> 16;
    f32::from_bits(rounded(first) << 16 | rounded(second))
}

macro_rules! operators {
    ($($trait:ident $name:ident),+) => {$(
        impl<S: Simd, T: Real> $trait for Pack<S, T> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self(self.0, T::$name(self.0, self.1, other.1))
            }
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul);

/// `to += factor * from`, over the length of `to`.
#[inline(always)]
pub fn axpy<T: Copy + Add<Output = T> + Mul<Output = T>>(to: &mut [T], factor: T, from: &[T]) {
    let from = &from[..to.len()];
    for (to, &from) in to.iter_mut().zip(from) {
        *to = *to + factor * from;
    }
}

/// The dot product over the length of `a`, summed in an order that vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (b, b_rest) = b[..a.len()].as_chunks::<8>();
    let (a, a_rest) = a.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The largest absolute value.
pub fn largest(values: &[f64]) -> f64 {
    // Non-negative floats order as their bits do, and an integer maximum vectorises.
    f64::from_bits(auto_vectorised(
        #[inline(always)]
        || values.iter().map(|value| value.abs().to_bits()).fold(0, u64::max),
    ))
}

/// Asks for a cache line ahead of its use. `at` may lie past the end.
#[inline(always)]
pub fn prefetch<T>(values: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(values.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, at);
}

#[cfg(test)]
pub mod forced {
    use pulp::Arch;
    use std::cell::Cell;

    thread_local! {
        pub static INSTRUCTION_SET: Cell<Option<Arch>> = const { Cell::new(None) };
    }

    /// Runs a test once for each instruction set that this processor has, the scalar one too, on threads that use it.
    pub fn on_every_instruction_set(test: impl Fn() + Sync) {
        let mut sets = vec![Arch::Scalar];
        #[cfg(target_arch = "x86_64")]
        sets.extend(
            [
                pulp::x86::V3::try_new().map(Arch::V3),
                pulp::x86::V4::try_new().map(Arch::V4),
            ]
            .into_iter()
            .flatten(),
        );
        #[cfg(target_arch = "aarch64")]
        sets.extend(pulp::aarch64::Neon::try_new().map(Arch::Neon));
        for set in sets {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(2).stack_size(16 << 20);
            pool.start_handler(move |_| INSTRUCTION_SET.set(Some(set)))
                .build()
                .unwrap()
                .install(&test);
        }
    }

    #[test]
    fn each_run_has_another_width_from_one_lane_to_the_widest() {
        fn lanes<S: pulp::Simd>(_: S) -> usize {
            super::Pack::<S, f32>::LANES
        }
        let seen = std::sync::Mutex::new(Vec::new());
        on_every_instruction_set(|| seen.lock().unwrap().push(vectorised!(|simd| lanes(simd))));
        let seen = seen.into_inner().unwrap();
        assert!(seen[0] == 1 && seen.is_sorted_by(|a, b| a < b), "{seen:?}");
        assert_eq!(seen[seen.len() - 1], vectorised!(|simd| lanes(simd)));
    }
}
