//! The options of this crate's operations. `()` gives the defaults of each.

use std::ops::RangeFull;

use nd_core::Tensor;

/// Options of [`sort`](crate::sort()) and [`argsort`](crate::argsort()): by default ascending, along
/// the last axis. A bare axis converts, and `..` flattens.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sort {
    pub(crate) axis: Option<isize>,
    pub(crate) descending: bool,
}

impl Sort {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            axis: Some(-1),
            descending: false,
        }
    }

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
        Self::new()
    }
}

impl From<()> for Sort {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<isize> for Sort {
    fn from(axis: isize) -> Self {
        Self::new().axis(axis)
    }
}

impl From<RangeFull> for Sort {
    fn from(_: RangeFull) -> Self {
        Self::new().flatten()
    }
}

/// Where [`searchsorted`](crate::searchsorted()) puts a value among those equal to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Side {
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
    pub(crate) side: Side,
    pub(crate) sorter: Option<Tensor>,
}

impl SearchSorted {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where a value goes among those equal to it.
    pub fn side(self, side: Side) -> Self {
        Self { side, ..self }
    }

    /// The indices that sort the array, if it is not sorted itself.
    pub fn sorter(self, sorter: &Tensor) -> Self {
        Self {
            sorter: Some(sorter.clone()),
            ..self
        }
    }
}

impl From<()> for SearchSorted {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<Side> for SearchSorted {
    fn from(side: Side) -> Self {
        Self::new().side(side)
    }
}

/// Options of [`isin`](crate::isin()).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct IsIn {
    pub(crate) invert: bool,
}

impl IsIn {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives true for the elements that are not found.
    pub fn invert(self) -> Self {
        Self { invert: true }
    }
}

impl From<()> for IsIn {
    fn from((): ()) -> Self {
        Self::new()
    }
}
