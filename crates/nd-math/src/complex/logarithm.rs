//! Logarithms, roots and powers, with their branch cut on the negative real axis.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E};

use super::{C64, HUGE, exp, is_huge};
use crate::formula::Sum;

/// `z / 4^k` and `k`, chosen so that the modulus is far from overflow and from underflow.
fn rescale(z: C64) -> (C64, i32) {
    const K: i32 = 32;
    if is_huge(z) {
        (z.scale(0.25), 1)
    } else if z.l1_norm() < HUGE.recip() {
        (z.scale(4.0_f64.powi(K)), -K)
    } else {
        (z, 0)
    }
}

/// `|z|² + offset`, accurate however much cancels.
fn norm_squared_plus(z: C64, offset: f64) -> f64 {
    let (re, im) = (Sum::product(z.re, z.re), Sum::product(z.im, z.im));
    let mut terms = [re.low, im.low, re.high, offset, im.high];
    // Each pass keeps the exact total and moves more of it into the last term.
    for _ in 0..2 {
        for index in 1..terms.len() {
            let sum = Sum::unordered(terms[index - 1], terms[index]);
            (terms[index - 1], terms[index]) = (sum.low, sum.high);
        }
    }
    terms.iter().sum()
}

/// `ln |z|`.
pub(super) fn ln_modulus(z: C64) -> f64 {
    if (0.5..2.0).contains(&z.norm_sqr()) {
        return 0.5 * norm_squared_plus(z, -1.0).ln_1p();
    }
    let (scaled, k) = rescale(z);
    scaled.norm().ln() + f64::from(2 * k) * LN_2
}

pub(crate) fn log(z: C64) -> C64 {
    C64::new(ln_modulus(z), z.arg())
}

pub(crate) fn log2(z: C64) -> C64 {
    log(z).scale(LOG2_E)
}

pub(crate) fn log10(z: C64) -> C64 {
    log(z).scale(LOG10_E)
}

pub(crate) fn log1p(z: C64) -> C64 {
    let sum = C64::new(1.0 + z.re, z.im);
    if (0.5..2.0).contains(&sum.norm_sqr()) {
        C64::new(0.5 * norm_squared_plus(z, 2.0 * z.re).ln_1p(), sum.arg())
    } else {
        log(sum)
    }
}

pub(crate) fn sqrt(z: C64) -> C64 {
    if z.im.is_infinite() {
        return C64::new(f64::INFINITY, z.im);
    }
    if z.re == 0.0 && z.im == 0.0 {
        return C64::new(0.0, z.im);
    }
    let (scaled, k) = rescale(z);
    let large = (0.5 * (scaled.re.abs() + scaled.norm())).sqrt() * 2.0_f64.powi(k);
    let small = z.im.abs() / (2.0 * large);
    let (re, im) = if z.re < 0.0 {
        (small, large)
    } else {
        (large, small)
    };
    C64::new(re, im.copysign(z.im))
}

/// `z / |z|`, and zero for zero.
pub(crate) fn sign(z: C64) -> C64 {
    match (z.re.is_infinite(), z.im.is_infinite()) {
        _ if z.is_nan() => C64::new(f64::NAN, f64::NAN),
        _ if z.re == 0.0 && z.im == 0.0 => C64::new(0.0, 0.0),
        (true, false) => C64::new(z.re.signum(), 0.0),
        (false, true) => C64::new(0.0, z.im.signum()),
        _ => {
            let (scaled, _) = rescale(z);
            scaled.unscale(scaled.norm())
        }
    }
}

pub(crate) fn pow(base: C64, exponent: C64) -> C64 {
    /// Up to here, repeated multiplication is as accurate as the logarithm, and exact if it can be.
    const MAX_MULTIPLIED: f64 = 100.0;
    if exponent.re == 0.0 && exponent.im == 0.0 {
        return C64::new(1.0, 0.0);
    }
    if base.re == 0.0 && base.im == 0.0 {
        let part = if exponent.re > 0.0 { 0.0 } else { f64::NAN };
        return C64::new(part, part);
    }
    if exponent.im != 0.0 {
        return exp(exponent * log(base));
    }
    if exponent.re == 1.0 {
        return base;
    }
    if exponent.re == 0.5 {
        return sqrt(base);
    }
    if exponent.re.fract() == 0.0 && exponent.re.abs() <= MAX_MULTIPLIED {
        let power = base.powu(exponent.re.abs() as u32);
        if exponent.re > 0.0 && power.is_finite() {
            return power;
        }
        if power.norm_sqr().is_normal() {
            return power.inv();
        }
    }
    exp(log(base).scale(exponent.re))
}
