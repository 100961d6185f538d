//! The types that sums are computed in, and their vectors.

use std::marker::PhantomData;

use bytemuck::Pod;
use nd_core::{Complex, Element};
use nd_kernel::dispatch;
use nd_kernel::number::{Real, Wrapping};
use nd_kernel::simd::{self, Level, Simd, SimdBase, SimdFloat};

/// A type that sums are computed in. Every numeric dtype widens to one of them.
pub(crate) trait Accumulator: Element + Pod + Wrapping {
    /// The number of elements in a vector at the current SIMD level.
    fn lanes() -> usize {
        1
    }

    /// Runs `kernel` with the vectors of the current SIMD level.
    fn run(kernel: &mut impl Kernel<Self>) {
        kernel.run::<Single<Self>>(());
    }

    /// `self * factor + addend`.
    #[inline(always)]
    fn times_plus(self, factor: Self, addend: Self) -> Self {
        self.times(factor).plus(addend)
    }
}

/// A loop that can be compiled for any vector type.
///
/// Kernels are passed by reference. Copying arguments that were just written stalls the core until
/// every earlier store has reached the cache.
pub(crate) trait Kernel<T> {
    /// Must be `#[inline(always)]`, to be compiled for the instruction set of `V`.
    fn run<V: Vector<T>>(&mut self, token: V::Token);
}

/// A vector of `T`.
pub(crate) trait Vector<T>: Copy {
    /// The proof that the CPU has the instructions.
    type Token: Copy;
    const LEN: usize;
    /// How many such vectors fit in the registers.
    const REGISTERS: usize;

    fn splat(token: Self::Token, value: T) -> Self;
    /// The two values by turns.
    fn splat_pair(token: Self::Token, pair: &[T; 2]) -> Self;
    /// The first `LEN` values.
    fn load(token: Self::Token, values: &[T]) -> Self;
    /// Overwrites the first `LEN` values.
    fn store(self, values: &mut [T]);
    fn times_plus(self, factor: Self, addend: Self) -> Self;
    fn plus(self, other: Self) -> Self;
    /// The sum of the lanes.
    fn total(self) -> T;
    /// The argument of [`within`](Self::within) that keeps the first `count` lanes.
    fn edge(token: Self::Token, count: usize) -> Self;
    /// The lanes before `edge`, and then zeros.
    fn within(self, edge: Self) -> Self;
    /// Overwrites the first `LEN` values, or all if there are fewer.
    fn store_first(self, values: &mut [T]);
    /// The lanes of this vector and of `other` by turns.
    fn interleave(self, other: Self) -> (Self, Self);
    /// The even and the odd lanes of this vector followed by `next`.
    fn deinterleave(self, next: Self) -> (Self, Self);
}

/// The longest vector's bytes of ones, and then as many of zeros.
static EDGE: [[u8; 64]; 2] = [[0xff; 64], [0; 64]];

/// Out of line, so that its callers keep their vectors in registers.
#[cold]
#[inline(never)]
fn store_short<S: Simd, V: SimdBase<S>>(vector: V, values: &mut [V::Element]) {
    values.copy_from_slice(&vector.as_slice()[..values.len()]);
}

/// A hardware vector. `FUSED` ones are of floats.
#[derive(Clone, Copy)]
struct Native<S, V, const FUSED: bool>(V, PhantomData<S>);

