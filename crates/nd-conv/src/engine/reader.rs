//! Reading an array of any layout and dtype as the type that sums are computed in.

use std::ops::Range;

use nd_core::internal::{Values, View};
use nd_core::{DType, Element};
use nd_kernel::gather::Lines;

use crate::kernels::upcoming::Upcoming;

/// Five axes of an array. Offsets count from its first element.
#[derive(Clone, Copy)]
pub(crate) struct ArrayReader<'a> {
    view: &'a View<'a>,
    /// The view's memory, if it needs no cast.
    values: Option<Values<'a>>,
    origin: usize,
    pub shape: [usize; 5],
    pub strides: [isize; 5],
}

/// Elements at equal distances.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    len: usize,
    stride: isize,
}

impl Run {
    pub fn new(len: usize, stride: isize) -> Self {
        Self { len, stride }
    }
}

impl<'a> ArrayReader<'a> {
    /// Takes the view's axes in the order of `axes`, with a length of 1 for each `None`. It is
    /// read as `dtype`.
    pub fn new(view: &'a View<'a>, axes: [Option<usize>; 5], dtype: DType) -> Self {
        let shape = axes.map(|axis| axis.map_or(1, |axis| view.shape()[axis]));
        let stride = |axis: usize| {
            if view.shape()[axis] > 1 {
                view.strides()[axis]
            } else {
                0
            }
        };
        Self {
            view,
            values: (view.dtype() == dtype).then(|| view.values()),
            origin: view.origin(),
            shape,
            strides: axes.map(|axis| axis.map_or(0, stride)),
        }
    }

    pub fn swap_axes(mut self, a: usize, b: usize) -> Self {
        self.shape.swap(a, b);
        self.strides.swap(a, b);
        self
    }

    /// A part of the first axis.
    pub fn images(mut self, images: &Range<usize>) -> Self {
        let offset = self.offset([images.start, 0, 0, 0, 0]);
        (self.origin, self.shape[0]) = (self.origin.wrapping_add_signed(offset), images.len());
        self
    }

    /// The memory and the position of the first element in it, if it needs no cast.
    pub fn typed<T: Element>(&self) -> Option<(&'a [T], usize)> {
        Some((self.values?.typed(), self.origin))
    }

    /// Whether kernels can read the channels of a pixel, which are the last axis, where they are.
    pub fn has_plain_pixels(&self) -> bool {
        self.is_plain_along(4)
    }

    /// Whether kernels can read the pixels of a row where they are.
    pub fn has_plain_rows(&self) -> bool {
        self.is_plain_along(3)
    }

    fn is_plain_along(&self, axis: usize) -> bool {
        self.values.is_some()
            && self.strides.iter().all(|&stride| stride >= 0)
            && (self.strides[axis] == 1 || self.shape[axis] == 1)
    }

    #[inline]
    pub fn offset(&self, index: [usize; 5]) -> isize {
        index
            .iter()
            .zip(self.strides)
            .map(|(&index, stride)| index as isize * stride)
            .sum()
    }

    #[inline]
    pub fn get<T: Element>(&self, offset: isize) -> T {
        let Some(values) = self.values else {
            let mut value = [T::zeroed()];
            self.read(offset, 0, &mut value);
            return value[0];
        };
        values.typed()[self.origin.wrapping_add_signed(offset)]
    }

    #[inline(never)]
    pub fn read<T: Element>(&self, offset: isize, stride: isize, out: &mut [T]) {
        self.view
            .gather(self.origin.wrapping_add_signed(offset), stride, out);
    }

    /// Lists the memory of a box that is about to be read.
    pub fn announce(&self, bounds: &[Range<usize>; 5], upcoming: &mut Upcoming) {
        if let Some(values) = self.values.filter(|_| !bounds.iter().any(Range::is_empty)) {
            let offset = self.offset(std::array::from_fn(|axis| bounds[axis].start));
            let first = values
                .skip(self.origin.wrapping_add_signed(offset))
                .bytes()
                .as_ptr()
                .addr();
            let axes = std::array::from_fn(|axis| (bounds[axis].len(), self.strides[axis]));
            upcoming.input.set(first, values.dtype().itemsize(), axes);
        }
    }

    /// Copies a matrix to `out`, whose rows are `pitch` apart.
    pub fn copy<T: Element + bytemuck::Pod>(
        &self,
        offset: isize,
        rows: Run,
        columns: Run,
        out: &mut [T],
        pitch: usize,
    ) {
        let row_offset = |row: usize| offset + row as isize * rows.stride;
        if pitch == columns.len {
            let out = &mut out[..rows.len * pitch];
            if columns.len == 1 {
                return self.read(offset, rows.stride, out);
            } else if rows.stride == columns.stride.wrapping_mul(pitch as isize) {
                return self.read(offset, columns.stride, out);
            }
        }
        let Some(values) = self.values else {
            for row in 0..rows.len {
                self.read(
                    row_offset(row),
                    columns.stride,
                    &mut out[row * pitch..][..columns.len],
                );
            }
            return;
        };
        let lines = Lines {
            first: self.origin.wrapping_add_signed(offset),
            pitch: rows.stride,
            stride: columns.stride,
            count: rows.len,
            len: columns.len,
        };
        lines.gather(values.typed(), out, pitch);
    }
}
