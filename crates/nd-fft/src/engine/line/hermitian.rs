//! Real lines by way of a complex transform, where that is faster than realfft.
//!
//! An even length is packed into half as many complex numbers, as `batch::real` explains. An odd
//! one gets a complex transform of its full length.

use bytemuck::cast_slice_mut;
use nd_kernel::alloc::AllocError;
use nd_kernel::simd::Level;
use nd_kernel::{dispatch, threads};
use num_complex::Complex;

use super::complex::{ComplexFft, Signal};
use super::strided::InputLine;
use crate::engine::prefetch::prefetch_slice;
use crate::engine::roots::Roots;
use crate::engine::tasks::{BLOCK, for_each_block};
use crate::engine::{Direction, FftReal, Kind, Transform};

pub(super) struct ViaComplex<T: FftReal> {
    pub(super) fft: ComplexFft<T>,
    packing: Option<Packing<T>>,
    /// For an odd length, the points of the full complex result. They come first in the scratch.
    full_len: usize,
    level: Level,
}

impl<T: FftReal> ViaComplex<T> {
    pub(super) fn new(transform: Transform, level: Level) -> Result<Self, AllocError> {
        let direction = match transform.kind {
            _ if !transform.is_packed() => transform.direction,
            Kind::HalfToReal => Direction::Inverse,
            _ => Direction::Forward,
        };
        let packing = transform.is_packed().then(|| Packing {
            level,
            roots: Roots::new(transform.len, Direction::Forward),
            sign: if direction == transform.direction {
                T::one()
            } else {
                -T::one()
            },
        });
        Ok(Self {
            fft: ComplexFft::new(
                Transform {
                    direction,
                    ..transform
                },
                level,
            )?,
            full_len: usize::from(packing.is_none()) * transform.len,
            packing,
            level,
        })
    }

    pub(super) fn scratch_len(&self) -> usize {
        self.full_len + self.fft.scratch_len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.fft.bytes()
            + self
                .packing
                .as_ref()
                .map_or(0, |packing| packing.roots.bytes())
    }

    pub(super) fn to_half(
        &self,
        input: InputLine<T>,
        bins: &mut [Complex<T>],
        scale: T,
        scratch: &mut [Complex<T>],
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let (full, scratch) = scratch.split_at_mut(self.full_len);
        if let Some(packing) = &self.packing {
            let (_, packed) = bins.split_last_mut().expect("there is a bin");
            self.fft
                .run_on(input, packed, T::one(), scratch, may_use_threads)?;
            packing.unpack(bins, scale, may_use_threads);
        } else if let ComplexFft::FourStep(fft) = &self.fft {
            fft.run_real(input, bins, scale, full, may_use_threads)?;
        } else {
            let widened = |first: usize, soon, points: &mut [Complex<T>]| {
                input.prefetch(soon, points.len());
                // The reals go to the front, and spread from the back so that none is overwritten.
                let (len, scalars) = (points.len(), cast_slice_mut(points));
                input.read(first, &mut scalars[..len]);
                for index in (0..len).rev() {
                    (scalars[2 * index], scalars[2 * index + 1]) = (scalars[index], T::zero());
                }
            };
            let signal = Signal::Computed(&widened);
            self.fft
                .run(signal, full, scale, scratch, may_use_threads)?;
            for_each_block(bins, BLOCK, may_use_threads, &|first, block| {
                block.copy_from_slice(&full[first..][..block.len()]);
            });
        }
        bins[0].im = T::zero();
        Ok(())
    }

    pub(super) fn to_real(
        &self,
        bins: &[Complex<T>],
        out: &mut [T],
        scale: T,
        scratch: &mut [Complex<T>],
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let (full, scratch) = scratch.split_at_mut(self.full_len);
        let points = |first, soon, points: &mut [Complex<T>]| match &self.packing {
            Some(packing) => {
                prefetch_mirrored(bins, bins.len() - 1, soon, points.len());
                packing.pack(bins, first, points);
            }
            None => {
                prefetch_mirrored(bins, self.full_len, soon, points.len());
                expand(self.level, bins, first, points);
            }
        };
        let run = |out, scratch| {
            let signal = Signal::Computed(&points);
            self.fft.run(signal, out, scale, scratch, may_use_threads)
        };
        if self.packing.is_some() {
            return run(cast_slice_mut(out), scratch);
        }
        run(full, scratch)?;
        for_each_block(out, BLOCK, may_use_threads, &|first, block| {
            for (slot, point) in block.iter_mut().zip(&full[first..]) {
                *slot = point.re;
            }
        });
        Ok(())
    }
}

/// Converts between the spectrum of a real signal and that of its packed form.
struct Packing<T> {
    level: Level,
    roots: Roots<T>,
    /// Multiplies the imaginary parts of the real signal's spectrum: -1 to conjugate it.
    sign: T,
}

