//! Powers and the length of a vector.

use super::exponential::{exp_of_sum, saturate};
use super::logarithm::extended_ln;
use super::{Binary, Real, Sum, sweep};

/// `exp(y ln x)`, in enough precision that a result that is a float comes out exactly.
pub(crate) struct Pow;

impl Pow {
    /// The power of a positive, finite `x`.
    #[inline(always)]
    fn of_positive<T: Real>(x: T, y: T) -> T {
        let ln = extended_ln(x);
        let product = Sum::product(ln.high, y);
        let high = saturate(product.high);
        let low = if high == product.high {
            ln.low.mul_add(y, product.low)
        } else {
            T::zero()
        };
        exp_of_sum(Sum { high, low })
    }
}

impl Binary for Pow {
    #[inline(always)]
    fn formula<T: Real>(x: T, y: T) -> T {
        let power = Self::of_positive(x.abs(), y);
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

    /// Positive bases, the usual ones, are spared the work on zeros and signs.
    #[inline(always)]
    fn sweep<T: Real>(x: &[T], y: &[T], out: &mut [T]) -> bool {
        const CHUNK: usize = 1024;
        let mut covered = true;
        for ((out, x), y) in out
            .chunks_mut(CHUNK)
            .zip(x.chunks(CHUNK))
            .zip(y.chunks(CHUNK))
        {
            let pairs = x.iter().zip(y);
            if pairs.clone().fold(true, |all, (&x, &y)| {
                all & (x > T::zero()) & Self::covers(x, y)
            }) {
                for (slot, (&x, &y)) in out.iter_mut().zip(pairs) {
                    *slot = Self::of_positive(x, y);
                }
            } else {
                covered &= sweep::<Self, T>(x, y, out);
            }
        }
        covered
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
