//! Reductions of real and complex numbers other than the plain sum.

use std::marker::PhantomData;

use bytemuck::Zeroable;
use nd_core::DType;
use nd_kernel::lanes::{Block, Float, Monoid, Scan, line_sums};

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

/// The sum, or the number, of the elements that are not NaN.
#[derive(Clone, Copy)]
pub(crate) struct SkipNan<T> {
    counting: bool,
    item: PhantomData<T>,
}

impl<T> SkipNan<T> {
    pub(crate) const SUM: Self = Self {
        counting: false,
        item: PhantomData,
    };
    pub(crate) const COUNT: Self = Self {
        counting: true,
        item: PhantomData,
    };
}

impl<T: Float> Monoid for SkipNan<T> {
    type Item = T;
    type Center = ();
    type Partial = T;
    type State = T::Wide;
    const EXACT: bool = false;

    #[inline(always)]
    fn nothing(self) -> T {
        T::zeroed()
    }
    #[inline(always)]
    fn lift(self, item: T, (): ()) -> T {
        let term = if self.counting {
            T::from_real(1.0)
        } else {
            item
        };
        if item.is_nan() { T::zeroed() } else { term }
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

/// The sum of differences from a centre, in double precision.
#[derive(Clone, Copy)]
pub(crate) struct Deviations<T>(pub(crate) PhantomData<T>);

impl<T: Float> Monoid for Deviations<T> {
    type Item = T;
    type Center = T::Wide;
    type Partial = T::Wide;
    type State = T::Wide;
    const EXACT: bool = false;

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

/// The sum of squared distances from a centre, in double precision.
#[derive(Clone, Copy)]
pub(crate) struct SquaredDeviations<T>(pub(crate) PhantomData<T>);

impl<T: Float> Monoid for SquaredDeviations<T> {
    type Item = T;
    type Center = T::Wide;
    type Partial = f64;
    type State = f64;
    const EXACT: bool = false;

    #[inline(always)]
    fn nothing(self) -> f64 {
        0.0
    }
    #[inline(always)]
    fn lift(self, item: T, center: T::Wide) -> f64 {
        (item.widen() - center).norm_sqr()
    }
    #[inline(always)]
    fn join(self, a: f64, b: f64) -> f64 {
        a + b
    }
    #[inline(always)]
    fn widen(self, partial: f64) -> f64 {
        partial
    }
    #[inline(always)]
    fn merge(self, a: f64, b: f64) -> f64 {
        a + b
    }
}

/// The running product, in order and in double precision.
pub(crate) struct RunningProduct<T>(PhantomData<T>);

impl<T: Float> Scan for RunningProduct<T> {
    type Item = T;
    type Part = T::Wide;

    #[inline(always)]
    fn start() -> [T::Wide; 2] {
        [Float::from_real(1.0), Zeroable::zeroed()]
    }
    #[inline(always)]
    fn step(total: &mut T::Wide, _: &mut T::Wide, item: T) -> T {
        *total = *total * item.widen();
        T::narrow(*total)
    }
}
