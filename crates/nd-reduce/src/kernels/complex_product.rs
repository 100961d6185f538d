//! Products of complex numbers, whose exponent is kept apart as that of [real ones](super::product).

use std::marker::PhantomData;

use nd_kernel::number::Inexact;
use nd_kernel::simd::Levels;
use nd_lanes::Monoid;

use super::INTEGER_SHIFT;
use super::product::{BIAS, COARSE_BIAS, COARSE_EXPONENT, FRACTION_BITS, SCALE};

/// `mantissa * 2^exponent`.
#[derive(Clone, Copy)]
pub(crate) struct Scaled<T> {
    mantissa: T,
    exponent: f64,
}

impl<T: Inexact> Scaled<T> {
    /// Scaled by its larger part.
    #[inline(always)]
    fn new(value: T) -> Self {
        let [re, im] = value.parts().map(|part| part.to_bits() & COARSE_EXPONENT);
        let exponent = re.max(im);
        let scale = f64::from_bits(SCALE - exponent);
        let shifted = INTEGER_SHIFT.to_bits() + (exponent >> FRACTION_BITS) - COARSE_BIAS;
        Self {
            mantissa: value.map_parts(|part| part * scale),
            exponent: f64::from_bits(shifted) - INTEGER_SHIFT,
        }
    }

    /// The nearest number.
    #[inline(always)]
    pub(crate) fn value(self) -> T {
        let half = (self.exponent * 0.5).clamp(-1022.0, 1022.0);
        let scale =
            f64::from_bits((half + (INTEGER_SHIFT + BIAS as f64)).to_bits() << FRACTION_BITS);
        self.mantissa.map_parts(|part| part * scale * scale)
    }
}

/// The product of complex numbers, in double precision.
#[derive(Clone, Copy)]
pub(crate) struct ComplexProduct<T>(pub(crate) PhantomData<T>);

impl<T: Inexact> Monoid for ComplexProduct<T> {
    type Item = T;
    type Center = ();
    type Partial = Scaled<T::Wide>;
    type State = Scaled<T::Wide>;
    const EXACT: bool = false;
    const LEVELS: Levels = Levels::UpToAvx2;

    #[inline(always)]
    fn nothing(self) -> Self::Partial {
        Scaled {
            mantissa: Inexact::of(1.0),
            exponent: 0.0,
        }
    }
    #[inline(always)]
    fn lift(self, item: T, (): ()) -> Self::Partial {
        Scaled::new(item.widen())
    }
    #[inline(always)]
    fn join(self, a: Self::Partial, b: Self::Partial) -> Self::Partial {
        Scaled {
            mantissa: a.mantissa * b.mantissa,
            exponent: a.exponent + b.exponent,
        }
    }
    #[inline(always)]
    fn widen(self, partial: Self::Partial) -> Self::State {
        partial
    }
    #[inline(always)]
    fn merge(self, a: Self::State, b: Self::State) -> Self::State {
        let product = self.join(a, b);
        let Scaled { mantissa, exponent } = Scaled::new(product.mantissa);
        let exponent = product.exponent + exponent;
        Scaled { mantissa, exponent }
    }
    #[inline(always)]
    fn merge_few(self, a: Self::State, b: Self::State) -> Self::State {
        self.join(a, b)
    }
}
