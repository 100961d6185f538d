//! Loops over strided arrays, with adjacent axes merged so that the inner loop is long.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

/// One loop: its length, and each array's step in elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axis<const N: usize> {
    /// The number of steps.
    pub len: usize,
    /// How far each array moves in a step.
    pub strides: [isize; N],
}

/// A stable sort for the few axes of an array, in far less code than the standard one.
#[inline]
pub fn sort_axes<A: Copy, K: Ord>(axes: &mut [A], key: impl Fn(A) -> K) {
    for mut place in 1..axes.len() {
        while place > 0 && key(axes[place - 1]) > key(axes[place]) {
            axes.swap(place - 1, place);
            place -= 1;
        }
    }
}

/// A nest of loops that visits the elements of `N` arrays of one shape in row-major order.
#[derive(Clone, Debug)]
pub struct Loops<const N: usize> {
    outer: SmallVec<[Axis<N>; 5]>,
    inner: Axis<N>,
}

impl<const N: usize> Loops<N> {
    /// The fewest loops over `shape`, given the strides of each array.
    pub fn new(shape: &[usize], strides: [&[isize]; N]) -> Self {
        let axis = |(i, &len)| Axis {
            len,
            strides: strides.map(|strides: &[isize]| strides[i]),
        };
        Self::from_axes(shape.iter().enumerate().map(axis))
    }

    /// The fewest loops over `axes`, which are given outermost first.
    pub fn from_axes(axes: impl IntoIterator<Item = Axis<N>>) -> Self {
        let mut outer = SmallVec::new();
        let mut inner = Axis {
            len: 1,
            strides: [1; N],
        };
        for axis in axes {
            let continues =
                |k: usize| inner.strides[k] == axis.strides[k].wrapping_mul(axis.len as isize);
            if axis.len == 0 {
                return Self {
                    outer: SmallVec::new(),
                    inner: Axis {
                        len: 0,
                        strides: [1; N],
                    },
                };
            } else if axis.len == 1 {
                continue;
            } else if inner.len == 1 || (0..N).all(continues) {
                inner = Axis {
                    len: inner.len * axis.len,
                    strides: axis.strides,
                };
            } else {
                outer.push(std::mem::replace(&mut inner, axis));
            }
        }
        Self { outer, inner }
    }

    /// The innermost loop.
    #[inline]
    pub fn inner(&self) -> Axis<N> {
        self.inner
    }

    /// The other loops, outermost first.
    #[inline]
    pub fn outer(&self) -> &[Axis<N>] {
        &self.outer
    }

    /// The number of elements visited.
    #[inline]
    pub fn size(&self) -> usize {
        self.outer
            .iter()
            .fold(self.inner.len, |size, axis| size * axis.len)
    }

    /// Where the element at row-major `position` lies in each array, relative to its first.
    #[inline]
    pub fn offsets(&self, mut position: usize) -> [isize; N] {
        let mut offsets = [0; N];
        let mut last = self.inner;
        for &axis in self.outer.iter().rev() {
            advance(&mut offsets, &last, (position % last.len) as isize);
            position /= last.len;
            last = axis;
        }
        advance(&mut offsets, &last, position as isize);
        offsets
    }

    /// Cuts a range of row-major positions into runs of the inner loop, and calls `visit` with the
    /// offsets of each run's first element and with its place within the range.
    #[inline(always)]
    pub fn for_each_run(
        &self,
        positions: Range<usize>,
        mut visit: impl FnMut([isize; N], Range<usize>),
    ) {
        if positions.is_empty() {
            return;
        }
        assert!(
            positions.end <= self.size(),
            "positions past the last element"
        );
        let total = positions.len();
        let mut counters: SmallVec<[usize; 5]> = smallvec![0; self.outer.len()];
        let mut row_start = [0; N];
        let (mut row, mut skipped) = (
            positions.start / self.inner.len,
            positions.start % self.inner.len,
        );
        for (counter, axis) in counters.iter_mut().zip(&self.outer).rev() {
            (row, *counter) = (row / axis.len, row % axis.len);
            advance(&mut row_start, axis, *counter as isize);
        }
        let (counters, outer) = (&mut counters[..], &self.outer[..]);
        let mut done = 0;
        while done < total {
            let len = (self.inner.len - skipped).min(total - done);
            let mut offsets = row_start;
            advance(&mut offsets, &self.inner, skipped as isize);
            visit(offsets, done..done + len);
            (done, skipped) = (done + len, 0);
            for (counter, axis) in counters.iter_mut().zip(outer).rev() {
                *counter += 1;
                if *counter < axis.len {
                    advance(&mut row_start, axis, 1);
                    break;
                }
                *counter = 0;
                advance(&mut row_start, axis, 1 - axis.len as isize);
            }
        }
    }
}

