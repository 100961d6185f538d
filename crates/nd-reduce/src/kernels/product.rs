//! Products whose exponent is kept apart.
//!
//! Multiplying out of order could overflow in one part of a lane and meet a zero from another,
//! which would make NaN of a product such as `0 * 1 * 2 * .. * 1000`.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, Ordering};

use nd_core::DType;
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::number::Real;
use nd_kernel::simd::fearless::{f64x4, u64x4};
use nd_kernel::simd::{ExtractToken, Simd, SimdBase, SimdFloat, SimdMask};
use nd_lanes::vector::{Destination, Kernel, KernelOf, Planes, VectorMonoid};

use super::{INTEGER_SHIFT, load_doubles};

pub(super) const FRACTION_BITS: u32 = 52;
pub(super) const BIAS: u64 = 1023;

/// The high bits of an exponent. With only these taken out, any double, even a subnormal one, has
/// a scale that is a normal number, and a mantissa between 2^-52 and 2^31.
pub(super) const COARSE_EXPONENT: u64 = 0x7e0 << FRACTION_BITS;
/// Such an exponent stands for this much less, which is always even.
pub(super) const COARSE_BIAS: u64 = BIAS - 1;
/// Less a coarse exponent, the bits of the power of two that takes it out.
pub(super) const SCALE: u64 = (BIAS + COARSE_BIAS) << FRACTION_BITS;

/// The product of real numbers, in double precision. A state is a mantissa and a power of two.
///
/// A double has the range for six singles. Doubles are scaled one by one if `SCALES`. Otherwise the
/// product is right only while it is not `in_doubt`, and then has the same bits.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a, T, const SCALES: bool> {
    in_doubt: &'a AtomicBool,
    item: PhantomData<T>,
}

/// Calls `body` with the kernel for products of `dtype`, which is real.
pub(crate) fn with_product<R>(dtype: DType, body: impl FnOnce(&dyn Kernel) -> R) -> R {
    fn kernel<T, const SCALES: bool>(in_doubt: &AtomicBool) -> KernelOf<Product<'_, T, SCALES>, 2> {
        let item = PhantomData;
        KernelOf(Product { in_doubt, item })
    }
    let in_doubt = &AtomicBool::new(false);
    match dtype {
        DType::F32 => body(&kernel::<f32, false>(in_doubt)),
        _ => body(&Checked {
            quick: &kernel::<f64, false>(in_doubt),
            careful: &kernel::<f64, true>(in_doubt),
            in_doubt,
        }),
    }
}

/// A quick kernel, whose work a careful one repeats and takes over once it is in doubt.
struct Checked<'a> {
    quick: &'a dyn Kernel,
    careful: &'a dyn Kernel,
    in_doubt: &'a AtomicBool,
}

impl Kernel for Checked<'_> {
    fn state_size(&self) -> usize {
        self.careful.state_size()
    }

    fn reduce(
        &self,
        planes: &Planes<'_>,
        centers: &[f64],
        scratch: &mut Scratch,
        mut destination: Destination<&mut [u8], &mut [u8]>,
    ) -> Result<(), AllocError> {
        if !self.in_doubt.load(Ordering::Relaxed) {
            let destination = match &mut destination {
                Destination::States(bytes) => Destination::States(&mut **bytes),
                Destination::Results(bytes) => Destination::Results(&mut **bytes),
            };
            self.quick.reduce(planes, centers, scratch, destination)?;
        }
        if self.in_doubt.load(Ordering::Relaxed) {
            self.careful.reduce(planes, centers, scratch, destination)?;
        }
        Ok(())
    }

    fn merge(&self, states: &mut [u8], others: &[u8]) {
        self.careful.merge(states, others);
    }

    fn finish(&self, states: &[u8], results: &mut [u8]) {
        self.careful.finish(states, results);
    }

    fn is_settled(&self, states: &[u8]) -> bool {
        self.careful.is_settled(states)
    }
}

