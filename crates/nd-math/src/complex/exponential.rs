//! The exponential function and the circular and hyperbolic functions that are made of it.

use super::{C64, twin};

/// `exp` of this is finite.
const STEP: f64 = 709.0;

/// `value · exp(x - STEP)`, which is finite whenever the product is.
fn grow(value: f64, x: f64) -> f64 {
    let beyond = x - STEP;
    value * beyond.min(STEP).exp() * (beyond - STEP).max(0.0).exp()
}

pub(crate) fn exp(z: C64) -> C64 {
    if z.im == 0.0 {
        return C64::new(z.re.exp(), z.im);
    }
    if z.re.is_infinite() && !z.im.is_finite() {
        return if z.re < 0.0 {
            C64::new(0.0, 0.0)
        } else {
            C64::new(z.re, f64::NAN)
        };
    }
    let (sin, cos) = z.im.sin_cos();
    if z.re > STEP {
        C64::new(grow(cos * STEP.exp(), z.re), grow(sin * STEP.exp(), z.re))
    } else {
        C64::new(cos, sin).scale(z.re.exp())
    }
}

pub(crate) fn expm1(z: C64) -> C64 {
    if z.im == 0.0 {
        // The standard wants +0 from either zero.
        return C64::new(z.re.exp_m1() + 0.0, z.im);
    }
    let exp = exp(z);
    let re = if z.re.abs() < 1.0 {
        let half_sine = (0.5 * z.im).sin();
        z.re.exp_m1() * z.im.cos() - 2.0 * half_sine * half_sine
    } else {
        exp.re - 1.0
    };
    C64::new(re, exp.im)
}

/// `(sinh x · p, cosh x · q)`.
fn sinh_cosh_times(x: f64, p: f64, q: f64) -> (f64, f64) {
    if x.abs() > STEP {
        let half_exp_times = |factor: f64| grow(factor * (0.5 * STEP.exp()), x.abs());
        (half_exp_times(p * x.signum()), half_exp_times(q))
    } else {
        (x.sinh() * p, x.cosh() * q)
    }
}

pub(crate) fn sinh(z: C64) -> C64 {
    if z.im == 0.0 {
        return C64::new(z.re.sinh(), z.im);
    }
    if !z.im.is_finite() && (z.re == 0.0 || z.re.is_infinite()) {
        return C64::new(z.re, f64::NAN);
    }
    let (sin, cos) = z.im.sin_cos();
    let (re, im) = sinh_cosh_times(z.re, cos, sin);
    C64::new(re, im)
}

pub(crate) fn cosh(z: C64) -> C64 {
    if z.im == 0.0 {
        return C64::new(z.re.cosh(), z.im * 1.0_f64.copysign(z.re));
    }
    if !z.im.is_finite() && z.re == 0.0 {
        return C64::new(f64::NAN, 0.0);
    }
    if !z.im.is_finite() && z.re.is_infinite() {
        return C64::new(f64::INFINITY, f64::NAN);
    }
    let (sin, cos) = z.im.sin_cos();
    let (im, re) = sinh_cosh_times(z.re, sin, cos);
    C64::new(re, im)
}

pub(crate) fn tanh(z: C64) -> C64 {
    if z.re.is_infinite() {
        return C64::new(z.re.signum(), 0.0_f64.copysign(z.im));
    }
    if z.im == 0.0 {
        return C64::new(z.re.tanh(), z.im);
    }
    if !z.im.is_finite() {
        return C64::new(if z.re == 0.0 { z.re } else { f64::NAN }, f64::NAN);
    }
    if z.re.abs() > 22.0 {
        let (sin, cos) = z.im.sin_cos();
        let decay = (-z.re.abs()).exp();
        return C64::new(z.re.signum(), 4.0 * sin * cos * decay * decay);
    }
    // Kahan's form, in which nothing cancels.
    let (tan, sinh) = (z.im.tan(), z.re.sinh());
    let secant_squared = 1.0 + tan * tan;
    let divisor = 1.0 + secant_squared * sinh * sinh;
    C64::new(
        secant_squared * (1.0 + sinh * sinh).sqrt() * sinh / divisor,
        tan / divisor,
    )
}

pub(crate) fn sin(z: C64) -> C64 {
    twin(sinh, z)
}

pub(crate) fn cos(z: C64) -> C64 {
    cosh(C64::new(-z.im, z.re))
}

pub(crate) fn tan(z: C64) -> C64 {
    twin(tanh, z)
}
