//! The destination of an operation.

use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::ptr::NonNull;

use bytemuck::Pod;
use nd_kernel::strided::Loops;
use ndarray::{ArrayRef, Dimension, SliceInfoElem};

use super::view::reinterpreted;
use crate::error::Result;
use crate::layout::Layout;
use crate::values::{Values, ValuesMut, with_word};
use crate::{DType, Element};

/// Exclusive access to the elements of a [`Layout`], to which it dereferences.
///
/// The memory between those elements may belong to other views on other threads, so there is no
/// slice of it all: only of runs. Methods panic on a bad axis, range or element type.
#[derive(Debug)]
pub struct ViewMut<'a> {
    /// The layout's elements are distinct, valid values of the dtype, counted from here.
    base: NonNull<u8>,
    dtype: DType,
    layout: Layout,
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: it is an exclusive borrow of plain data.
unsafe impl Send for ViewMut<'_> {}
// SAFETY: nothing is written through a shared reference.
unsafe impl Sync for ViewMut<'_> {}

impl Deref for ViewMut<'_> {
    type Target = Layout;

    #[inline]
    fn deref(&self) -> &Layout {
        &self.layout
    }
}

impl<'a> ViewMut<'a> {
    /// # Safety
    ///
    /// The elements of `layout` must be distinct and lie within `values`.
    #[inline]
    pub(crate) unsafe fn new(values: ValuesMut<'a>, layout: Layout) -> Self {
        let dtype = values.dtype();
        Self {
            base: NonNull::from(values.bytes_for_copying()).cast(),
            dtype,
            layout,
            borrow: PhantomData,
        }
    }

    /// A row-major view of `values`. Panics unless they fill `shape`.
    pub fn from_slice<T: Element>(values: &'a mut [T], shape: &[usize]) -> Self {
        let layout = super::view::View::from_slice(values, shape).layout;
        // SAFETY: the layout is dense and has as many elements as the slice.
        unsafe { Self::new(ValuesMut::of(values), layout) }
    }

    pub(crate) fn from_array<T: Element, D: Dimension>(
        array: &'a mut ArrayRef<T, D>,
    ) -> Result<Self> {
        let (layout, _) = Layout::strided(array.shape(), array.strides())?;
        let lowest = array.as_mut_ptr().wrapping_sub(layout.origin());
        let base = NonNull::new(lowest).expect("an array is never null").cast();
        // ndarray guarantees that the elements of a mutable array are distinct.
        Ok(Self {
            base,
            dtype: T::DTYPE,
            layout,
            borrow: PhantomData,
        })
    }

    /// The dtype.
    #[inline]
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// The address of position 0, for kernels whose threads write interleaved elements. Only the
    /// layout's own positions may be reached through it.
    #[inline]
    pub fn base_ptr(&mut self) -> *mut u8 {
        self.base.as_ptr()
    }

    /// Another view of some of the elements.
    ///
    /// # Safety
    ///
    /// The elements of `layout` must be distinct elements of this view, and nothing else may use
    /// them while the result lives.
    #[inline]
    pub unsafe fn part(&self, layout: Layout) -> Self {
        Self {
            base: self.base,
            dtype: self.dtype,
            layout,
            borrow: PhantomData,
        }
    }

    /// Applies one of the changes of [`Layout`] that keep elements distinct.
    #[inline]
    fn change(self, change: impl FnOnce(&Layout) -> Layout) -> Self {
        Self {
            layout: change(&self.layout),
            ..self
        }
    }

