//! How the values of a window are combined.

use std::marker::PhantomData;

use bytemuck::Pod;
use nd_core::{Complex, Element};

/// Turns folded values into results, given the size of their windows.
type Finish<T> = fn(&mut [T], f64);

/// An operation whose order does not matter, so that a window can be folded one axis at a time.
pub(super) trait Fold: Sync {
    type Value: Element + Pod;

    const IDENTITY: Self::Value;

    /// `None` if a folded value is the result already.
    const FINISH: Option<Finish<Self::Value>> = None;

    fn combine(a: Self::Value, b: Self::Value) -> Self::Value;
}

pub(super) struct Max<T>(PhantomData<T>);

pub(super) struct Mean<T>(PhantomData<T>);

macro_rules! max {
    ($($value:ty => $lowest:expr),+) => {$(
        impl Fold for Max<$value> {
            type Value = $value;

            const IDENTITY: $value = $lowest;

            #[inline(always)]
            fn combine(a: $value, b: $value) -> $value {
                let is_nan = b.partial_cmp(&b).is_none();
                if (b > a) | is_nan { b } else { a }
            }
        }
    )+};
}

max!(f32 => f32::NEG_INFINITY, f64 => f64::NEG_INFINITY, i32 => i32::MIN, i64 => i64::MIN, u64 => 0);

macro_rules! mean {
    ($($value:ty => $zero:expr, $real:ty),+) => {$(
        impl Fold for Mean<$value> {
            type Value = $value;

            const IDENTITY: $value = $zero;

            const FINISH: Option<Finish<$value>> =
                Some(|sums, count| sums.iter_mut().for_each(|sum| *sum /= count as $real));

            #[inline(always)]
            fn combine(a: $value, b: $value) -> $value {
                a + b
            }
        }
    )+};
}

mean!(f32 => 0.0, f32, f64 => 0.0, f64, Complex<f64> => Complex::new(0.0, 0.0), f64);
