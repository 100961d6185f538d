//! Where a tensor's elements lie in its storage, and the changes that need no copy.
//!
//! Every change here keeps the elements within those of the original, and all but
//! [`Layout::broadcast_to`] keep them distinct. Mutable views rely on both.

pub(crate) mod args;
mod reshape;
mod slice;

use std::ops::Range;

use nd_kernel::strided::Loops;
use smallvec::{SmallVec, smallvec};

use crate::Order;
use crate::error::{Result, ensure, error};

pub use reshape::infer_shape;

/// The greatest number of axes, which is NumPy's too.
pub const MAX_RANK: usize = 64;

/// Lengths or axes, on the stack up to rank 6.
pub type Dims = SmallVec<[usize; 6]>;
/// Strides, on the stack up to rank 6.
pub type Strides = SmallVec<[isize; 6]>;

/// A shape, strides in elements, and the position of the first element.
#[derive(Debug, PartialEq, Eq)]
pub struct Layout {
    shape: Dims,
    strides: Strides,
    origin: usize,
}

/// The derived form clones element by element, which shows in the time of a small call.
impl Clone for Layout {
    #[inline]
    fn clone(&self) -> Self {
        if self.shape.spilled() || self.strides.spilled() {
            return Self::from_parts(&self.shape, &self.strides, self.origin);
        }
        // SAFETY: lists that are inline own no memory, so their bits are a copy.
        unsafe { std::ptr::read(self) }
    }
}

/// The number of elements of `shape`, if it is within the limits.
#[inline]
pub fn checked_size(shape: &[usize]) -> Result<usize> {
    ensure!(
        shape.len() <= MAX_RANK,
        Limit,
        "rank {} exceeds the limit of {MAX_RANK}",
        shape.len()
    );
    // Zeros are passed over, so that strides and the products of some axes fit as well.
    let bound = shape
        .iter()
        .try_fold(1_usize, |size, &len| size.checked_mul(len.max(1)));
    ensure!(
        bound.is_some_and(|size| size <= isize::MAX as usize),
        Overflow,
        "shape {shape:?} has more elements than an address can count"
    );
    Ok(shape.iter().product())
}

/// The shape that all of `shapes` broadcast to.
pub fn broadcast_shapes(shapes: &[&[usize]]) -> Result<Dims> {
    let rank = shapes.iter().map(|shape| shape.len()).max().unwrap_or(0);
    let mut common: Dims = smallvec![1; rank];
    for shape in shapes {
        for (known, &len) in common.iter_mut().rev().zip(shape.iter().rev()) {
            if *known == 1 {
                *known = len;
            } else if len != 1 && len != *known {
                let shapes: Vec<_> = shapes.iter().map(|shape| format!("{shape:?}")).collect();
                let shapes = shapes.join(" and ");
                return Err(error!(
                    Shape,
                    "shapes {shapes} do not broadcast: lengths {known} and {len} differ and neither is 1"
                ));
            }
        }
    }
    checked_size(&common)?;
    Ok(common)
}

impl Layout {
    #[inline]
    pub(crate) fn from_parts(shape: &[usize], strides: &[isize], origin: usize) -> Self {
        Self {
            shape: Dims::from_slice(shape),
            strides: Strides::from_slice(strides),
            origin,
        }
    }

    /// The same shape and strides from position 0, for a copy of a contiguous array.
    #[inline]
    pub(crate) fn at_start(&self) -> Self {
        if self.shape.spilled() || self.strides.spilled() {
            return Self::from_parts(&self.shape, &self.strides, 0);
        }
        // Not through `clone`, whose result would be moved once more.
        // SAFETY: lists that are inline own no memory, so their bits are a copy.
        let (shape, strides) =
            unsafe { (std::ptr::read(&self.shape), std::ptr::read(&self.strides)) };
        Self {
            shape,
            strides,
            origin: 0,
        }
    }

    /// A layout without gaps.
    #[inline]
    pub fn dense(shape: &[usize], order: Order) -> Result<Self> {
        checked_size(shape)?;
        Ok(match order {
            Order::C => Self::packed(shape, (0..shape.len()).rev()),
            Order::F => Self::packed(shape, 0..shape.len()),
        })
    }

    /// [`dense`](Self::dense) in C order, for a shape that has been checked.
    #[inline(always)]
    pub(crate) fn row_major(shape: Dims) -> Self {
        match shape.len() {
            0 => Self {
                shape,
                strides: Strides::new(),
                origin: 0,
            },
            rank => Self::packed(&shape, (0..rank).rev()),
        }
    }

