//! What a formula needs to know about `f32` and `f64`.

use nd_core::Element;
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdBase};

use super::polynomial::Polynomial;

/// Runs `formula` if `S` has the fused multiply-add that formulas rely on, and compiles it only then.
#[inline(always)]
pub(crate) fn with_fma<S: Simd>(_: S, formula: impl FnOnce() -> bool) -> Option<bool> {
    if const { cfg!(any(target_arch = "aarch64", target_feature = "fma")) || S::u8s::LEN > 16 } {
        Some(formula())
    } else {
        None
    }
}

/// A [`Real`] with the constants and the small steps that formulas share.
pub(crate) trait FormulaFloat: Real + Element {
    /// The number of stored bits of the significand.
    const FRACTION_BITS: usize = if Self::IS_SINGLE { 23 } else { 52 };
    /// What is added to an exponent to store it.
    const BIAS: f64 = if Self::IS_SINGLE { 127.0 } else { 1023.0 };

    /// The constant that suits this precision.
    #[inline(always)]
    fn either(single: f32, double: f64) -> Self {
        Self::of(if Self::IS_SINGLE {
            single.into()
        } else {
            double
        })
    }

    /// The coefficients that suit this precision.
    fn coefficients(polynomial: &Polynomial) -> &'static [Self];

    /// Adding this rounds a small number to an integer and leaves that in the lowest bits.
    #[inline(always)]
    fn rounder() -> Self {
        Self::of((3_u64 << (Self::FRACTION_BITS - 1)) as f64)
    }

    /// The value clamped to `low..=high`. NaN stays.
    #[inline(always)]
    fn within(self, low: Self, high: Self) -> Self {
        let raised = if self < low { low } else { self };
        raised.at_most(high)
    }

    /// The value, or `high` if that is less. NaN stays.
    #[inline(always)]
    fn at_most(self, high: Self) -> Self {
        if self > high { high } else { self }
    }

    /// Whether the value is above `limit`, which NaN is not.
    #[inline(always)]
    fn exceeds(self, limit: Self) -> bool {
        self > limit
    }

    /// The value, negated if the sign bit of `other` is set.
    #[inline(always)]
    fn times_sign_of(self, other: Self) -> Self {
        Self::with_bits(self.bits() ^ (other.bits() & Self::neg_zero().bits()))
    }
}

impl FormulaFloat for f32 {
    #[inline(always)]
    fn coefficients(polynomial: &Polynomial) -> &'static [Self] {
        polynomial.single
    }
}

impl FormulaFloat for f64 {
    #[inline(always)]
    fn coefficients(polynomial: &Polynomial) -> &'static [Self] {
        polynomial.double
    }
}

/// A number as an unevaluated sum, for twice the precision.
#[derive(Clone, Copy)]
pub(crate) struct Sum<T> {
    pub(crate) high: T,
    pub(crate) low: T,
}

impl<T: FormulaFloat> Sum<T> {
    /// The exact product.
    #[inline(always)]
    pub(crate) fn product(a: T, b: T) -> Self {
        let high = a * b;
        Self {
            high,
            low: a.mul_add(b, -high),
        }
    }

    /// The exact sum, given that `large` is zero or at least as large as `small`.
    #[inline(always)]
    pub(crate) fn ordered(large: T, small: T) -> Self {
        let high = large + small;
        Self {
            high,
            low: (large - high) + small,
        }
    }

    /// The exact sum.
    #[inline(always)]
    pub(crate) fn unordered(a: T, b: T) -> Self {
        let high = a + b;
        let b_part = high - a;
        Self {
            high,
            low: (a - (high - b_part)) + (b - b_part),
        }
    }
}
