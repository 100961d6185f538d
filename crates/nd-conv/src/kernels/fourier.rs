//! A Fourier transform for convolution only.
//!
//! A product of spectra does not care in what order the frequencies are, so this transform leaves
//! them scrambled, and keeps real and imaginary parts apart. Every step is then a loop over whole
//! vectors, which is faster than a general transform and compiles in a fraction of its time.

use std::f64::consts::PI;

use nd_core::Complex;
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdBase, SimdFloat};
use nd_kernel::transpose::transpose;

/// The most lanes in a vector. Closer butterflies are moved apart by a transposition.
const LANES: usize = 16;

/// The shortest transform.
pub(crate) const SHORTEST: usize = LANES * LANES;

/// Transforms of one length, a power of two. A signal is its real parts and then its imaginary ones.
pub(crate) struct Fourier<T> {
    len: usize,
    /// The signal with `exp(-iπ j / half)` at `half + j`, for every power of two.
    twiddles: Scratch<T>,
}

impl<T: Real> Fourier<T> {
    pub fn new(len: usize) -> Result<Self, AllocError> {
        let mut twiddles = Scratch::<T>::new(len.saturating_mul(2))?;
        let (re, im) = twiddles.split_at_mut(len);
        let top = len / 2;
        let root = |step: usize| Complex::cis(-PI * step as f64 / top as f64);
        let fine: [_; 2 * LANES] = std::array::from_fn(root);
        for first in (0..top).step_by(fine.len()) {
            let coarse = root(first);
            for (at, fine) in (top + first..).zip(fine) {
                let twiddle = coarse * fine;
                (re[at], im[at]) = (T::of(twiddle.re), T::of(twiddle.im));
            }
        }
        for at in (1..top).rev() {
            (re[at], im[at]) = (re[2 * at], im[2 * at]);
        }
        Ok(Self { len, twiddles })
    }

    /// Overwrites `signal` too.
    pub fn forward(&self, signal: &mut [T], spectrum: &mut [T]) {
        let rows = self.len / LANES;
        for step in (LANES.ilog2()..self.len.ilog2()).rev() {
            self.step::<false>(signal, 1 << step, 1);
        }
        self.transpose(signal, spectrum, rows);
        for step in (0..LANES.ilog2()).rev() {
            self.step::<false>(spectrum, 1 << step, rows);
        }
    }

    /// Gives the signal times its length, and overwrites `spectrum` too.
    pub fn inverse(&self, spectrum: &mut [T], signal: &mut [T]) {
        for step in 0..LANES.ilog2() {
            self.step::<true>(spectrum, 1 << step, self.len / LANES);
        }
        self.transpose(spectrum, signal, LANES);
        for step in LANES.ilog2()..self.len.ilog2() {
            self.step::<true>(signal, 1 << step, 1);
        }
    }

    fn transpose(&self, from: &[T], to: &mut [T], rows: usize) {
        let columns = self.len / rows;
        for (from, to) in from
            .chunks_exact(self.len)
            .zip(to.chunks_exact_mut(self.len))
        {
            transpose(from, columns, to, rows, rows, columns);
        }
    }

    /// The butterflies that are `half` apart, in `together` transforms that are interleaved.
    #[inline(never)]
    fn step<const IS_INVERSE: bool>(&self, values: &mut [T], half: usize, together: usize) {
        dispatch!(simd => self.butterflies::<_, IS_INVERSE>(simd, values, half, together));
    }

    #[inline(always)]
    fn butterflies<S: Simd, const IS_INVERSE: bool>(
        &self,
        simd: S,
        values: &mut [T],
        half: usize,
        together: usize,
    ) {
        let (lanes, distance) = (T::Native::<S>::LEN, half * together);
        let (re, im) = values[..2 * self.len].split_at_mut(self.len);
        let (cosines, sines) = (&self.twiddles[half..], &self.twiddles[self.len + half..]);
        for (re, im) in re
            .chunks_exact_mut(2 * distance)
            .zip(im.chunks_exact_mut(2 * distance))
        {
            let ((a_re, b_re), (a_im, b_im)) =
                (re.split_at_mut(distance), im.split_at_mut(distance));
            for at in (0..distance / lanes).map(|vector| vector * lanes) {
                let (cos, sin) = if together == 1 {
                    (load(simd, cosines, at), load(simd, sines, at))
                } else {
                    let at = at >> together.ilog2();
                    (
                        T::Native::<S>::splat(simd, cosines[at]),
                        T::Native::<S>::splat(simd, sines[at]),
                    )
                };
                let a = (load(simd, a_re, at), load(simd, a_im, at));
                let b = (load(simd, b_re, at), load(simd, b_im, at));
                let (a, b) = if IS_INVERSE {
                    let b = (b.0.mul_add(cos, b.1 * sin), b.1.mul_sub(cos, b.0 * sin));
                    ((a.0 + b.0, a.1 + b.1), (a.0 - b.0, a.1 - b.1))
                } else {
                    let (sum, d) = ((a.0 + b.0, a.1 + b.1), (a.0 - b.0, a.1 - b.1));
                    (
                        sum,
                        (d.0.mul_sub(cos, d.1 * sin), d.1.mul_add(cos, d.0 * sin)),
                    )
                };
                a.0.store_slice(&mut a_re[at..at + lanes]);
                a.1.store_slice(&mut a_im[at..at + lanes]);
                b.0.store_slice(&mut b_re[at..at + lanes]);
                b.1.store_slice(&mut b_im[at..at + lanes]);
            }
        }
    }
}

#[inline(always)]
fn load<S: Simd, T: Real>(simd: S, values: &[T], at: usize) -> T::Native<S> {
    T::Native::<S>::from_slice(simd, &values[at..at + T::Native::<S>::LEN])
}

/// Adds the spectrum of the correlation of two signals, `input · conj(filter)`, to `sum`.
pub(crate) fn correlate<T: Real>(input: &[T], filter: &[T], sum: &mut [T]) {
    let len = sum.len() / 2;
    let ((sum_re, sum_im), (x_re, x_im), (w_re, w_im)) = (
        sum.split_at_mut(len),
        input.split_at(len),
        filter.split_at(len),
    );
    let (sum_im, x_im, w_im) = (&mut sum_im[..len], &x_im[..len], &w_im[..len]);
    dispatch!(_ => {
        let sums = sum_re.iter_mut().zip(sum_im);
        for (((re, im), (&x_re, &x_im)), (&w_re, &w_im)) in sums.zip(x_re.iter().zip(x_im)).zip(w_re.iter().zip(w_im)) {
            *re += x_re * w_re + x_im * w_im;
            *im += x_im * w_re - x_re * w_im;
        }
    });
}

/// The sum of the squares of a signal.
pub(crate) fn energy<T: Real>(signal: &[T]) -> f64 {
    let mut sums = [T::zeroed(); 4 * LANES];
    dispatch!(_ => for values in signal.as_chunks::<{ 4 * LANES }>().0 {
        for (sum, &value) in sums.iter_mut().zip(values) {
            *sum += value * value;
        }
    });
    sums.into_iter().map(T::widen).sum()
}
