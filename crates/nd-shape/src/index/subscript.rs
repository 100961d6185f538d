//! What stands between the brackets of Python's `x[...]`.

use std::ops::{Range, RangeFrom, RangeFull, RangeTo};

use nd_core::{NewAxis, Tensor};

/// Writes a [`Subscript`] as Python does between brackets.
///
/// | Python | Here |
/// |---|---|
/// | `2`, `-1` | `2`, `-1` |
/// | `:`, `1:`, `1:-1` | `..`, `1..`, `1..-1` |
/// | `::2`, `4:1:-1` | `..;2`, `4..1;-1` |
/// | `...`, `None` | `...`, `NewAxis` |
/// | `[0, 2]`, `mask`, `indices` | `[0, 2]`, `&mask`, `&indices` |
///
/// A negative step runs from the first bound down to the second, as in Python. That differs from
/// [`s!`](crate::s), where it reverses an ascending range.
///
/// ```
/// # use nd_shape::{self as nd, prelude::*};
/// let x = tensor![[0, 1, 2], [3, 4, 5]];
/// assert_eq!(x.index(idx![-1, 2..0;-1])?, tensor![5, 4]);
/// assert_eq!(x.index(idx![..., [0, 2]])?, tensor![[0, 2], [3, 5]]);
/// # Ok::<(), nd::Error>(())
/// ```
#[macro_export]
macro_rules! idx {
    (@[$($done:expr,)*]) => {{
        #[allow(clippy::reversed_empty_ranges, reason = "bounds may count from the end")]
        let items: ::std::vec::Vec<$crate::SubscriptItem> = ::std::vec![$($done),*];
        $crate::Subscript::from(items)
    }};
    (@[$($done:expr,)*] ... $(, $($rest:tt)*)?) => {
        $crate::idx!(@[$($done,)* $crate::SubscriptItem::Ellipsis,] $($($rest)*)?)
    };
    (@[$($done:expr,)*] $range:expr ; $step:expr $(, $($rest:tt)*)?) => {
        $crate::idx!(@[$($done,)* $crate::SliceRange::from($range).step($step).into(),] $($($rest)*)?)
    };
    (@[$($done:expr,)*] $item:expr $(, $($rest:tt)*)?) => {
        $crate::idx!(@[$($done,)* $crate::SubscriptItem::from($item),] $($($rest)*)?)
    };
    (@$($rest:tt)*) => {
        ::std::compile_error!("expected integers, ranges, `...`, `NewAxis` or arrays, between commas")
    };
    ($($items:tt)*) => {
        $crate::idx!(@[] $($items)*)
    };
}

/// The argument of [`index`](crate::index()) and [`index_put`](crate::index_put). Write it with
/// [`idx!`](crate::idx), or collect it from items. One item, such as `&mask`, converts too.
#[derive(Clone, Debug, Default)]
pub struct Subscript(pub(crate) Vec<SubscriptItem>);

/// One entry of a [`Subscript`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SubscriptItem {
    /// One position, which removes its axis. Negative ones count from the end.
    Integer(isize),
    /// Evenly spaced positions.
    Slice(SliceRange),
    /// As many whole axes as the other entries leave.
    Ellipsis,
    /// A new axis of length 1.
    NewAxis,
    /// Integer positions along one axis, or a mask over as many axes as it has.
    Array(Tensor),
}

/// Python's `start:stop:step`. Rust's ranges convert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct SliceRange {
    start: Option<isize>,
    stop: Option<isize>,
    pub(crate) step: isize,
}

impl SliceRange {
    /// The positions from `start` up to but not including `stop`. Negative bounds count from the
    /// end, and a bound that is missing or past an end stops there.
    pub fn new(start: Option<isize>, stop: Option<isize>) -> Self {
        Self {
            start,
            stop,
            step: 1,
        }
    }

    /// The distance between positions. If it is negative, they run from `start` down to `stop`.
    pub fn step(self, step: isize) -> Self {
        Self { step, ..self }
    }

