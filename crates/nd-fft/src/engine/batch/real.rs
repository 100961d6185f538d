//! The steps that make a real transform of a complex one.
//!
//! Two real signals are transformed as the parts of one complex signal, and told apart by the
//! symmetry of their spectra. They are always taken from the same line, so that a NaN or a large
//! value cannot spoil another: its even and odd points or, for an odd length, two blocks of the
//! first stage.

use nd_kernel::simd::Simd;
use num_complex::Complex;

use super::copy::for_each_point;
use super::{Panel, Point};
use crate::engine::FftReal;

/// Loads real lines as `blocks` interleaved blocks, two of them in each block of `to`. There are
/// two, or an odd number.
#[inline(always)]
pub(super) fn load_blocks<T: FftReal, S: Simd>(
    simd: S,
    from: Panel<T, 1>,
    blocks: usize,
    to: Panel<T>,
) {
    let len = from.points() / blocks;
    if blocks == 1 {
        return load_lone_block(simd, from, to.known_split());
    }
    let (to, pairs) = (to.known_split(), blocks / 2);
    if blocks == 2 {
        return for_each_point(
            len,
            to.tiles(),
            from.is_along_lines(),
            #[inline(always)]
            |point, tile| to.store(point, tile, from.load_two(simd, 2 * point, tile)),
        );
    }
    // In the order of memory.
    for point in 0..len {
        for_each_point(
            pairs,
            to.tiles(),
            from.is_along_lines(),
            #[inline(always)]
            |pair, tile| {
                let two = from.load_two(simd, point * blocks + 2 * pair, tile);
                to.store(pair * len + point, tile, two);
            },
        );
        for tile in 0..to.tiles() {
            let last = from.load(simd, point * blocks + 2 * pairs, tile);
            to.store(pairs * len + point, tile, Point::real(simd, last));
        }
    }
}

/// Loads an odd number of real points, which is cheaper two at a time.
#[inline(always)]
fn load_lone_block<T: FftReal, S: Simd>(simd: S, from: Panel<T, 1>, to: Panel<T>) {
    let last = from.points() - 1;
    for_each_point(
        last / 2,
        to.tiles(),
        from.is_along_lines(),
        #[inline(always)]
        |pair, tile| {
            let Point { re, im } = from.load_two(simd, 2 * pair, tile);
            to.store(2 * pair, tile, Point::real(simd, re));
            to.store(2 * pair + 1, tile, Point::real(simd, im));
        },
    );
    for tile in 0..to.tiles() {
        to.store(last, tile, Point::real(simd, from.load(simd, last, tile)));
    }
}

/// Stores the real parts of `from` as real lines. If it has half their points, the imaginary
/// parts come in between.
#[inline(always)]
pub(super) fn store_parts<T: FftReal, S: Simd>(simd: S, from: Panel<T>, to: Panel<T, 1>) {
    let (from, has_both) = (from.known_split(), from.points() < to.points());
    for_each_point(
        from.points(),
        from.tiles(),
        to.is_along_lines(),
        #[inline(always)]
        |point, tile| {
            let value = from.load(simd, point, tile);
            to.store::<S>(point << u8::from(has_both), tile, value.re);
            if has_both {
                to.store::<S>(2 * point + 1, tile, value.im);
            }
        },
    );
}

/// Parts the spectra of the blocks that [`load_blocks`] paired, each of `len` points, and puts
/// their first halves at their `places`.
#[inline(always)]
pub(super) fn separate<T: FftReal, S: Simd>(
    simd: S,
    from: Panel<T>,
    len: usize,
    places: &[u32],
    to: Panel<T>,
) {
    let (from, to, half) = (from.known_split(), to.known_split(), T::of(0.5));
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
                    return first.store(
                        k,
                        tile,
                        if k == 0 {
                            Point::real(simd, low.re)
                        } else {
                            low
                        },
                    );
                } else if k == 0 {
                    first.store(k, tile, Point::real(simd, low.re));
                    return second.store(k, tile, Point::real(simd, low.im));
                }
                let (low, high) = (low.scale(half), from.load(simd, len - k, tile).scale(half));
                first.store(k, tile, low + high.conj());
                second.store(
                    k,
                    tile,
                    Point::<T, S> {
                        re: low.im + high.im,
                        im: high.re - low.re,
                    },
                );
            },
        );
    }
}

