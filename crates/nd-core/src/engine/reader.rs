//! Reading any layout and dtype as blocks of the type that a kernel wants.

use std::ops::Range;

use bytemuck::Pod;
use nd_kernel::strided::{Axis, Loops, gather};
use nd_kernel::transpose::transpose;

use super::cast::cast;
use super::view::View;
use crate::Element;
use crate::values::{Values, ValuesMut, with_word};

/// Elements that must be both gathered and cast pass through this many words on the stack.
const RELAY_WORDS: usize = 128;

/// Reads ranges of a view's elements, counted in row-major order, casting as `astype` does.
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    values: Values<'a>,
    origin: usize,
    loops: Loops<1>,
}

impl View<'_> {
    /// A reader of this view. Permute the view first to read in another order.
    pub fn reader(&self) -> Reader<'_> {
        Reader::new(self.values(), self.origin(), self.loops())
    }

    /// Fills `out` with the elements at positions `first`, `first + stride`, .. of the memory,
    /// cast to `T`.
    #[inline]
    pub fn gather<T: Element>(&self, first: usize, stride: isize, out: &mut [T]) {
        if self.dtype() == T::DTYPE {
            return gather(self.data(), first, stride, out);
        }
        let loops = Loops::from_axes([Axis {
            len: out.len(),
            strides: [stride],
        }]);
        Reader::new(self.values(), first, loops).copy_to(0, out);
    }
}

impl<'a> Reader<'a> {
    /// A reader of what `loops` visit in `values`, starting at position `origin`.
    pub fn new(values: Values<'a>, origin: usize, loops: Loops<1>) -> Self {
        Self {
            values,
            origin,
            loops,
        }
    }

    /// The elements in `range` in their own dtype, if they are adjacent in memory.
    #[inline]
    pub fn direct(&self, range: Range<usize>) -> Option<Values<'a>> {
        Some(
            self.values
                .slice(adjacent(&self.loops, self.origin, range)?),
        )
    }

    /// `buffer.len()` elements from position `start` on: lent if they are adjacent and of type
    /// `T`, else copied to `buffer`.
    #[inline]
    pub fn read<'b, T: Element>(&self, start: usize, buffer: &'b mut [T]) -> &'b [T]
    where
        'a: 'b,
    {
        if self.values.dtype() == T::DTYPE
            && let Some(values) = self.direct(start..start + buffer.len())
        {
            return values.typed();
        }
        self.copy_to(start, buffer);
        buffer
    }

    /// Fills `out` with the elements from position `start` on.
    #[inline]
    pub fn copy_to<T: Element>(&self, start: usize, out: &mut [T]) {
        self.copy_to_values(start, ValuesMut::of(out));
    }

    /// [`copy_to`](Self::copy_to) for any dtype that the view's converts to.
    pub fn copy_to_values(&self, start: usize, mut out: ValuesMut<'_>) {
        let (dtype, count) = (self.values.dtype(), out.count());
        if let Some(values) = self.direct(start..start + count) {
            return cast(values, out);
        }
        if dtype == out.dtype() {
            return self.gather(start, out);
        }
        let mut words = [0_u64; RELAY_WORDS];
        let relay: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
        // A string that is too long for the relay is a run by itself.
        let step = (relay.len() / dtype.itemsize()).max(1);
        for done in (0..count).step_by(step) {
            let len = step.min(count - done);
            let target = out.slice(done..done + len);
            if let Some(values) = self.direct(start + done..start + done + len) {
                cast(values, target);
            } else {
                let mut relay = ValuesMut::new(dtype, &mut relay[..len * dtype.itemsize()]);
                self.gather(start + done, relay.slice(0..len));
                cast(relay.as_values(), target);
            }
        }
    }

    fn gather(&self, start: usize, out: ValuesMut<'_>) {
        let item = out.dtype().itemsize();
        let (from, to) = (self.values.bytes(), out.bytes_for_copying());
        with_word!(item, W => self.gather_words::<W>(from.as_chunks().0, start, to.as_chunks_mut().0), _ => {
            for (i, slot) in to.chunks_exact_mut(item).enumerate() {
                let [offset] = self.loops.offsets(start + i);
                slot.copy_from_slice(&from[self.origin.wrapping_add_signed(offset) * item..][..item]);
            }
        });
    }

    fn gather_words<W: Pod>(&self, data: &[W], start: usize, out: &mut [W]) {
        let (inner, rows) = (self.loops.inner(), self.loops.outer().last());
        let whole_rows_of = |rows: &&Axis<1>| {
            start.is_multiple_of(inner.len)
                && out.len().is_multiple_of(inner.len)
                && start / inner.len % rows.len + out.len() / inner.len <= rows.len
        };
        let Some(&Axis {
            strides: [row_stride],
            ..
        }) = rows.filter(whole_rows_of)
        else {
            return self.loops.gather(data, self.origin, start, out);
        };
        let first = self
            .origin
            .wrapping_add_signed(self.loops.offsets(start)[0]);
        let (rows, [stride]) = (out.len() / inner.len, inner.strides);
        if inner.len < 4 {
            // Column by column, so that the inner loop is the long one.
            for column in 0..inner.len {
                let first = first.wrapping_add_signed(column as isize * stride);
                for (row, slots) in out.chunks_exact_mut(inner.len).enumerate() {
                    slots[column] = data[first.wrapping_add_signed(row as isize * row_stride)];
                }
            }
        } else if row_stride == 1 && stride > 1 {
            transpose(
                &data[first..],
                stride as usize,
                out,
                inner.len,
                inner.len,
                rows,
            );
        } else {
            self.loops.gather(data, self.origin, start, out);
        }
    }
}

/// Where in memory a range of row-major positions lies, if it is one run with a stride of 1.
#[inline]
pub(crate) fn adjacent(
    loops: &Loops<1>,
    origin: usize,
    range: Range<usize>,
) -> Option<Range<usize>> {
    if range.is_empty() {
        return Some(0..0);
    }
    assert!(range.end <= loops.size(), "positions past the last element");
    let inner = loops.inner();
    let in_one_run = loops.outer().is_empty() || range.start % inner.len + range.len() <= inner.len;
    (range.len() == 1 || inner.strides == [1] && in_one_run).then(|| {
        let first = origin.wrapping_add_signed(loops.offsets(range.start)[0]);
        first..first + range.len()
    })
}
