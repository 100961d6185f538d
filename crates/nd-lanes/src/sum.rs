//! Accurate sums of real and complex numbers.

use std::marker::PhantomData;

use bytemuck::{Zeroable, cast_slice_mut};
use nd_kernel::number::Inexact;
use nd_kernel::simd::Levels;

use super::monoid::absorb_lanes;
use super::{Block, Monoid, Scan, line_sums};

/// What a [`SumOf`] adds up for each element.
pub trait Term: Copy + Sync {
    /// An element.
    type Item: Inexact;
    /// See [`Monoid::Center`].
    type Center: Copy + Sync;
    /// A term.
    type Value: Inexact;

    /// See [`Monoid::LEVELS`].
    const LEVELS: Levels = levels_of::<Self::Item>();

    /// The term of one element. Must be `#[inline(always)]`.
    fn of(self, item: Self::Item, center: Self::Center) -> Self::Value;

    /// Adds the terms of each line of `block` to its total.
    #[inline(always)]
    fn add_lines(
        self,
        block: Block<'_, Self::Item>,
        centers: &[Self::Center],
        totals: &mut [<Self::Value as Inexact>::Wide],
    ) {
        absorb_lanes(SumOf(self), block, centers, totals);
    }
}

/// The levels that are worth compiling a kernel on `T` for.
pub const fn levels_of<T: Inexact>() -> Levels {
    if T::IS_COMPLEX {
        Levels::UpToAvx2
    } else {
        Levels::All
    }
}

/// Each element as it is.
#[derive(Clone, Copy, Debug)]
pub struct Itself<T>(PhantomData<T>);

impl<T: Inexact> Term for Itself<T> {
    type Item = T;
    type Center = ();
    type Value = T;

    #[inline(always)]
    fn of(self, item: T, (): ()) -> T {
        item
    }

    #[inline(always)]
    fn add_lines(self, block: Block<'_, T>, centers: &[()], totals: &mut [T::Wide]) {
        if const { T::IS_COMPLEX } {
            absorb_lanes(SumOf(self), block, centers, totals);
        } else if const { T::IS_SINGLE } {
            add_singles(block.cast(), cast_slice_mut(totals));
        } else {
            add_doubles(block.cast(), cast_slice_mut(totals));
        }
    }
}

// Not generic, so that they are compiled once rather than in each crate that sums.
#[inline(never)]
fn add_singles(block: Block<'_, f32>, totals: &mut [f64]) {
    line_sums(block, totals, |total, sum| *total += sum);
}

#[inline(never)]
fn add_doubles(block: Block<'_, f64>, totals: &mut [f64]) {
    line_sums(block, totals, |total, sum| *total += sum);
}

/// Addition: a few terms in their own precision, and the rest in double precision.
#[derive(Clone, Copy, Debug)]
pub struct SumOf<F>(pub F);

/// The sum of the elements.
pub type Sum<T> = SumOf<Itself<T>>;

impl<T> Default for Sum<T> {
    fn default() -> Self {
        Self(Itself(PhantomData))
    }
}

impl<F: Term> Monoid for SumOf<F> {
    type Item = F::Item;
    type Center = F::Center;
    type Partial = F::Value;
    type State = <F::Value as Inexact>::Wide;
    const EXACT: bool = false;
    const LEVELS: Levels = F::LEVELS;

    #[inline(always)]
    fn nothing(self) -> F::Value {
        Zeroable::zeroed()
    }
    #[inline(always)]
    fn lift(self, item: F::Item, center: F::Center) -> F::Value {
        self.0.of(item, center)
    }
    #[inline(always)]
    fn join(self, a: F::Value, b: F::Value) -> F::Value {
        a + b
    }
    #[inline(always)]
    fn widen(self, partial: F::Value) -> Self::State {
        partial.widen()
    }
    #[inline(always)]
    fn merge(self, a: Self::State, b: Self::State) -> Self::State {
        a + b
    }
    #[inline(always)]
    fn absorb_lanes(
        self,
        block: Block<'_, F::Item>,
        centers: &[F::Center],
        states: &mut [Self::State],
    ) {
        self.0.add_lines(block, centers, states);
    }
}

/// A running total with twice the precision of its elements, so its error does not grow.
#[derive(Clone, Copy, Debug)]
pub struct RunningSum<T>(PhantomData<T>);

impl<T: Inexact> Scan for RunningSum<T> {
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
        if T::IS_SINGLE {
            return T::narrow(*total);
        }
        // Knuth's two-sum finds what rounding added. That is NaN once the total is not finite.
        let added = *total - before;
        *excess = *excess + (((*total - added) - before) + (added - item));
        let correction = excess.map_parts(|part| if part.is_nan() { 0.0 } else { part });
        T::narrow(*total - correction)
    }
}
