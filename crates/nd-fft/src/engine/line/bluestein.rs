//! A long line whose length has a large prime factor, as a convolution with a chirp.

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;
use num_complex::Complex;

use super::complex::Signal;
use super::four_step::FourStep;
use crate::engine::prefetch::prefetch_slice;
use crate::engine::roots::{Roots, chirp_exponents, rounded};
use crate::engine::tasks::{BLOCK, for_each_block};
use crate::engine::{Direction, FftReal};

pub(super) struct Bluestein<T> {
    /// A forward transform. Between two conjugations it serves as the inverse too.
    fft: FourStep<T>,
    chirp: Scratch<Complex<T>>,
    /// The transform of the conjugate chirp, divided by its length.
    spectrum: Scratch<Complex<T>>,
}

impl<T: FftReal> Bluestein<T> {
    pub(super) fn new(
        len: usize,
        direction: Direction,
        fft: FourStep<T>,
    ) -> Result<Self, AllocError> {
        let padded = fft.len();
        let roots = Roots::<f64>::new(2 * len, direction);
        let mut chirp = Scratch::<Complex<T>>::new(len)?;
        let mut filter = Scratch::zeroed(padded)?;
        for (k, (slot, exponent)) in chirp.iter_mut().zip(chirp_exponents(len)).enumerate() {
            *slot = rounded(roots.at(exponent));
            filter[k] = slot.conj();
        }
        for (slot, value) in filter.iter_mut().rev().zip(&chirp[1..]) {
            *slot = value.conj();
        }
        let mut spectrum = Scratch::new(padded)?;
        fft.run(
            Signal::Slice(&filter),
            &mut spectrum,
            T::of(1.0 / padded as f64),
            true,
        )?;
        Ok(Self {
            fft,
            chirp,
            spectrum,
        })
    }

    pub(super) fn scratch_len(&self) -> usize {
        2 * self.fft.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.fft.bytes() + size_of_val(&self.chirp[..]) + size_of_val(&self.spectrum[..])
    }

    pub(super) fn run(
        &self,
        signal: Signal<T>,
        out: &mut [Complex<T>],
        scale: T,
        scratch: &mut [Complex<T>],
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let (level, chirp, spectrum) = (self.fft.level, &self.chirp[..], &self.spectrum[..]);
        let (transformed, convolved) = scratch.split_at_mut(self.fft.len());
        let modulated = |first: usize, soon: Option<usize>, points: &mut [Complex<T>]| {
            if let Some(soon) = soon {
                prefetch_slice(chirp, soon, points.len());
                if let Signal::Slice(values) = signal {
                    prefetch_slice(values, soon, points.len());
                }
            }
            let (points, padding) =
                points.split_at_mut(points.len().min(chirp.len().saturating_sub(first)));
            padding.fill(Complex::new(T::zero(), T::zero()));
            match signal {
                _ if points.is_empty() => return,
                Signal::Slice(values) => points.copy_from_slice(&values[first..][..points.len()]),
                Signal::Computed(fill) => fill(first, soon, points),
            }
            dispatch!(level, _ => for (point, factor) in points.iter_mut().zip(&chirp[first..]) {
                *point *= *factor;
            });
        };
        self.fft.run(
            Signal::Computed(&modulated),
            transformed,
            T::one(),
            may_use_threads,
        )?;
        let filtered = |first: usize, soon: Option<usize>, points: &mut [Complex<T>]| {
            if let Some(soon) = soon {
                prefetch_slice(transformed, soon, points.len());
                prefetch_slice(spectrum, soon, points.len());
            }
            let factors = transformed[first..].iter().zip(&spectrum[first..]);
            dispatch!(level, _ => for (point, (bin, factor)) in points.iter_mut().zip(factors) {
                *point = (*bin * *factor).conj();
            });
        };
        self.fft.run(
            Signal::Computed(&filtered),
            convolved,
            scale,
            may_use_threads,
        )?;
        for_each_block(out, BLOCK, may_use_threads, &|first, points| {
            let factors = convolved[first..].iter().zip(&chirp[first..]);
            dispatch!(level, _ => for (point, (sum, factor)) in points.iter_mut().zip(factors) {
                *point = sum.conj() * *factor;
            });
        });
        Ok(())
    }
}
