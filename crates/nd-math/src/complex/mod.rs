//! Elementary functions of a complex number.
//!
//! Single precision is computed in double. Signed zeros choose the side of a branch cut, and
//! infinities and NaN give what the Array API standard lists.

mod exponential;
mod inverse;
mod logarithm;

pub(crate) use exponential::{cos, cosh, exp, expm1, sin, sinh, tan, tanh};
pub(crate) use inverse::{acos, acosh, asin, asinh, atan, atanh};
pub(crate) use logarithm::{log, log1p, log2, log10, pow, sign, sqrt};

pub(crate) type C64 = nd_core::Complex<f64>;

/// Beyond this, squares may overflow and 1 is negligible.
const HUGE: f64 = 1e150;

fn is_huge(z: C64) -> bool {
    z.re.abs() > HUGE || z.im.abs() > HUGE
}

/// `-i f(i z)`, which turns an odd hyperbolic function into its circular twin and back.
///
/// For a function that is odd and commutes with conjugation, that is an exchange of the parts.
fn twin(f: fn(C64) -> C64, z: C64) -> C64 {
    let value = f(C64::new(z.im, z.re));
    C64::new(value.im, value.re)
}
