//! Logarithms.
//!
//! With `x = 2^n (1 + f)` and `s = f / (2 + f)`, `ln x = n ln 2 + 2 atanh s`, and `|s| < 0.172`.

use std::f64::consts::LN_2;

use num_traits::{WrappingAdd, WrappingSub};

use super::exponential::ln_2_low;
use super::polynomial::{LOG, LOG_TAIL, WIDE_LOG2};
use super::{Binary, Exp, FormulaFloat, Sum, Unary};

/// A positive, finite number as `2^exponent (1 + fraction)`, the last factor in `√½..√2`.
struct Split<T> {
    exponent: T,
    fraction: T,
}

impl<T: FormulaFloat> Split<T> {
    #[inline(always)]
    fn new(x: T) -> Self {
        let subnormal = x < T::min_positive_value();
        let normal = if subnormal { x / T::epsilon() } else { x };
        let excess = if subnormal {
            T::of(T::BIAS + T::FRACTION_BITS as f64)
        } else {
            T::of(T::BIAS)
        };
        Self::of_normal(normal, excess)
    }

    /// `excess` is taken off the stored exponent.
    #[inline(always)]
    fn of_normal(x: T, excess: T) -> Self {
        let (one, root) = (T::one().bits(), T::FRAC_1_SQRT_2().bits());
        let stored = x.bits().wrapping_add(&(one - root)) >> T::FRACTION_BITS;
        let significand = x
            .bits()
            .wrapping_sub(&(stored << T::FRACTION_BITS))
            .wrapping_add(&one);
        Self {
            // AVX2 cannot convert 64-bit integers, but it can put one into a float's lowest bits.
            exponent: T::with_bits(stored | T::rounder().bits()) - (T::rounder() + excess),
            fraction: T::with_bits(significand) - T::one(),
        }
    }

    /// `ln(1 + fraction) - fraction`.
    #[inline(always)]
    fn tail(&self) -> T {
        let s = self.fraction / (self.fraction + T::of(2.0));
        let z = s * s;
        s * LOG.at(z).mul_add(z, -self.fraction)
    }

    /// The natural logarithm plus a small `correction`.
    #[inline(always)]
    fn ln_plus(&self, correction: T) -> T {
        let small = self
            .exponent
            .mul_add(ln_2_low::<T>(), self.tail() + correction);
        self.exponent.mul_add(T::LN_2(), self.fraction + small)
    }

    /// The logarithm to another base, given those of 2 and of e. It is exact where it is whole.
    #[inline(always)]
    fn in_base(&self, of_two: Sum<T>, of_e: Sum<T>) -> T {
        let small = self.fraction.mul_add(of_e.low, self.tail() * of_e.high);
        let small = self.exponent.mul_add(of_two.low, small);
        self.exponent
            .mul_add(of_two.high, self.fraction.mul_add(of_e.high, small))
    }
}

/// `value` if `x` is positive and finite, or else what any logarithm of `x` is.
#[inline(always)]
fn with_limits<T: FormulaFloat>(x: T, value: T) -> T {
    let value = if x < T::infinity() { value } else { x };
    let value = if x < T::zero() { T::nan() } else { value };
    if x == T::zero() {
        T::neg_infinity()
    } else {
        value
    }
}

/// The logarithm of a positive, finite number, with eleven bits or more beyond its precision.
#[inline(always)]
pub(super) fn extended_ln(x: f64) -> Sum<f64> {
    let Split { exponent, fraction } = Split::new(x);
    let divisor = Sum::ordered(2.0, fraction);
    let inverse = divisor.high.recip();
    let s = fraction * inverse;
    let s_low = (-s).mul_add(divisor.low, (-s).mul_add(divisor.high, fraction)) * inverse;

    let square = Sum::product(s, s);
    let cube = Sum::product(square.high, s);
    let cube_low = square.low.mul_add(s, cube.low);
    let (two_thirds, two_thirds_low) = (2.0 / 3.0, 3.700743415417188e-17);
    let cubic = Sum::product(cube.high, two_thirds);
    let series = Sum::ordered(s + s, cubic.high);
    let whole = Sum::product(exponent, LN_2);
    let total = Sum::ordered(whole.high, series.high);

    // The derivative of `2 atanh s` is `2 (1 + s² + s⁴ + ..)`.
    let slope = square.high.mul_add(square.high, square.high) + 1.0;
    let low = (s_low + s_low).mul_add(slope, cube_low.mul_add(two_thirds, cubic.low));
    let low = exponent.mul_add(ln_2_low(), low + whole.low) + (series.low + total.low);
    let higher_terms = LOG_TAIL
        .at(square.high)
        .mul_add(square.high, two_thirds_low);
    Sum::ordered(total.high, higher_terms.mul_add(cube.high, low))
}

/// The exponent and `s` of a positive, finite `f32` that has been widened.
#[inline(always)]
pub(super) fn wide_split(x: f64) -> [f64; 2] {
    let Split { exponent, fraction } = Split::of_normal(x, f64::BIAS);
    [exponent, fraction / (fraction + 2.0)]
}

/// The binary logarithm of a number that has been [split](wide_split), to 37 bits.
#[inline(always)]
pub(super) fn wide_log2([exponent, s]: [f64; 2]) -> f64 {
    WIDE_LOG2.at(s * s).mul_add(s, exponent)
}

pub(crate) struct Log;

impl Unary for Log {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        with_limits(x, Split::new(x).ln_plus(T::neg_zero()))
    }

    fn scalar(x: f64) -> f64 {
        x.ln()
    }
}

pub(crate) struct Log2;

impl Unary for Log2 {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let of_two = Sum {
            high: T::one(),
            low: T::zero(),
        };
        let of_e = Sum {
            high: T::LOG2_E(),
            low: T::either(1.925963e-8, 2.0355273740931033e-17),
        };
        with_limits(x, Split::new(x).in_base(of_two, of_e))
    }

    fn scalar(x: f64) -> f64 {
        x.log2()
    }
}

pub(crate) struct Log10;

impl Unary for Log10 {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let of_two = Sum {
            high: T::LOG10_2(),
            low: T::either(-1.4320989e-8, -2.8037281277851704e-18),
        };
        let of_e = Sum {
            high: T::LOG10_E(),
            low: T::either(-1.010305e-8, 1.098319650216765e-17),
        };
        with_limits(x, Split::new(x).in_base(of_two, of_e))
    }

    fn scalar(x: f64) -> f64 {
        x.log10()
    }
}

pub(crate) struct Log1p;

impl Unary for Log1p {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let sum = T::one() + x;
        let rounded_away = x - (sum - T::one());
        let value = Split::of_normal(sum, T::of(T::BIAS)).ln_plus(rounded_away / sum);
        if x == T::zero() {
            x
        } else {
            with_limits(sum, value)
        }
    }

    fn scalar(x: f64) -> f64 {
        x.ln_1p()
    }
}

pub(crate) struct LogAddExp;

impl LogAddExp {
    /// The larger argument, and how far below it the other is: 0 for equal infinities too.
    #[inline(always)]
    fn larger_and_gap<T: FormulaFloat>(x: T, y: T) -> (T, T) {
        (
            if x > y { x } else { y },
            if x == y { T::zero() } else { -(x - y).abs() },
        )
    }
}

impl Binary for LogAddExp {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T, y: T) -> T {
        let (larger, gap) = Self::larger_and_gap(x, y);
        larger + Log1p::formula(Exp::formula(gap))
    }

    fn scalar(x: f64, y: f64) -> f64 {
        let (larger, gap) = Self::larger_and_gap(x, y);
        larger + gap.exp().ln_1p()
    }
}
