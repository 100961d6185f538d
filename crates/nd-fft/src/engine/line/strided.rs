//! Reading and writing one line of any stride.

use nd_kernel::strided::gather;

use super::for_each_block;
use crate::engine::memory::advance;
use crate::engine::prefetch::prefetch_slice;
use crate::engine::{Pass, Real, Source, Target};

/// One line of a pass's source, with its padding.
#[derive(Clone, Copy)]
pub(super) struct Input<'a, T> {
    pass: &'a Pass<'a, T>,
    start: usize,
}

impl<'a, T: Real> Input<'a, T> {
    pub(super) fn new(pass: &'a Pass<'a, T>, start: usize) -> Self {
        Self { pass, start }
    }

    /// The scalars of the line, if they lie in memory just as they are needed.
    pub(super) fn whole(self) -> Option<&'a [T]> {
        let Pass {
            transform,
            available,
            ..
        } = *self.pass;
        match self.pass.source {
            Source::Slice(values)
                if self.pass.steps[0] == 1 && available == transform.input_len() =>
            {
                let width = transform.input_width();
                Some(&values[self.start * width..][..available * width])
            }
            _ => None,
        }
    }

    /// Starts fetching the `scalars` of the elements from `first` on, if they lie together.
    pub(super) fn prefetch(self, first: Option<usize>, scalars: usize) {
        if let (Source::Slice(values), Some(first), 1) =
            (self.pass.source, first, self.pass.steps[0])
            && first < self.pass.available
        {
            prefetch_slice(
                values,
                (self.start + first) * self.pass.transform.input_width(),
                scalars,
            );
        }
    }

    /// Fills `out` with the scalars of the elements from `first` on.
    pub(super) fn read(self, first: usize, out: &mut [T]) {
        let (width, step) = (self.pass.transform.input_width(), self.pass.steps[0]);
        let present = self.pass.available.saturating_sub(first) * width;
        let (out, padding) = out.split_at_mut(present.min(out.len()));
        padding.fill(T::ZERO);
        let start = advance(self.start, first, step);
        match self.pass.source {
            _ if out.is_empty() => {}
            Source::Slice(values) if width == 1 => gather(values, start, step, out),
            Source::Slice(values) => gather(
                values.as_chunks::<2>().0,
                start,
                step,
                out.as_chunks_mut().0,
            ),
            Source::Computed(fill) => fill(start, step, out),
            Source::InPlace => {
                let memory = self.pass.target.readable();
                for (index, point) in out.as_chunks_mut().0.iter_mut().enumerate() {
                    let at = 2 * advance(start, index, step);
                    *point = [memory.scalar(at), memory.scalar(at + 1)];
                }
            }
        }
    }
}

/// Writes elements of `width` scalars to the line of `target` that begins at `start`.
pub(super) fn scatter<T: Real>(
    scalars: &mut [T],
    width: usize,
    target: Target<T>,
    start: usize,
    step: isize,
    may_use_threads: bool,
) {
    if width == 1 {
        scatter_elements::<T, 1>(
            scalars.as_chunks_mut().0,
            target,
            start,
            step,
            may_use_threads,
        );
    } else {
        scatter_elements::<T, 2>(
            scalars.as_chunks_mut().0,
            target,
            start,
            step,
            may_use_threads,
        );
    }
}

fn scatter_elements<T: Real, const WIDTH: usize>(
    elements: &mut [[T; WIDTH]],
    target: Target<T>,
    start: usize,
    step: isize,
    may_use_threads: bool,
) {
    for_each_block(elements, may_use_threads, move |first, block| {
        for (index, element) in (first..).zip(block) {
            target.write(WIDTH * advance(start, index, step), element);
        }
    });
}
