//! Accurate sums of real and complex numbers.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};

use bytemuck::Pod;
use num_complex::Complex;

use super::monoid::absorb_lanes;
use super::{Block, Monoid, Scan, line_sums, no_centers};

/// A real or complex number of single or double precision.
pub trait Float:
    Pod
    + Send
    + Sync
    + PartialEq
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    /// The same kind of number in double precision.
    type Wide: Float<Wide = Self::Wide>;

    /// The number in double precision.
    fn widen(self) -> Self::Wide;

    /// The nearest number to `wide`.
    fn narrow(wide: Self::Wide) -> Self;

    /// The nearest number to a real one.
    fn from_real(real: f64) -> Self;

    /// Applies `f` to each part, in double precision.
    fn map_parts(self, f: impl Fn(f64) -> f64) -> Self;

    /// Divides each part by the nearest number to `divisor`.
    fn divided_by(self, divisor: f64) -> Self;

    /// The real and the imaginary part.
    fn parts(self) -> [f64; 2];

    /// The square of the absolute value.
    fn norm_sqr(self) -> f64;

    /// Adds the sum of each line of `block` to its total.
    #[inline(always)]
    fn add_lines(block: Block<'_, Self>, totals: &mut [Self::Wide]) {
        absorb_lanes(Sum::default(), block, no_centers(totals.len()), totals);
    }

    /// Whether any part is NaN.
    #[inline(always)]
    #[expect(clippy::eq_op, reason = "only NaN differs from itself")]
    fn is_nan(self) -> bool {
        self != self
    }
}

macro_rules! impl_float {
    ($real:ty) => {
        impl Float for $real {
            type Wide = f64;

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn narrow(wide: f64) -> Self {
                wide as Self
            }
            #[inline(always)]
            fn from_real(real: f64) -> Self {
                real as Self
            }
            #[inline(always)]
            fn map_parts(self, f: impl Fn(f64) -> f64) -> Self {
                f(self.widen()) as Self
            }
            #[inline(always)]
            fn divided_by(self, divisor: f64) -> Self {
                self / divisor as $real
            }
            #[inline(always)]
            fn parts(self) -> [f64; 2] {
                [self.widen(), 0.0]
            }
            #[inline(always)]
            fn norm_sqr(self) -> f64 {
                self.widen() * self.widen()
            }
            #[inline(always)]
            fn add_lines(block: Block<'_, Self>, totals: &mut [f64]) {
                line_sums(block, totals, |total, sum| *total += sum);
            }
        }

        impl Float for Complex<$real> {
            type Wide = Complex<f64>;

            #[inline(always)]
            fn widen(self) -> Complex<f64> {
                Complex::new(self.re.widen(), self.im.widen())
            }
            #[inline(always)]
            fn narrow(wide: Complex<f64>) -> Self {
                Self::new(wide.re as $real, wide.im as $real)
            }
            #[inline(always)]
            fn from_real(real: f64) -> Self {
                Self::new(real as $real, 0.0)
            }
            #[inline(always)]
            fn map_parts(self, f: impl Fn(f64) -> f64) -> Self {
                Self::new(self.re.map_parts(&f), self.im.map_parts(&f))
            }
            #[inline(always)]
            fn divided_by(self, divisor: f64) -> Self {
                self / divisor as $real
            }
            #[inline(always)]
            fn parts(self) -> [f64; 2] {
                [self.re.widen(), self.im.widen()]
            }
            #[inline(always)]
            fn norm_sqr(self) -> f64 {
                self.re.norm_sqr() + self.im.norm_sqr()
            }
        }
    };
}

impl_float!(f32);
impl_float!(f64);

/// Addition: a few elements in their own precision, and the rest in double precision.
#[derive(Clone, Copy, Debug)]
pub struct Sum<T>(PhantomData<T>);

impl<T> Default for Sum<T> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<T: Float> Monoid for Sum<T> {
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
        item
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
    #[inline(always)]
    fn absorb_lanes(self, block: Block<'_, T>, _: &[()], states: &mut [T::Wide]) {
        T::add_lines(block, states);
    }
}

/// A running total with twice the precision of its elements, so its error does not grow.
#[derive(Clone, Copy, Debug)]
pub struct RunningSum<T>(PhantomData<T>);

impl<T: Float> Scan for RunningSum<T> {
    type Item = T;
    type Part = T::Wide;

    /// Adding to negative zero changes nothing, not even the sign of a zero.
    #[inline(always)]
    fn start() -> [T::Wide; 2] {
        [T::zeroed().widen().map_parts(|_| -0.0); 2]
    }

    #[inline(always)]
    fn step(total: &mut T::Wide, excess: &mut T::Wide, item: T) -> T {
        let (before, item) = (*total, item.widen());
        *total = before + item;
        if size_of::<T>() < size_of::<T::Wide>() {
            return T::narrow(*total);
        }
        // Knuth's two-sum finds what rounding added. That is NaN once the total is not finite.
        let added = *total - before;
        *excess = *excess + (((*total - added) - before) + (added - item));
        let correction = excess.map_parts(|part| if part.is_nan() { 0.0 } else { part });
        T::narrow(*total - correction)
    }
}
