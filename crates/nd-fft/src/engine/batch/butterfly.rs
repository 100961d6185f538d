//! One stage of a decimation in time, in place.

use std::f64::consts::FRAC_1_SQRT_2;

use nd_kernel::dispatch;
use nd_kernel::simd::{Level, Simd};
use num_complex::Complex;

use super::Point;
use crate::engine::FftReal;
use crate::engine::prefetch::Lookahead;
use crate::engine::roots::{root, rounded};

/// The largest prime that gets a butterfly, whose cost grows with its square.
pub(in crate::engine) const MAX_RADIX: usize = 97;

/// Joins `radix` adjacent transforms of `span` points each into one.
pub(super) struct Stage<T> {
    radix: usize,
    span: usize,
    /// For each butterfly but the first, the factors of all its inputs but the first.
    twiddles: Vec<Complex<T>>,
    /// For an odd radix, the root for output `k` and input `j`, both from 1 to half the radix,
    /// with one more `k` so that outputs can be taken two at a time.
    roots: Vec<Complex<T>>,
}

impl<T: FftReal> Stage<T> {
    pub(super) fn new(radix: usize, span: usize) -> Self {
        let table = |rows: usize, columns: usize, order: usize| {
            (1..=rows)
                .flat_map(|k| (1..=columns).map(move |j| rounded(root(k * j, order))))
                .collect()
        };
        let half = if radix % 2 == 1 { radix / 2 } else { 0 };
        Self {
            radix,
            span,
            twiddles: table(span - 1, radix - 1, radix * span),
            roots: table(half + 1, half, radix),
        }
    }

    /// The length of the transforms that this stage leaves.
    pub(super) fn len(&self) -> usize {
        self.radix * self.span
    }

    /// Runs on every block of [`len`](Self::len) points.
    pub(super) fn run(&self, level: Level, blocks: &mut [T], ahead: &mut Lookahead) {
        match self.radix {
            2 => self.run_unrolled::<2>(level, blocks, ahead),
            3 => self.run_unrolled::<3>(level, blocks, ahead),
            4 => self.run_unrolled::<4>(level, blocks, ahead),
            5 => self.run_unrolled::<5>(level, blocks, ahead),
            7 => self.run_unrolled::<7>(level, blocks, ahead),
            8 => self.run_unrolled::<8>(level, blocks, ahead),
            11 => self.run_unrolled::<11>(level, blocks, ahead),
            13 => self.run_unrolled::<13>(level, blocks, ahead),
            ..=31 => dispatch!(level, simd => self.any_odd::<_, 15>(simd, blocks, ahead)),
            _ => {
                dispatch!(level, simd => self.any_odd::<_, { MAX_RADIX / 2 }>(simd, blocks, ahead))
            }
        }
    }

    fn run_unrolled<const RADIX: usize>(
        &self,
        level: Level,
        blocks: &mut [T],
        ahead: &mut Lookahead,
    ) {
        dispatch!(level, simd => self.unrolled::<_, RADIX>(simd, blocks, ahead));
    }

    #[inline(always)]
    fn unrolled<S: Simd, const RADIX: usize>(
        &self,
        simd: S,
        mut blocks: &mut [T],
        ahead: &mut Lookahead,
    ) {
        let (span, twiddles, roots) = (self.span, &self.twiddles[..], &self.roots[..]);
        let block_len = RADIX * span * Point::<T, S>::SCALARS;
        while let Some(block) = blocks.split_off_mut(..block_len) {
            for first in 0..span {
                ahead.fetch(fetched_bytes::<T, S>(RADIX));
                let mut x = [Point::zero(simd); RADIX];
                for (leg, point) in x.iter_mut().enumerate() {
                    *point = Point::load(simd, block, first + leg * span);
                }
                if first > 0 {
                    let factors = &twiddles[(first - 1) * (RADIX - 1)..][..RADIX - 1];
                    for leg in 1..RADIX {
                        x[leg] = x[leg] * Point::splat(simd, factors[leg - 1]);
                    }
                }
                if const { RADIX == 2 } {
                    (x[0], x[1]) = (x[0] + x[1], x[0] - x[1]);
                } else if const { RADIX == 4 } {
                    let y = four(x[0], x[1], x[2], x[3]);
                    x.copy_from_slice(&y);
                } else if const { RADIX == 8 } {
                    eight(&mut x);
                } else {
                    x = odd(x, roots);
                }
                for (leg, point) in x.iter().enumerate() {
                    point.store(block, first + leg * span);
                }
            }
        }
    }

