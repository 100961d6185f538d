//! What a formula needs to know about `f32` and `f64`.

use nd_core::Element;
use nd_kernel::simd::{Level, Simd, SimdBase};
use num_traits::{Float, FloatConst, PrimInt, WrappingAdd, WrappingSub};

use super::polynomial::Polynomial;

/// Whether formulas run at `level`. They rely on a fused multiply-add in hardware.
#[inline]
pub(crate) fn has_fma(level: Level) -> bool {
    cfg!(any(target_arch = "aarch64", target_feature = "fma")) || !matches!(level, Level::Baseline)
}

/// `f32` or `f64`.
pub(crate) trait Real: Float + FloatConst + Element + bytemuck::Pod {
    /// The unsigned integer of the same size.
    type Bits: PrimInt + WrappingAdd + WrappingSub;
    /// The widest vector of `S`.
    type Vector<S: Simd>: SimdBase<S, Element = Self>;
    /// The number of stored bits of the significand.
    const FRACTION_BITS: usize;
    /// What is added to an exponent to store it.
    const BIAS: f64;

    /// The nearest value to `value`.
    fn of(value: f64) -> Self;
    /// The constant that suits this precision.
    fn either(single: f32, double: f64) -> Self;
    fn widen(self) -> f64;
    fn bits(self) -> Self::Bits;
    fn with_bits(bits: Self::Bits) -> Self;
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

macro_rules! real {
    ($float:ty, $bits:ty, $vector:ident, $precision:ident) => {
        impl Real for $float {
            type Bits = $bits;
            type Vector<S: Simd> = S::$vector;
            const FRACTION_BITS: usize = <$float>::MANTISSA_DIGITS as usize - 1;
            const BIAS: f64 = (<$float>::MAX_EXP - 1) as f64;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn either(single: f32, double: f64) -> Self {
                Precisions { single, double }.$precision
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn bits(self) -> $bits {
                self.to_bits()
            }

            #[inline(always)]
            fn with_bits(bits: $bits) -> Self {
                Self::from_bits(bits)
            }

            #[inline(always)]
            fn coefficients(polynomial: &Polynomial) -> &'static [Self] {
                polynomial.$precision
            }
        }
    };
}

struct Precisions {
    single: f32,
    double: f64,
}

real!(f32, u32, f32s, single);
real!(f64, u64, f64s, double);

/// A number as an unevaluated sum, for twice the precision.
#[derive(Clone, Copy)]
pub(crate) struct Sum<T> {
    pub(crate) high: T,
    pub(crate) low: T,
}

impl<T: Real> Sum<T> {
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
