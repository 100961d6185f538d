//! The complex exponential, which waves and phases make common enough to vectorise.

use nd_core::Complex;
use nd_kernel::dispatch;

use super::trigonometric::sin_cos;
use super::{Exp, FormulaFloat, Sin, Unary, with_fma};
use crate::complex::{self, C64};

/// Writes the exponential of each element of `z` to `out`.
pub(crate) fn complex_exp<T: FormulaFloat>(z: &[Complex<T>], out: &mut [Complex<T>]) {
    let all_covered = dispatch!(simd => with_fma(simd, #[inline(always)] || by_formula(z, out)));
    if all_covered != Some(true) {
        for (slot, &z) in out.iter_mut().zip(z) {
            if !(all_covered.is_some() && covers(z)) {
                let value = complex::exp(C64::new(z.re.widen(), z.im.widen()));
                *slot = Complex::new(T::of(value.re), T::of(value.im));
            }
        }
    }
}

#[inline(always)]
fn covers<T: FormulaFloat>(z: Complex<T>) -> bool {
    (z.re.abs() < T::either(87.0, 708.0)) & Sin::covers(z.im)
}

#[inline(always)]
fn by_formula<T: FormulaFloat>(z: &[Complex<T>], out: &mut [Complex<T>]) -> bool {
    let mut covered = true;
    for (slot, &z) in out.iter_mut().zip(z) {
        let (modulus, (sin, cos)) = (Exp::formula(z.re), sin_cos(z.im));
        *slot = Complex::new(modulus * cos, modulus * sin);
        covered &= covers(z);
    }
    covered
}
