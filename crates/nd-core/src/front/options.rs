//! What the options of all operations share.

use super::operand::{ArrayLike, arg};
use crate::engine::view::View;
use crate::error::{Error, ErrorKind, Result};

/// An array in options. Setters cannot fail, so a refusal waits for the operation.
#[derive(Clone, Debug)]
pub struct Held(Result<View<'static>, (ErrorKind, String)>);

impl Held {
    /// Shares a tensor and copies any other array. A plain number stays weak.
    pub fn new(array: impl ArrayLike) -> Self {
        let kept = arg(&array).view().and_then(keep);
        Self(kept.map_err(|error| (error.kind(), error.to_string())))
    }

    /// The array, or why it was refused.
    #[inline]
    pub fn view(&self) -> Result<&View<'static>> {
        self.0
            .as_ref()
            .map_err(|(kind, message)| Error::new(*kind, message))
    }
}

fn keep(view: &View<'_>) -> Result<View<'static>> {
    match view.is_weak().then(|| view.scalar_at(0)).flatten() {
        Some(scalar) => View::scalar(scalar),
        None => Ok(view.clone().into_tensor()?.0),
    }
}

/// Gives options that have a `Default` their `new`, and conversions from `()`, from a reference
/// and from the argument of each listed setter: `options!(Create, DType => dtype)`.
#[doc(hidden)]
#[macro_export]
macro_rules! __options {
    ($options:ident $(, $bare:ty => $setter:ident)*) => {
        impl $options {
            /// The defaults, for which `()` stands too.
            #[inline]
            pub fn new() -> Self {
                Self::default()
            }
        }

        impl From<()> for $options {
            #[inline]
            fn from((): ()) -> Self {
                Self::new()
            }
        }

        impl From<&$options> for $options {
            fn from(options: &Self) -> Self {
                options.clone()
            }
        }

        $crate::__bare!($options $(, $bare => $setter)*);
    };
}

/// Converts each type to options by a setter.
#[doc(hidden)]
#[macro_export]
macro_rules! __bare {
    ($options:ident $(, $bare:ty => $setter:ident)*) => {$(
        impl From<$bare> for $options {
            #[inline]
            fn from(value: $bare) -> Self {
                Self::new().$setter(value)
            }
        }
    )*};
}

/// Converts an integer to options whose setter `axis` takes one axis.
#[doc(hidden)]
#[macro_export]
macro_rules! __bare_axis {
    ($options:ident) => {
        $crate::__bare_axis!($options: i32, i64, isize, usize);
    };
    ($options:ident: $($integer:ty),+) => {$(
        impl From<$integer> for $options {
            #[inline]
            fn from(axis: $integer) -> Self {
                // A number that does not fit stays out of range.
                Self::new().axis(isize::try_from(axis).unwrap_or(isize::MAX))
            }
        }
    )+};
}

/// Converts an axis, a list of axes or `..` to options by a setter that takes `Axes`.
#[doc(hidden)]
#[macro_export]
macro_rules! __bare_axes {
    ($options:ident, $setter:ident) => {
        $crate::__bare!(
            $options, $crate::Axes => $setter, ::std::ops::RangeFull => $setter,
            i32 => $setter, i64 => $setter, isize => $setter, usize => $setter,
            &[isize] => $setter, &[usize] => $setter, Vec<isize> => $setter, Vec<usize> => $setter
        );

        impl<const N: usize> From<[isize; N]> for $options {
            fn from(axes: [isize; N]) -> Self {
                Self::new().$setter(axes)
            }
        }
    };
}

pub use {__bare_axes as bare_axes, __bare_axis as bare_axis, __options as options};
