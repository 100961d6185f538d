//! The dot product of two slices.

use nd_kernel::simd::fearless::SimdElement;
use nd_kernel::simd::{Simd, SimdBase};

use super::vector::SimdNumber;

/// Independent sums, enough to hide the latency of an addition.
const SUMS: usize = 4;

#[inline(always)]
pub(super) fn real<S: Simd, T: SimdNumber>(simd: S, x: &[T], y: &[T]) -> T {
    let lanes = T::Vector::<S>::LEN;
    let mut sums = [T::Vector::<S>::splat(simd, T::zeroed()); SUMS];
    let (xs, ys) = (x.chunks_exact(SUMS * lanes), y.chunks_exact(SUMS * lanes));
    let (x, y) = (xs.remainder(), ys.remainder());
    for (x, y) in xs.zip(ys) {
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = T::multiply_add::<S>(load(simd, x, i), load(simd, y, i), *sum);
        }
    }
    let mut sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    let whole = x.len() / lanes;
    for i in 0..whole {
        sum = T::multiply_add::<S>(load(simd, x, i), load(simd, y, i), sum);
    }
    let rest = x.iter().zip(y).skip(whole * lanes);
    rest.fold(sum.reduce_sum(), |sum, (&x, &y)| sum.plus(x.times(y)))
}

/// The real and the imaginary part, for slices of interleaved parts.
#[inline(always)]
pub(super) fn complex<S: Simd, T: SimdNumber + SimdElement>(simd: S, x: &[T], y: &[T]) -> (T, T) {
    let lanes = T::Vector::<S>::LEN;
    let zero = T::Vector::<S>::splat(simd, T::zeroed());
    let (mut re, mut im) = (zero, zero);
    let (xs, ys) = (x.chunks_exact(2 * lanes), y.chunks_exact(2 * lanes));
    let rest = xs
        .remainder()
        .chunks_exact(2)
        .zip(ys.remainder().chunks_exact(2));
    // Nothing is fused, so that the bits stay the same when `x` and `y` change places.
    for (x, y) in xs.zip(ys) {
        let (x_re, x_im) = load(simd, x, 0).deinterleave(load(simd, x, 1));
        let (y_re, y_im) = load(simd, y, 0).deinterleave(load(simd, y, 1));
        re += x_re * y_re - x_im * y_im;
        im += x_re * y_im + x_im * y_re;
    }
    rest.fold((re.reduce_sum(), im.reduce_sum()), |(re, im), (x, y)| {
        (
            re + (x[0] * y[0] - x[1] * y[1]),
            im + (x[0] * y[1] + x[1] * y[0]),
        )
    })
}

/// Vector number `index` of `values`.
#[inline(always)]
fn load<S: Simd, T: SimdNumber>(simd: S, values: &[T], index: usize) -> T::Vector<S> {
    let lanes = T::Vector::<S>::LEN;
    T::Vector::<S>::from_slice(simd, &values[index * lanes..][..lanes])
}
