//! Powers and the length of a vector.

use nd_core::DType;

use super::exponential::{exp_of_sum, saturate, wide_exp2};
use super::logarithm::{extended_ln, wide_log2, wide_split};
use super::{Binary, FormulaFloat, Sum, sweep};

/// `exp(y ln x)`, in enough precision that a result that is a float comes out exactly.
pub(crate) struct Pow;

/// The power of a positive, finite `x` in three steps. That of an `f32` is computed in `f64` and in
/// base two, and that of an `f64` in sums of two.
impl Pow {
    #[inline(always)]
    fn of_base<T: FormulaFloat>(x: T) -> [f64; 2] {
        if T::DTYPE == DType::F32 {
            return wide_split(x.widen());
        }
        let ln = extended_ln(x.widen());
        [ln.high, ln.low]
    }

    #[inline(always)]
    fn logarithm<T: FormulaFloat>(base: [f64; 2], y: T) -> [f64; 2] {
        let ([ln_high, ln_low], y) = (base, y.widen());
        if T::DTYPE == DType::F32 {
            return [wide_log2(base) * y, base[1]];
        }
        let product = Sum::product(ln_high, y);
        let high = saturate(product.high);
        let low = if high == product.high {
            ln_low.mul_add(y, product.low)
        } else {
            0.0
        };
        [high, low]
    }

    #[inline(always)]
    fn exponential<T: FormulaFloat>([high, low]: [f64; 2]) -> T {
        T::of(match T::DTYPE {
            DType::F32 => wide_exp2(high),
            _ => exp_of_sum(Sum { high, low }),
        })
    }
}

impl Binary for Pow {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T, y: T) -> T {
        let power = Self::exponential::<T>(Self::logarithm(Self::of_base(x.abs()), y));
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
    fn sweep<T: FormulaFloat>(x: &[T], y: &[T], out: &mut [T]) -> bool {
        const CHUNK: usize = 256;
        let (mut covered, mut highs, mut lows) = (true, [0.0; CHUNK], [0.0; CHUNK]);
        for ((out, x), y) in out
            .chunks_mut(CHUNK)
            .zip(x.chunks(CHUNK))
            .zip(y.chunks(CHUNK))
        {
            if x.iter().zip(y).fold(true, |all, (&x, &y)| {
                all & (x > T::zero()) & Self::covers(x, y)
            }) {
                // In one loop the chain of operations is too long for the processor to overlap.
                for ((high, low), &x) in highs.iter_mut().zip(&mut lows).zip(x) {
                    [*high, *low] = Self::of_base(x);
                }
                for ((high, low), &y) in highs.iter_mut().zip(&mut lows).zip(y) {
                    [*high, *low] = Self::logarithm([*high, *low], y);
                }
                for (slot, (&high, &low)) in out.iter_mut().zip(highs.iter().zip(&lows)) {
                    *slot = Self::exponential([high, low]);
                }
            } else {
                covered &= sweep::<Self, T>(x, y, out);
            }
        }
        covered
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T, y: T) -> bool {
        (x.abs() < T::infinity()) & (y.abs() < T::infinity())
    }

    fn scalar(x: f64, y: f64) -> f64 {
        x.powf(y)
    }
}

pub(crate) struct Hypot;

impl Binary for Hypot {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T, y: T) -> T {
        x.mul_add(x, y * y).sqrt()
    }

    /// The squares must neither overflow nor both underflow.
    #[inline(always)]
    fn covers<T: FormulaFloat>(x: T, y: T) -> bool {
        let size = x.abs() + y.abs();
        (size < T::either(1e19, 1e154)) & ((size > T::either(1e-15, 1e-145)) | (size == T::zero()))
    }

    fn scalar(x: f64, y: f64) -> f64 {
        x.hypot(y)
    }
}
