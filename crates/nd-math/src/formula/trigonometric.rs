//! Sine, cosine and tangent.

use num_traits::{One, WrappingAdd, Zero};

use super::polynomial::{COS, SIN};
use super::{FormulaFloat, Unary};

/// `π/2` as a sum of three floats.
#[inline(always)]
pub(super) fn half_pi<T: FormulaFloat>() -> [T; 3] {
    [
        T::FRAC_PI_2(),
        T::either(-4.371139e-8, 6.123233995736766e-17),
        T::either(-1.7151245e-15, -1.4973849048591698e-33),
    ]
}

/// Whether three floats of `π/2` leave an accurate remainder of `x`.
#[inline(always)]
fn can_reduce<T: FormulaFloat>(x: T) -> bool {
    !x.abs().exceeds(T::either(5e5, 1e12))
}

/// The magnitude of an angle as whole quarter turns, and the sine and cosine of the rest.
struct Reduced<T: FormulaFloat> {
    /// In the lowest bits.
    quarters: T::Bits,
    sin: T,
    cos: T,
}

impl<T: FormulaFloat> Reduced<T> {
    #[inline(always)]
    fn new(x: T) -> Self {
        let shifted = x.abs().mul_add(T::FRAC_2_PI(), T::rounder());
        let minus_n = T::rounder() - shifted;
        let [first, second, third] = half_pi();
        let r = minus_n.mul_add(
            third,
            minus_n.mul_add(second, minus_n.mul_add(first, x.abs())),
        );
        let z = r * r;
        Self {
            quarters: shifted.bits(),
            sin: SIN.at(z).mul_add(z * r, r),
            cos: COS.at(z).mul_add(z, T::of(-0.5)).mul_add(z, T::one()),
        }
    }

    /// The sine of the rest plus `quarters` quarter turns.
    #[inline(always)]
    fn sine_at(&self, quarters: T::Bits) -> T {
        let value = if (quarters & T::Bits::one()).is_zero() {
            self.sin
        } else {
            self.cos
        };
        value.times_sign_of(T::with_bits(quarters << (8 * size_of::<T>() - 2)))
    }
}

/// The sine and cosine of an angle that [`Sin`] covers.
#[inline(always)]
pub(super) fn sin_cos<T: FormulaFloat>(x: T) -> (T, T) {
    let reduced = Reduced::new(x);
    let sin = reduced.sine_at(reduced.quarters).times_sign_of(x);
    (
        sin,
        reduced.sine_at(reduced.quarters.wrapping_add(&T::Bits::one())),
    )
}

pub(crate) struct Sin;

impl Unary for Sin {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        sin_cos(x).0
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T) -> bool {
        can_reduce(x)
    }

    fn scalar(x: f64) -> f64 {
        x.sin()
    }
}

pub(crate) struct Cos;

impl Unary for Cos {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        sin_cos(x).1
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T) -> bool {
        can_reduce(x)
    }

    fn scalar(x: f64) -> f64 {
        x.cos()
    }
}

pub(crate) struct Tan;

impl Unary for Tan {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let (sin, cos) = sin_cos(x);
        sin / cos
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T) -> bool {
        can_reduce(x)
    }

    fn scalar(x: f64) -> f64 {
        x.tan()
    }
}
