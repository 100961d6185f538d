//! The options of this crate's operations. `()` gives the defaults of each.

use std::ops::RangeFull;

use nd_core::ArrayLike;
use nd_core::internal::{Held, bare_axis, options};

/// Options of [`sort`](crate::sort()) and [`argsort`](crate::argsort()): by default ascending, along
/// the last axis. A bare axis converts, and `..` flattens.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sort {
    pub(crate) axis: Option<isize>,
    pub(crate) descending: bool,
}

impl Sort {
    /// The axis to sort along. A negative one counts from the last.
    pub fn axis(self, axis: isize) -> Self {
        Self {
            axis: Some(axis),
            ..self
        }
    }

    /// Sorts all elements into one vector, like NumPy's `axis=None`.
    pub fn flatten(self) -> Self {
        Self { axis: None, ..self }
    }

    /// Puts the greatest first, and so NaN before all. Equal elements still keep their order.
    pub fn descending(self) -> Self {
        Self {
            descending: true,
            ..self
        }
    }
}

impl Default for Sort {
    fn default() -> Self {
        Self {
            axis: Some(-1),
            descending: false,
        }
    }
}

options!(Sort);
bare_axis!(Sort);

impl From<RangeFull> for Sort {
    fn from(_: RangeFull) -> Self {
        Self::new().flatten()
    }
}

/// Where [`searchsorted`](crate::searchsorted()) puts a value among those equal to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SearchSide {
    /// Before them.
    #[default]
    Left,
    /// After them.
    Right,
}

/// Options of [`searchsorted`](crate::searchsorted()). A bare side converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SearchSorted {
    pub(crate) side: SearchSide,
    pub(crate) sorter: Option<Held>,
}

impl SearchSorted {
    /// Where a value goes among those equal to it.
    pub fn side(self, side: SearchSide) -> Self {
        Self { side, ..self }
    }

    /// The indices that sort the array, if it is not sorted itself.
    pub fn sorter(self, sorter: impl ArrayLike) -> Self {
        Self {
            sorter: Some(Held::new(sorter)),
            ..self
        }
    }
}

options!(SearchSorted, SearchSide => side);

/// Options of [`isin`](crate::isin()).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct IsIn {
    pub(crate) invert: bool,
}

impl IsIn {
    /// Gives true for the elements that are not found.
    pub fn invert(self) -> Self {
        Self { invert: true }
    }
}

options!(IsIn);
