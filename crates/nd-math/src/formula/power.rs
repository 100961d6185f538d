//! Powers and the length of a vector.

use super::exponential::{exp_of_sum, saturate};
use super::logarithm::extended_ln;
use super::{Binary, Real, Sum};

/// `exp(y ln x)`, in enough precision that a result that is a float comes out exactly.
pub(crate) struct Pow;

impl Binary for Pow {
    #[inline(always)]
    fn formula<T: Real>(x: T, y: T) -> T {
        let ln = extended_ln(x.abs());
        let product = Sum::product(ln.high, y);
        let high = saturate(product.high);
        let low = if high == product.high {
            ln.low.mul_add(y, product.low)
        } else {
            T::zero()
        };
        let power = exp_of_sum(Sum { high, low });

        let of_zero = if y < T::zero() {
            T::infinity()
        } else {
            T::zero()
        };
        let power = if (x == T::zero()) & (y != T::zero()) {
            of_zero
        } else {
            power
        };
        let whole = y.trunc() == y;
        let half = y * T::of(0.5);
        let power = if whole & (half.trunc() != half) {
            power.copysign(x)
        } else {
            power
        };
        if (x < T::zero()) & !whole {
            T::nan()
        } else {
            power
        }
    }

    #[inline(always)]
    fn covers<T: Real>(x: T, y: T) -> bool {
        (x.abs() < T::infinity()) & (y.abs() < T::infinity())
    }

    fn scalar(x: f64, y: f64) -> f64 {
        x.powf(y)
    }
}

pub(crate) struct Hypot;

impl Binary for Hypot {
    #[inline(always)]
    fn formula<T: Real>(x: T, y: T) -> T {
        x.mul_add(x, y * y).sqrt()
    }

    /// The squares must neither overflow nor both underflow.
    #[inline(always)]
    fn covers<T: Real>(x: T, y: T) -> bool {
        let size = x.abs() + y.abs();
        (size < T::either(1e19, 1e154)) & ((size > T::either(1e-15, 1e-145)) | (size == T::zero()))
    }

    fn scalar(x: f64, y: f64) -> f64 {
        x.hypot(y)
    }
}
