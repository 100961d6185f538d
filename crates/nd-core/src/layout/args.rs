//! What callers write for shapes, axes and memory order.

use std::ops::{Deref, RangeFull};

use smallvec::SmallVec;

use super::{Dims, MAX_RANK, Strides};
use crate::error::{Result, ensure};

/// The order in which a new tensor's elements lie in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// Row-major: the last index changes fastest.
    #[default]
    C,
    /// Column-major, as in Fortran: the first index changes fastest.
    F,
}

/// A shape argument: an array, slice or `Vec` of lengths, one length, or `()` for no axes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shape(Dims);

impl Deref for Shape {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.0
    }
}

/// An argument of signed integers, such as a shape with a `-1` or an index that counts from the
/// end: one integer, an array, slice or `Vec` of them, or `()` for none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Integers(Strides);

impl Deref for Integers {
    type Target = [isize];

    fn deref(&self) -> &[isize] {
        &self.0
    }
}

/// An argument that names axes: one, an array, slice or `Vec` of them, or `..` for all, which is
/// the default that `()` gives. Negative axes count from the last.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Axes(Option<Strides>);

impl Axes {
    /// The axes as given, or `None` for all.
    #[doc(hidden)]
    pub fn listed(&self) -> Option<&[isize]> {
        self.0.as_deref()
    }
}

/// Implements `From` for each way to write a list of `$item`.
macro_rules! from_lists {
    ($target:ident, $($item:ty),+ => |$list:ident| $make:expr) => {$(
        impl From<&[$item]> for $target {
            #[inline]
            fn from($list: &[$item]) -> Self {
                $make
            }
        }

        impl From<$item> for $target {
            #[inline]
            fn from(item: $item) -> Self {
                Self::from(&[item][..])
            }
        }

        impl From<Vec<$item>> for $target {
            fn from(list: Vec<$item>) -> Self {
                Self::from(&list[..])
            }
        }

        impl From<&Vec<$item>> for $target {
            fn from(list: &Vec<$item>) -> Self {
                Self::from(&list[..])
            }
        }
    )+};
}

/// Arrays come apart: with one item type, the compiler can infer that of `[]`.
macro_rules! from_arrays {
    ($target:ident, $($item:ty),+) => {$(
        impl<const N: usize> From<[$item; N]> for $target {
            #[inline]
            fn from(list: [$item; N]) -> Self {
                Self::from(&list[..])
            }
        }

        impl<const N: usize> From<&[$item; N]> for $target {
            #[inline]
            fn from(list: &[$item; N]) -> Self {
                Self::from(&list[..])
            }
        }
    )+};
}

from_lists!(Shape, usize => |list| Self(Dims::from_slice(list)));
from_lists!(Integers, i32, i64, isize, usize => |list| Self(saturated(list)));
from_lists!(Axes, i32, i64, isize, usize => |list| Self(Some(saturated(list))));
from_arrays!(Shape, usize);
from_arrays!(Integers, i32, i64, isize, usize);
from_arrays!(Axes, isize);

/// A number that does not fit stays out of range, instead of wrapping into it.
#[inline]
fn saturated<I: Copy + TryInto<isize>>(list: &[I]) -> Strides {
    list.iter()
        .map(|&item| item.try_into().unwrap_or(isize::MAX))
        .collect()
}

impl From<()> for Shape {
    fn from((): ()) -> Self {
        Self::default()
    }
}

impl From<()> for Integers {
    fn from((): ()) -> Self {
        Self::default()
    }
}

impl From<()> for Axes {
    fn from((): ()) -> Self {
        Self::default()
    }
}

impl From<RangeFull> for Axes {
    #[inline]
    fn from(_: RangeFull) -> Self {
        Self(None)
    }
}

/// The position of `axis`, which may count from the last, among `ndim` axes.
#[inline]
pub fn resolve_axis(axis: isize, ndim: usize) -> Result<usize> {
    let position = from_start(axis, ndim);
    ensure!(
        ndim > 0,
        Axis,
        "axis {axis} is out of range: a 0-d tensor has no axes"
    );
    ensure!(
        position < ndim,
        Axis,
        "axis {axis} is out of range for {ndim} dimensions; use -{ndim} to {}",
        ndim - 1
    );
    Ok(position)
}

/// The positions of `axes` in the order given. None may be repeated.
#[inline]
pub fn resolve_axes(axes: &Axes, ndim: usize) -> Result<Dims> {
    let Some(listed) = axes.listed() else {
        return Ok((0..ndim).collect());
    };
    ensure!(
        ndim <= MAX_RANK,
        Limit,
        "rank {ndim} exceeds the limit of {MAX_RANK}"
    );
    let mut positions = SmallVec::new();
    for &axis in listed {
        let position = resolve_axis(axis, ndim)?;
        ensure!(
            !positions.contains(&position),
            Axis,
            "axis {position} is repeated in {listed:?}"
        );
        positions.push(position);
    }
    Ok(positions)
}

/// The position of `index`, which may count from the end, along `axis` of length `len`.
#[inline]
pub fn resolve_index(index: isize, axis: usize, len: usize) -> Result<usize> {
    let position = from_start(index, len);
    ensure!(
        position < len,
        Index,
        "index {index} is out of range for axis {axis} of length {len}"
    );
    Ok(position)
}

/// A position before the start wraps to one far past the end.
#[inline]
fn from_start(position: isize, len: usize) -> usize {
    if position < 0 {
        len.wrapping_add_signed(position)
    } else {
        position as usize
    }
}
