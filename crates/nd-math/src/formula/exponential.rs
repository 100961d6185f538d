//! The exponential function and its near relatives.

use num_traits::WrappingSub;

use super::polynomial::{EXP, WIDE_EXP2};
use super::{FormulaFloat, Sum, Unary};

/// What `ln 2` exceeds its nearest float by.
#[inline(always)]
pub(super) fn ln_2_low<T: FormulaFloat>() -> T {
    T::either(-1.9046542e-9, 2.3190468138462996e-17)
}

/// `x` limited to a range at whose ends `exp` has become zero and infinity.
#[inline(always)]
pub(super) fn saturate<T: FormulaFloat>(x: T) -> T {
    x.within(T::either(-104.0, -746.0), T::either(89.0, 710.0))
}

/// An argument as `n ln 2 + rest`, with a whole `n` and `|rest| <= ln 2 / 2`.
struct Reduced<T: FormulaFloat> {
    /// `n` plus the offset that was asked for, in the lowest bits.
    exponent: T::Bits,
    rest: Sum<T>,
}

impl<T: FormulaFloat> Reduced<T> {
    #[inline(always)]
    fn new(x: T, offset: f64) -> Self {
        let rounder = T::rounder() + T::of(offset);
        let shifted = x.mul_add(T::LOG2_E(), rounder);
        let minus_n = rounder - shifted;
        let rest = Sum {
            high: minus_n.mul_add(T::LN_2(), x),
            low: minus_n * ln_2_low::<T>(),
        };
        Self {
            exponent: shifted.bits(),
            rest,
        }
    }

    #[inline(always)]
    fn expm1_of_rest(&self) -> T {
        let r = self.rest.high + self.rest.low;
        EXP.at(r).mul_add(r * r, r)
    }

    /// Two factors of `2^n`, which itself may be out of range. The offset must be twice the bias.
    #[inline(always)]
    fn factors(&self) -> (T, T) {
        let first = (self.exponent >> 1) << T::FRACTION_BITS;
        let second = (self.exponent << T::FRACTION_BITS).wrapping_sub(&first);
        (T::with_bits(first), T::with_bits(second))
    }

    /// Two to the power of `exponent` less the bias.
    #[inline(always)]
    fn scale(&self) -> T {
        T::with_bits(self.exponent << T::FRACTION_BITS)
    }
}

/// `exp` of a [saturated](saturate) argument in twice the precision, within little over half an ulp.
#[inline(always)]
pub(super) fn exp_of_sum(x: Sum<f64>) -> f64 {
    let reduced = Reduced::new(x.high, 2.0 * f64::BIAS);
    let Sum { high: r, low } = Sum::unordered(reduced.rest.high, reduced.rest.low + x.low);
    let linear = Sum::ordered(1.0, r);
    let small = EXP
        .at(r)
        .mul_add(r * r, low.mul_add(linear.high, linear.low));
    let (first, second) = reduced.factors();
    (linear.high + small) * first * second
}

/// `2^x` to 27 bits, or else a number that is as far out of the range of `f32`.
#[inline(always)]
pub(super) fn wide_exp2(x: f64) -> f64 {
    let (x, rounder) = (x.within(-160.0, 130.0), f64::rounder() + f64::BIAS);
    let shifted = x + rounder;
    let rest = x - (shifted - rounder);
    let scale = f64::from_bits(shifted.to_bits() << f64::FRACTION_BITS);
    WIDE_EXP2.at(rest).mul_add(rest * scale, scale)
}

/// `exp(x) - 1` for an `x` at which `exp(x)` is a normal number well below the largest.
#[inline(always)]
pub(super) fn moderate_expm1<T: FormulaFloat>(x: T) -> T {
    let reduced = Reduced::new(x, T::BIAS);
    let scale = reduced.scale();
    reduced.expm1_of_rest().mul_add(scale, scale - T::one())
}

pub(crate) struct Exp;

impl Unary for Exp {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let reduced = Reduced::new(saturate(x), 2.0 * T::BIAS);
        let (first, second) = reduced.factors();
        reduced.expm1_of_rest().mul_add(first, first) * second
    }

    fn scalar(x: f64) -> f64 {
        x.exp()
    }
}

pub(crate) struct Expm1;

impl Unary for Expm1 {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        // Half the result is computed, since `2^n` overflows before the result does.
        let reduced = Reduced::new(
            x.within(T::of(-40.0), T::either(89.0, 710.0)),
            T::BIAS - 1.0,
        );
        let scale = reduced.scale();
        let half = reduced.expm1_of_rest().mul_add(scale, scale - T::of(0.5));
        if x.abs() < T::epsilon() * T::of(0.5) {
            x
        } else {
            half + half
        }
    }

    fn scalar(x: f64) -> f64 {
        x.exp_m1()
    }
}

pub(crate) struct Sigmoid;

impl Sigmoid {
    /// The result from `decay = exp(-|x|)`, which cannot overflow.
    #[inline(always)]
    fn from_decay<T: FormulaFloat>(x: T, decay: T) -> T {
        (if x < T::zero() { decay } else { T::one() }) / (T::one() + decay)
    }
}

impl Unary for Sigmoid {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        Self::from_decay(x, Exp::formula(-x.abs()))
    }

    fn scalar(x: f64) -> f64 {
        Self::from_decay(x, (-x.abs()).exp())
    }
}
