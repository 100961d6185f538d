//! The options of this crate's operations. `()` gives the defaults of each.

use nd_core::Integers;
use nd_core::internal::{bare_axis, options};

/// Options of [`vecdot`](crate::vecdot()): by default the last axis. A bare axis converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Vecdot {
    pub(crate) axis: isize,
}

impl Vecdot {
    /// The axis of each operand that holds its vectors. A negative one counts from the last.
    pub fn axis(self, axis: isize) -> Self {
        Self { axis }
    }
}

impl Default for Vecdot {
    fn default() -> Self {
        Self { axis: -1 }
    }
}

options!(Vecdot);
bare_axis!(Vecdot);

/// Which axes [`tensordot`](crate::tensordot()) sums over: by default a count of 2. A bare count
/// converts, and so does a pair of axes or lists of them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Tensordot {
    pub(crate) contracted: Contracted,
}

#[derive(Clone, Debug)]
pub(crate) enum Contracted {
    Count(usize),
    Pairs(Integers, Integers),
}

impl Tensordot {
    /// The last `count` axes of the first operand, with the first `count` of the second.
    pub fn count(self, count: usize) -> Self {
        Self {
            contracted: Contracted::Count(count),
        }
    }

    /// Each of the axes `first` of the first operand, with its partner in `second`.
    pub fn axes(self, first: impl Into<Integers>, second: impl Into<Integers>) -> Self {
        Self {
            contracted: Contracted::Pairs(first.into(), second.into()),
        }
    }
}

impl Default for Tensordot {
    fn default() -> Self {
        Self {
            contracted: Contracted::Count(2),
        }
    }
}

options!(Tensordot, usize => count);

impl<A: Into<Integers>, B: Into<Integers>> From<(A, B)> for Tensordot {
    fn from((first, second): (A, B)) -> Self {
        Self::new().axes(first, second)
    }
}
