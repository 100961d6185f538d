//! How the values of a window are combined.

use std::marker::PhantomData;

use bytemuck::Pod;
use nd_core::{DType, Element};
use nd_kernel::dispatch;
use nd_kernel::number::{Inexact, Real};
use nd_kernel::simd::Levels;

/// Turns folded values into results, given the size of their windows.
type Finish<T> = fn(&mut [T], f64);

/// An operation whose order does not matter, so that a window can be folded one axis at a time.
pub(super) trait Fold: Sync {
    type Value: Element + Pod;

    /// Pooling mostly waits for memory, so only the commonest type gets the widest vectors.
    const LEVELS: Levels = match Self::Value::DTYPE {
        DType::F32 => Levels::All,
        _ => Levels::UpToAvx2,
    };

    /// `None` if a folded value is the result already.
    const FINISH: Option<Finish<Self::Value>> = None;

    fn combine(a: Self::Value, b: Self::Value) -> Self::Value;
}

pub(super) struct Max<T>(PhantomData<T>);

pub(super) struct FloatMax<T>(PhantomData<T>);

pub(super) struct Mean<T>(PhantomData<T>);

impl<T: Element + Pod + Ord> Fold for Max<T> {
    type Value = T;

    #[inline(always)]
    fn combine(a: T, b: T) -> T {
        a.max(b)
    }
}

impl<T: Element + Real> Fold for FloatMax<T> {
    type Value = T;

    #[inline(always)]
    fn combine(a: T, b: T) -> T {
        // The comparison keeps a NaN in `a`, and the bits of a NaN make any number one.
        let larger = if b > a { b } else { a };
        let spoiler = if b.is_nan() { b } else { T::zeroed() };
        T::with_bits(larger.bits() | spoiler.bits())
    }
}

impl<T: Element + Inexact> Fold for Mean<T> {
    type Value = T;

    const FINISH: Option<Finish<T>> = Some(|sums, count| {
        // A sum starts from its first term, and adding zero makes one of negative zeros positive.
        dispatch!(UpToAvx2; _ => for sum in sums {
            *sum = (*sum + T::zeroed()).divided_by(count);
        });
    });

    #[inline(always)]
    fn combine(a: T, b: T) -> T {
        a + b
    }
}
