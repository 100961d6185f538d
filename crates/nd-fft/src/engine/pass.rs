//! One transform of every line of an array along an axis.

use nd_kernel::alloc::AllocError;
use nd_kernel::simd::Level;
use nd_kernel::strided::{Loops, gather};

use super::memory::advance;
use super::{FftReal, Target, batch, cache, cost, line};

/// The sign of the exponent: negative going forward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Inverse,
}

/// What goes in and what comes out. A half is the first `n/2 + 1` bins of a Hermitian sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Complex,
    RealToHalf,
    RealToFull,
    HalfToReal,
}

/// An unscaled transform of `len` points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transform {
    pub(crate) kind: Kind,
    pub(crate) len: usize,
    pub(crate) direction: Direction,
}

impl Transform {
    pub(crate) fn input_len(self) -> usize {
        match self.kind {
            Kind::HalfToReal => self.len / 2 + 1,
            _ => self.len,
        }
    }

    pub(crate) fn output_len(self) -> usize {
        match self.kind {
            Kind::RealToHalf => self.len / 2 + 1,
            _ => self.len,
        }
    }

    /// The scalars in an element of the input.
    pub(super) fn input_width(self) -> usize {
        match self.kind {
            Kind::RealToHalf | Kind::RealToFull => 1,
            Kind::Complex | Kind::HalfToReal => 2,
        }
    }

    /// The scalars in an element of the output.
    pub(crate) fn output_width(self) -> usize {
        if self.kind == Kind::HalfToReal { 1 } else { 2 }
    }

    /// Whether the real side is treated as half as many complex numbers.
    pub(super) fn is_packed(self) -> bool {
        self.kind != Kind::Complex && self.len.is_multiple_of(2)
    }

    pub(super) fn is_odd_real(self) -> bool {
        self.input_width() == 1 && !self.is_packed()
    }

    /// The length of the complex transform that does the work.
    pub(super) fn complex_len(self) -> usize {
        if self.is_packed() {
            self.len / 2
        } else {
            self.len
        }
    }
}

/// Fills a slice with the scalars of the elements at `first`, `first + step` and so on.
pub(crate) type Fill<'a, T> = dyn Fn(usize, isize, &mut [T]) + Sync + 'a;

/// Where the lines of a pass come from.
#[derive(Clone, Copy)]
pub(crate) enum PassInput<'a, T> {
    Slice(&'a [T]),
    /// The target's own lines.
    InPlace,
    /// Elements that are cast or computed as they are needed, a few at a time.
    Computed(&'a Fill<'a, T>),
}

/// Each pair has one value for the input and one for the target. Positions count elements, not scalars.
pub(crate) struct Pass<'a, T> {
    pub(crate) transform: Transform,
    pub(crate) input: PassInput<'a, T>,
    pub(crate) target: Target<'a, T>,
    /// Where the first line begins.
    pub(crate) origins: [usize; 2],
    /// The distance between the elements of a line.
    pub(crate) steps: [isize; 2],
    /// The loops over the lines.
    pub(crate) lines: &'a Loops<2>,
    /// How many elements of each line are read. Zeros stand for the others.
    pub(crate) available: usize,
    pub(crate) scale: T,
}

impl<T: FftReal> Pass<'_, T> {
    pub(crate) fn run(&self, may_use_threads: bool) -> Result<(), AllocError> {
        if self.lines.size() == 0 {
            return Ok(());
        }
        let (transform, level) = (self.transform, Level::current());
        if cost::prefers_batch(self, level) {
            cache::plan::<batch::Plan<T>>(transform, level)?.run(self, may_use_threads, None)
        } else {
            cache::plan::<line::Plan<T>>(transform, level)?.run(self, may_use_threads)
        }
    }

    /// The input, if it and the target hold whole lines that follow one another without gaps.
    pub(super) fn dense_input(&self) -> Option<&[T]> {
        let lens = [self.transform.input_len(), self.transform.output_len()];
        let is_dense = self.steps == [1, 1]
            && self.lines.outer().is_empty()
            && self.lines.inner().strides == lens.map(|len| len as isize)
            && self.available == lens[0]
            && self.transform.kind != Kind::RealToFull;
        match self.input {
            PassInput::Slice(values) if is_dense => Some(values),
            _ => None,
        }
    }

    /// Fills `out` with the scalars of the input's elements at `start`, `start + step` and so on.
    pub(super) fn read(&self, start: usize, step: isize, out: &mut [T]) {
        match self.input {
            _ if out.is_empty() => {}
            PassInput::Slice(values) if self.transform.input_width() == 1 => {
                gather(values, start, step, out)
            }
            PassInput::Slice(values) => gather(
                values.as_chunks::<2>().0,
                start,
                step,
                out.as_chunks_mut().0,
            ),
            PassInput::Computed(fill) => fill(start, step, out),
            PassInput::InPlace => {
                let memory = self.target.readable();
                for (index, point) in out.as_chunks_mut().0.iter_mut().enumerate() {
                    let at = 2 * advance(start, index, step);
                    *point = [memory.scalar(at), memory.scalar(at + 1)];
                }
            }
        }
    }

    /// Where line number `line` begins.
    pub(super) fn starts(&self, line: usize) -> [usize; 2] {
        let offsets = self.lines.offsets(line);
        [0, 1].map(|side| self.origins[side].wrapping_add_signed(offsets[side]))
    }
}
