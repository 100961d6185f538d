//! Moving runs of elements of any dtype to and from listed or evenly spaced positions.

use bytemuck::{Pod, bytes_of, pod_read_unaligned};
use nd_kernel::strided::{Axis, Loops};

use super::view_mut::ViewMut;
use crate::layout::Layout;
use crate::values::{Values, ValuesMut, with_word};

/// `copy_from_slice`, in two overlapping moves where a call would take longer.
#[inline(always)]
fn copy_run(from: &[u8], to: &mut [u8]) {
    #[inline(always)]
    fn both_ends<W: Pod>(from: &[u8], to: &mut [u8]) {
        let (size, last) = (size_of::<W>(), to.len() - size_of::<W>());
        let ends: [W; 2] = [
            pod_read_unaligned(&from[..size]),
            pod_read_unaligned(&from[last..]),
        ];
        to[..size].copy_from_slice(bytes_of(&ends[0]));
        to[last..].copy_from_slice(bytes_of(&ends[1]));
    }
    let from = &from[..to.len()];
    if to.len() > 32 {
        to.copy_from_slice(from);
    } else if to.len() >= 16 {
        both_ends::<u128>(from, to);
    } else if to.len() >= 8 {
        both_ends::<u64>(from, to);
    } else if to.len() >= 4 {
        both_ends::<u32>(from, to);
    } else if to.len() >= 2 {
        both_ends::<u16>(from, to);
    } else if let [byte] = to {
        *byte = from[0];
    }
}

/// Copies `count` runs of `len` bytes, which are `steps` apart at the two ends. They are moved as
/// two overlapping pieces of `PIECE` bytes, unless that is 0.
///
/// # Safety
///
/// The runs must be valid for reading and for writing, and `len` from `PIECE` to twice that.
#[inline(never)]
unsafe fn copy_spaced<const PIECE: usize>(
    mut from: *const u8,
    mut to: *mut u8,
    steps: [isize; 2],
    count: usize,
    len: usize,
) {
    for _ in 0..count {
        // SAFETY: the pieces lie in the run, for which the caller vouches.
        unsafe {
            to.copy_from_nonoverlapping(from, if PIECE == 0 { len } else { PIECE });
            if PIECE > 0 && len > PIECE {
                to.add(len - PIECE)
                    .copy_from_nonoverlapping(from.add(len - PIECE), PIECE);
            }
        }
        (from, to) = (from.wrapping_offset(steps[0]), to.wrapping_offset(steps[1]));
    }
}

impl ViewMut<'_> {
    /// Copies the elements of `layout` in `source`, which have this view's shape and dtype, straight
    /// into a view with gaps. Returns false, having done nothing, if gathering them first is faster.
    pub(super) fn copy_runs(&mut self, source: Values<'_>, layout: &Layout) -> bool {
        assert!(self.dtype() == source.dtype() && self.shape() == layout.shape());
        let loops = Loops::new(self.shape(), [layout.strides(), self.strides()]);
        let (len, loops) = match (loops.inner(), loops.outer()) {
            (
                Axis {
                    len,
                    strides: [1, 1],
                },
                outer @ [_, ..],
            ) => (len, Loops::from_axes(outer.iter().copied())),
            (
                Axis {
                    strides: [_, 1], ..
                },
                _,
            ) => return false,
            _ => (1, loops),
        };
        let item = self.dtype().itemsize() as isize;
        let (bytes, steps) = (
            len * item as usize,
            loops.inner().strides.map(|step| step * item),
        );
        let origins = [layout.origin(), self.origin()].map(|origin| origin as isize);
        let (source, base) = (source.bytes(), self.base_ptr());
        let copy = match bytes {
            1 => copy_spaced::<1>,
            2..4 => copy_spaced::<2>,
            4..8 => copy_spaced::<4>,
            8..16 => copy_spaced::<8>,
            16..32 => copy_spaced::<16>,
            32..64 => copy_spaced::<32>,
            64..=128 => copy_spaced::<64>,
            _ => copy_spaced::<0>,
        };
        loops.for_each_run(0..loops.size(), |offsets, place| {
            let [from, to] = [0, 1].map(|k| (origins[k] + offsets[k]) * item);
            let last = from + (place.len() as isize - 1) * steps[0];
            assert!(from.min(last) >= 0 && from.max(last) as usize + bytes <= source.len());
            // SAFETY: the ends of the source were checked. The loops yield runs of this view, which
            // is borrowed exclusively, and they are given values of its dtype.
            unsafe {
                copy(
                    source.as_ptr().offset(from),
                    base.offset(to),
                    steps,
                    place.len(),
                    bytes,
                )
            };
        });
        true
    }
}

impl ValuesMut<'_> {
    /// Fills this slice with the runs of `len` elements of `source` that begin at `starts`.
    pub fn gather_runs(self, source: Values<'_>, starts: &[usize], len: usize) {
        assert!(self.dtype() == source.dtype() && self.count() == starts.len() * len);
        let item = self.dtype().itemsize();
        let (from, to) = (source.bytes(), self.bytes_for_copying());
        with_word!(item * len, W => {
            for (slot, &start) in to.as_chunks_mut().0.iter_mut().zip(starts) {
                let slot: &mut W = slot;
                slot.copy_from_slice(&from[start * item..][..size_of::<W>()]);
            }
        }, _ => {
            for (slot, &start) in to.chunks_exact_mut((item * len).max(1)).zip(starts) {
                copy_run(&from[start * item..], slot);
            }
        });
    }

    /// Stores successive runs of `len` elements of `source` at `starts`, in order.
    pub fn scatter_runs(self, source: Values<'_>, starts: &[usize], len: usize) {
        let item = self.dtype().itemsize();
        assert!(
            self.dtype() == source.dtype() && source.bytes().len() == starts.len() * len * item
        );
        let (from, to) = (source.bytes(), self.bytes_for_copying());
        with_word!(item * len, W => {
            for (run, &start) in from.as_chunks().0.iter().zip(starts) {
                let run: &W = run;
                to[start * item..][..size_of::<W>()].copy_from_slice(run);
            }
        }, _ => {
            for (run, &start) in from.chunks_exact((item * len).max(1)).zip(starts) {
                copy_run(run, &mut to[start * item..][..run.len()]);
            }
        });
    }
}
