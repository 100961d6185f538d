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
const MAX_UNROLLED: usize = 14;

/// The roots that the butterfly of `radix` needs, as [`unrolled`] or [`sums_of_pairs`] reads them.
pub(super) fn roots_for<T: FftReal>(radix: usize) -> Vec<Complex<T>> {
    let (half, order) = (radix / 2, radix >> radix.trailing_zeros());
    let root = |exponent| rounded(root(exponent, order));
    if radix <= MAX_UNROLLED {
        return (0..radix).map(root).collect();
    }
    let outputs = (1..=half).step_by(2);
    let inputs = outputs.flat_map(|k| (1..=half).map(move |j| (k, j)));
    inputs
        .flat_map(|(k, j)| [root(k * j), root((k + 1) * j)])
        .collect()
}

/// The forward transform of `x`.
#[inline(always)]
pub(super) fn unrolled<T: FftReal, S: Simd, const RADIX: usize>(
    mut x: [Point<T, S>; RADIX],
    roots: &[Complex<T>],
) -> [Point<T, S>; RADIX] {
    if const { RADIX == 2 } {
        (x[0], x[1]) = (x[0] + x[1], x[0] - x[1]);
    } else if const { RADIX == 4 } {
        let y = four(x[0], x[1], x[2], x[3]);
        x.copy_from_slice(&y);
    } else if const { RADIX == 8 } {
        eight(&mut x);
    } else if const { RADIX == 6 } {
        twice_odd::<T, S, 3>(&mut x, roots);
    } else if const { RADIX == 10 } {
        twice_odd::<T, S, 5>(&mut x, roots);
    } else if const { RADIX == 14 } {
        twice_odd::<T, S, 7>(&mut x, roots);
    } else {
        x = odd(x, roots);
    }
    x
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

/// Coprime factors need no twiddles between them, only the right order.
#[inline(always)]
fn twice_odd<T: FftReal, S: Simd, const HALF: usize>(x: &mut [Point<T, S>], roots: &[Complex<T>]) {
    let (mut sums, mut differences) = ([x[0]; HALF], [x[0]; HALF]);
    for j in 0..HALF {
        let (even, odd) = (x[2 * j], x[(2 * j + HALF) % (2 * HALF)]);
        (sums[j], differences[j]) = (even + odd, even - odd);
    }
    let (sums, differences) = (odd(sums, roots), odd(differences, roots));
    for k in 0..HALF {
        (x[2 * k], x[2 * k + 1]) = (sums[2 * k % HALF], differences[(2 * k + 1) % HALF]);
    }
}

/// Inputs `j` and `-j` meet conjugate roots, so their sum needs only the cosine and their
/// difference only the sine. Outputs `k` and `-k` share both products.
#[inline(always)]
fn odd<T: FftReal, S: Simd, const RADIX: usize>(
    x: [Point<T, S>; RADIX],
    roots: &[Complex<T>],
) -> [Point<T, S>; RADIX] {
    let half = RADIX / 2;
    let roots = &roots[..RADIX];
    let mut pairs = [(x[0], x[0]); RADIX];
    let mut y = x;
    for j in 1..half + 1 {
        let (low, high) = (x[j], x[RADIX - j]);
        pairs[j] = (low + high, high - low);
        y[0] = y[0] + pairs[j].0;
    }
    for k in 1..half + 1 {
        let root = roots[k];
        let mut sums = (
            pairs[1].0.scale_add(root.re, x[0]),
            pairs[1].1.scale(root.im),
        );
        for j in 2..half + 1 {
            sums = accumulate(sums, pairs[j], roots[j * k % RADIX]);
        }
        (y[k], y[RADIX - k]) = sums.0.minus_plus_i(sums.1);
    }
    y
}

/// The loops of [`odd`] for two outputs, which give enough independent sums to hide their latency.
#[inline(always)]
pub(super) fn sums_of_pairs<T: FftReal, S: Simd>(
    start: Pair<T, S>,
    pairs: &[Pair<T, S>],
    roots: &[[Complex<T>; 2]],
) -> [Pair<T, S>; 2] {
    let mut sums = [start; 2];
    for (&pair, roots) in pairs.iter().zip(roots) {
        sums = [
            accumulate(sums[0], pair, roots[0]),
            accumulate(sums[1], pair, roots[1]),
        ];
    }
    sums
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