    /// A layout without gaps whose axes, fastest first, are `axes`.
    #[inline]
    pub(crate) fn packed(shape: &[usize], axes: impl Iterator<Item = usize>) -> Self {
        let mut strides: Strides = smallvec![0; shape.len()];
        let mut step = 1;
        for axis in axes {
            strides[axis] = step;
            step *= shape[axis].max(1) as isize;
        }
        Self {
            shape: Dims::from_slice(shape),
            strides,
            origin: 0,
        }
    }

    /// Any layout, with its lowest element at position 0, and the length of the memory it spans.
    pub fn strided(shape: &[usize], strides: &[isize]) -> Result<(Self, usize)> {
        ensure!(
            shape.len() == strides.len(),
            Shape,
            "strides {strides:?} do not match shape {shape:?}"
        );
        if checked_size(shape)? == 0 {
            return Ok((Self::dense(shape, Order::C)?, 0));
        }
        let reaches = shape
            .iter()
            .zip(strides)
            .map(|(&len, &stride)| (len as i128 - 1) * stride as i128);
        let before: i128 = reaches.clone().map(|reach| (-reach).max(0)).sum();
        let span = isize::try_from(reaches.map(i128::abs).sum::<i128>() + 1).map_err(|_| {
            error!(
                Overflow,
                "strides {strides:?} of shape {shape:?} reach past any address"
            )
        })?;
        Ok((
            Self::from_parts(shape, strides, before as usize),
            span as usize,
        ))
    }

    /// The length of each axis.
    #[inline]
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The step of each axis in elements. That of an axis of length 1 means nothing.
    #[inline]
    pub fn strides(&self) -> &[isize] {
        &self.strides
    }

    /// The position of the element whose indices are all 0.
    #[inline]
    pub fn origin(&self) -> usize {
        self.origin
    }

    /// The number of axes.
    #[inline]
    pub fn ndim(&self) -> usize {
        self.shape.len()
    }

