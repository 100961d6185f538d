//! The steps that make a real transform of a complex one.
//!
//! Two real signals are transformed as the parts of one complex signal, and told apart by the
//! symmetry of their spectra. They are always taken from the same line, so that a NaN or a large
//! value cannot spoil another: its even and odd points or, for an odd length, two blocks of the
//! first stage.

use nd_kernel::simd::Simd;

use super::copy::for_each_point;
use super::{Factor, Panel, Point};
use crate::engine::{Direction, FftReal};

/// Loads real lines as `blocks` interleaved blocks, two of them in each block of `to`.
#[inline(always)]
pub(super) fn load_blocks<T: FftReal, S: Simd>(simd: S, from: Panel<T, 1>, blocks: usize, to: Panel<T>) {
    let len = from.points() / blocks;
    for pair in 0..blocks.div_ceil(2) {
        let (to, has_next) = (to.part(pair * len, len), 2 * pair + 1 < blocks);
        for_each_point(
            len,
            to.tiles(),
            from.is_along_lines(),
            #[inline(always)]
            |point, tile| {
                let two = from.load_two(simd, 2 * pair + point * blocks, has_next, tile);
                to.store(point, tile, two);
            },
        );
    }
}

/// Stores the real parts of `from` as real lines. If it has half their points, the imaginary
/// parts come in between.
#[inline(always)]
pub(super) fn store_parts<T: FftReal, S: Simd>(simd: S, from: Panel<T>, to: Panel<T, 1>) {
    let has_both = from.points() < to.points();
    for_each_point(
        from.points(),
        from.tiles(),
        to.is_along_lines(),
        #[inline(always)]
        |point, tile| {
            let value = from.load(simd, point, tile);
            to.store_part::<S, 0>(point << u8::from(has_both), tile, value);
            if has_both {
                to.store_part::<S, 1>(2 * point + 1, tile, value);
            }
        },
    );
}

/// Parts the spectra of the blocks that [`load_blocks`] paired, each of `len` points, and puts
/// their first halves at their `places`.
#[inline(always)]
pub(super) fn separate<T: FftReal, S: Simd>(simd: S, from: Panel<T>, len: usize, places: &[u32], to: Panel<T>) {
    let half = T::of(0.5);
    let (conjugate, halves) = (Point::splat(simd, &[half, -half]), Point::splat(simd, &[half, half]));
    for (pair, places) in places.chunks(2).enumerate() {
        let (from, kept) = (from.part(pair * len, len), len / 2 + 1);
        let first = to.part(places[0] as usize, kept);
        let second = to.part(places[places.len() - 1] as usize, kept);
        for_each_point(
            kept,
            from.tiles(),
            from.tiles() == 1,
            #[inline(always)]
            |k, tile| {
                let low = from.load(simd, k, tile);
                if places.len() == 1 {
                    first.store(k, tile, if k == 0 { low.real() } else { low });
                } else if k == 0 {
                    first.store(k, tile, low.real());
                    second.store(k, tile, low.swap().real());
                } else {
                    let high = from.load(simd, len - k, tile);
                    first.store(k, tile, high.times_parts_add(conjugate, low.times_parts(halves)));
                    let low = low.swap().times_parts(conjugate);
                    second.store(k, tile, high.swap().times_parts_add(halves, low));
                }
            },
        );
    }
}

/// Stores the bins of an odd length. `sources` are twice the point that holds each, plus one if
/// it holds the conjugate.
#[inline(always)]
pub(super) fn store_bins<T: FftReal, S: Simd>(simd: S, from: Panel<T>, sources: &[u32], [re, im]: [T; 2], to: Panel<T>) {
    let scales = [Point::splat(simd, &[re, im]), Point::splat(simd, &[re, -im])];
    for_each_point(
        sources.len(),
        to.tiles(),
        to.is_along_lines(),
        #[inline(always)]
        |bin, tile| {
            let source = sources[bin] as usize;
            let value = from.load(simd, source / 2, tile);
            to.store(bin, tile, value.times_parts(scales[source % 2]));
        },
    );
}

