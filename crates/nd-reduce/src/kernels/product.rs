//! Products whose exponent is kept apart.
//!
//! Multiplying out of order could overflow in one part of a lane and meet a zero from another,
//! which would make NaN of a product such as `0 * 1 * 2 * .. * 1000`.

use std::marker::PhantomData;

use nd_kernel::number::Inexact;
use nd_kernel::simd::Levels;
use nd_lanes::{Monoid, levels_of};

const FRACTION_BITS: u32 = 52;
const BIAS: i64 = 1023;

/// `mantissa * 2^exponent`, where the mantissa is near 1 unless it is zero or not finite.
#[derive(Clone, Copy)]
pub(crate) struct Scaled<T> {
    mantissa: T,
    exponent: i64,
}

impl<T: Inexact> Scaled<T> {
    #[inline(always)]
    fn new(value: T) -> Self {
        let biased = |part: f64| (part.abs().to_bits() >> FRACTION_BITS).cast_signed();
        let [re, im] = value.parts();
        let exponent = biased(re).max(biased(im)).min(2 * BIAS - 1) - BIAS;
        let scale = power_of_two(-exponent);
        Self {
            mantissa: value.map_parts(|part| part * scale),
            exponent,
        }
    }

    /// The nearest number.
    #[inline(always)]
    pub(crate) fn value(self) -> T {
        // Any larger exponent gives zero or infinity too, and a third of this one is in range.
        let exponent = self.exponent.clamp(-2 * BIAS, 2 * BIAS);
        let third = i64::from(exponent as i32 / 3);
        let (scale, rest) = (power_of_two(third), power_of_two(exponent - 2 * third));
        self.mantissa.map_parts(|part| part * scale * scale * rest)
    }
}

#[inline(always)]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits((exponent + BIAS).cast_unsigned() << FRACTION_BITS)
}

/// The product of real or complex numbers, in double precision.
#[derive(Clone, Copy)]
pub(crate) struct Product<T>(pub(crate) PhantomData<T>);

impl<T: Inexact> Product<T> {
    /// A double has the range for a few singles, which therefore are scaled only once joined.
    const SCALES_LATE: bool = T::IS_SINGLE;
}

impl<T: Inexact> Monoid for Product<T> {
    type Item = T;
    type Center = ();
    type Partial = Scaled<T::Wide>;
    type State = Scaled<T::Wide>;
    const EXACT: bool = false;
    const LEVELS: Levels = levels_of::<T>();

    #[inline(always)]
    fn nothing(self) -> Self::Partial {
        Scaled {
            mantissa: Inexact::of(1.0),
            exponent: 0,
        }
    }
    #[inline(always)]
    fn lift(self, item: T, (): ()) -> Self::Partial {
        let mantissa = item.widen();
        if Self::SCALES_LATE {
            Scaled {
                mantissa,
                exponent: 0,
            }
        } else {
            Scaled::new(mantissa)
        }
    }
    #[inline(always)]
    fn join(self, a: Self::Partial, b: Self::Partial) -> Self::Partial {
        Scaled {
            mantissa: a.mantissa * b.mantissa,
            exponent: a.exponent.wrapping_add(b.exponent),
        }
    }
    #[inline(always)]
    fn widen(self, partial: Self::Partial) -> Self::State {
        if Self::SCALES_LATE {
            Scaled::new(partial.mantissa)
        } else {
            partial
        }
    }
    #[inline(always)]
    fn merge(self, a: Self::State, b: Self::State) -> Self::State {
        // Only a broadcast of astronomical size gets this far.
        const LIMIT: i64 = 1 << 61;
        let product = self.join(a, b);
        let Scaled { mantissa, exponent } = Scaled::new(product.mantissa);
        Scaled {
            mantissa,
            exponent: product.exponent.wrapping_add(exponent).clamp(-LIMIT, LIMIT),
        }
    }
    #[inline(always)]
    fn merge_few(self, a: Self::State, b: Self::State) -> Self::State {
        self.join(a, b)
    }
}