/// Stores the bins of an odd length. `sources` are twice the point that holds each, plus one if
/// it holds the conjugate.
#[inline(always)]
pub(super) fn store_bins<T: FftReal, S: Simd>(
    simd: S,
    from: Panel<T>,
    sources: &[u32],
    [re, im]: [T; 2],
    to: Panel<T>,
) {
    let (from, scales) = (from.known_split(), [[re, im], [re, -im]]);
    for tile in 0..to.tiles() {
        to.store(0, tile, Point::real(simd, from.load(simd, 0, tile).re * re));
    }
    for_each_point(
        sources.len() - 1,
        to.tiles(),
        to.is_along_lines(),
        #[inline(always)]
        |bin, tile| {
            let source = sources[bin + 1] as usize;
            let value = from.load(simd, source / 2, tile);
            to.store(bin + 1, tile, value.scale_parts(scales[source % 2]));
        },
    );
}

/// Makes the `m + 1` bins of an even length from the `m` of its points taken in pairs.
/// `twiddles[k]` is `-i·exp(-πik/m)`.
#[inline(always)]
pub(super) fn unpack<T: FftReal, S: Simd>(
    simd: S,
    from: Panel<T>,
    twiddles: &[Complex<T>],
    scales: [T; 2],
    to: Panel<T>,
) {
    let (m, halves) = (from.points(), scales.map(|scale| scale * T::of(0.5)));
    for tile in 0..to.tiles() {
        let Point { re, im } = from.load(simd, 0, tile);
        to.store(0, tile, Point::real(simd, (re + im) * scales[0]));
        to.store(m, tile, Point::real(simd, (re - im) * scales[0]));
    }
    for_each_point(
        m / 2,
        to.tiles(),
        to.is_along_lines(),
        #[inline(always)]
        |k, tile| {
            let from = from.known_split();
            let (low, high) = mix(
                from.load(simd, k + 1, tile),
                from.load(simd, m - 1 - k, tile),
                twiddles[k + 1],
            );
            to.store(m - 1 - k, tile, high.scale_parts(halves));
            to.store(k + 1, tile, low.scale_parts(halves));
        },
    );
}

/// The reverse of [`unpack`], but for a factor of two, given the conjugates of its twiddles.
#[inline(always)]
pub(super) fn pack<T: FftReal, S: Simd>(
    simd: S,
    from: Panel<T>,
    twiddles: &[Complex<T>],
    scales: [T; 2],
    to: Panel<T>,
) {
    let (m, to) = (to.points(), to.known_split());
    for tile in 0..to.tiles() {
        let (first, last) = (from.load(simd, 0, tile).re, from.load(simd, m, tile).re);
        to.store(
            0,
            tile,
            Point::<T, S> {
                re: first + last,
                im: first - last,
            }
            .scale(scales[0]),
        );
    }
    for_each_point(
        m / 2,
        to.tiles(),
        from.is_along_lines(),
        #[inline(always)]
        |k, tile| {
            let low = from.load(simd, k + 1, tile).scale_parts(scales);
            let high = from.load(simd, m - 1 - k, tile).scale_parts(scales);
            let (low, high) = mix(low, high, twiddles[k + 1]);
            to.store(m - 1 - k, tile, high);
            to.store(k + 1, tile, low);
        },
    );
}

#[inline(always)]
fn mix<T: FftReal, S: Simd>(
    low: Point<T, S>,
    high: Point<T, S>,
    twiddle: Complex<T>,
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

/// Fills `to` with the Hermitian sequence of odd length that begins with `from`.
#[inline(always)]
pub(super) fn expand<T: FftReal, S: Simd>(simd: S, from: Panel<T>, scales: [T; 2], to: Panel<T>) {
    let to = to.known_split();
    for_each_point(
        from.points(),
        to.tiles(),
        from.is_along_lines(),
        #[inline(always)]
        |k, tile| {
            let bin = from.load(simd, k, tile).scale_parts(scales);
            if k == 0 {
                return to.store(0, tile, Point::real(simd, bin.re));
            }
            to.store(k, tile, bin);
            to.store(to.points() - k, tile, bin.conj());
        },
    );
}
