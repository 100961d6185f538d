//! The register tile: a few pixels times a few vectors of output channels.
//!
//! This is a matrix product whose left factor is never built. Its row for a pixel is a list of
//! segments of the input, found at fixed distances from that pixel.

use nd_kernel::prefetch::prefetch;

use super::Base;
use super::upcoming::Upcoming;
use super::vector::{Accumulator, Kernel, Vector};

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

/// The vectors that two rows of weights fill, if it pays to pair them.
///
/// A few outputs leave lanes of a wide vector idle, and take a load for each product. So the lanes
/// then alternate between two neighbouring inputs, whose sums meet at the end.
pub(crate) fn paired_vectors(inputs: usize, outputs: usize, lanes: usize) -> Option<usize> {
    let vectors = (2 * outputs).div_ceil(lanes);
    (lanes >= PAIRING_LANES && inputs.is_multiple_of(2) && matches!(vectors, 1..=3 | 5))
        .then_some(vectors)
}

const PAIRING_LANES: usize = 16;

/// Interleaves each two rows of `weights`, which are `width` long, for [`Tile::paired`].
pub(crate) struct PairRows<'a, T> {
    pub weights: &'a mut [T],
    pub width: usize,
}

impl<T: Accumulator> Kernel<T> for PairRows<'_, T> {
    #[inline(always)]
    fn run<V: Vector<T>>(&mut self, token: V::Token) {
        let vectors = self.width / V::LEN;
        for rows in self.weights.chunks_exact_mut(2 * self.width) {
            let mut pairs = [(V::load(token, rows), V::load(token, rows)); 3];
            for (n, pair) in pairs[..vectors].iter_mut().enumerate() {
                let second = V::load(token, &rows[self.width + n * V::LEN..]);
                *pair = V::load(token, &rows[n * V::LEN..]).interleave(second);
            }
            for ((low, high), out) in pairs.into_iter().zip(rows.chunks_exact_mut(2 * V::LEN)) {
                low.store(out);
                high.store(&mut out[V::LEN..]);
            }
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
    /// The [`paired_vectors`], if the weights have been through [`PairRows`].
    pub paired: Option<usize>,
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

impl<T: Accumulator> Kernel<T> for Tile<'_, T> {
    #[inline(always)]
    fn run<V: Vector<T>>(&mut self, token: V::Token) {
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

        if const { V::LEN >= PAIRING_LANES }
            && let Some(vectors) = self.paired
        {
            assert!(self.segments.iter().all(|segment| segment.len % 2 == 0));
            match vectors {
                5 => self.columns::<V, 4, 5, 2>(token, 0, ahead),
                3 => self.columns::<V, 8, 3, 2>(token, 0, ahead),
                2 => self.columns::<V, 8, 2, 2>(token, 0, ahead),
                _ => self.columns::<V, 8, 1, 2>(token, 0, ahead),
            };
            return;
        }

        // The sums, one row of weights and one input value must fit in the registers, and at
        // least eight sums are needed to hide the latency of a multiply-add.
        let mut column = 0;
        while column < self.width {
            let left = (self.width - column) / V::LEN;
            column += if const { V::LEN == 1 } {
                self.columns::<V, 4, 1, 1>(token, column, ahead)
            } else if const { V::REGISTERS < 32 } {
                match left {
                    2.. => self.columns::<V, 6, 2, 1>(token, column, ahead),
                    _ => self.columns::<V, 8, 1, 1>(token, column, ahead),
                }
            } else {
                match left {
                    4.. => self.columns::<V, 6, 4, 1>(token, column, ahead),
                    3 => self.columns::<V, 6, 3, 1>(token, column, ahead),
                    2 => self.columns::<V, 6, 2, 1>(token, column, ahead),
                    _ => self.columns::<V, 8, 1, 1>(token, column, ahead),
                }
            };
        }
    }
}

impl<T: Accumulator> Tile<'_, T> {
    /// Computes `N` vectors of `K` rows for all pixels, `P` at a time. Returns the lanes done.
    #[inline(always)]
    fn columns<V: Vector<T>, const P: usize, const N: usize, const K: usize>(
        &mut self,
        token: V::Token,
        column: usize,
        ahead: &mut Ahead,
    ) -> usize {
        assert!(column + N * V::LEN <= K * self.width);
        let mut first = 0;
        while first < self.pixels.len() {
            let left = self.pixels.len() - first;
            // Two tiles of four are faster than one of six and one of two.
            first += if const { N == 1 || K == 2 } {
                self.tile::<V, P, N, K>(token, first, column, ahead)
            } else if matches!(left, 1..=4 | 7 | 8) {
                self.tile::<V, 4, N, K>(token, first, column, ahead)
            } else {
                self.tile::<V, P, N, K>(token, first, column, ahead)
            };
        }
        N * V::LEN
    }

    /// Computes up to `P` pixels from `first` on, and returns how many.
    #[inline(always)]
    fn tile<V: Vector<T>, const P: usize, const N: usize, const K: usize>(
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
            for step in 0..segment.len / K {
                let k = segment.offset + step * K;
                // SAFETY: `run` checked that the weights have a row for every value of every
                // segment, and `columns` that these vectors lie within `K` rows.
                let values = unsafe { self.weights.get_unchecked(row..row + N * V::LEN) };
                let mut weights = [zero; N];
                for (n, weight) in weights.iter_mut().enumerate() {
                    *weight = V::load(token, &values[n * V::LEN..]);
                }
                for p in 0..P {
                    // SAFETY: `run` checked the farthest segment of the farthest pixel.
                    let values = unsafe { windows[p].get_unchecked(k..k + K) };
                    let value = match values.first_chunk() {
                        Some(pair) => V::splat_pair(token, pair),
                        None => V::splat(token, values[0]),
                    };
                    for n in 0..N {
                        sums[p][n] = value.times_plus(weights[n], sums[p][n]);
                    }
                }
                row += K * width;
                if N > 1 {
                    prefetch(ahead.address);
                    ahead.address += ahead.pace;
                }
            }
        }

        for (p, sums) in sums.into_iter().enumerate() {
            if p < count {
                let (mut totals, vectors) = (sums, N.div_ceil(K));
                if K == 2 {
                    for (total, two) in totals.iter_mut().zip(sums.chunks(2)) {
                        let (even, odd) = two[0].deinterleave(two.get(1).copied().unwrap_or(zero));
                        *total = even.plus(odd);
                    }
                }
                let out = &mut self.sums[self.targets[first + p] + column..][..vectors * V::LEN];
                let base = match self.base {
                    Base::Bias(bias) => &bias[column..][..vectors * V::LEN],
                    Base::Sums => &*out,
                };
                for (n, total) in totals[..vectors].iter_mut().enumerate() {
                    *total = total.plus(V::load(token, &base[n * V::LEN..]));
                }
                for (n, total) in totals[..vectors].iter().enumerate() {
                    total.store(&mut out[n * V::LEN..]);
                }
            }
        }
        count
    }
}
