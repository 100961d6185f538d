//! Required arguments that can be written in several ways.

use nd_core::Integers;
use nd_core::ndarray::SliceInfoElem;

/// The argument of [`slice`](crate::slice()): whatever [`s!`](crate::s) gives.
#[derive(Clone, Debug)]
pub struct Slices(pub(crate) Vec<SliceInfoElem>);

impl<S: AsRef<[SliceInfoElem]>> From<S> for Slices {
    fn from(parts: S) -> Self {
        Self(parts.as_ref().to_vec())
    }
}

/// Where [`split`](crate::split()) cuts: a number of parts, or an array, slice or `Vec` of indices.
#[derive(Clone, Debug)]
pub struct Sections(pub(crate) Cuts);

#[derive(Clone, Debug)]
pub(crate) enum Cuts {
    Count(usize),
    Before(Integers),
}

impl From<usize> for Sections {
    fn from(count: usize) -> Self {
        Self(Cuts::Count(count))
    }
}

macro_rules! sections_from {
    ($([$($generics:tt)*] $list:ty),+) => {$(
        impl<$($generics)*> From<$list> for Sections
        where
            $list: Into<Integers>,
        {
            fn from(indices: $list) -> Self {
                Self(Cuts::Before(indices.into()))
            }
        }
    )+};
}

sections_from!([I, const N: usize] [I; N], [I] Vec<I>, ['a, I] &'a [I], ['a, I] &'a Vec<I>);

/// How much [`pad`](crate::pad()) adds: one width for every side, one `(before, after)` pair for
/// every axis, or an array, slice or `Vec` with a pair for each axis.
#[derive(Clone, Debug)]
pub struct PadWidth(pub(crate) Vec<(usize, usize)>);

impl From<usize> for PadWidth {
    fn from(width: usize) -> Self {
        Self::from((width, width))
    }
}

impl From<(usize, usize)> for PadWidth {
    fn from(pair: (usize, usize)) -> Self {
        Self(vec![pair])
    }
}

impl<const N: usize> From<[(usize, usize); N]> for PadWidth {
    fn from(pairs: [(usize, usize); N]) -> Self {
        Self(pairs.into())
    }
}

impl From<&[(usize, usize)]> for PadWidth {
    fn from(pairs: &[(usize, usize)]) -> Self {
        Self(pairs.into())
    }
}

impl From<Vec<(usize, usize)>> for PadWidth {
    fn from(pairs: Vec<(usize, usize)>) -> Self {
        Self(pairs)
    }
}