    /// The number of elements.
    #[inline]
    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }

    /// The position of the element at `index`. Panics if there is none.
    #[inline]
    pub fn position(&self, index: &[usize]) -> usize {
        assert!(
            index.len() == self.ndim(),
            "an index has one number per axis"
        );
        self.axes()
            .zip(index)
            .fold(self.origin, |position, ((len, stride), &i)| {
                assert!(i < len, "index out of range");
                position.wrapping_add_signed(i as isize * stride)
            })
    }

    /// The length and stride of each axis.
    #[inline]
    pub fn axes(&self) -> impl DoubleEndedIterator<Item = (usize, isize)> + Clone {
        self.shape.iter().copied().zip(self.strides.iter().copied())
    }

    /// The fewest loops that visit the elements in row-major order.
    pub fn loops(&self) -> Loops<1> {
        Loops::new(&self.shape, [&self.strides])
    }

    /// Whether the elements follow one another in `order`.
    #[inline]
    pub fn is_contiguous(&self, order: Order) -> bool {
        fn follows(axes: impl Iterator<Item = (usize, isize)>) -> bool {
            let mut steps = axes.filter(|&(len, _)| len != 1);
            steps
                .try_fold(1, |step, (len, stride)| {
                    (stride == step).then(|| step * len as isize)
                })
                .is_some()
        }
        let follows = match order {
            Order::C => follows(self.axes().rev()),
            Order::F => follows(self.axes()),
        };
        follows || self.shape.contains(&0)
    }

    /// The positions of all elements, if they follow one another in row-major order.
    #[inline]
    pub(crate) fn contiguous_range(&self) -> Option<Range<usize>> {
        let size = self.size();
        let start = if size == 0 { 0 } else { self.origin };
        self.is_contiguous(Order::C).then_some(start..start + size)
    }

    /// The axes from the largest step in memory to the smallest.
    pub fn memory_order(&self) -> Dims {
        let mut axes: Dims = (0..self.ndim()).collect();
        nd_kernel::strided::sort_axes(&mut axes, |axis| {
            std::cmp::Reverse(self.strides[axis].unsigned_abs())
        });
        axes
    }

    /// Whether no two indices can name one element, as they do in a broadcast.
    pub fn is_distinct(&self) -> bool {
        if self.is_contiguous(Order::C) {
            return true;
        }
        let mut reach = 0;
        self.memory_order().iter().rev().all(|&axis| {
            let (len, step) = (self.shape[axis], self.strides[axis].unsigned_abs());
            let clears = len == 1 || step > reach;
            reach += (len - 1) * step;
            clears
        })
    }

    /// The position of the lowest element in memory.
    pub(crate) fn lowest(&self) -> usize {
        let reach =
            |(len, stride): (usize, isize)| (len.saturating_sub(1) as isize * stride).min(0);
        self.origin
            .wrapping_add_signed(self.axes().map(reach).sum())
    }

    /// Axis `i` of the result is axis `axes[i]`. Panics unless `axes` is a permutation.
    pub fn permute(&self, axes: &[usize]) -> Self {
        assert!(axes.len() == self.ndim() && (0..axes.len()).all(|axis| axes.contains(&axis)));
        Self {
            shape: axes.iter().map(|&axis| self.shape[axis]).collect(),
            strides: axes.iter().map(|&axis| self.strides[axis]).collect(),
            origin: self.origin,
        }
    }

    /// Moves axis `from` to position `to`; the others keep their order.
    pub fn move_axis(&self, from: usize, to: usize) -> Self {
        let mut axes: Dims = (0..self.ndim()).filter(|&axis| axis != from).collect();
        axes.insert(to, from);
        self.permute(&axes)
    }

    /// Keeps `range` of `axis`. Panics if it is out of range.
    #[inline]
    pub fn narrow(&self, axis: usize, range: Range<usize>) -> Self {
        let mut layout = self.clone();
        layout.narrow_in_place(axis, range);
        layout
    }

    /// Keeps the block of `shape` that starts at index `start`. Panics if it is out of range.
    #[inline]
    pub fn block(&self, start: &[usize], shape: &[usize]) -> Self {
        let mut layout = self.clone();
        for (axis, (&start, &len)) in start.iter().zip(shape).enumerate() {
            layout.narrow_in_place(axis, start..start.saturating_add(len));
        }
        layout
    }

    #[inline]
    fn narrow_in_place(&mut self, axis: usize, range: Range<usize>) {
        assert!(
            range.start <= range.end && range.end <= self.shape[axis],
            "range past the axis"
        );
        if !range.is_empty() {
            self.origin = self
                .origin
                .wrapping_add_signed(range.start as isize * self.strides[axis]);
        }
        self.shape[axis] = range.len();
    }

    /// Keeps every `step`th element of `axis`, from the first.
    pub fn step_by(&self, axis: usize, step: usize) -> Self {
        let mut layout = self.clone();
        layout.shape[axis] = self.shape[axis].div_ceil(step);
        if layout.shape[axis] > 1 {
            layout.strides[axis] *= step as isize;
        }
        layout
    }

    /// Fixes `axis` at `index` and removes it. Panics if it is out of range.
    pub fn index_axis(&self, axis: usize, index: usize) -> Self {
        let mut layout = self.narrow(axis, index..index.saturating_add(1));
        layout.shape.remove(axis);
        layout.strides.remove(axis);
        layout
    }

    /// Adds an axis of length 1 at position `axis`. The caller minds the limit on rank.
    pub fn insert_axis(&self, axis: usize) -> Self {
        let mut layout = self.clone();
        layout.shape.insert(axis, 1);
        layout.strides.insert(axis, 1);
        layout
    }

    /// Reverses `axis`.
    pub fn flip(&self, axis: usize) -> Self {
        let mut layout = self.clone();
        if self.shape[axis] > 1 {
            let last = (self.shape[axis] - 1) as isize * self.strides[axis];
            layout.origin = self.origin.wrapping_add_signed(last);
            layout.strides[axis] = -self.strides[axis];
        }
        layout
    }

    /// Repeats axes of length 1, and adds leading ones, to reach `shape`.
    pub fn broadcast_to(&self, shape: &[usize]) -> Result<Self> {
        checked_size(shape)?;
        ensure!(
            broadcasts_to(&self.shape, shape),
            Shape,
            "shape {:?} does not broadcast to {shape:?}",
            self.shape()
        );
        let mut strides: Strides = smallvec![0; shape.len()];
        for (slot, (len, stride)) in strides.iter_mut().rev().zip(self.axes().rev()) {
            *slot = if len == 1 { 0 } else { stride };
        }
        Ok(Self {
            shape: Dims::from_slice(shape),
            strides,
            origin: self.origin,
        })
    }

    /// The layout of the `parts` equal pieces of each element, along a new last axis.
    pub(crate) fn split_elements(&self, parts: usize) -> Self {
        let strides = self
            .strides
            .iter()
            .map(|stride| stride.wrapping_mul(parts as isize));
        Self {
            shape: self.shape.iter().copied().chain([parts]).collect(),
            strides: strides.chain([1]).collect(),
            origin: self.origin.wrapping_mul(parts),
        }
    }
}

#[inline]
pub(crate) fn broadcasts_to(shape: &[usize], target: &[usize]) -> bool {
    let mut pairs = shape.iter().rev().zip(target.iter().rev());
    shape.len() <= target.len() && pairs.all(|(&len, &wanted)| len == wanted || len == 1)
}
