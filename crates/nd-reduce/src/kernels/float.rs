//! Reductions of real and complex numbers other than the plain sum.

use std::marker::PhantomData;

use bytemuck::Zeroable;
use nd_core::DType;
use nd_kernel::number::Inexact;
use nd_kernel::simd::Levels;
use nd_lanes::{Block, Monoid, Scan, SumOf, Term, line_sums};

/// The sum of a few singles. Their error is small anyway, and states of double precision would
/// take more time than the elements.
#[derive(Clone, Copy)]
pub(crate) struct ShortSum;

impl ShortSum {
    /// Whether this suits `count` elements of `dtype`.
    pub(crate) fn suits(dtype: DType, count: usize) -> bool {
        dtype == DType::F32 && count <= 64
    }
}

impl Monoid for ShortSum {
    type Item = f32;
    type Center = ();
    type Partial = f32;
    type State = f32;
    const EXACT: bool = false;

    #[inline(always)]
    fn nothing(self) -> f32 {
        0.0
    }
    #[inline(always)]
    fn lift(self, item: f32, (): ()) -> f32 {
        item
    }
    #[inline(always)]
    fn join(self, a: f32, b: f32) -> f32 {
        a + b
    }
    #[inline(always)]
    fn widen(self, partial: f32) -> f32 {
        partial
    }
    #[inline(always)]
    fn merge(self, a: f32, b: f32) -> f32 {
        a + b
    }
    #[inline(always)]
    fn absorb_lanes(self, block: Block<'_, f32>, _: &[()], states: &mut [f32]) {
        line_sums(block, states, |total, sum| *total += sum as f32);
    }
}

/// Each element that is not NaN, or 1 for each of them.
#[derive(Clone, Copy)]
pub(crate) struct SkipNan<T> {
    counting: bool,
    item: PhantomData<T>,
}

impl<T> SkipNan<T> {
    pub(crate) const SUM: SumOf<Self> = Self::sum(false);
    pub(crate) const COUNT: SumOf<Self> = Self::sum(true);

    const fn sum(counting: bool) -> SumOf<Self> {
        let item = PhantomData;
        SumOf(Self { counting, item })
    }
}

impl<T: Inexact> Term for SkipNan<T> {
    type Item = T;
    type Center = ();
    type Value = T;
    const LEVELS: Levels = Levels::UpToAvx2;

    #[inline(always)]
    fn of(self, item: T, (): ()) -> T {
        let term = if self.counting { T::of(1.0) } else { item };
        if item.has_nan() { T::zeroed() } else { term }
    }
}

/// The difference from a centre, in double precision.
#[derive(Clone, Copy)]
pub(crate) struct Deviation<T>(pub(crate) PhantomData<T>);

impl<T: Inexact> Term for Deviation<T> {
    type Item = T;
    type Center = T::Wide;
    type Value = T::Wide;
    const LEVELS: Levels = Levels::Baseline;

    #[inline(always)]
    fn of(self, item: T, center: T::Wide) -> T::Wide {
        item.widen() - center
    }
}

/// The squared distance from a centre, in double precision.
#[derive(Clone, Copy)]
pub(crate) struct SquaredDeviation<T>(pub(crate) PhantomData<T>);

impl<T: Inexact> Term for SquaredDeviation<T> {
    type Item = T;
    type Center = T::Wide;
    type Value = f64;

    #[inline(always)]
    fn of(self, item: T, center: T::Wide) -> f64 {
        (item.widen() - center).norm_sqr()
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
