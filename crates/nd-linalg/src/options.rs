//! What the options of `ops/options.toml` need beyond their declaration.

use nd_core::Integers;

use crate::Tensordot;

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

impl From<usize> for Tensordot {
    fn from(count: usize) -> Self {
        Self::new().count(count)
    }
}

impl<A: Into<Integers>, B: Into<Integers>> From<(A, B)> for Tensordot {
    fn from((first, second): (A, B)) -> Self {
        Self::new().axes(first, second)
    }
}
