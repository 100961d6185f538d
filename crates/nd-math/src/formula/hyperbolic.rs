//! Hyperbolic functions and their inverses, in forms that do not cancel near zero.

use super::exponential::moderate_expm1;
use super::{FormulaFloat, Log1p, Unary};

/// Whether `exp(|x|)` stays well below the largest number.
#[inline(always)]
fn can_exponentiate<T: FormulaFloat>(x: T) -> bool {
    !x.abs().exceeds(T::either(88.0, 709.0))
}

/// Whether `x²` stays well below the largest number.
#[inline(always)]
fn can_square<T: FormulaFloat>(x: T) -> bool {
    !x.abs().exceeds(T::either(1e18, 1e150))
}

pub(crate) struct Sinh;

impl Unary for Sinh {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let grown = moderate_expm1(x.abs());
        (T::of(0.5) * (grown + grown / (grown + T::one()))).copysign(x)
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T) -> bool {
        can_exponentiate(x)
    }

    fn scalar(x: f64) -> f64 {
        x.sinh()
    }
}

pub(crate) struct Cosh;

impl Unary for Cosh {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let exp = moderate_expm1(x.abs()) + T::one();
        exp.mul_add(T::of(0.5), T::of(0.5) / exp)
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T) -> bool {
        can_exponentiate(x)
    }

    fn scalar(x: f64) -> f64 {
        x.cosh()
    }
}

pub(crate) struct Tanh;

impl Unary for Tanh {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        // From 20 on, the result rounds to 1.
        let magnitude = x.abs().at_most(T::of(20.0));
        let grown = moderate_expm1(magnitude + magnitude);
        (grown / (grown + T::of(2.0))).copysign(x)
    }

    fn scalar(x: f64) -> f64 {
        x.tanh()
    }
}

pub(crate) struct Asinh;

impl Unary for Asinh {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let root = x.mul_add(x, T::one()).sqrt();
        Log1p::formula(x.abs() + x * x / (T::one() + root)).copysign(x)
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T) -> bool {
        can_square(x)
    }

    // The inverse functions of the standard library overflow early and cancel near 1.
    fn scalar(x: f64) -> f64 {
        libm::asinh(x)
    }
}

pub(crate) struct Acosh;

impl Unary for Acosh {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let excess = x - T::one();
        let value = Log1p::formula(excess + excess.mul_add(excess, excess + excess).sqrt());
        if x < T::one() { T::nan() } else { value }
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T) -> bool {
        can_square(x)
    }

    fn scalar(x: f64) -> f64 {
        if x < 1.0 { f64::NAN } else { libm::acosh(x) }
    }
}

pub(crate) struct Atanh;

impl Unary for Atanh {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let magnitude = x.abs();
        let ratio = (magnitude + magnitude) / (T::one() - magnitude);
        (T::of(0.5) * Log1p::formula(ratio)).copysign(x)
    }

    fn scalar(x: f64) -> f64 {
        libm::atanh(x)
    }
}
