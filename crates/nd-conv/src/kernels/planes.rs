//! Vectors along the rows of planes that do not mix, with the sums of several rows in registers.

use std::ops::Range;

use nd_kernel::machine::CACHE_LINE;
use nd_kernel::prefetch::prefetch;

use super::chain::Chain;
use super::vector::{Accumulator, Kernel, Vector};

/// Rows are computed in whole blocks of this many, or of twice as many.
pub(crate) const BLOCK_ROWS: usize = 4;

/// Copies rows of planes to a patch.
///
/// A row becomes a strip of `pitch` values or, at a `stride` of 2, one of its even values and one
/// of its odd. A strip is written in whole vectors that end in zeros, and the rest is left alone.
pub(crate) struct Spread<'a, T> {
    pub input: &'a [T],
    /// The distances between the planes and between the rows of the input.
    pub strides: [usize; 2],
    pub planes: usize,
    /// The rows of a plane of the patch, and those of them that are copied.
    pub height: usize,
    pub rows: Range<usize>,
    pub width: usize,
    pub stride: usize,
    pub patch: &'a mut [T],
    pub pitch: usize,
}

impl<T: Accumulator> Kernel<T> for Spread<'_, T> {
    #[inline(always)]
    fn run<V: Vector<T>>(&mut self, token: V::Token) {
        assert!(matches!(self.stride, 1 | 2) && self.pitch <= self.patch.len());
        let (row_len, read) = (self.stride * self.pitch, self.stride * V::LEN);
        let (rows, whole) = (self.rows.len(), self.width >> read.ilog2());
        let (down, along) = ([self.strides[1], row_len], [read, V::LEN]);
        for plane in 0..self.planes {
            let first = [
                plane * self.strides[0],
                (plane * self.height + self.rows.start) * row_len,
            ];
            let moved =
                |by: [usize; 2], times: usize| [first[0] + times * by[0], first[1] + times * by[1]];
            // The inner loop is the longer one.
            if whole > rows {
                for row in 0..rows {
                    self.copy::<V>(token, moved(down, row), along, whole, read);
                }
            } else {
                for vector in 0..whole {
                    self.copy::<V>(token, moved(along, vector), down, rows, read);
                }
            }
            if whole * read < self.width {
                self.copy::<V>(
                    token,
                    moved(along, whole),
                    down,
                    rows,
                    self.width - whole * read,
                );
            }
        }
    }
}

impl<T: Accumulator> Spread<'_, T> {
    /// Makes `count` vectors, or pairs of them, of `kept` values each. The pairs of numbers are
    /// offsets into the input and the patch.
    #[inline(always)]
    fn copy<V: Vector<T>>(
        &mut self,
        token: V::Token,
        [mut from, mut to]: [usize; 2],
        steps: [usize; 2],
        count: usize,
        kept: usize,
    ) {
        let Some(last) = count.checked_sub(1) else {
            return;
        };
        let (input, pitch, stride) = (self.input, self.pitch, self.stride);
        let end = |first: usize, step: usize, len: usize| {
            last.saturating_mul(step)
                .saturating_add(first)
                .saturating_add(len)
        };
        if end(from, steps[0], stride * V::LEN) > input.len() {
            return self.copy_singly([from, to], steps, count, kept);
        }
        let patch = &mut self.patch[..end(to, steps[1], (stride - 1) * pitch + V::LEN)];
        let edges = [
            V::edge(token, kept),
            V::edge(token, kept.saturating_sub(V::LEN)),
        ];
        for _ in 0..count {
            // SAFETY: both slices were found to reach to the end of the last step.
            unsafe {
                let low = V::load(token, input.get_unchecked(from..from + V::LEN)).within(edges[0]);
                if stride == 1 {
                    low.store(patch.get_unchecked_mut(to..to + V::LEN));
                } else {
                    let high =
                        V::load(token, input.get_unchecked(from + V::LEN..from + 2 * V::LEN));
                    let (even, odd) = low.deinterleave(high.within(edges[1]));
                    even.store(patch.get_unchecked_mut(to..to + V::LEN));
                    odd.store(patch.get_unchecked_mut(to + pitch..to + pitch + V::LEN));
                }
            }
            (from, to) = (from + steps[0], to + steps[1]);
        }
    }

    /// For values so near the end of the input that a vector would leave it.
    #[cold]
    #[inline(never)]
    fn copy_singly(
        &mut self,
        [from, to]: [usize; 2],
        steps: [usize; 2],
        count: usize,
        kept: usize,
    ) {
        for step in 0..count {
            let values = &self.input[from + step * steps[0]..][..kept];
            for residue in 0..self.stride {
                let strip = &mut self.patch[to + step * steps[1] + residue * self.pitch..];
                for (slot, &value) in strip
                    .iter_mut()
                    .zip(values.iter().skip(residue).step_by(self.stride))
                {
                    *slot = value;
                }
            }
        }
    }
}

