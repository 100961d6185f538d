//! Maxima and minima of singles and doubles, and their positions.
//!
//! The largest number is the least once all signs are flipped.

use nd_kernel::number::Real;
use nd_kernel::simd::{ExtractToken, Select, Simd, SimdBase, SimdFloat};
use nd_lanes::vector::VectorMonoid;

use super::INTEGER_SHIFT;
use super::word::End;

/// Flips the signs if the largest is sought.
#[inline(always)]
fn oriented<S: Simd, V: SimdFloat<S>>(values: V, sign: V::Element) -> V {
    V::from_bits(values.to_bits() ^ V::splat(values.token(), sign).to_bits())
}

fn sign_for<T: Real>(end: End) -> T {
    T::of(if end == End::Largest { -0.0 } else { 0.0 })
}

/// The extreme value. NaN propagates, and of two zeros the negative is the smaller.
#[derive(Clone, Copy)]
pub(crate) struct Least<T> {
    sign: T,
}

impl<T: Real> Least<T> {
    pub(crate) fn new(end: End) -> Self {
        let sign = sign_for(end);
        Self { sign }
    }
}

impl<T: Real> VectorMonoid<1> for Least<T> {
    type Item = T;
    type Part = T;
    type Result = T;
    type Items<S: Simd> = T::Bytes32<S>;
    type Parts<S: Simd> = T::Bytes32<S>;
    type Partial<S: Simd> = T::Bytes32<S>;
    const DEPTH: usize = 1 << 20;
    const NEUTRAL: f64 = f64::INFINITY;

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, items: &[T], _: T::Bytes32<S>) -> T::Bytes32<S> {
        oriented(SimdBase::from_slice(simd, items), self.sign)
    }
    #[inline(always)]
    fn lift<S: Simd>(self, items: T::Bytes32<S>, _: T) -> T::Bytes32<S> {
        items
    }
    /// The two choices differ only for zeros and NaN, where the union of their bits is right.
    #[inline(always)]
    fn join<S: Simd>(self, a: T::Bytes32<S>, b: T::Bytes32<S>) -> T::Bytes32<S> {
        // The instruction of x86 gives its second operand on a tie or NaN, and that of Arm is right
        // by itself.
        let (first, second) = if cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
            (a.min(b), b.min(a))
        } else {
            (a.simd_lt(b).select(a, b), b.simd_lt(a).select(b, a))
        };
        SimdFloat::from_bits(first.to_bits() | second.to_bits())
    }
    #[inline(always)]
    fn identity<S: Simd>(self, simd: S) -> [T::Bytes32<S>; 1] {
        [SimdBase::splat(simd, T::infinity())]
    }
    #[inline(always)]
    fn start<S: Simd>(self, _: S, partial: T::Bytes32<S>) -> [T::Bytes32<S>; 1] {
        [partial]
    }
    #[inline(always)]
    fn absorb<S: Simd>(
        self,
        [total]: [T::Bytes32<S>; 1],
        partial: T::Bytes32<S>,
    ) -> [T::Bytes32<S>; 1] {
        [self.join(total, partial)]
    }
    #[inline(always)]
    fn merge<S: Simd>(
        self,
        total: [T::Bytes32<S>; 1],
        [other]: [T::Bytes32<S>; 1],
    ) -> [T::Bytes32<S>; 1] {
        self.absorb(total, other)
    }
    #[inline(always)]
    fn finish<S: Simd>(self, [total]: [T::Bytes32<S>; 1], out: &mut [T]) {
        let nan = SimdBase::splat(total.token(), T::nan());
        let result = total.is_nan().select(nan, oriented(total, self.sign));
        result.store_slice(out);
    }
    #[inline(always)]
    fn is_settled(self, [least]: [T; 1]) -> bool {
        least.is_nan()
    }
}

/// The first step of the extreme value, or of NaN. A state is that value and that step.
#[derive(Clone, Copy)]
pub(crate) struct FirstLeast<T> {
    sign: T,
}

impl<T: Real> FirstLeast<T> {
    pub(crate) fn new(end: End) -> Self {
        let sign = sign_for(end);
        Self { sign }
    }
}

/// Whether `a` is less than `b`, if NaN is less than any number.
#[inline(always)]
fn precedes<S: Simd, V: SimdFloat<S>>(a: V, b: V) -> V::Mask {
    !a.simd_ge(b) & b.simd_eq(b)
}

impl<T: Real> VectorMonoid<2> for FirstLeast<T> {
    type Item = T;
    type Part = f64;
    type Result = i64;
    type Items<S: Simd> = T::Bytes32<S>;
    type Parts<S: Simd> = T::Doubles<S>;
    /// A leaf has too few steps for a single to round one.
    type Partial<S: Simd> = [T::Bytes32<S>; 2];
    const DEPTH: usize = 1 << 20;
    const NEUTRAL: f64 = f64::INFINITY;

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, items: &[T], _: T::Doubles<S>) -> T::Bytes32<S> {
        oriented(SimdBase::from_slice(simd, items), self.sign)
    }
    #[inline(always)]
    fn lift<S: Simd>(self, items: T::Bytes32<S>, step: T) -> [T::Bytes32<S>; 2] {
        [items, SimdBase::splat(items.token(), step)]
    }
    #[inline(always)]
    fn join<S: Simd>(
        self,
        earlier: [T::Bytes32<S>; 2],
        later: [T::Bytes32<S>; 2],
    ) -> [T::Bytes32<S>; 2] {
        let wins = precedes(later[0], earlier[0]);
        [
            wins.select(later[0], earlier[0]),
            wins.select(later[1], earlier[1]),
        ]
    }
    /// A lane of nothing but infinity keeps step 0, rightly.
    #[inline(always)]
    fn identity<S: Simd>(self, simd: S) -> [T::Doubles<S>; 2] {
        [
            SimdBase::splat(simd, f64::INFINITY),
            SimdBase::splat(simd, 0.0),
        ]
    }
    #[inline(always)]
    fn start<S: Simd>(self, _: S, [value, step]: [T::Bytes32<S>; 2]) -> [T::Doubles<S>; 2] {
        [T::doubles(value), T::doubles(step)]
    }
    #[inline(always)]
    fn absorb<S: Simd>(
        self,
        total: [T::Doubles<S>; 2],
        partial: [T::Bytes32<S>; 2],
    ) -> [T::Doubles<S>; 2] {
        self.merge(total, self.start(partial[0].token(), partial))
    }
    #[inline(always)]
    fn merge<S: Simd>(self, a: [T::Doubles<S>; 2], b: [T::Doubles<S>; 2]) -> [T::Doubles<S>; 2] {
        let wins = precedes(b[0], a[0]) | (!precedes(a[0], b[0]) & b[1].simd_lt(a[1]));
        [wins.select(b[0], a[0]), wins.select(b[1], a[1])]
    }
    #[inline(always)]
    fn delay<S: Simd>(
        self,
        [value, step]: [T::Doubles<S>; 2],
        steps: T::Doubles<S>,
    ) -> [T::Doubles<S>; 2] {
        [value, step + steps]
    }
    #[inline(always)]
    fn finish<S: Simd>(self, [_, step]: [T::Doubles<S>; 2], out: &mut [i64]) {
        let steps = (step + INTEGER_SHIFT).to_bits() - INTEGER_SHIFT.to_bits();
        steps.store_slice(bytemuck::cast_slice_mut(out));
    }
    #[inline(always)]
    fn is_settled(self, [least, _]: [f64; 2]) -> bool {
        least.is_nan()
    }
}