macro_rules! native_lanes {
    ($bound:ident, $fused:literal, |$a:ident, $b:ident, $c:ident| $times_plus:expr) => {
        impl<S: Simd, V: $bound<S>> Vector<V::Element> for Native<S, V, $fused> {
            type Token = S;
            const LEN: usize = V::LEN;
            const REGISTERS: usize = simd::registers::<S>();

            #[inline(always)]
            fn splat(simd: S, value: V::Element) -> Self {
                Self(V::splat(simd, value), PhantomData)
            }

            #[inline(always)]
            fn splat_pair(simd: S, pair: &[V::Element; 2]) -> Self {
                Self(
                    V::from_fn(
                        simd,
                        #[inline(always)]
                        |lane| pair[lane % 2],
                    ),
                    PhantomData,
                )
            }

            #[inline(always)]
            fn load(simd: S, values: &[V::Element]) -> Self {
                Self(V::from_slice(simd, &values[..V::LEN]), PhantomData)
            }

            #[inline(always)]
            fn store(self, values: &mut [V::Element]) {
                self.0.store_slice(&mut values[..V::LEN]);
            }

            #[inline(always)]
            fn times_plus(self, factor: Self, addend: Self) -> Self {
                let ($a, $b, $c) = (self.0, factor.0, addend.0);
                Self($times_plus, PhantomData)
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                Self(self.0 + other.0, PhantomData)
            }

            #[inline(always)]
            fn total(self) -> V::Element {
                self.0.reduce_sum()
            }

            #[inline(always)]
            fn edge(simd: S, count: usize) -> Self {
                let kept = count.min(V::LEN) * size_of::<V::Element>();
                let mask = &EDGE.as_flattened()[64 - kept..][..V::ByteVector::LEN];
                Self(
                    V::from_bytes(V::ByteVector::from_slice(simd, mask)),
                    PhantomData,
                )
            }

            #[inline(always)]
            fn within(self, edge: Self) -> Self {
                Self(
                    V::from_bytes(self.0.to_bytes().min(edge.0.to_bytes())),
                    PhantomData,
                )
            }

            #[inline(always)]
            fn store_first(self, values: &mut [V::Element]) {
                match values.get_mut(..V::LEN) {
                    Some(values) => self.0.store_slice(values),
                    None => store_short(self.0, values),
                }
            }

            #[inline(always)]
            fn interleave(self, other: Self) -> (Self, Self) {
                let (low, high) = self.0.interleave(other.0);
                (Self(low, PhantomData), Self(high, PhantomData))
            }

            #[inline(always)]
            fn deinterleave(self, next: Self) -> (Self, Self) {
                let (even, odd) = self.0.deinterleave(next.0);
                (Self(even, PhantomData), Self(odd, PhantomData))
            }
        }
    };
}

native_lanes!(SimdFloat, true, |a, b, c| a.mul_add(b, c));
native_lanes!(SimdBase, false, |a, b, c| a * b + c);

#[inline(always)]
fn run_on_floats<S: Simd, T: Real>(simd: S, kernel: &mut impl Kernel<T>) {
    kernel.run::<Native<S, T::Native<S>, true>>(simd);
}

#[inline(always)]
fn run_on_i32s<S: Simd>(simd: S, kernel: &mut impl Kernel<i32>) {
    kernel.run::<Native<S, S::i32s, false>>(simd);
}

/// Types that vector units cannot multiply are their own vectors, of one lane.
#[derive(Clone, Copy)]
struct Single<T>(T);

impl<T: Accumulator> Vector<T> for Single<T> {
    type Token = ();
    const LEN: usize = 1;
    const REGISTERS: usize = 8;

    #[inline(always)]
    fn splat((): (), value: T) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn splat_pair((): (), pair: &[T; 2]) -> Self {
        Self(pair[0])
    }

    #[inline(always)]
    fn load((): (), values: &[T]) -> Self {
        Self(values[0])
    }

    #[inline(always)]
    fn store(self, values: &mut [T]) {
        values[0] = self.0;
    }

    #[inline(always)]
    fn times_plus(self, factor: Self, addend: Self) -> Self {
        Self(self.0.times_plus(factor.0, addend.0))
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0.plus(other.0))
    }

    #[inline(always)]
    fn total(self) -> T {
        self.0
    }

    #[inline(always)]
    fn edge((): (), count: usize) -> Self {
        let mut mask = T::zeroed();
        bytemuck::bytes_of_mut(&mut mask).fill(if count > 0 { 0xff } else { 0 });
        Self(mask)
    }

    #[inline(always)]
    fn within(self, edge: Self) -> Self {
        if bytemuck::bytes_of(&edge.0)[0] == 0 {
            edge
        } else {
            self
        }
    }

    #[inline(always)]
    fn store_first(self, values: &mut [T]) {
        self.store(values);
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        (self, other)
    }

    #[inline(always)]
    fn deinterleave(self, next: Self) -> (Self, Self) {
        (self, next)
    }
}

macro_rules! vectorised {
    ($($type:ty => $run:ident),+) => {$(
        impl Accumulator for $type {
            fn lanes() -> usize {
                Level::current().vector_bytes() / size_of::<Self>()
            }

            fn run(kernel: &mut impl Kernel<Self>) {
                dispatch!(simd => $run(simd, kernel));
            }
        }
    )+};
}

vectorised!(f32 => run_on_floats, f64 => run_on_floats, i32 => run_on_i32s);
impl Accumulator for i64 {}
impl Accumulator for Complex<f32> {}
impl Accumulator for Complex<f64> {}