    /// The same view for a shorter time, since the methods below consume it.
    #[inline]
    pub fn reborrow(&mut self) -> ViewMut<'_> {
        // SAFETY: these are the same elements, and `self` stays borrowed.
        unsafe { self.part(self.layout.clone()) }
    }

    /// The elements before `index` along `axis`, and the rest.
    pub fn split_at(self, axis: usize, index: usize) -> (Self, Self) {
        let halves = (
            self.layout.narrow(axis, 0..index),
            self.layout.narrow(axis, index..self.shape()[axis]),
        );
        // SAFETY: the halves share no element, and `self` is consumed.
        unsafe { (self.part(halves.0), self.part(halves.1)) }
    }

    /// See [`Layout::permute`].
    pub fn permute(self, axes: &[usize]) -> Self {
        self.change(|layout| layout.permute(axes))
    }

    /// See [`Layout::move_axis`].
    pub fn move_axis(self, from: usize, to: usize) -> Self {
        self.change(|layout| layout.move_axis(from, to))
    }

    /// See [`Layout::narrow`].
    pub fn narrow(self, axis: usize, range: Range<usize>) -> Self {
        self.change(|layout| layout.narrow(axis, range))
    }

    /// See [`Layout::block`].
    pub fn block(self, start: &[usize], shape: &[usize]) -> Self {
        self.change(|layout| layout.block(start, shape))
    }

    /// See [`Layout::step_by`].
    pub fn step_by(self, axis: usize, step: usize) -> Self {
        self.change(|layout| layout.step_by(axis, step))
    }

    /// See [`Layout::index_axis`].
    pub fn index_axis(self, axis: usize, index: usize) -> Self {
        self.change(|layout| layout.index_axis(axis, index))
    }

    /// See [`Layout::insert_axis`].
    pub fn insert_axis(self, axis: usize) -> Self {
        self.change(|layout| layout.insert_axis(axis))
    }

    /// See [`Layout::flip`].
    pub fn flip(self, axis: usize) -> Self {
        self.change(|layout| layout.flip(axis))
    }

    /// See [`Layout::slice`].
    pub fn slice(self, parts: &[SliceInfoElem]) -> Result<Self> {
        Ok(Self {
            layout: self.layout.slice(parts)?,
            ..self
        })
    }

    /// The elements under `shape`, or the view as it was if strides cannot express that.
    #[allow(clippy::result_large_err, reason = "both sides are the view")]
    pub fn reshape(self, shape: &[usize]) -> Result<Self, Self> {
        match self.layout.reshape(shape) {
            Some(layout) => Ok(Self { layout, ..self }),
            None => Err(self),
        }
    }

    /// See [`View::reinterpret`](super::view::View::reinterpret). Panics for a view of `Bool` too.
    pub fn reinterpret(self, dtype: DType) -> Self {
        assert!(self.dtype != DType::Bool, "not every byte is a bool");
        Self {
            layout: reinterpreted(&self.layout, self.dtype, dtype),
            dtype,
            ..self
        }
    }

    /// The memory at the positions in `range`.
    ///
    /// # Safety
    ///
    /// Every position in `range` must be that of an element of this view.
    #[inline]
    pub unsafe fn range(&mut self, range: Range<usize>) -> ValuesMut<'_> {
        if range.is_empty() {
            return ValuesMut::new(self.dtype, &mut []);
        }
        let item = self.dtype.itemsize();
        // SAFETY: the caller vouches that these bytes are this view's, which is borrowed.
        let bytes = unsafe {
            std::slice::from_raw_parts_mut(
                self.base.as_ptr().add(range.start * item),
                range.len() * item,
            )
        };
        ValuesMut::new(self.dtype, bytes)
    }

    /// The elements, if they are contiguous in row-major order.
    #[inline]
    pub fn as_values(&mut self) -> Option<ValuesMut<'_>> {
        let range = self.layout.contiguous_range()?;
        // SAFETY: the range is that of all elements.
        Some(unsafe { self.range(range) })
    }

    /// [`as_values`](Self::as_values), with the layout.
    #[inline]
    pub(crate) fn layout_and_values(&mut self) -> Option<(&Layout, ValuesMut<'_>)> {
        let mut bytes = NonNull::from(self.as_values()?.bytes_for_copying());
        // SAFETY: the elements stay borrowed with `self`, and its layout is not among them.
        Some((
            &self.layout,
            ValuesMut::new(self.dtype, unsafe { bytes.as_mut() }),
        ))
    }

    /// The elements, if they are contiguous in row-major order.
    #[inline]
    pub fn as_slice<T: Element>(&mut self) -> Option<&mut [T]> {
        self.as_values().map(ValuesMut::typed)
    }

    /// The element at `index`.
    #[inline]
    pub fn element<T: Element>(&mut self, index: &[usize]) -> &mut T {
        let position = self.position(index);
        // SAFETY: `position` checked the index.
        &mut unsafe { self.range(position..position + 1) }.typed()[0]
    }

    /// The `len` elements along `axis` from `index` on, if they are adjacent in memory.
    #[inline]
    pub fn run<T: Element>(
        &mut self,
        index: &[usize],
        axis: usize,
        len: usize,
    ) -> Option<&mut [T]> {
        let position = self.position(index);
        assert!(len <= self.shape()[axis] - index[axis], "run past the axis");
        let adjacent = len <= 1 || self.strides()[axis] == 1;
        // SAFETY: the first and the last element are in range, and the stride is 1.
        adjacent.then(|| unsafe { self.range(position..position + len) }.typed())
    }

    /// Stores a matrix of numbers from `index` on, with one check for all of it. The rows of `values` are
    /// `pitch` apart.
    pub fn write_rows(
        &mut self,
        index: &[usize],
        rows: Line,
        columns: Line,
        values: Values<'_>,
        pitch: usize,
    ) {
        let position = self.position(index);
        let stride = |line: Line| {
            let last = (line.len.saturating_sub(1)).saturating_mul(line.step);
            assert!(
                last < self.shape()[line.axis] - index[line.axis],
                "line past the axis"
            );
            self.strides()[line.axis].wrapping_mul(line.step as isize)
        };
        let (down, along) = (stride(rows), stride(columns));
        assert!(self.dtype == values.dtype() && rows.axis != columns.axis);
        let is_one_run = pitch == columns.len && down == along.wrapping_mul(pitch as isize);
        let (count, len) = if is_one_run {
            (1, rows.len * pitch)
        } else {
            (rows.len, columns.len)
        };
        with_word!(self.dtype.itemsize(), W => {
            let words: &[W] = values.bytes().as_chunks().0;
            for row in 0..count {
                let first = position.wrapping_add_signed(row as isize * down);
                // SAFETY: the dtype, the first element and the ends of two different axes were checked.
                unsafe { self.store(first, along, &words[row * pitch..][..len]) };
            }
        }, _ => unreachable!("every number is a word"));
    }

    /// Stores `values` at the positions `first`, `first + stride` and so on.
    ///
    /// # Safety
    ///
    /// The positions must be those of elements of this view, and `values` valid for its dtype.
    #[inline]
    pub unsafe fn store<W: Copy>(&mut self, first: usize, stride: isize, values: &[W]) {
        // SAFETY: the caller vouches for every position, and `values` cannot overlap this view.
        unsafe {
            let first = self.base.cast::<W>().add(first);
            if stride == 1 && values.len() > 4 {
                return first.copy_from_nonoverlapping(NonNull::from(values).cast(), values.len());
            }
            for (step, &value) in values.iter().enumerate() {
                first.offset(step as isize * stride).write(value);
            }
        }
    }

    /// # Safety
    ///
    /// The positions must be those of elements of this view, which are as large as `W`.
    #[inline]
    unsafe fn load<W: Pod>(&self, first: usize, stride: isize, out: &mut [W]) {
        // SAFETY: the caller vouches for every position, and `out` cannot overlap this view.
        unsafe {
            let first = self.base.cast::<W>().add(first);
            if stride == 1 && out.len() > 4 {
                let len = out.len();
                return first.copy_to_nonoverlapping(NonNull::from(out).cast(), len);
            }
            for (step, slot) in out.iter_mut().enumerate() {
                *slot = first.offset(step as isize * stride).read();
            }
        }
    }

    /// Access by row-major position.
    pub fn writer(&mut self) -> Writer<'_> {
        Writer {
            loops: self.layout.loops(),
            view: self.reborrow(),
        }
    }
}

