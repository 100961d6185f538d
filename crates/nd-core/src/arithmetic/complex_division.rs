//! Dividing complex numbers.

use nd_kernel::number::Real;
use num_complex::Complex;

/// `a / b` by Smith's method, since the squared magnitude of `b` can overflow.
#[inline(always)]
pub(super) fn quotient<T: Real>(a: Complex<T>, b: Complex<T>) -> Complex<T> {
    if b.re.is_zero() && b.im.is_zero() {
        a / b.re.abs()
    } else if b.re.abs() >= b.im.abs() {
        let ratio = b.im / b.re;
        Complex::new(a.re + a.im * ratio, a.im - a.re * ratio) / (b.re + b.im * ratio)
    } else {
        let ratio = b.re / b.im;
        Complex::new(a.re * ratio + a.im, a.im * ratio - a.re) / (b.re * ratio + b.im)
    }
}
