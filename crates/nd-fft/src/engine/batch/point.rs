//! One complex number in each lane.

use std::ops::{Add, Mul, Sub};

use nd_kernel::simd::{ExtractToken, Simd, SimdBase, SimdFloat};
use num_complex::Complex;

use crate::engine::FftReal;

/// The same point of each line of a tile.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Point<T: FftReal, S: Simd> {
    pub(super) re: T::Native<S>,
    pub(super) im: T::Native<S>,
}

impl<T: FftReal, S: Simd> Point<T, S> {
    pub(in crate::engine) const LANES: usize = T::Native::<S>::LEN;
    pub(in crate::engine) const SCALARS: usize = 2 * Self::LANES;

    #[inline(always)]
    pub(in crate::engine) fn splat(simd: S, value: Complex<T>) -> Self {
        Self {
            re: SimdBase::splat(simd, value.re),
            im: SimdBase::splat(simd, value.im),
        }
    }

    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self::splat(simd, Complex::new(T::zero(), T::zero()))
    }

    /// With imaginary parts of zero.
    #[inline(always)]
    pub(super) fn real(simd: S, re: T::Native<S>) -> Self {
        Self {
            re,
            ..Self::zero(simd)
        }
    }

    /// Scales the real and the imaginary parts by a factor each.
    #[inline(always)]
    pub(super) fn scale_parts(self, [re, im]: [T; 2]) -> Self {
        Self {
            re: self.re * re,
            im: self.im * im,
        }
    }

    #[inline(always)]
    pub(super) fn conj(self) -> Self {
        Self {
            re: self.re,
            im: -self.im,
        }
    }

    #[inline(always)]
    pub(super) fn scale(self, factor: T) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub(super) fn scale_add(self, factor: T, addend: Self) -> Self {
        Self {
            re: self.re.mul_add(factor, addend.re),
            im: self.im.mul_add(factor, addend.im),
        }
    }

    /// `self - i * other` and `self + i * other`.
    #[inline(always)]
    pub(super) fn minus_plus_i(self, other: Self) -> (Self, Self) {
        let minus = Self {
            re: self.re + other.im,
            im: self.im - other.re,
        };
        let plus = Self {
            re: self.re - other.im,
            im: self.im + other.re,
        };
        (minus, plus)
    }
}

impl<T: FftReal, S: Simd> Add for Point<T, S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }
}

impl<T: FftReal, S: Simd> Sub for Point<T, S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: self.re - other.re,
            im: self.im - other.im,
        }
    }
}

impl<T: FftReal, S: Simd> Mul for Point<T, S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}

impl<T: FftReal, S: Simd> Mul<Complex<T>> for Point<T, S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Complex<T>) -> Self {
        self * Self::splat(self.re.token(), factor)
    }
}
