//! The complex transform of one line into contiguous memory.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use nd_kernel::alloc::AllocError;
use nd_kernel::dispatch;
use nd_kernel::simd::Level;
use num_complex::Complex;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::bluestein::Bluestein;
use super::four_step::FourStep;
use super::strided::InputLine;
use crate::engine::cost::{self, LineMethod};
use crate::engine::{Direction, FftReal, Kind, Transform};

/// Fills a slice with the points from the first index on. The second index, if any, says where a
/// later call will begin, so that its memory can be prefetched.
pub(super) type Points<'a, T> = dyn Fn(usize, Option<usize>, &mut [Complex<T>]) + Sync + 'a;

/// The input of a transform. Whatever prepares it is done piece by piece, in the cache.
#[derive(Clone, Copy)]
pub(super) enum Signal<'a, T> {
    Slice(&'a [Complex<T>]),
    Computed(&'a Points<'a, T>),
}

pub(super) enum ComplexFft<T: FftReal> {
    Rustfft(Arc<dyn Fft<T>>, Level),
    FourStep(Box<FourStep<T>>),
    Bluestein(Box<Bluestein<T>>),
}

impl<T: FftReal> ComplexFft<T> {
    /// The complex transform that does the work of `transform`, in its direction.
    pub(super) fn new(transform: Transform, level: Level) -> Result<Self, AllocError> {
        let (len, direction) = (transform.complex_len(), transform.direction);
        Ok(match cost::line_method::<T>(transform, level) {
            LineMethod::Rustfft => {
                let direction = match direction {
                    Direction::Forward => FftDirection::Forward,
                    Direction::Inverse => FftDirection::Inverse,
                };
                // A planner never frees its plans, so our bounded cache keeps them instead.
                Self::Rustfft(FftPlanner::new().plan_fft(len, direction), level)
            }
            LineMethod::FourStep(matrix) => {
                let kind = if transform.is_odd_real() {
                    Kind::RealToHalf
                } else {
                    Kind::Complex
                };
                Self::FourStep(Box::new(FourStep::new(matrix, kind, direction, level)?))
            }
            LineMethod::Bluestein(matrix) => {
                let four_step = FourStep::new(matrix, Kind::Complex, Direction::Forward, level)?;
                Self::Bluestein(Box::new(Bluestein::new(len, direction, four_step)?))
            }
        })
    }

    pub(super) fn scratch_len(&self) -> usize {
        match self {
            Self::Rustfft(fft, _) => fft
                .get_inplace_scratch_len()
                .max(fft.get_immutable_scratch_len()),
            Self::FourStep(_) => 0,
            Self::Bluestein(bluestein) => bluestein.scratch_len(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::Rustfft(fft, _) => (fft.len() + self.scratch_len()) * size_of::<Complex<T>>(),
            Self::FourStep(four_step) => four_step.bytes(),
            Self::Bluestein(bluestein) => bluestein.bytes(),
        }
    }

    /// Transforms the scalars of `input`, taken in pairs.
    pub(super) fn run_on(
        &self,
        input: InputLine<T>,
        out: &mut [Complex<T>],
        scale: T,
        scratch: &mut [Complex<T>],
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let per_point = 2 / input.width();
        let read = |first: usize, soon: Option<usize>, points: &mut [Complex<T>]| {
            input.prefetch(soon.map(|soon| soon * per_point), 2 * points.len());
            input.read(first * per_point, cast_slice_mut(points));
        };
        let whole = input.whole().map(cast_slice);
        let signal = whole.map_or(Signal::Computed(&read), Signal::Slice);
        self.run(signal, out, scale, scratch, may_use_threads)
    }

    pub(super) fn run(
        &self,
        signal: Signal<T>,
        out: &mut [Complex<T>],
        scale: T,
        scratch: &mut [Complex<T>],
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        match self {
            Self::Rustfft(fft, level) => {
                match signal {
                    Signal::Slice(values) => {
                        fft.process_immutable_with_scratch(values, out, scratch)
                    }
                    Signal::Computed(points) => {
                        points(0, None, out);
                        fft.process_with_scratch(out, scratch);
                    }
                }
                scale_all(*level, cast_slice_mut(out), scale);
                Ok(())
            }
            Self::FourStep(four_step) => four_step.run(signal, out, scale, may_use_threads),
            Self::Bluestein(bluestein) => {
                bluestein.run(signal, out, scale, scratch, may_use_threads)
            }
        }
    }
}

pub(super) fn scale_all<T: FftReal>(level: Level, scalars: &mut [T], scale: T) {
    if scale != T::one() {
        dispatch!(level, _ => for value in scalars {
            *value *= scale;
        });
    }
}