    /// The range that the positions lie in, on an axis of `len`. They begin at its first element,
    /// or at its last if the step is negative.
    pub(crate) fn span(self, len: usize) -> Range<usize> {
        let shift = i128::from(self.step < 0);
        let place = |bound: isize| {
            let from_start = bound as i128 + if bound < 0 { len as i128 } else { 0 };
            (from_start + shift).clamp(0, len as i128) as usize
        };
        let (low, high) = match self.step {
            0.. => (self.start, self.stop),
            _ => (self.stop, self.start),
        };
        let low = low.map_or(0, place);
        low..high.map_or(len, place).max(low)
    }
}

/// A number that does not fit stays out of range, instead of wrapping into it.
fn saturated<I: TryInto<isize> + PartialOrd + Default>(number: I) -> isize {
    let limit = if number < I::default() {
        isize::MIN
    } else {
        isize::MAX
    };
    number.try_into().unwrap_or(limit)
}

macro_rules! from_integers {
    ($($integer:ty),+) => {$(
        impl From<$integer> for SubscriptItem {
            fn from(index: $integer) -> Self {
                Self::Integer(saturated(index))
            }
        }

        impl From<Range<$integer>> for SliceRange {
            fn from(range: Range<$integer>) -> Self {
                Self::new(Some(saturated(range.start)), Some(saturated(range.end)))
            }
        }

        impl From<RangeFrom<$integer>> for SliceRange {
            fn from(range: RangeFrom<$integer>) -> Self {
                Self::new(Some(saturated(range.start)), None)
            }
        }

        impl From<RangeTo<$integer>> for SliceRange {
            fn from(range: RangeTo<$integer>) -> Self {
                Self::new(None, Some(saturated(range.end)))
            }
        }

        from_lists!($integer, |index| saturated(index) as i64);
    )+};
}

macro_rules! from_lists {
    ($type:ty, $convert:expr) => {
        impl From<&[$type]> for SubscriptItem {
            fn from(list: &[$type]) -> Self {
                Self::Array(list.iter().copied().map($convert).collect())
            }
        }

        impl<const N: usize> From<[$type; N]> for SubscriptItem {
            fn from(list: [$type; N]) -> Self {
                Self::from(&list[..])
            }
        }

        impl From<Vec<$type>> for SubscriptItem {
            fn from(list: Vec<$type>) -> Self {
                Self::from(&list[..])
            }
        }

        impl From<&Vec<$type>> for SubscriptItem {
            fn from(list: &Vec<$type>) -> Self {
                Self::from(&list[..])
            }
        }
    };
}

from_integers!(i32, i64, isize, usize);
from_lists!(bool, std::convert::identity);

impl From<RangeFull> for SliceRange {
    fn from(_: RangeFull) -> Self {
        Self::new(None, None)
    }
}

impl<R: Into<SliceRange>> From<R> for SubscriptItem {
    fn from(range: R) -> Self {
        Self::Slice(range.into())
    }
}

impl From<NewAxis> for SubscriptItem {
    fn from(_: NewAxis) -> Self {
        Self::NewAxis
    }
}

/// A mask over no axes, which adds an axis of length 1 if true and 0 if false.
impl From<bool> for SubscriptItem {
    fn from(keep: bool) -> Self {
        Self::Array(keep.into())
    }
}

impl From<Tensor> for SubscriptItem {
    fn from(array: Tensor) -> Self {
        Self::Array(array)
    }
}

impl From<&Tensor> for SubscriptItem {
    fn from(array: &Tensor) -> Self {
        Self::Array(array.clone())
    }
}

impl<I: Into<SubscriptItem>> From<I> for Subscript {
    fn from(item: I) -> Self {
        Self(vec![item.into()])
    }
}

impl From<Vec<SubscriptItem>> for Subscript {
    fn from(items: Vec<SubscriptItem>) -> Self {
        Self(items)
    }
}

impl From<&Self> for Subscript {
    fn from(subscript: &Self) -> Self {
        subscript.clone()
    }
}

impl FromIterator<SubscriptItem> for Subscript {
    fn from_iter<I: IntoIterator<Item = SubscriptItem>>(items: I) -> Self {
        Self(items.into_iter().collect())
    }
}
