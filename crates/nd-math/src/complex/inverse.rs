//! Inverse circular and hyperbolic functions.
//!
//! The formulas are from W. Kahan, "Branch cuts for complex elementary functions" (1987).

use std::f64::consts::{FRAC_PI_2, LN_2};

use super::logarithm::ln_modulus;
use super::{C64, HUGE, is_huge, sqrt, twin};

/// `√(1 - z)` and `√(1 + z)`, keeping the sign of a zero imaginary part.
fn roots(z: C64) -> (C64, C64) {
    (
        sqrt(C64::new(1.0 - z.re, -z.im)),
        sqrt(C64::new(1.0 + z.re, z.im)),
    )
}

/// The imaginary part of `asin z`, and of `-acos z`.
fn height(z: C64, (minus, plus): (C64, C64)) -> f64 {
    if is_huge(z) {
        (ln_modulus(z) + LN_2).copysign(z.im)
    } else {
        libm::asinh(minus.re * plus.im - minus.im * plus.re)
    }
}

pub(crate) fn asin(z: C64) -> C64 {
    let (minus, plus) = roots(z);
    let re = if z.re == 0.0 {
        z.re
    } else if is_huge(z) {
        z.re.atan2(z.im.abs())
    } else {
        z.re.atan2(minus.re * plus.re - minus.im * plus.im)
    };
    C64::new(re, height(z, (minus, plus)))
}

pub(crate) fn acos(z: C64) -> C64 {
    let (minus, plus) = roots(z);
    let re = if z.re == 0.0 {
        FRAC_PI_2
    } else if is_huge(z) {
        z.im.abs().atan2(z.re)
    } else {
        2.0 * minus.re.atan2(plus.re)
    };
    C64::new(re, -height(z, (minus, plus)))
}

pub(crate) fn asinh(z: C64) -> C64 {
    twin(asin, z)
}

pub(crate) fn acosh(z: C64) -> C64 {
    let angle = acos(z);
    C64::new(angle.im.abs(), angle.re.copysign(z.im))
}

pub(crate) fn atanh(z: C64) -> C64 {
    let (x, y) = (z.re.abs(), z.im.abs());
    let (re, im) = if is_huge(z) {
        // The real part is that of `1 / z`.
        let half_modulus = (0.5 * x).hypot(0.5 * y);
        let re = if half_modulus.is_infinite() {
            0.0
        } else {
            0.25 * x / half_modulus / half_modulus
        };
        (
            re,
            if z.is_nan() && y != f64::INFINITY {
                f64::NAN
            } else {
                FRAC_PI_2
            },
        )
    } else {
        let re = if x == 0.0 {
            0.0
        } else if x == 1.0 && y < HUGE.recip() {
            0.5 * (LN_2 - y.ln())
        } else {
            0.25 * (4.0 * x / ((1.0 - x) * (1.0 - x) + y * y)).ln_1p()
        };
        (re, 0.5 * (2.0 * y).atan2((1.0 - x) * (1.0 + x) - y * y))
    };
    C64::new(re.copysign(z.re), im.copysign(z.im))
}

pub(crate) fn atan(z: C64) -> C64 {
    twin(atanh, z)
}
