//! Elementary functions of `f32` and `f64` that the compiler can vectorise.
//!
//! A formula is scalar code without branches or calls, so a plain loop over it becomes SIMD code at
//! every level, and an element's result does not depend on its place in the slice. The few
//! arguments that a formula does not cover go to the platform's scalar function afterwards.

mod complex_exponential;
mod exponential;
mod hyperbolic;
mod inverse_trigonometric;
mod logarithm;
mod polynomial;
mod power;
mod real;
mod trigonometric;

use nd_kernel::dispatch;

pub(crate) use complex_exponential::complex_exp;
pub(crate) use exponential::{Exp, Expm1, Sigmoid};
pub(crate) use hyperbolic::{Acosh, Asinh, Atanh, Cosh, Sinh, Tanh};
pub(crate) use inverse_trigonometric::{Acos, Asin, Atan, Atan2};
pub(crate) use logarithm::{Log, Log1p, Log2, Log10, LogAddExp};
pub(crate) use power::{Hypot, Pow};
pub(crate) use real::{FormulaFloat, Sum, with_fma};
pub(crate) use trigonometric::{Cos, Sin, Tan};

/// A function of one real number.
pub(crate) trait Unary {
    /// The value at a covered argument, and anything at another.
    fn formula<T: FormulaFloat>(x: T) -> T;

    /// Whether [`Self::formula`] is right at `x`.
    #[inline(always)]
    fn covers<T: FormulaFloat>(_x: T) -> bool {
        true
    }

    /// The value at any argument.
    fn scalar(x: f64) -> f64;
}

/// A function of two real numbers, with the methods of [`Unary`].
pub(crate) trait Binary: Sized {
    fn formula<T: FormulaFloat>(x: T, y: T) -> T;

    /// Applies the formula to slices, and returns whether it covers every pair.
    #[inline(always)]
    fn sweep<T: FormulaFloat>(x: &[T], y: &[T], out: &mut [T]) -> bool {
        sweep::<Self, T>(x, y, out)
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(_x: T, _y: T) -> bool {
        true
    }

    fn scalar(x: f64, y: f64) -> f64;
}

/// Writes `F` of each element of `x` to `out`.
pub(crate) fn unary<F: Unary, T: FormulaFloat>(x: &[T], out: &mut [T]) {
    let all_covered =
        dispatch!(simd => with_fma(simd, #[inline(always)] || unary_formula::<F, T>(x, out)));
    if all_covered != Some(true) {
        for (slot, &x) in out.iter_mut().zip(x) {
            if !(all_covered.is_some() && F::covers(x)) {
                *slot = T::of(F::scalar(x.widen()));
            }
        }
    }
}

/// Returns whether every argument was covered.
#[inline(always)]
fn unary_formula<F: Unary, T: FormulaFloat>(x: &[T], out: &mut [T]) -> bool {
    let mut covered = true;
    for (slot, &x) in out.iter_mut().zip(x) {
        *slot = F::formula(x);
        covered &= F::covers(x);
    }
    covered
}

/// Writes `F` of each pair of elements of `x` and `y` to `out`.
pub(crate) fn binary<F: Binary, T: FormulaFloat>(x: &[T], y: &[T], out: &mut [T]) {
    let all_covered = dispatch!(simd => with_fma(simd, #[inline(always)] || F::sweep(x, y, out)));
    if all_covered != Some(true) {
        for ((slot, &x), &y) in out.iter_mut().zip(x).zip(y) {
            if !(all_covered.is_some() && F::covers(x, y)) {
                *slot = T::of(F::scalar(x.widen(), y.widen()));
            }
        }
    }
}

#[inline(always)]
fn sweep<F: Binary, T: FormulaFloat>(x: &[T], y: &[T], out: &mut [T]) -> bool {
    let mut covered = true;
    for ((slot, &x), &y) in out.iter_mut().zip(x).zip(y) {
        *slot = F::formula(x, y);
        covered &= F::covers(x, y);
    }
    covered
}
