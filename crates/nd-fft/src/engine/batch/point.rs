//! A vector of complex numbers, one from each line of a tile.

use std::ops::{Add, Mul, Sub};

use bytemuck::{cast_slice, pod_read_unaligned};
use nd_kernel::simd::{ExtractToken, Select, Simd, SimdBase, SimdFloat};
use num_complex::Complex;

use crate::engine::{Direction, FftReal};

/// A complex number in the form that multiplies a [`Point`] fastest.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Factor<T> {
    re: T,
    /// The imaginary part, negated and as it is.
    im: [T; 2],
}

impl<T: FftReal> Factor<T> {
    #[inline(always)]
    pub(in crate::engine) fn new(Complex { re, im }: Complex<T>) -> Self {
        Self { re, im: [-im, im] }
    }

    pub(super) fn rounded(value: Complex<f64>) -> Self {
        Self::new(crate::engine::roots::rounded(value))
    }
}

/// Real and imaginary parts alternate, as they do in an array.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Point<T: FftReal, S: Simd>(pub(super) T::Native<S>);

impl<T: FftReal, S: Simd> Point<T, S> {
    pub(in crate::engine) const SCALARS: usize = T::Native::<S>::LEN;
    pub(in crate::engine) const LANES: usize = Self::SCALARS / 2;
    /// The words of 64 bits in a complex number. Moving words keeps its parts together.
    pub(super) const WORDS: usize = size_of::<T>() / 4;

    #[inline(always)]
    pub(in crate::engine) fn load(simd: S, scalars: &[T]) -> Self {
        Self(SimdBase::from_slice(simd, &scalars[..Self::SCALARS]))
    }

    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self(SimdBase::splat(simd, T::zero()))
    }

    #[inline(always)]
    pub(super) fn from_words(simd: S, word: impl FnMut(usize) -> f64) -> Self {
        Self::load(simd, cast_slice(S::f64s::from_fn(simd, word).as_slice()))
    }

    #[inline(always)]
    pub(super) fn words(self) -> S::f64s {
        SimdBase::from_slice(self.0.token(), cast_slice(self.0.as_slice()))
    }

    /// From a half vector of real parts and one of imaginary parts.
    #[inline(always)]
    pub(super) fn interleaved(simd: S, parts: [&[T]; 2]) -> Self {
        // As words, each half is one load.
        let half = S::f64s::LEN / 2;
        let halves = Self::from_words(
            simd,
            #[inline(always)]
            |word| pod_read_unaligned(&cast_slice::<_, u8>(parts[word / half])[word % half * 8..][..8]),
        );
        halves.permute(|i| i / 2 + i % 2 * Self::LANES)
    }

    /// The same two parts in every lane.
    #[inline(always)]
    pub(super) fn splat(simd: S, parts: &[T; 2]) -> Self {
        let bytes: &[u8] = cast_slice(parts);
        Self::from_words(
            simd,
            #[inline(always)]
            |word| pod_read_unaligned(&bytes[word % Self::WORDS * 8..][..8]),
        )
    }

    /// Scalar `i` is scalar `from(i)` of this point. Constant indices compile to a shuffle.
    #[inline(always)]
    fn permute(self, from: impl Fn(usize) -> usize) -> Self {
        Self(SimdBase::from_fn(
            self.0.token(),
            #[inline(always)]
            |i| self.0[from(i)],
        ))
    }

    /// Exchanges the real and the imaginary parts.
    #[inline(always)]
    pub(super) fn swap(self) -> Self {
        if const { Self::WORDS == 2 } {
            return Self(self.0.slide_within_blocks::<1>(self.0));
        } else if const { Self::LANES == 2 } {
            return self.permute(|i| i ^ 1);
        }
        // Unlike single elements, a shuffle of bytes is never taken apart by the compiler.
        let bytes: <T::Native<S> as SimdBase<S>>::ByteVector = SimdBase::from_fn(
            self.0.token(),
            #[inline(always)]
            |i| (i % 16) as u8 ^ 4,
        );
        Self(self.0.swizzle_dyn_within_blocks(bytes))
    }

    /// The real parts of this point, and the imaginary parts of `other`.
    #[inline(always)]
    fn blend(self, other: Self) -> Self {
        let signs = Self::signs(self.0.token(), Direction::Forward);
        Self(signs.0.simd_gt(T::zero()).select(self.0, other.0))
    }

    /// The real parts of both points as one, and their imaginary parts as another.
    #[inline(always)]
    pub(super) fn zip(self, other: Self) -> (Self, Self) {
        (self.blend(other.swap()), self.swap().blend(other))
    }

    /// With imaginary parts of zero.
    #[inline(always)]
    pub(super) fn real(self) -> Self {
        self.blend(Self::zero(self.0.token()))
    }

    /// What [`minus_plus_i`](Self::minus_plus_i) needs for a direction. Going forward, it is also
    /// what conjugates a point [part by part](Self::times_parts).
    #[inline(always)]
    pub(super) fn signs(simd: S, direction: Direction) -> Self {
        let one = match direction {
            Direction::Forward => T::one(),
            Direction::Inverse => -T::one(),
        };
        Self::splat(simd, &[one, -one])
    }

    #[inline(always)]
    pub(super) fn times_parts(self, factors: Self) -> Self {
        Self(self.0 * factors.0)
    }

    /// `self * factors + addend`, part by part.
    #[inline(always)]
    pub(super) fn times_parts_add(self, factors: Self, addend: Self) -> Self {
        Self(self.0.mul_add(factors.0, addend.0))
    }

    /// `self + other * factors` and `self - other * factors`, part by part.
    #[inline(always)]
    pub(super) fn plus_minus(self, other: Self, factors: Self) -> (Self, Self) {
        (
            other.times_parts_add(factors, self),
            Self(-other.0).times_parts_add(factors, self),
        )
    }

    /// `self - i * other` and `self + i * other` going forward, and the reverse going back.
    #[inline(always)]
    pub(super) fn minus_plus_i(self, other: Self, signs: Self) -> (Self, Self) {
        self.plus_minus(other.swap(), signs)
    }

    #[inline(always)]
    pub(super) fn scale(self, factor: T) -> Self {
        Self(self.0 * factor)
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub(super) fn scale_add(self, factor: T, addend: Self) -> Self {
        Self(self.0.mul_add(factor, addend.0))
    }
}

impl<T: FftReal, S: Simd> Add for Point<T, S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl<T: FftReal, S: Simd> Sub for Point<T, S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl<T: FftReal, S: Simd> Mul<&Factor<T>> for Point<T, S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: &Factor<T>) -> Self {
        let crossed = self.swap().times_parts(Self::splat(self.0.token(), &factor.im));
        self.scale_add(factor.re, crossed)
    }
}

impl<T: FftReal, S: Simd> Mul for Point<T, S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (re, im) = other.zip(other);
        let im = im.times_parts(Self::signs(self.0.token(), Direction::Inverse));
        self.times_parts_add(re, self.swap().times_parts(im))
    }
}
