//! Products whose exponent is kept apart.
//!
//! Multiplying out of order could overflow in one part of a lane and meet a zero from another,
//! which would make NaN of a product such as `0 * 1 * 2 * .. * 1000`.

use std::marker::PhantomData;

use nd_kernel::number::{Inexact, Real};
use nd_kernel::simd::fearless::{f64x4, u64x4};
use nd_kernel::simd::{ExtractToken, Levels, Simd, SimdBase, SimdFloat};
use nd_lanes::Monoid;
use nd_lanes::vector::VectorMonoid;

use super::{INTEGER_SHIFT, load_doubles};

const FRACTION_BITS: u32 = 52;
const BIAS: u64 = 1023;

/// The high bits of an exponent. With only these taken out, any double, even a subnormal one, has
/// a scale that is a normal number, and a mantissa between 2^-52 and 2^31.
const COARSE_EXPONENT: u64 = 0x7e0 << FRACTION_BITS;
/// Such an exponent stands for this much less, which is always even.
const COARSE_BIAS: u64 = BIAS - 1;
/// Less a coarse exponent, the bits of the power of two that takes it out.
const SCALE: u64 = (BIAS + COARSE_BIAS) << FRACTION_BITS;

/// The product of real numbers, in double precision. A state is a mantissa and a power of two.
#[derive(Clone, Copy)]
pub(crate) struct Product<T>(pub(crate) PhantomData<T>);

/// The mantissas and the exponents of `values`. Zero, infinity and NaN are their own mantissas.
#[inline(always)]
fn split<S: Simd>(values: f64x4<S>) -> (f64x4<S>, u64x4<S>) {
    let exponents = values.to_bits() & COARSE_EXPONENT;
    let scales = f64x4::from_bits(u64x4::splat(values.token(), SCALE) - exponents);
    (values * scales, (exponents >> FRACTION_BITS) - COARSE_BIAS)
}

/// Small integers in two's complement, as doubles.
#[inline(always)]
fn to_doubles<S: Simd>(integers: u64x4<S>) -> f64x4<S> {
    f64x4::from_bits(integers + INTEGER_SHIFT.to_bits()) - INTEGER_SHIFT
}

impl<T: Real> VectorMonoid<2> for Product<T> {
    type Item = T;
    type Part = f64;
    type Result = T;
    type Items<S: Simd> = f64x4<S>;
    type Parts<S: Simd> = f64x4<S>;
    type Partial<S: Simd> = (f64x4<S>, u64x4<S>);
    /// A double has the range for six singles, which therefore are scaled only once joined.
    const DEPTH: usize = if T::IS_SINGLE { 6 } else { 8 };
    const NEUTRAL: f64 = 1.0;

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, items: &[T], _: f64x4<S>) -> f64x4<S> {
        load_doubles(simd, items)
    }
    #[inline(always)]
    fn lift<S: Simd>(self, items: f64x4<S>, _: T) -> Self::Partial<S> {
        if const { T::IS_SINGLE } {
            (items, u64x4::splat(items.token(), 0))
        } else {
            split(items)
        }
    }
    #[inline(always)]
    fn join<S: Simd>(self, a: Self::Partial<S>, b: Self::Partial<S>) -> Self::Partial<S> {
        (a.0 * b.0, a.1 + b.1)
    }
    #[inline(always)]
    fn identity<S: Simd>(self, simd: S) -> [f64x4<S>; 2] {
        [f64x4::splat(simd, 1.0), f64x4::splat(simd, 0.0)]
    }
    #[inline(always)]
    fn absorb<S: Simd>(self, total: [f64x4<S>; 2], partial: Self::Partial<S>) -> [f64x4<S>; 2] {
        let (mantissa, exponent) = split(total[0] * partial.0);
        [mantissa, total[1] + to_doubles(exponent + partial.1)]
    }
    #[inline(always)]
    fn merge<S: Simd>(self, a: [f64x4<S>; 2], b: [f64x4<S>; 2]) -> [f64x4<S>; 2] {
        let (mantissa, exponent) = split(a[0] * b[0]);
        [mantissa, a[1] + b[1] + to_doubles(exponent)]
    }
    #[inline(always)]
    fn finish<S: Simd>(self, [mantissa, exponent]: [f64x4<S>; 2], out: &mut [T]) {
        // Any larger exponent gives zero or infinity too, and half of this one is in range.
        let half = (exponent * 0.5).min(1000.0).max(-1000.0);
        let scale = f64x4::from_bits((half + (INTEGER_SHIFT + BIAS as f64)).to_bits() << FRACTION_BITS);
        let product = mantissa * scale * scale;
        for (index, slot) in out[..4].iter_mut().enumerate() {
            *slot = T::of(product[index]);
        }
    }
}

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
        let scale = f64::from_bits((half + (INTEGER_SHIFT + BIAS as f64)).to_bits() << FRACTION_BITS);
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
