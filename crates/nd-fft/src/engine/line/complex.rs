//! The complex transform of one line into contiguous memory.

use std::sync::Arc;

use nd_kernel::alloc::AllocError;
use nd_kernel::dispatch;
use nd_kernel::simd::Level;
use num_complex::Complex;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::bluestein::Bluestein;
use super::fold::Fold;
use crate::engine::cost::{self, LineMethod};
use crate::engine::{Direction, Kind, Real};

/// Fills a slice with the points from the first index on. If there is a second, as many from there
/// on will be asked for soon.
pub(super) type Points<'a, T> = dyn Fn(usize, Option<usize>, &mut [Complex<T>]) + Sync + 'a;

/// The input of a transform. Whatever prepares it is done piece by piece, in the cache.
#[derive(Clone, Copy)]
pub(super) enum Signal<'a, T> {
    Slice(&'a [Complex<T>]),
    Computed(&'a Points<'a, T>),
}

pub(super) enum Algorithm<T: Real> {
    Short(Arc<dyn Fft<T>>, Level),
    Fold(Box<Fold<T>>),
    Bluestein(Box<Bluestein<T>>),
}

impl<T: Real> Algorithm<T> {
    /// A fold is made for a first pass of `fold_kind`.
    pub(super) fn new(
        len: usize,
        fold_kind: Kind,
        direction: Direction,
        level: Level,
    ) -> Result<Self, AllocError> {
        Ok(match cost::line_method::<T>(len, level) {
            LineMethod::Short => {
                let direction = match direction {
                    Direction::Forward => FftDirection::Forward,
                    Direction::Inverse => FftDirection::Inverse,
                };
                // A planner keeps all that it has made, so none is kept.
                Self::Short(FftPlanner::new().plan_fft(len, direction), level)
            }
            LineMethod::Fold(matrix) => {
                Self::Fold(Box::new(Fold::new(matrix, fold_kind, direction, level)?))
            }
            LineMethod::Bluestein(matrix) => {
                let fold = Fold::new(matrix, Kind::Complex, Direction::Forward, level)?;
                Self::Bluestein(Box::new(Bluestein::new(len, direction, fold)?))
            }
        })
    }

    pub(super) fn scratch_len(&self) -> usize {
        match self {
            Self::Short(fft, _) => fft
                .get_inplace_scratch_len()
                .max(fft.get_immutable_scratch_len()),
            Self::Fold(_) => 0,
            Self::Bluestein(bluestein) => bluestein.scratch_len(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::Short(fft, _) => (fft.len() + self.scratch_len()) * size_of::<Complex<T>>(),
            Self::Fold(fold) => fold.bytes(),
            Self::Bluestein(bluestein) => bluestein.bytes(),
        }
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
            Self::Short(fft, level) => {
                match signal {
                    Signal::Slice(values) => {
                        fft.process_immutable_with_scratch(values, out, scratch)
                    }
                    Signal::Computed(points) => {
                        points(0, None, out);
                        fft.process_with_scratch(out, scratch);
                    }
                }
                if scale != T::ONE {
                    let scalars: &mut [T] = bytemuck::cast_slice_mut(out);
                    dispatch!(*level, _ => for value in scalars {
                        *value *= scale;
                    });
                }
                Ok(())
            }
            Self::Fold(fold) => fold.run(signal, out, scale, may_use_threads),
            Self::Bluestein(bluestein) => {
                bluestein.run(signal, out, scale, scratch, may_use_threads)
            }
        }
    }
}