impl Loops<1> {
    /// Fills `out` with the elements from row-major position `start` on, of the array whose first
    /// element is `data[origin]`.
    pub fn gather<T: Copy>(&self, data: &[T], origin: usize, start: usize, out: &mut [T]) {
        let [stride] = self.inner.strides;
        self.for_each_run(start..start + out.len(), |[offset], place| {
            gather(
                data,
                origin.wrapping_add_signed(offset),
                stride,
                &mut out[place],
            );
        });
    }
}

#[inline(always)]
fn advance<const N: usize>(offsets: &mut [isize; N], axis: &Axis<N>, steps: isize) {
    for (offset, stride) in offsets.iter_mut().zip(axis.strides) {
        *offset += stride * steps;
    }
}

/// Fills `out` with `data[first]`, `data[first + stride]` and so on.
#[inline]
pub fn gather<T: Copy>(data: &[T], first: usize, stride: isize, out: &mut [T]) {
    let len = out.len();
    match stride {
        _ if len == 0 => {}
        0 => out.fill(data[first]),
        // Calling `memcpy` costs more than a few moves.
        1 if len > 4 => out.copy_from_slice(&data[first..first + len]),
        -1 => {
            let values = data[first + 1 - len..=first].iter().rev();
            out.iter_mut()
                .zip(values)
                .for_each(|(slot, value)| *slot = *value);
        }
        _ => {
            for (step, slot) in out.iter_mut().enumerate() {
                *slot = data[first.wrapping_add_signed(step as isize * stride)];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn axes_merge_only_where_every_array_allows_it() {
        let dense = Loops::new(&[2, 1, 3, 4], [&[12, 99, 4, 1]]);
        assert_eq!(
            (dense.outer(), dense.inner()),
            (
                &[][..],
                Axis {
                    len: 24,
                    strides: [1]
                }
            )
        );
        let with_bias = Loops::new(&[2, 3, 4], [&[12, 4, 1], &[0, 0, 1]]);
        assert_eq!(
            with_bias.outer(),
            [Axis {
                len: 6,
                strides: [4, 0]
            }]
        );
        assert_eq!(Loops::new(&[2, 0, 4], [&[0, 0, 0]]).size(), 0);
        assert_eq!(Loops::new(&[], [&[]]).size(), 1);
    }

    #[test]
    fn every_range_gathers_what_nested_loops_would() {
        let data: Vec<isize> = (0..200).collect();
        for strides in [
            [18, 6, 1],
            [1, 2, 6],
            [-18, -6, -1],
            [0, 7, 0],
            [40, -13, 2],
        ] {
            let offset =
                |p: isize| p / 18 * strides[0] + p / 6 % 3 * strides[1] + p % 6 * strides[2];
            let expected: Vec<_> = (0..36).map(|position| 100 + offset(position)).collect();
            let loops = Loops::new(&[2, 3, 6], [&strides]);
            for start in 0..36 {
                assert_eq!(loops.offsets(start), [offset(start as isize)]);
                for end in start..=36 {
                    let mut out = vec![0; end - start];
                    loops.gather(&data, 100, start, &mut out);
                    assert_eq!(out, expected[start..end]);
                }
            }
        }
    }
}
