//! Moving runs of elements of any dtype to and from listed positions.

use crate::values::{Values, ValuesMut, with_word};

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
                slot.copy_from_slice(&from[start * item..][..item * len]);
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
                to[start * item..][..item * len].copy_from_slice(run);
            }
        });
    }
}