    /// The same as [`odd`] with loops, for a radix of at most `2 * MAX_HALF + 1`.
    #[inline(always)]
    fn any_odd<S: Simd, const MAX_HALF: usize>(
        &self,
        simd: S,
        mut blocks: &mut [T],
        ahead: &mut Lookahead,
    ) {
        let (radix, span, half) = (self.radix, self.span, self.radix / 2);
        let zero = Point::zero(simd);
        let mut pairs = [(zero, zero); MAX_HALF];
        let pairs = &mut pairs[..half];
        while let Some(block) = blocks.split_off_mut(..radix * span * Point::<T, S>::SCALARS) {
            for first in 0..span {
                let head = Point::load(simd, block, first);
                let mut total = head;
                for (leg, pair) in (1..).zip(pairs.iter_mut()) {
                    let mut low = Point::load(simd, block, first + leg * span);
                    let mut high = Point::load(simd, block, first + (radix - leg) * span);
                    if first > 0 {
                        let factors = &self.twiddles[(first - 1) * (radix - 1)..];
                        low = low * Point::splat(simd, factors[leg - 1]);
                        high = high * Point::splat(simd, factors[radix - leg - 1]);
                    }
                    *pair = (low + high, high - low);
                    total = total + pair.0;
                }
                total.store(block, first);
                // Two outputs at once give enough independent sums to hide their latency.
                for k in (1..half + 1).step_by(2) {
                    ahead.fetch(fetched_bytes::<T, S>(4));
                    let (these, next) = self.roots[(k - 1) * half..].split_at(half);
                    let mut sums = [(head, zero); 2];
                    for ((pair, this), next) in pairs.iter().zip(these).zip(next) {
                        sums = [
                            accumulate(sums[0], *pair, *this),
                            accumulate(sums[1], *pair, *next),
                        ];
                    }
                    for (k, (even, odd)) in (k..).zip(sums) {
                        let (low, high) = even.minus_plus_i(odd);
                        low.store(block, first + k * span);
                        high.store(block, first + (radix - k) * span);
                    }
                }
            }
        }
    }
}

/// How much to fetch while working on `points` points, so that three stages fetch a whole tile.
#[inline(always)]
fn fetched_bytes<T: FftReal, S: Simd>(points: usize) -> usize {
    points * Point::<T, S>::SCALARS * size_of::<T>() / 3
}

type Pair<T, S> = (Point<T, S>, Point<T, S>);

#[inline(always)]
fn accumulate<T: FftReal, S: Simd>(
    sums: Pair<T, S>,
    pair: Pair<T, S>,
    root: Complex<T>,
) -> Pair<T, S> {
    (
        pair.0.scale_add(root.re, sums.0),
        pair.1.scale_add(root.im, sums.1),
    )
}

#[inline(always)]
fn four<T: FftReal, S: Simd>(
    x0: Point<T, S>,
    x1: Point<T, S>,
    x2: Point<T, S>,
    x3: Point<T, S>,
) -> [Point<T, S>; 4] {
    let (even, odd) = (x0 + x2, x1 + x3);
    let (y1, y3) = (x0 - x2).minus_plus_i(x1 - x3);
    [even + odd, y1, even - odd, y3]
}

#[inline(always)]
fn eight<T: FftReal, S: Simd>(x: &mut [Point<T, S>]) {
    let even = four(x[0], x[2], x[4], x[6]);
    let odd = four(x[1], x[3], x[5], x[7]);
    let diagonal = T::of(FRAC_1_SQRT_2);
    // The roots at 45° and 135° are `(1 - i) / √2` and `-(1 + i) / √2`.
    let (first, _) = odd[1].minus_plus_i(odd[1]);
    let (_, third) = odd[3].minus_plus_i(odd[3]);
    (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
    (x[1], x[5]) = (
        first.scale_add(diagonal, even[1]),
        first.scale_add(-diagonal, even[1]),
    );
    (x[2], x[6]) = even[2].minus_plus_i(odd[2]);
    (x[3], x[7]) = (
        third.scale_add(-diagonal, even[3]),
        third.scale_add(diagonal, even[3]),
    );
}

/// Inputs `j` and `-j` meet conjugate roots, so their sum needs only the cosine and their
/// difference only the sine. Outputs `k` and `-k` share both products.
#[inline(always)]
fn odd<T: FftReal, S: Simd, const RADIX: usize>(
    x: [Point<T, S>; RADIX],
    roots: &[Complex<T>],
) -> [Point<T, S>; RADIX] {
    let half = RADIX / 2;
    let roots = &roots[..half * half];
    let mut pairs = [(x[0], x[0]); RADIX];
    let mut y = x;
    for j in 0..half {
        let (low, high) = (x[j + 1], x[RADIX - 1 - j]);
        pairs[j] = (low + high, high - low);
        y[0] = y[0] + pairs[j].0;
    }
    for k in 0..half {
        let root = roots[k * half];
        let mut sums = (
            pairs[0].0.scale_add(root.re, x[0]),
            pairs[0].1.scale(root.im),
        );
        for j in 1..half {
            sums = accumulate(sums, pairs[j], roots[k * half + j]);
        }
        (y[k + 1], y[RADIX - 1 - k]) = sums.0.minus_plus_i(sums.1);
    }
    y
}
