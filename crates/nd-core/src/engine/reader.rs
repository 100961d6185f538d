//! Reading any layout and dtype as blocks of the type that a kernel wants.

use std::ops::Range;

use bytemuck::Pod;
use nd_kernel::gather::Lines;
use nd_kernel::strided::{Axis, Loops, gather};

use super::cast::cast;
use super::view::View;
use crate::Element;
use crate::values::{Values, ValuesMut, with_word};

/// Elements that must be both gathered and cast pass through this many words on the stack.
const RELAY_WORDS: usize = 128;
/// Fewer elements than this are not worth choosing a loop for.
const SMALL_PATCH: usize = 32;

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

    /// Whether the elements lie in runs with a stride of 1.
    #[inline]
    pub(crate) fn has_dense_runs(&self) -> bool {
        self.loops.inner().strides == [1]
    }

    /// One element for each run in `range`, if the runs have a stride of 0. There may be several
    /// only if they are whole, at least `shortest` long, and have adjacent elements.
    pub(crate) fn repeated(&self, range: Range<usize>, shortest: usize) -> Option<Values<'a>> {
        let Axis { len, strides: [0] } = self.loops.inner() else {
            return None;
        };
        let (run, skipped) = (range.start / len, range.start % len);
        let mut count = 1;
        if skipped + range.len() > len {
            let outer = self.loops.outer().last()?;
            count = range.len() / len;
            let adjacent = outer.strides == [1] && run % outer.len + count <= outer.len;
            if !adjacent || skipped > 0 || count * len < range.len() || len < shortest {
                return None;
            }
        }
        let first = self
            .origin
            .wrapping_add_signed(self.loops.offsets(range.start)[0]);
        Some(self.values.slice(first..first + count))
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
        with_word!(item, W => self.gather_words::<{ size_of::<W>() }>(from.as_chunks().0, start, to.as_chunks_mut().0), _ => {
            for (i, slot) in to.chunks_exact_mut(item).enumerate() {
                let [offset] = self.loops.offsets(start + i);
                slot.copy_from_slice(&from[self.origin.wrapping_add_signed(offset) * item..][..item]);
            }
        });
    }

    /// Cuts the range into patches: whole rows along the last outer loop, or a part of one row.
    fn gather_words<const ITEM: usize>(
        &self,
        data: &[[u8; ITEM]],
        mut start: usize,
        mut out: &mut [[u8; ITEM]],
    ) where
        [u8; ITEM]: Pod,
    {
        let inner = self.loops.inner();
        let rows = self.loops.outer().last().copied().unwrap_or(Axis {
            len: 1,
            strides: [0],
        });
        if out.len().min(rows.len * inner.len) < SMALL_PATCH {
            return self.loops.gather(data, self.origin, start, out);
        }
        assert!(
            start + out.len() <= self.loops.size(),
            "positions past the last element"
        );
        while !out.is_empty() {
            let (row, column) = (start / inner.len % rows.len, start % inner.len);
            let len = out.len().min(inner.len - column);
            let lines = if len == inner.len {
                (out.len() / len).min(rows.len - row)
            } else {
                1
            };
            let first = self
                .origin
                .wrapping_add_signed(self.loops.offsets(start)[0]);
            let (patch, rest) = out.split_at_mut(lines * len);
            Lines {
                count: lines,
                first,
                pitch: rows.strides[0],
                stride: inner.strides[0],
                len,
            }
            .gather(data, patch, len);
            (start, out) = (start + lines * len, rest);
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