/// Bits that [`any_is_extreme`] finds set if a value is beyond `2^±RANGE`, give or take a factor of
/// two. Those of several vectors can be united first.
#[inline(always)]
fn extremity<S: Simd, const RANGE: u64>(values: f64x4<S>) -> u64x4<S> {
    values.to_bits() - ((BIAS + 1 - RANGE) << FRACTION_BITS)
}

#[inline(always)]
fn any_is_extreme<S: Simd, const RANGE: u64>(extremity: u64x4<S>) -> bool {
    let high_bits = extremity & ((0x800 - 2 * RANGE) << FRACTION_BITS);
    high_bits.simd_eq(0).any_false()
}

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

impl<T: Real, const SCALES: bool> VectorMonoid<2> for Product<'_, T, SCALES> {
    type Item = T;
    type Part = f64;
    type Result = T;
    type Items<S: Simd> = f64x4<S>;
    type Parts<S: Simd> = f64x4<S>;
    /// A product, with its exponent if it `SCALES` and otherwise the extremity of its factors.
    type Partial<S: Simd> = (f64x4<S>, u64x4<S>);
    const DEPTH: usize = if T::IS_SINGLE { 6 } else { 8 };
    const NEUTRAL: f64 = 1.0;

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, items: &[T], _: f64x4<S>) -> f64x4<S> {
        load_doubles(simd, items)
    }
    #[inline(always)]
    fn lift<S: Simd>(self, items: f64x4<S>, _: T) -> Self::Partial<S> {
        if SCALES {
            split(items)
        } else {
            (items, u64x4::splat(items.token(), 0))
        }
    }
    #[inline(always)]
    fn pair<S: Simd>(self, items: [f64x4<S>; 2], steps: [T; 2]) -> Self::Partial<S> {
        let (a, b) = (self.lift(items[0], steps[0]), self.lift(items[1], steps[1]));
        (a.0 * b.0, a.1 + b.1)
    }
    /// If a product and one factor are moderate, the other factor has not underflowed. So it is
    /// enough to watch each earlier factor, and the last product.
    #[inline(always)]
    fn join<S: Simd>(self, earlier: Self::Partial<S>, later: Self::Partial<S>) -> Self::Partial<S> {
        if const { SCALES || T::IS_SINGLE } {
            return (earlier.0 * later.0, earlier.1 + later.1);
        }
        (
            earlier.0 * later.0,
            earlier.1 | later.1 | extremity::<S, 256>(earlier.0),
        )
    }
    #[inline(always)]
    fn identity<S: Simd>(self, simd: S) -> [f64x4<S>; 2] {
        [f64x4::splat(simd, 1.0), f64x4::splat(simd, 0.0)]
    }
    #[inline(always)]
    fn absorb<S: Simd>(
        self,
        total: [f64x4<S>; 2],
        (factor, mut bits): Self::Partial<S>,
    ) -> [f64x4<S>; 2] {
        let product = total[0] * factor;
        if const { T::IS_SINGLE } {
            if !any_is_extreme::<S, 128>(extremity::<S, 128>(product)) {
                return [product, total[1]];
            }
        } else if !SCALES {
            let factors = bits | extremity::<S, 256>(factor);
            if !any_is_extreme::<S, 256>(factors | extremity::<S, 256>(product)) {
                return [product, total[1]];
            }
            if any_is_extreme::<S, 256>(factors) {
                self.in_doubt.store(true, Ordering::Relaxed);
            }
            bits = u64x4::splat(bits.token(), 0);
        }
        let (mantissa, exponent) = split(product);
        [mantissa, total[1] + to_doubles(exponent + bits)]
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
        let scale =
            f64x4::from_bits((half + (INTEGER_SHIFT + BIAS as f64)).to_bits() << FRACTION_BITS);
        let product = mantissa * scale * scale;
        for (index, slot) in out[..4].iter_mut().enumerate() {
            *slot = T::of(product[index]);
        }
    }
}
