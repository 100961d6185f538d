//! The padding of the spatial axes.

use nd_core::Result;
use nd_core::internal::ensure;
use smallvec::{SmallVec, smallvec};

/// What is added around the spatial axes: [`SAME`](Self::SAME), [`VALID`](Self::VALID), or amounts.
///
/// Amounts convert from one integer for every side, from a list with an integer for each axis, or
/// from a list with a `(before, after)` pair for each axis. Negative amounts crop.
///
/// ```
/// use nd_conv::Padding;
///
/// assert_eq!(Padding::from([1, 2]), Padding::from([(1, 1), (2, 2)]));
/// assert_eq!(Padding::default(), Padding::VALID);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Padding(Rule);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
enum Rule {
    Same,
    #[default]
    Valid,
    Sides(SmallVec<[(isize, isize); 3]>),
}

/// The padding of one axis.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pad {
    Same,
    Valid,
    Sides(isize, isize),
}

impl Padding {
    /// Just enough for an output of `ceil(input / stride)`, or of `input · stride` when transposed.
    /// An odd total has its smaller half first.
    pub const SAME: Self = Self(Rule::Same);

    /// None: every window lies within the input.
    pub const VALID: Self = Self(Rule::Valid);

    pub(super) fn check(&self, rank: usize) -> Result<()> {
        if let Rule::Sides(sides) = &self.0 {
            ensure!(
                sides.len() == 1 || sides.len() == rank,
                Value,
                "`padding` {sides:?} must be one entry, or one for each of the {rank} spatial axes"
            );
        }
        Ok(())
    }

    pub(crate) fn along(&self, axis: usize) -> Pad {
        match &self.0 {
            Rule::Same => Pad::Same,
            Rule::Valid => Pad::Valid,
            Rule::Sides(sides) => {
                let (before, after) = sides[axis.min(sides.len() - 1)];
                Pad::Sides(before, after)
            }
        }
    }
}

macro_rules! from_integers {
    ($($integer:ty),+) => {$(
        impl From<$integer> for Padding {
            fn from(amount: $integer) -> Self {
                let amount = isize::try_from(amount).unwrap_or(isize::MAX);
                Self(Rule::Sides(smallvec![(amount, amount)]))
            }
        }
    )+};
}

from_integers!(i32, i64, isize, usize);

macro_rules! from_lists {
    ($($item:ty => $sides:expr),+) => {$(
        impl From<&[$item]> for Padding {
            fn from(list: &[$item]) -> Self {
                Self(Rule::Sides(list.iter().copied().map($sides).collect()))
            }
        }

        impl<const N: usize> From<[$item; N]> for Padding {
            fn from(list: [$item; N]) -> Self {
                Self::from(&list[..])
            }
        }

        impl From<Vec<$item>> for Padding {
            fn from(list: Vec<$item>) -> Self {
                Self::from(&list[..])
            }
        }
    )+};
}

from_lists!(isize => |amount| (amount, amount), (isize, isize) => |sides| sides);
