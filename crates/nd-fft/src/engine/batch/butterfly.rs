//! Transforms of a few points.

use std::f64::consts::FRAC_1_SQRT_2;

use nd_kernel::simd::Simd;
use num_complex::Complex;

use super::Point;
use crate::engine::FftReal;
use crate::engine::roots::{root, rounded};

/// The largest prime that gets a butterfly, whose cost grows with its square.
pub(in crate::engine) const MAX_RADIX: usize = 127;

/// The largest radix whose butterfly is unrolled.
pub(super) const MAX_UNROLLED: usize = 13;

/// The roots that the butterfly of `radix` needs, as [`unrolled`] or [`sums_of_pairs`] reads them.
pub(super) fn roots_for<T: FftReal>(radix: usize) -> Vec<[T; 2]> {
    let parts = |exponent| {
        let Complex { re, im } = rounded(root(exponent, radix));
        [re, im]
    };
    let (half, block) = (radix / 2, output_block(radix));
    if radix <= MAX_UNROLLED {
        return (0..=half).map(parts).collect();
    }
    let firsts = (1..=half).step_by(block);
    let inputs = firsts.flat_map(|first| (1..=half).map(move |j| (first, j)));
    inputs
        .flat_map(|(first, j)| (first..first + block).map(move |k| parts(k * j)))
        .collect()
}

/// The pairs of outputs that a large butterfly sums at once: enough to hide the latency of a sum,
/// with the fewest left over.
pub(super) fn output_block(radix: usize) -> usize {
    let half = radix / 2;
    4 + usize::from(half.next_multiple_of(5) <= half.next_multiple_of(4))
}

/// The transform of `x`, in the direction of `signs`.
#[inline(always)]
pub(super) fn unrolled<T: FftReal, S: Simd, const RADIX: usize>(
    mut x: [Point<T, S>; RADIX],
    roots: &[[T; 2]],
    signs: Point<T, S>,
) -> [Point<T, S>; RADIX] {
    if const { RADIX == 2 } {
        (x[0], x[1]) = (x[0] + x[1], x[0] - x[1]);
    } else if const { RADIX == 4 } {
        let y = four([x[0], x[1], x[2], x[3]], signs);
        x.copy_from_slice(&y);
    } else if const { RADIX == 8 } {
        eight(&mut x, signs);
    } else {
        x = odd(x, roots, signs);
    }
    x
}

#[inline(always)]
fn four<T: FftReal, S: Simd>(x: [Point<T, S>; 4], signs: Point<T, S>) -> [Point<T, S>; 4] {
    let (even, odd) = (x[0] + x[2], x[1] + x[3]);
    let (y1, y3) = (x[0] - x[2]).minus_plus_i(x[1] - x[3], signs);
    [even + odd, y1, even - odd, y3]
}

#[inline(always)]
fn eight<T: FftReal, S: Simd>(x: &mut [Point<T, S>], signs: Point<T, S>) {
    let even = four([x[0], x[2], x[4], x[6]], signs);
    let odd = four([x[1], x[3], x[5], x[7]], signs);
    let diagonal = T::of(FRAC_1_SQRT_2);
    // The roots at 45° and 135° are `(1 - i) / √2` and `-(1 + i) / √2`.
    let (first, _) = odd[1].minus_plus_i(odd[1], signs);
    let (_, third) = odd[3].minus_plus_i(odd[3], signs);
    (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
    (x[1], x[5]) = (
        first.scale_add(diagonal, even[1]),
        first.scale_add(-diagonal, even[1]),
    );
    (x[2], x[6]) = even[2].minus_plus_i(odd[2], signs);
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
    roots: &[[T; 2]],
    signs: Point<T, S>,
) -> [Point<T, S>; RADIX] {
    let half = RADIX / 2;
    let roots = &roots[..=half];
    let mut pairs = [(x[0], x[0]); RADIX];
    let mut y = x;
    for j in 1..half + 1 {
        let (low, high) = (x[j], x[RADIX - j]);
        pairs[j] = (low + high, high - low);
        y[0] = y[0] + pairs[j].0;
    }
    for k in 1..half + 1 {
        let [cos, sin] = roots[k];
        let (mut even, mut odd) = (pairs[1].0.scale_add(cos, x[0]), pairs[1].1.scale(sin));
        for j in 2..half + 1 {
            let exponent = j * k % RADIX;
            let [cos, sin] = roots[exponent.min(RADIX - exponent)];
            even = pairs[j].0.scale_add(cos, even);
            odd = match exponent <= half {
                true => pairs[j].1.scale_add(sin, odd),
                false => Point(-pairs[j].1.0).scale_add(sin, odd),
            };
        }
        (y[k], y[RADIX - k]) = even.minus_plus_i(odd, signs);
    }
    y
}

/// The loops of [`odd`] for `BLOCK` outputs. In `pairs` each sum's part has a difference's beside
/// it, so that one load of a cosine and a sine serves both.
#[inline(always)]
pub(super) fn sums_of_pairs<T: FftReal, S: Simd, const BLOCK: usize>(
    simd: S,
    head: (Point<T, S>, Point<T, S>),
    pairs: &[(Point<T, S>, Point<T, S>)],
    roots: &[[[T; 2]; BLOCK]],
) -> [(Point<T, S>, Point<T, S>); BLOCK] {
    let mut sums = [head; BLOCK];
    for (pair, roots) in pairs.iter().zip(&roots[..pairs.len()]) {
        for k in 0..BLOCK {
            let root = Point::splat(simd, &roots[k]);
            sums[k] = (
                pair.0.times_parts_add(root, sums[k].0),
                pair.1.times_parts_add(root, sums[k].1),
            );
        }
    }
    sums
}
