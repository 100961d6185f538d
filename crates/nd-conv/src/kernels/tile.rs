//! The register tile: a few pixels times a few vectors of output channels.
//!
//! This is a matrix product whose left factor is never built. Its row for a pixel is a list of
//! segments of the input, found at fixed distances from that pixel.

use super::Base;
use super::lanes::{Kernel, Lanes, Number};
use super::prefetch::{Upcoming, prefetch};

/// Consecutive input values under a window, which meet consecutive rows of the weights.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub offset: usize,
    pub len: usize,
}

impl Segment {
    /// Adds a segment to a list, or lengthens the last if it ends where this one begins.
    pub fn append(segments: &mut Vec<Self>, offset: usize, len: usize) {
        match segments.last_mut() {
            Some(last) if last.offset + last.len == offset => last.len += len,
            _ => segments.push(Self { offset, len }),
        }
    }
}

/// `sums[targets[p] + o] = base + Σ input[pixels[p] + segment.offset + k] · weights[row][o]`, where
/// `row` counts through all the segments. A row is `width` long, a whole number of vectors.
pub(crate) struct Tile<'a, T> {
    pub input: &'a [T],
    pub pixels: &'a [usize],
    pub segments: &'a [Segment],
    pub weights: &'a [T],
    pub width: usize,
    pub base: Base<'a, T>,
    pub sums: &'a mut [T],
    pub targets: &'a [usize],
    pub upcoming: &'a mut Upcoming,
}

/// The next of the coming weights to ask for, and the bytes to move on for each row of these.
struct Ahead {
    address: usize,
    pace: usize,
}

impl<T: Number> Kernel<T> for Tile<'_, T> {
    #[inline(always)]
    fn run<V: Lanes<T>>(&mut self, token: V::Token) {
        let ends = self.segments.iter().map(|s| s.offset.saturating_add(s.len));
        let last_pixel = self.pixels.iter().copied().max().unwrap_or(0);
        let rows: usize = self.segments.iter().map(|segment| segment.len).sum();
        assert!(last_pixel.saturating_add(ends.max().unwrap_or(0)) <= self.input.len());
        assert!(rows.saturating_mul(self.width) <= self.weights.len());

        // The next call's weights follow these, and are fetched at the pace of this call.
        let weights_end = self.weights.as_ptr().addr() + rows * self.width * size_of::<T>();
        let pace = self.width.min(V::REGISTERS / 8 * V::LEN) * size_of::<T>() * 6
            / self.pixels.len().max(6);
        let ahead = &mut Ahead {
            address: weights_end,
            pace: pace.min(64),
        };

        // The sums, one row of weights and one input value must fit in the registers, and at
        // least eight sums are needed to hide the latency of a multiply-add.
        let mut column = 0;
        while column < self.width {
            let left = (self.width - column) / V::LEN;
            column += if const { V::LEN == 1 } {
                self.columns::<V, 4, 1>(token, column, ahead)
            } else if const { V::REGISTERS < 32 } {
                match left {
                    2.. => self.columns::<V, 6, 2>(token, column, ahead),
                    _ => self.columns::<V, 8, 1>(token, column, ahead),
                }
            } else {
                match left {
                    4.. => self.columns::<V, 6, 4>(token, column, ahead),
                    3 => self.columns::<V, 6, 3>(token, column, ahead),
                    2 => self.columns::<V, 6, 2>(token, column, ahead),
                    _ => self.columns::<V, 8, 1>(token, column, ahead),
                }
            };
        }
    }
}

impl<T: Number> Tile<'_, T> {
    /// Computes `N` vectors of channels for all pixels, `P` at a time. Returns the channels done.
    #[inline(always)]
    fn columns<V: Lanes<T>, const P: usize, const N: usize>(
        &mut self,
        token: V::Token,
        column: usize,
        ahead: &mut Ahead,
    ) -> usize {
        assert!(column + N * V::LEN <= self.width);
        let mut first = 0;
        while first < self.pixels.len() {
            let left = self.pixels.len() - first;
            // Two tiles of four are faster than one of six and one of two.
            first += if const { N == 1 } {
                self.tile::<V, P, N>(token, first, column, ahead)
            } else if matches!(left, 1..=4 | 7 | 8) {
                self.tile::<V, 4, N>(token, first, column, ahead)
            } else {
                self.tile::<V, P, N>(token, first, column, ahead)
            };
        }
        N * V::LEN
    }

    /// Computes up to `P` pixels from `first` on, and returns how many.
    #[inline(always)]
    fn tile<V: Lanes<T>, const P: usize, const N: usize>(
        &mut self,
        token: V::Token,
        first: usize,
        column: usize,
        ahead: &mut Ahead,
    ) -> usize {
        let (width, pixels) = (self.width, &self.pixels[first..]);
        let count = pixels.len().min(P);
        let mut windows = [self.input; P];
        for (p, window) in windows.iter_mut().enumerate() {
            *window = &self.input[pixels[p.min(count - 1)]..];
        }

        let zero = V::splat(token, T::zeroed());
        let mut sums = [[zero; N]; P];
        let mut row = column;
        for segment in self.segments {
            self.upcoming
                .request((segment.len * N * V::LEN / 128).clamp(2, 32));
            for k in segment.offset..segment.offset + segment.len {
                // SAFETY: `run` checked that the weights have a row for every value of every
                // segment, and `columns` that these vectors lie within a row.
                let values = unsafe { self.weights.get_unchecked(row..row + N * V::LEN) };
                let mut weights = [zero; N];
                for (n, weight) in weights.iter_mut().enumerate() {
                    *weight = V::load(token, &values[n * V::LEN..]);
                }
                for p in 0..P {
                    // SAFETY: `run` checked the farthest segment of the farthest pixel.
                    let value = V::splat(token, unsafe { *windows[p].get_unchecked(k) });
                    for n in 0..N {
                        sums[p][n] = value.times_plus(weights[n], sums[p][n]);
                    }
                }
                row += width;
                if N > 1 {
                    prefetch(ahead.address);
                    ahead.address += ahead.pace;
                }
            }
        }

        for (p, sums) in sums.into_iter().enumerate() {
            if p < count {
                let out = &mut self.sums[self.targets[first + p] + column..][..N * V::LEN];
                let base = match self.base {
                    Base::Bias(bias) => &bias[column..][..N * V::LEN],
                    Base::Sums => &*out,
                };
                let mut totals = sums;
                for (n, total) in totals.iter_mut().enumerate() {
                    *total = total.plus(V::load(token, &base[n * V::LEN..]));
                }
                for (n, total) in totals.into_iter().enumerate() {
                    total.store(&mut out[n * V::LEN..]);
                }
            }
        }
        count
    }
}
