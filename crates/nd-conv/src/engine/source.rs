//! Reading an array of any layout and dtype as the type that sums are computed in.

use std::ops::Range;

use bytemuck::Pod;
use nd_core::Element;
use nd_core::internal::View;
use nd_kernel::dispatch;
use nd_kernel::prefetch::prefetch_all;
use nd_kernel::strided::gather;
use nd_kernel::transpose::transpose;

use crate::kernels::upcoming::Upcoming;

const ROWS_AHEAD: usize = 8;

/// Five axes of an array. Offsets count from its first element.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a, T> {
    view: &'a View<'a>,
    /// The view's memory, if it needs no cast.
    values: Option<&'a [T]>,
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

impl<'a, T: Element + Pod> Source<'a, T> {
    /// Takes the view's axes in the order of `axes`, with a length of 1 for each `None`.
    pub fn new(view: &'a View<'a>, axes: [Option<usize>; 5]) -> Self {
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
            values: (view.dtype() == T::DTYPE).then(|| view.data()),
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

    /// The memory and the position of the first element in it, if it needs no cast.
    pub fn typed(&self) -> Option<(&'a [T], usize)> {
        Some((self.values?, self.origin))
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
    pub fn get(&self, offset: isize) -> T {
        let Some(values) = self.values else {
            let mut value = [T::zeroed()];
            self.read(offset, 0, &mut value);
            return value[0];
        };
        values[self.origin.wrapping_add_signed(offset)]
    }

    #[inline(never)]
    pub fn read(&self, offset: isize, stride: isize, out: &mut [T]) {
        self.view
            .gather(self.origin.wrapping_add_signed(offset), stride, out);
    }

    /// Lists the memory of a box that is about to be read.
    pub fn announce(&self, bounds: &[Range<usize>; 5], upcoming: &mut Upcoming) {
        if let Some(values) = self.values.filter(|_| !bounds.iter().any(Range::is_empty)) {
            let offset = self.offset(std::array::from_fn(|axis| bounds[axis].start));
            let first = std::ptr::from_ref(&values[self.origin.wrapping_add_signed(offset)]).addr();
            let axes = std::array::from_fn(|axis| (bounds[axis].len(), self.strides[axis]));
            upcoming.input.set(first, size_of::<T>(), axes);
        }
    }

    /// Copies a matrix to `out`, whose rows are `pitch` apart.
    pub fn copy(&self, offset: isize, rows: Run, columns: Run, out: &mut [T], pitch: usize) {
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
        let position = |row: usize| self.origin.wrapping_add_signed(row_offset(row));
        if rows.stride == 1 && columns.stride > 1 && rows.len.min(columns.len) >= 4 {
            let stride = columns.stride as usize;
            transpose(
                &values[position(0)..],
                stride,
                out,
                pitch,
                columns.len,
                rows.len,
            );
        } else if matches!(columns.stride, 2 | 3) && columns.len >= 8 {
            dispatch!(_ => for row in 0..rows.len {
                let (from, to) = (&values[position(row)..], &mut out[row * pitch..][..columns.len]);
                if columns.stride == 2 { thin_out::<T, 2>(from, to) } else { thin_out::<T, 3>(from, to) }
            });
        } else if (columns.len, pitch, rows.stride) == (3, 3, 1) {
            // Colour planes to pixels.
            let plane =
                |column: isize| &values[position(0).wrapping_add_signed(column * columns.stride)..];
            let colours = plane(0).iter().zip(plane(1)).zip(plane(2));
            let pixels = &mut out.as_chunks_mut::<3>().0[..rows.len];
            dispatch!(_ => for (pixel, ((&red, &green), &blue)) in pixels.iter_mut().zip(colours) {
                *pixel = [red, green, blue];
            });
        } else if columns.len < 4 && rows.len > columns.len {
            // Column by column, so that the inner loop is the long one.
            for column in 0..columns.len {
                let slots = out[column..].iter_mut().step_by(pitch).take(rows.len);
                for (row, slot) in slots.enumerate() {
                    *slot =
                        values[position(row).wrapping_add_signed(column as isize * columns.stride)];
                }
            }
        } else {
            // The hardware does not foresee short rows that are far apart.
            let is_scattered = columns.stride == 1 && columns.len * size_of::<T>() <= 256;
            for row in 0..rows.len {
                if is_scattered && row + ROWS_AHEAD < rows.len {
                    prefetch_all(&values[position(row + ROWS_AHEAD)..][..columns.len]);
                }
                gather(
                    values,
                    position(row),
                    columns.stride,
                    &mut out[row * pitch..][..columns.len],
                );
            }
        }
    }
}

/// Takes every `STRIDE`th value. A constant stride compiles to shuffles.
#[inline(always)]
fn thin_out<T: Copy, const STRIDE: usize>(from: &[T], to: &mut [T]) {
    // The array may end inside the last group.
    let last = to.len() - 1;
    for (slot, group) in to[..last].iter_mut().zip(from.as_chunks::<STRIDE>().0) {
        *slot = group[0];
    }
    to[last] = from[STRIDE * last];
}
