//! Sums of real and complex numbers other than the plain one, and running products.

use std::marker::PhantomData;

use bytemuck::Zeroable;
use nd_core::DType;
use nd_kernel::number::{Inexact, Real};
use nd_kernel::simd::fearless::{f32x8, f64x4};
use nd_kernel::simd::{Levels, Simd, SimdBase, SimdFloat};
use nd_lanes::vector::VectorMonoid;
use nd_lanes::{Monoid, Scan};

use super::load_doubles;

/// The sum of a few singles, over a divisor. Their error is small anyway, and states of double
/// precision would take more time than the elements.
#[derive(Clone, Copy)]
pub(crate) struct ShortSum(pub(crate) f32);

impl ShortSum {
    /// Whether this suits `count` elements of `dtype`.
    pub(crate) fn suits(dtype: DType, count: usize) -> bool {
        dtype.real() == DType::F32 && count <= 64
    }
}

impl VectorMonoid<1> for ShortSum {
    type Item = f32;
    type Part = f32;
    type Result = f32;
    type Items<S: Simd> = f32x8<S>;
    type Parts<S: Simd> = f32x8<S>;
    type Partial<S: Simd> = f32x8<S>;
    const NEUTRAL: f64 = 0.0;

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, items: &[f32], _: f32x8<S>) -> f32x8<S> {
        f32x8::from_slice(simd, items)
    }
    #[inline(always)]
    fn lift<S: Simd>(self, items: f32x8<S>, _: f32) -> f32x8<S> {
        items
    }
    #[inline(always)]
    fn join<S: Simd>(self, a: f32x8<S>, b: f32x8<S>) -> f32x8<S> {
        a + b
    }
    #[inline(always)]
    fn identity<S: Simd>(self, simd: S) -> [f32x8<S>; 1] {
        [f32x8::splat(simd, 0.0)]
    }
    #[inline(always)]
    fn absorb<S: Simd>(self, [total]: [f32x8<S>; 1], partial: f32x8<S>) -> [f32x8<S>; 1] {
        [total + partial]
    }
    #[inline(always)]
    fn merge<S: Simd>(self, [a]: [f32x8<S>; 1], [b]: [f32x8<S>; 1]) -> [f32x8<S>; 1] {
        [a + b]
    }
    #[inline(always)]
    fn finish<S: Simd>(self, [total]: [f32x8<S>; 1], out: &mut [f32]) {
        (total / self.0).store_slice(out);
    }
}

/// The sum of squared distances from a centre, in double precision.
#[derive(Clone, Copy)]
pub(crate) struct Squares<T>(pub(crate) PhantomData<T>);

impl<T: Real> VectorMonoid<1> for Squares<T> {
    type Item = T;
    type Part = f64;
    type Result = f64;
    type Items<S: Simd> = f64x4<S>;
    type Parts<S: Simd> = f64x4<S>;
    type Partial<S: Simd> = f64x4<S>;
    const NEUTRAL: f64 = 0.0;
    const IS_CENTERED: bool = true;

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, items: &[T], centers: f64x4<S>) -> f64x4<S> {
        load_doubles(simd, items) - centers
    }
    #[inline(always)]
    fn lift<S: Simd>(self, distances: f64x4<S>, _: T) -> f64x4<S> {
        distances * distances
    }
    #[inline(always)]
    fn pair<S: Simd>(self, [a, b]: [f64x4<S>; 2], _: [T; 2]) -> f64x4<S> {
        a.mul_add(a, b * b)
    }
    #[inline(always)]
    fn join<S: Simd>(self, a: f64x4<S>, b: f64x4<S>) -> f64x4<S> {
        a + b
    }
    #[inline(always)]
    fn identity<S: Simd>(self, simd: S) -> [f64x4<S>; 1] {
        [f64x4::splat(simd, 0.0)]
    }
    #[inline(always)]
    fn absorb<S: Simd>(self, [total]: [f64x4<S>; 1], partial: f64x4<S>) -> [f64x4<S>; 1] {
        [total + partial]
    }
    #[inline(always)]
    fn merge<S: Simd>(self, [a]: [f64x4<S>; 1], [b]: [f64x4<S>; 1]) -> [f64x4<S>; 1] {
        [a + b]
    }
    #[inline(always)]
    fn finish<S: Simd>(self, [total]: [f64x4<S>; 1], out: &mut [f64]) {
        total.store_slice(out);
    }
}

/// The sum of the elements that are not NaN, or their number: a few in their own precision, and
/// the rest in double precision.
#[derive(Clone, Copy)]
pub(crate) struct SkipNan<T> {
    counting: bool,
    item: PhantomData<T>,
}

impl<T> SkipNan<T> {
    pub(crate) const SUM: Self = Self::new(false);
    pub(crate) const COUNT: Self = Self::new(true);

    const fn new(counting: bool) -> Self {
        let item = PhantomData;
        Self { counting, item }
    }
}

impl<T: Inexact> Monoid for SkipNan<T> {
    type Item = T;
    type Center = ();
    type Partial = T;
    type State = T::Wide;
    const EXACT: bool = false;
    const LEVELS: Levels = Levels::UpToAvx2;

    #[inline(always)]
    fn nothing(self) -> T {
        T::zeroed()
    }
    #[inline(always)]
    fn lift(self, item: T, (): ()) -> T {
        let term = if self.counting { T::of(1.0) } else { item };
        if item.has_nan() { T::zeroed() } else { term }
    }
    #[inline(always)]
    fn join(self, a: T, b: T) -> T {
        a + b
    }
    #[inline(always)]
    fn widen(self, partial: T) -> T::Wide {
        partial.widen()
    }
    #[inline(always)]
    fn merge(self, a: T::Wide, b: T::Wide) -> T::Wide {
        a + b
    }
}

/// The sum of the differences from a centre, in double precision.
#[derive(Clone, Copy)]
pub(crate) struct Deviations<T>(pub(crate) PhantomData<T>);

impl<T: Inexact> Monoid for Deviations<T> {
    type Item = T;
    type Center = T::Wide;
    type Partial = T::Wide;
    type State = T::Wide;
    const EXACT: bool = false;
    const LEVELS: Levels = Levels::Baseline;

    #[inline(always)]
    fn nothing(self) -> T::Wide {
        Zeroable::zeroed()
    }
    #[inline(always)]
    fn lift(self, item: T, center: T::Wide) -> T::Wide {
        item.widen() - center
    }
    #[inline(always)]
    fn join(self, a: T::Wide, b: T::Wide) -> T::Wide {
        a + b
    }
    #[inline(always)]
    fn widen(self, partial: T::Wide) -> T::Wide {
        partial
    }
    #[inline(always)]
    fn merge(self, a: T::Wide, b: T::Wide) -> T::Wide {
        a + b
    }
}

/// The running product, in order and in double precision.
pub(crate) struct RunningProduct<T>(PhantomData<T>);

impl<T: Inexact> Scan for RunningProduct<T> {
    type Item = T;
    type Part = T::Wide;

    #[inline(always)]
    fn start() -> [T::Wide; 2] {
        [Inexact::of(1.0), Zeroable::zeroed()]
    }
    #[inline(always)]
    fn step(total: &mut T::Wide, _: &mut T::Wide, item: T) -> T {
        *total = *total * item.widen();
        T::narrow(*total)
    }
}
