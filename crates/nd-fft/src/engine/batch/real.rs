//! The steps that twiddle a complex transform of a tile into a real one.
//!
//! A real signal of `2m` points is transformed as the `m` complex numbers `x[2j] + i·x[2j+1]`.
//! Bins `k` and `m - k` of that transform together give the same two bins of the signal's.

use nd_kernel::simd::{Simd, SimdBase};
use num_complex::Complex;

use super::Point;
use super::kernel::negated;
use crate::engine::{Direction, FftReal};

/// Makes the `m + 1` bins of a real signal from the `m` of its packed form, in place.
/// `twiddles[k]` is `-i·exp(-πik/m)`.
#[inline(always)]
pub(super) fn unpack<T: FftReal, S: Simd>(
    simd: S,
    tile: &mut [T],
    m: usize,
    twiddles: &[Complex<T>],
) {
    let half = T::of(0.5);
    let Point { re, im } = Point::load(simd, tile, 0);
    real(simd, re + im).store(tile, 0);
    real(simd, re - im).store(tile, m);
    for (k, &twiddle) in twiddles.iter().enumerate().skip(1) {
        let (low, high) = (Point::load(simd, tile, k), Point::load(simd, tile, m - k));
        let (low, high) = mix(
            low.scale(half),
            high.scale(half),
            Point::splat(simd, twiddle),
        );
        high.store(tile, m - k);
        low.store(tile, k);
    }
}

/// The reverse of [`unpack`], but for a factor of two, into the `places` of an inverse transform.
#[inline(always)]
pub(super) fn pack<T: FftReal, S: Simd>(
    simd: S,
    bins: &[T],
    direction: Direction,
    twiddles: &[Complex<T>],
    places: &[u32],
    tile: &mut [T],
) {
    let m = places.len();
    let (first, last) = (
        Point::<T, S>::load(simd, bins, 0).re,
        Point::<T, S>::load(simd, bins, m).re,
    );
    let constant = Point::<T, S> {
        re: first + last,
        im: first - last,
    };
    constant.store(tile, places[0] as usize);
    for (k, twiddle) in twiddles.iter().enumerate().skip(1) {
        let (mut low, mut high) = (Point::load(simd, bins, k), Point::load(simd, bins, m - k));
        if direction == Direction::Forward {
            (low, high) = (low.conj(), high.conj());
        }
        let (low, high) = mix(low, high, Point::splat(simd, twiddle.conj()));
        high.store(tile, places[k] as usize);
        low.store(tile, places[m - k] as usize);
    }
}

#[inline(always)]
fn mix<T: FftReal, S: Simd>(
    low: Point<T, S>,
    high: Point<T, S>,
    twiddle: Point<T, S>,
) -> (Point<T, S>, Point<T, S>) {
    let even = low + high.conj();
    let odd = (low - high.conj()) * twiddle;
    (
        even + odd,
        Point {
            re: even.re - odd.re,
            im: odd.im - even.im,
        },
    )
}

#[inline(always)]
fn real<T: FftReal, S: Simd>(simd: S, re: T::Native<S>) -> Point<T, S> {
    Point {
        re,
        im: SimdBase::splat(simd, T::zero()),
    }
}

/// Clears the rounding error that is all the imaginary part of bin 0 holds.
#[inline(always)]
pub(super) fn make_first_real<T: FftReal, S: Simd>(simd: S, tile: &mut [T]) {
    real::<T, S>(simd, Point::<T, S>::load(simd, tile, 0).re).store(tile, 0);
}

/// Fills in the bins past the middle of `len`.
#[inline(always)]
pub(super) fn mirror<T: FftReal, S: Simd>(simd: S, tile: &mut [T], len: usize) {
    for k in 1..len.div_ceil(2) {
        Point::load(simd, tile, k).conj().store(tile, len - k);
    }
}

/// Puts the whole of a Hermitian sequence of odd length into `places`.
#[inline(always)]
pub(super) fn expand<T: FftReal, S: Simd>(
    simd: S,
    bins: &[T],
    direction: Direction,
    places: &[u32],
    tile: &mut [T],
) {
    let len = places.len();
    real::<T, S>(simd, Point::<T, S>::load(simd, bins, 0).re).store(tile, places[0] as usize);
    for k in 1..len.div_ceil(2) {
        let bin = Point::load(simd, bins, k);
        let k = if direction == Direction::Forward {
            k
        } else {
            negated(k, len)
        };
        bin.store(tile, places[k] as usize);
        bin.conj().store(tile, places[len - k] as usize);
    }
}

/// Moves the real parts of `len` points into the first `len` rows.
#[inline(always)]
pub(super) fn keep_real_parts<T: FftReal, S: Simd>(simd: S, tile: &mut [T], len: usize) {
    let lanes = Point::<T, S>::LANES;
    for index in 1..len {
        let re = Point::<T, S>::load(simd, tile, index).re;
        re.store_slice(&mut tile[index * lanes..][..lanes]);
    }
}