/// Makes the `m + 1` bins of an even length from the `m` of its points taken in pairs.
/// `twiddles[k]` is `-i·exp(-πik/m)`.
#[inline(always)]
pub(super) fn unpack<T: FftReal, S: Simd>(simd: S, from: Panel<T>, twiddles: &[Factor<T>], [re, im]: [T; 2], to: Panel<T>) {
    let (m, half) = (from.points(), T::of(0.5));
    let conjugate = Point::signs(simd, Direction::Forward);
    let (low_scales, high_scales) = (
        Point::splat(simd, &[re * half, im * half]),
        Point::splat(simd, &[re * half, -im * half]),
    );
    for tile in 0..to.tiles() {
        let first = from.load(simd, 0, tile);
        to.store(0, tile, (first + first.swap()).scale(re).real());
        to.store(m, tile, (first - first.swap()).scale(re).real());
    }
    for_each_point(
        m / 2,
        to.tiles(),
        to.is_along_lines(),
        #[inline(always)]
        |k, tile| {
            let (low, high) = (from.load(simd, k + 1, tile), from.load(simd, m - 1 - k, tile));
            let (even, odd) = low.plus_minus(high, conjugate);
            let odd = odd * &twiddles[k + 1];
            to.store(m - 1 - k, tile, (even - odd).times_parts(high_scales));
            to.store(k + 1, tile, (even + odd).times_parts(low_scales));
        },
    );
}

/// The reverse of [`unpack`], but for a factor of two, given the conjugates of its twiddles. Going
/// forward, it conjugates the bins first.
#[inline(always)]
pub(super) fn pack<T: FftReal, S: Simd>(simd: S, from: Panel<T>, twiddles: &[Factor<T>], direction: Direction, to: Panel<T>) {
    let m = to.points();
    let conjugate = Point::signs(simd, Direction::Forward);
    let signs = input_signs(simd, direction);
    for tile in 0..to.tiles() {
        let (first, last) = (from.load(simd, 0, tile), from.load(simd, m, tile));
        to.store(0, tile, (first + last).zip(first - last).0);
    }
    for_each_point(
        m / 2,
        to.tiles(),
        from.is_along_lines(),
        #[inline(always)]
        |k, tile| {
            let low = from.load(simd, k + 1, tile).times_parts(signs);
            let high = from.load(simd, m - 1 - k, tile).times_parts(signs);
            let (even, odd) = low.plus_minus(high, conjugate);
            let odd = odd * &twiddles[k + 1];
            to.store(m - 1 - k, tile, (even - odd).times_parts(conjugate));
            to.store(k + 1, tile, even + odd);
        },
    );
}

/// Fills `to` with the Hermitian sequence of odd length that begins with `from`, or going forward
/// with its conjugate.
#[inline(always)]
pub(super) fn expand<T: FftReal, S: Simd>(simd: S, from: Panel<T>, direction: Direction, to: Panel<T>) {
    let conjugate = Point::signs(simd, Direction::Forward);
    let signs = input_signs(simd, direction);
    for_each_point(
        from.points(),
        to.tiles(),
        from.is_along_lines(),
        #[inline(always)]
        |k, tile| {
            let bin = from.load(simd, k, tile).times_parts(signs);
            if k == 0 {
                return to.store(0, tile, bin.real());
            }
            to.store(k, tile, bin);
            to.store(to.points() - k, tile, bin.times_parts(conjugate));
        },
    );
}

#[inline(always)]
fn input_signs<T: FftReal, S: Simd>(simd: S, direction: Direction) -> Point<T, S> {
    match direction {
        Direction::Forward => Point::signs(simd, direction),
        Direction::Inverse => Point::splat(simd, &[T::one(); 2]),
    }
}