/// Indices at equal steps along an axis, for [`ViewMut::write_rows`].
#[derive(Clone, Copy, Debug)]
pub struct Line {
    /// The axis.
    pub axis: usize,
    /// The distance between the indices.
    pub step: usize,
    /// How many there are.
    pub len: usize,
}

/// Reads and writes ranges of a [`ViewMut`]'s elements, counted in row-major order.
#[derive(Debug)]
pub struct Writer<'a> {
    view: ViewMut<'a>,
    loops: Loops<1>,
}

impl Writer<'_> {
    /// The elements in `range`, if they are adjacent in memory.
    #[inline]
    pub fn direct(&mut self, range: Range<usize>) -> Option<ValuesMut<'_>> {
        let range = super::reader::adjacent(&self.loops, self.view.origin(), range)?;
        // SAFETY: `adjacent` checked that the range is one run of this view.
        Some(unsafe { self.view.range(range) })
    }

    /// Stores `values` from position `start` on.
    pub fn write<T: Element>(&mut self, start: usize, values: &[T]) {
        self.write_values(start, Values::of(values));
    }

    /// Stores `values`, which have the view's dtype, from position `start` on.
    pub fn write_values(&mut self, start: usize, values: Values<'_>) {
        assert!(values.dtype() == self.view.dtype, "values of another dtype");
        let (origin, [stride]) = (self.view.origin(), self.loops.inner().strides);
        with_word!(values.dtype().itemsize(), W => {
            let words: &[W] = bytemuck::cast_slice(values.bytes());
            self.loops.for_each_run(start..start + words.len(), |[offset], place| {
                // SAFETY: the loops yield runs of this view, and the words are of its dtype.
                unsafe { self.view.store(origin.wrapping_add_signed(offset), stride, &words[place]) };
            });
        }, _ => {
            for (i, item) in values.bytes().chunks_exact(values.dtype().itemsize()).enumerate() {
                self.single(start + i).bytes_for_copying().copy_from_slice(item);
            }
        });
    }

    /// Copies the elements from position `start` on to `out`, which has the view's dtype.
    pub fn read_values(&mut self, start: usize, out: ValuesMut<'_>) {
        assert!(out.dtype() == self.view.dtype, "values of another dtype");
        let (origin, [stride]) = (self.view.origin(), self.loops.inner().strides);
        let (item, bytes) = (out.dtype().itemsize(), out.bytes_for_copying());
        with_word!(item, W => {
            let words: &mut [W] = bytes.as_chunks_mut().0;
            self.loops.for_each_run(start..start + words.len(), |[offset], place| {
                // SAFETY: the loops yield runs of this view, and the words are of its dtype.
                unsafe { self.view.load(origin.wrapping_add_signed(offset), stride, &mut words[place]) };
            });
        }, _ => {
            for (i, slot) in bytes.chunks_exact_mut(item).enumerate() {
                slot.copy_from_slice(self.single(start + i).bytes_for_copying());
            }
        });
    }

    fn single(&mut self, position: usize) -> ValuesMut<'_> {
        self.direct(position..position + 1)
            .expect("one element is a run")
    }
}
