//! The steps that turn a complex transform of one line into a real one, as in `lanes::real`.

use nd_kernel::simd::Level;
use nd_kernel::{dispatch, threads};
use num_complex::Complex;

use super::{BLOCK, for_each_block};
use crate::engine::prefetch::prefetch_slice;
use crate::engine::roots::Roots;
use crate::engine::{Direction, Real};

/// Converts between the spectrum of a real signal and that of its packed form.
pub(super) struct Packing<T> {
    level: Level,
    roots: Roots<T>,
    /// Multiplies the imaginary parts of the real signal's spectrum: -1 to conjugate it.
    sign: T,
}

impl<T: Real> Packing<T> {
    pub(super) fn new(len: usize, conjugate: bool, level: Level) -> Self {
        Self {
            level,
            roots: Roots::new(len, Direction::Forward),
            sign: if conjugate { -T::ONE } else { T::ONE },
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.roots.bytes()
    }

    /// Makes the `m + 1` `bins` of a real signal from the `m` of its packed form, in place.
    pub(super) fn untangle(&self, bins: &mut [Complex<T>], scale: T, may_use_threads: bool) {
        let m = bins.len() - 1;
        let Complex { re, im } = bins[0];
        bins[0] = Complex::new((re + im) * scale, T::ZERO);
        bins[m] = Complex::new((re - im) * scale, T::ZERO);
        let (low, rest) = bins[1..m].split_at_mut((m - 1) / 2);
        let (middle, high) = rest.split_at_mut(rest.len() - low.len());
        if let [middle] = middle {
            *middle = Complex::new(middle.re, T::ZERO - middle.im * self.sign) * scale;
        }
        let re_scale = scale * T::rounded(0.5);
        let im_scale = re_scale * self.sign;
        let blocks = low
            .chunks_mut(BLOCK)
            .zip(high.rchunks_mut(BLOCK))
            .enumerate();
        threads::for_each(
            blocks,
            if may_use_threads { m } else { 0 },
            |(block, (mut low, mut high))| {
                let mut k = 1 + block * BLOCK;
                while !low.is_empty() {
                    let (coarse, fine) = self.roots.run_from(k);
                    let count = fine.len().min(low.len());
                    let (lows, highs);
                    (lows, low) = low.split_at_mut(count);
                    (high, highs) = high.split_at_mut(high.len() - count);
                    let turn = Complex::new(coarse.im, -coarse.re);
                    dispatch!(self.level, _ => untangle_run(lows, highs, turn, fine, re_scale, im_scale));
                    k += count;
                }
            },
        );
    }

    /// Fills `points` with the packed form's spectrum from `first` on, times two.
    pub(super) fn tangle(&self, bins: &[Complex<T>], first: usize, mut points: &mut [Complex<T>]) {
        let (m, mut k) = (bins.len() - 1, first);
        if k == 0 {
            points[0] = Complex::new(bins[0].re + bins[m].re, bins[0].re - bins[m].re);
            (k, points) = (1, &mut points[1..]);
        }
        while !points.is_empty() {
            let (coarse, fine) = self.roots.run_from(k);
            let run;
            (run, points) = points.split_at_mut(fine.len().min(points.len()));
            let turn = Complex::new(coarse.im, -coarse.re);
            let (lows, highs) = (&bins[k..], &bins[..=m - k]);
            dispatch!(self.level, _ => tangle_run(lows, highs, turn, fine, self.sign, run));
            k += run.len();
        }
    }
}

#[inline(always)]
fn untangle_run<T: Real>(
    lows: &mut [Complex<T>],
    highs: &mut [Complex<T>],
    turn: Complex<T>,
    fine: &[Complex<T>],
    re_scale: T,
    im_scale: T,
) {
    for ((low, high), root) in lows.iter_mut().zip(highs.iter_mut().rev()).zip(fine) {
        let even = *low + high.conj();
        let odd = (*low - high.conj()) * (turn * *root);
        *low = Complex::new((even.re + odd.re) * re_scale, (even.im + odd.im) * im_scale);
        *high = Complex::new((even.re - odd.re) * re_scale, (odd.im - even.im) * im_scale);
    }
}

#[inline(always)]
fn tangle_run<T: Real>(
    lows: &[Complex<T>],
    highs: &[Complex<T>],
    turn: Complex<T>,
    fine: &[Complex<T>],
    sign: T,
    points: &mut [Complex<T>],
) {
    for (((point, low), high), root) in points
        .iter_mut()
        .zip(lows)
        .zip(highs.iter().rev())
        .zip(fine)
    {
        let even = Complex::new(low.re + high.re, (low.im - high.im) * sign);
        let odd = Complex::new(low.re - high.re, (low.im + high.im) * sign);
        *point = even + odd * (turn * *root).conj();
    }
}

/// Fills in the bins past the middle.
pub(super) fn mirror<T: Real>(level: Level, bins: &mut [Complex<T>], may_use_threads: bool) {
    let (known, rest) = bins.split_at_mut(bins.len() / 2 + 1);
    let known = &known[1..=rest.len()];
    for_each_block(rest, may_use_threads, |first, block| {
        conjugate_backwards(level, &known[..known.len() - first], block);
    });
}

/// Fills `points` from `first` on with the Hermitian sequence of odd length that begins with `bins`.
pub(super) fn unfold<T: Real>(
    level: Level,
    bins: &[Complex<T>],
    first: usize,
    points: &mut [Complex<T>],
) {
    let given = bins.get(first..).unwrap_or_default();
    let (straight, mirrored) = points.split_at_mut(given.len().min(points.len()));
    straight.copy_from_slice(&given[..straight.len()]);
    if first == 0 {
        straight[0].im = T::ZERO;
    }
    conjugate_backwards(
        level,
        &bins[..2 * bins.len() - first.max(bins.len())],
        mirrored,
    );
}

/// Fills `out` with the conjugates of `values`, from the last one down.
pub(super) fn conjugate_backwards<T: Real>(
    level: Level,
    values: &[Complex<T>],
    out: &mut [Complex<T>],
) {
    dispatch!(level, _ => for (slot, value) in out.iter_mut().zip(values.iter().rev()) {
        *slot = value.conj();
    });
}

/// Starts fetching what [`unfold`] or [`Packing::tangle`] reads for `count` points from `first` on:
/// those bins, and the ones as far from bin `len`.
pub(super) fn prefetch_mirrored<T>(
    bins: &[Complex<T>],
    len: usize,
    first: Option<usize>,
    count: usize,
) {
    if let Some(first) = first {
        prefetch_slice(bins, first, count);
        prefetch_slice(bins, (len + 1).wrapping_sub(first + count), count);
    }
}

/// Fills `points` with the real numbers that `read` gives from an index on.
pub(super) fn widen<T: Real>(
    level: Level,
    points: &mut [Complex<T>],
    read: impl Fn(usize, &mut [T]),
) {
    const PIECE: usize = 128;
    let mut reals = [T::ZERO; PIECE];
    for (piece, points) in points.chunks_mut(PIECE).enumerate() {
        let reals = &mut reals[..points.len()];
        read(piece * PIECE, reals);
        dispatch!(level, _ => for (point, &re) in points.iter_mut().zip(&*reals) {
            *point = Complex::new(re, T::ZERO);
        });
    }
}