/// `sums[c][y · width + x] = bias[c] + Σ patch[c · plane_pitch + y · step + tap + x] · weight[c]`
/// over the taps of all chains, for as many planes as the bias has values. The patch must go on to
/// a whole block of rows and a whole vector.
pub(crate) struct Planes<'a, T> {
    pub patch: &'a [T],
    pub plane_pitch: usize,
    pub step: usize,
    pub chains: &'a [Chain],
    pub weights: &'a [T],
    pub bias: &'a [T],
    pub width: usize,
    /// The sums of each plane, whose last row may be short.
    pub len: usize,
    /// Goes on to the sums of later calls, of which a vector may be overwritten.
    pub sums: &'a mut [T],
    /// The addresses of the input that is copied next.
    pub upcoming: Range<usize>,
}

impl<T: Accumulator> Kernel<T> for Planes<'_, T> {
    #[inline(always)]
    fn run<V: Vector<T>>(&mut self, token: V::Token) {
        let (planes, rows) = (self.bias.len(), self.len.div_ceil(self.width));
        let last_column = self.width.saturating_sub(V::LEN);
        let last = (planes - 1) * self.plane_pitch + last_column + V::LEN;
        for chain in self.chains {
            let input = chain.last_input(rows.next_multiple_of(BLOCK_ROWS) - 1, self.step);
            assert!(input.saturating_add(last) <= self.patch.len());
        }
        let vectors = self.width.div_ceil(V::LEN);
        let blocks = planes * rows.div_ceil(2 * BLOCK_ROWS) * vectors;
        let lines = self.upcoming.len().div_ceil(blocks * CACHE_LINE);
        let mut next_sums = self.sums.as_ptr().addr() + planes * self.len * size_of::<T>();
        for plane in 0..planes {
            for row in (0..rows).step_by(2 * BLOCK_ROWS) {
                for vector in 0..vectors {
                    for _ in 0..lines {
                        prefetch(self.upcoming.start);
                        self.upcoming.start += CACHE_LINE;
                    }
                    for _ in 0..(2 * BLOCK_ROWS * V::LEN * size_of::<T>()).div_ceil(CACHE_LINE) {
                        prefetch(next_sums);
                        next_sums += CACHE_LINE;
                    }
                    // The last vector overlaps its neighbour rather than leave the row.
                    let at = [plane, row, last_column.min(vector * V::LEN)];
                    if rows - row > BLOCK_ROWS {
                        self.block::<V, { 2 * BLOCK_ROWS }>(token, at, rows - row);
                    } else {
                        self.block::<V, BLOCK_ROWS>(token, at, rows - row);
                    }
                }
            }
        }
    }
}

impl<T: Accumulator> Planes<'_, T> {
    /// Computes a vector of each of `P` rows, of which the first `rows` exist.
    #[inline(always)]
    fn block<V: Vector<T>, const P: usize>(
        &mut self,
        token: V::Token,
        [plane, row, column]: [usize; 3],
        rows: usize,
    ) {
        let first = plane * self.plane_pitch + row * self.step + column;
        let weights = &self.weights[plane..];
        let mut sums = [V::splat(token, self.bias[plane]); P];
        for chain in self.chains {
            // SAFETY: `run` checked each chain at the last vector of the last block.
            unsafe {
                chain.add(
                    token,
                    (self.patch, first, self.step),
                    None,
                    #[inline(always)]
                    |at| V::splat(token, weights[at]),
                    &mut sums,
                );
            }
        }
        // A row that is narrower than a vector spills into the next, which is stored later.
        let out = &mut self.sums[plane * self.len + row * self.width + column..];
        for (p, sum) in sums.into_iter().enumerate() {
            if p < rows {
                sum.store_first(&mut out[p * self.width..]);
            }
        }
    }
}
