//! The options of this crate's operations. `()` gives the defaults of each.

use std::ops::RangeFull;

use nd_core::internal::{bare_axis, options};
use nd_core::{Integers, Scalar};

/// Declares options that name an axis. If it is optional, they can also flatten the input.
macro_rules! axis_options {
    ($(#[$doc:meta])+ $name:ident { axis: Option<isize> = $default:expr }) => {
        axis_options!($(#[$doc])+ $name { axis: ::std::option::Option<isize> = $default });

        impl $name {
            /// Works on the elements in row-major order, like NumPy's `axis=None`.
            pub fn flatten(self) -> Self {
                Self { axis: None }
            }
        }

        impl From<RangeFull> for $name {
            fn from(_: RangeFull) -> Self {
                Self::new().flatten()
            }
        }
    };
    ($(#[$doc:meta])+ $name:ident { axis: $type:ty = $default:expr }) => {
        $(#[$doc])+
        #[derive(Clone, Debug)]
        #[must_use]
        pub struct $name {
            pub(crate) axis: $type,
        }

        impl Default for $name {
            fn default() -> Self {
                Self { axis: $default }
            }
        }

        impl $name {
            /// The axis to work along. A negative one counts from the last.
            pub fn axis(self, axis: isize) -> Self {
                Self { axis: axis.into() }
            }
        }

        options!($name);
        bare_axis!($name);
    };
}

axis_options! {
    /// Options of [`concat`](crate::concat()): by default axis 0. A bare axis converts, and `..`
    /// flattens.
    Concat { axis: Option<isize> = Some(0) }
}

axis_options! {
    /// Options of [`stack`](crate::stack()): where the new axis goes, by default first. A bare axis
    /// converts.
    Stack { axis: isize = 0 }
}

axis_options! {
    /// Options of [`split`](crate::split()) and [`unstack`](crate::unstack()): by default axis 0. A
    /// bare axis converts.
    Split { axis: isize = 0 }
}

axis_options! {
    /// Options of [`take`](crate::take()), which flattens by default. A bare axis converts.
    Take { axis: Option<isize> = None }
}

axis_options! {
    /// Options of [`take_along_axis`](crate::take_along_axis()): by default the last axis. A bare
    /// axis converts, and `..` flattens.
    TakeAlongAxis { axis: Option<isize> = Some(-1) }
}

axis_options! {
    /// Options of [`repeat`](crate::repeat()), which flattens by default. A bare axis converts.
    Repeat { axis: Option<isize> = None }
}

/// Options of [`roll`](crate::roll()), which by default rolls the elements in row-major order. Bare
/// axes convert.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Roll {
    pub(crate) axes: Option<Integers>,
}

impl Roll {
    /// The axis or axes to roll along. The shifts of an axis that is named twice add up.
    pub fn axis(self, axes: impl Into<Integers>) -> Self {
        Self {
            axes: Some(axes.into()),
        }
    }
}

options!(Roll, &[isize] => axis, Vec<isize> => axis);
bare_axis!(Roll);

impl<const N: usize> From<[isize; N]> for Roll {
    fn from(axes: [isize; N]) -> Self {
        Self::new().axis(axes)
    }
}

/// Options of [`reshape_with`](crate::reshape_with()).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reshape {
    pub(crate) copy: Option<bool>,
}

options!(Reshape);

impl Reshape {
    /// Whether to copy always, or never and fail if that is needed. By default, only if needed.
    pub fn copy(self, copy: bool) -> Self {
        Self { copy: Some(copy) }
    }
}

/// What [`pad`](crate::pad()) puts around the elements. The examples pad `1 2 3` by two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PadMode {
    /// One value: `0 0 1 2 3 0 0`.
    #[default]
    Constant,
    /// The nearest element: `1 1 1 2 3 3 3`.
    Edge,
    /// The mirror image about the first and last element: `3 2 1 2 3 2 1`.
    Reflect,
    /// The mirror image about the ends: `2 1 1 2 3 3 2`.
    Symmetric,
    /// The other end: `2 3 1 2 3 1 2`.
    Wrap,
}

/// Options of [`pad`](crate::pad()), which by default adds zeros. A bare mode converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Pad {
    pub(crate) mode: PadMode,
    pub(crate) value: Option<Scalar>,
}

impl Pad {
    /// What the padding holds.
    pub fn mode(self, mode: PadMode) -> Self {
        Self { mode, ..self }
    }

    /// The number that [`PadMode::Constant`] pads with, NumPy's `constant_values`.
    pub fn value(self, value: impl Into<Scalar>) -> Self {
        Self {
            value: Some(value.into()),
            ..self
        }
    }
}

options!(Pad, PadMode => mode);
