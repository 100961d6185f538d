//! Reading and writing one line of any stride.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use crate::engine::memory::advance;
use crate::engine::prefetch::prefetch_slice;
use crate::engine::tasks::{BLOCK, for_each_block};
use crate::engine::{FftReal, Pass, PassInput, Target};

/// One line of a pass's input, with its padding.
#[derive(Clone, Copy)]
pub(super) struct InputLine<'a, T> {
    pass: &'a Pass<'a, T>,
    start: usize,
}

impl<'a, T: FftReal> InputLine<'a, T> {
    pub(super) fn new(pass: &'a Pass<'a, T>, start: usize) -> Self {
        Self { pass, start }
    }

    /// The scalars in an element.
    pub(super) fn width(self) -> usize {
        self.pass.transform.input_width()
    }

    /// The scalars of the line, if they lie in memory just as they are needed.
    pub(super) fn whole(self) -> Option<&'a [T]> {
        let (pass, width) = (self.pass, self.width());
        let is_whole = pass.steps[0] == 1 && pass.available == pass.transform.input_len();
        match pass.input {
            PassInput::Slice(values) if is_whole => {
                Some(&values[self.start * width..][..pass.available * width])
            }
            _ => None,
        }
    }

    /// A complex line where it lies, or else in `copy`, which is as long.
    pub(super) fn whole_or_copied(
        self,
        copy: &'a mut [Complex<T>],
        may_use_threads: bool,
    ) -> &'a [Complex<T>] {
        self.whole().map(cast_slice).unwrap_or_else(|| {
            let read = |first, block: &mut [_]| self.read(first, cast_slice_mut(block));
            for_each_block(copy, BLOCK, may_use_threads, &read);
            copy
        })
    }

    /// Starts fetching the `scalars` of the elements from `first` on, if they lie together.
    pub(super) fn prefetch(self, first: Option<usize>, scalars: usize) {
        if let (PassInput::Slice(values), Some(first), 1) =
            (self.pass.input, first, self.pass.steps[0])
            && first < self.pass.available
        {
            prefetch_slice(values, (self.start + first) * self.width(), scalars);
        }
    }

    /// Fills `out` with the scalars of the elements from `first` on.
    pub(super) fn read(self, first: usize, out: &mut [T]) {
        let (width, step) = (self.width(), self.pass.steps[0]);
        let present = self.pass.available.saturating_sub(first) * width;
        let (out, padding) = out.split_at_mut(present.min(out.len()));
        padding.fill(T::zero());
        self.pass.read(advance(self.start, first, step), step, out);
    }
}

/// Writes elements of `width` scalars to the line of `target` that begins at `start`.
pub(super) fn scatter<T: FftReal>(
    scalars: &mut [T],
    width: usize,
    target: Target<T>,
    start: usize,
    step: isize,
    may_use_threads: bool,
) {
    for_each_block(scalars, BLOCK, may_use_threads, &move |first, block| {
        // A local copy cannot be changed by the writes, so it stays in registers.
        let (target, start, step) = (target, advance(start, first / width, step), step);
        if width == 1 {
            for (index, &scalar) in block.iter().enumerate() {
                target.write(advance(start, index, step), &[scalar]);
            }
        } else {
            for (index, point) in block.as_chunks::<2>().0.iter().enumerate() {
                target.write(2 * advance(start, index, step), point);
            }
        }
    });
}
