//! One input of a kernel, within one tile.

use std::ops::Range;

use nd_kernel::machine::CACHE_LINE;
use nd_kernel::strided::{Axis, Loops};

use crate::DType;
use crate::engine::cast::cast;
use crate::engine::reader::Reader;
use crate::engine::view::View;
use crate::layout::{Layout, broadcasts_to};
use crate::values::{Values, ValuesMut};

/// The elements of an input, in its own dtype and in the tile's row-major order.
pub(super) enum TileInput<'a> {
    /// They follow one another in memory.
    Adjacent(Values<'a>),
    /// One element stands for all.
    Single(Values<'a>),
    /// They lie in any other way, and repeat after `period` elements.
    Strided { reader: Reader<'a>, period: usize },
    /// They are the old values of the destination.
    Destination,
}

impl<'a> TileInput<'a> {
    pub(super) fn new(values: Values<'a>, layout: &Layout) -> Self {
        let varying = layout
            .axes()
            .skip_while(|&(len, stride)| len == 1 || stride == 0);
        match (
            layout.contiguous_range(),
            varying.map(|(len, _)| len).product(),
        ) {
            (Some(range), _) => Self::Adjacent(values.slice(range)),
            (None, 1) => Self::Single(values.slice(layout.origin()..layout.origin() + 1)),
            (None, period) => Self::Strided {
                reader: Reader::new(values, layout.origin(), layout.loops()),
                period,
            },
        }
    }

    /// Becomes `view` broadcast to `shape`, if that needs no gathering.
    #[inline]
    pub(super) fn set_in_order(&mut self, view: &'a View<'_>, shape: &[usize]) -> bool {
        match view.as_values() {
            Some(values) if view.shape().iter().eq(shape) => *self = Self::Adjacent(values),
            Some(values) if view.size() == 1 && view.ndim() <= shape.len() => {
                *self = Self::Single(values)
            }
            _ => return false,
        }
        true
    }

    /// Becomes `view` broadcast to `shape`, if it can be.
    pub(super) fn set_broadcast(&mut self, view: &'a View<'_>, shape: &[usize]) -> bool {
        if !broadcasts_to(view.shape(), shape) {
            return false;
        }
        let (lens, strides, added) = (view.shape(), view.strides(), shape.len() - view.ndim());
        let loops = Loops::from_axes(shape.iter().enumerate().map(|(axis, &len)| {
            let own = axis.checked_sub(added).filter(|&axis| lens[axis] != 1);
            Axis {
                len,
                strides: [own.map_or(0, |axis| strides[axis])],
            }
        }));
        *self = Self::Strided {
            reader: Reader::new(view.values(), view.origin(), loops),
            period: usize::MAX,
        };
        true
    }

    /// The elements in `range`, if they are adjacent.
    #[inline]
    pub(super) fn direct(&self, range: Range<usize>) -> Option<Values<'a>> {
        match self {
            Self::Adjacent(values) => Some(values.slice(range)),
            Self::Strided { reader, .. } => reader.direct(range),
            Self::Single(_) | Self::Destination => None,
        }
    }

    /// The elements in `range` as a [compact](super::Input::Compact) input of `dtype`, if they
    /// repeat in that way.
    #[inline]
    pub(super) fn repeated(&self, range: Range<usize>, dtype: DType) -> Option<Values<'a>> {
        match self {
            Self::Single(value) => Some(*value),
            Self::Strided { reader, .. } => reader.repeated(range, CACHE_LINE / dtype.itemsize()),
            Self::Adjacent(_) | Self::Destination => None,
        }
    }

    /// Whether rows of `run` elements can be lent one by one, but would have to be gathered anew
    /// for each block of several.
    #[inline]
    pub(super) fn favours_single_rows(&self, run: usize) -> bool {
        matches!(self, Self::Strided { reader, period } if *period > run && reader.has_dense_runs())
    }

    /// The first position that has the same elements after it as `position` has.
    #[inline]
    pub(super) fn phase(&self, position: usize) -> usize {
        match *self {
            Self::Single(_) => 0,
            Self::Strided { period, .. } if position >= period => position % period,
            _ => position,
        }
    }

    /// Casts the elements in `range` into `out`.
    pub(super) fn copy_to(&self, range: Range<usize>, mut out: ValuesMut<'_>) {
        match self {
            Self::Adjacent(values) => cast(values.slice(range), out),
            Self::Single(value) => {
                cast(*value, out.slice(0..1));
                out.repeat_first();
            }
            Self::Strided { reader, .. } => reader.copy_to_values(range.start, out),
            Self::Destination => unreachable!("the destination is read through its writer"),
        }
    }
}