impl<T: FftReal> Packing<T> {
    /// Makes the `m + 1` `bins` of a real signal from the `m` of its packed form, in place.
    fn unpack(&self, bins: &mut [Complex<T>], scale: T, may_use_threads: bool) {
        let m = bins.len() - 1;
        let Complex { re, im } = bins[0];
        bins[0] = Complex::new((re + im) * scale, T::zero());
        bins[m] = Complex::new((re - im) * scale, T::zero());
        let (low, rest) = bins[1..m].split_at_mut((m - 1) / 2);
        let (middle, high) = rest.split_at_mut(rest.len() - low.len());
        if let [middle] = middle {
            *middle = Complex::new(middle.re, T::zero() - middle.im * self.sign) * scale;
        }
        let re_scale = scale * T::of(0.5);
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
                    let factor = Complex::new(coarse.im, -coarse.re);
                    dispatch!(self.level, _ => unpack_run(lows, highs, factor, fine, re_scale, im_scale));
                    k += count;
                }
            },
        );
    }

    /// Fills `points` with the packed form's spectrum from `first` on, times two.
    fn pack(&self, bins: &[Complex<T>], first: usize, mut points: &mut [Complex<T>]) {
        let (m, mut k) = (bins.len() - 1, first);
        if k == 0 {
            points[0] = Complex::new(bins[0].re + bins[m].re, bins[0].re - bins[m].re);
            (k, points) = (1, &mut points[1..]);
        }
        while !points.is_empty() {
            let (coarse, fine) = self.roots.run_from(k);
            let run;
            (run, points) = points.split_at_mut(fine.len().min(points.len()));
            let factor = Complex::new(coarse.im, -coarse.re);
            let (lows, highs) = (&bins[k..], &bins[..=m - k]);
            dispatch!(self.level, _ => pack_run(lows, highs, factor, fine, self.sign, run));
            k += run.len();
        }
    }
}

#[inline(always)]
fn unpack_run<T: FftReal>(
    lows: &mut [Complex<T>],
    highs: &mut [Complex<T>],
    factor: Complex<T>,
    fine: &[Complex<T>],
    re_scale: T,
    im_scale: T,
) {
    for ((low, high), root) in lows.iter_mut().zip(highs.iter_mut().rev()).zip(fine) {
        let even = *low + high.conj();
        let odd = (*low - high.conj()) * (factor * *root);
        *low = Complex::new((even.re + odd.re) * re_scale, (even.im + odd.im) * im_scale);
        *high = Complex::new((even.re - odd.re) * re_scale, (odd.im - even.im) * im_scale);
    }
}

#[inline(always)]
fn pack_run<T: FftReal>(
    lows: &[Complex<T>],
    highs: &[Complex<T>],
    factor: Complex<T>,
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
        *point = even + odd * (factor * *root).conj();
    }
}

/// Fills in the bins past the middle.
pub(super) fn mirror<T: FftReal>(level: Level, bins: &mut [Complex<T>], may_use_threads: bool) {
    let (known, rest) = bins.split_at_mut(bins.len() / 2 + 1);
    let known = &known[1..=rest.len()];
    for_each_block(rest, BLOCK, may_use_threads, &|first, block| {
        conjugate_backwards(level, &known[..known.len() - first], block);
    });
}

/// Fills `points` from `first` on with the Hermitian sequence of odd length that begins with `bins`.
fn expand<T: FftReal>(level: Level, bins: &[Complex<T>], first: usize, points: &mut [Complex<T>]) {
    let given = bins.get(first..).unwrap_or_default();
    let (straight, mirrored) = points.split_at_mut(given.len().min(points.len()));
    straight.copy_from_slice(&given[..straight.len()]);
    if first == 0 {
        straight[0].im = T::zero();
    }
    conjugate_backwards(
        level,
        &bins[..2 * bins.len() - first.max(bins.len())],
        mirrored,
    );
}

/// Fills `out` with the conjugates of `values`, from the last one down.
pub(super) fn conjugate_backwards<T: FftReal>(
    level: Level,
    values: &[Complex<T>],
    out: &mut [Complex<T>],
) {
    dispatch!(level, _ => for (slot, value) in out.iter_mut().zip(values.iter().rev()) {
        *slot = value.conj();
    });
}

/// Starts fetching what [`expand`] or [`Packing::pack`] reads for `count` points from `first` on:
/// those bins, and the ones as far from bin `len`.
fn prefetch_mirrored<T>(bins: &[Complex<T>], len: usize, first: Option<usize>, count: usize) {
    if let Some(first) = first {
        prefetch_slice(bins, first, count);
        prefetch_slice(bins, (len + 1).wrapping_sub(first + count), count);
    }
}
