//! Real lines, by realfft.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use nd_kernel::simd::Level;
use num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::complex::scale_all;
use crate::engine::{Direction, FftReal, Kind, Transform};

const SIZED: &str = "the buffers fit the plan, and the first and last bins are real";

enum Fft<T> {
    ToHalf(Arc<dyn RealToComplex<T>>),
    ToReal(Arc<dyn ComplexToReal<T>>),
}

pub(super) struct RealFft<T> {
    fft: Fft<T>,
    len: usize,
    level: Level,
    /// realfft has one direction for each kind. Conjugating the bins gives the other.
    conjugates: bool,
}

impl<T: FftReal> RealFft<T> {
    pub(super) fn new(transform: Transform, level: Level) -> Self {
        let (len, mut planner) = (transform.len, RealFftPlanner::new());
        let (fft, direction) = match transform.kind {
            Kind::HalfToReal => (
                Fft::ToReal(planner.plan_fft_inverse(len)),
                Direction::Inverse,
            ),
            _ => (
                Fft::ToHalf(planner.plan_fft_forward(len)),
                Direction::Forward,
            ),
        };
        let conjugates = direction != transform.direction;
        Self {
            fft,
            len,
            level,
            conjugates,
        }
    }

    /// With room for a copy of a line, since realfft overwrites its input.
    pub(super) fn scratch_len(&self) -> usize {
        let own = match &self.fft {
            Fft::ToHalf(fft) => fft.get_scratch_len(),
            Fft::ToReal(fft) => fft.get_scratch_len(),
        };
        self.len / 2 + 1 + own
    }

    /// Fills `out` with whole lines. `read` gives the scalars of each input line in turn.
    pub(super) fn run(
        &self,
        mut read: impl FnMut(&mut [T]),
        out: &mut [T],
        scale: T,
        scratch: &mut [Complex<T>],
    ) {
        let (len, half) = (self.len, self.len / 2 + 1);
        let (copy, scratch) = scratch.split_at_mut(half);
        let conjugate = |bins: &mut [Complex<T>]| {
            if self.conjugates {
                bins.iter_mut().for_each(|bin| bin.im = T::zero() - bin.im);
            }
        };
        match &self.fft {
            Fft::ToHalf(fft) => {
                let copy = &mut cast_slice_mut(copy)[..len];
                for bins in cast_slice_mut(out).chunks_exact_mut(half) {
                    read(copy);
                    fft.process_with_scratch(copy, bins, scratch).expect(SIZED);
                }
                conjugate(cast_slice_mut(out));
            }
            Fft::ToReal(fft) => {
                for line in out.chunks_exact_mut(len) {
                    read(cast_slice_mut(copy));
                    conjugate(copy);
                    // NumPy ignores the imaginary parts at DC and Nyquist; realfft rejects them.
                    copy[0].im = T::zero();
                    if len.is_multiple_of(2) {
                        copy[half - 1].im = T::zero();
                    }
                    fft.process_with_scratch(copy, line, scratch).expect(SIZED);
                }
            }
        }
        scale_all(self.level, out, scale);
    }
}
