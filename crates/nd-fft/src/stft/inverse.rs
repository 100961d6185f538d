//! From spectra to the signal that fits them best, by weighted overlap-add.
//!
//! Each block of the output transforms the frames that reach it, a few at a time, so threads share
//! nothing and every sample is summed in the order of the frames.

use bytemuck::cast_slice_mut;
use nd_core::internal::{Dims, Outcome, Output, Sink, View, ensure, error};
use nd_core::{DType, Result};
use nd_kernel::alloc::Scratch;
use nd_kernel::dispatch;
use nd_kernel::strided::{Axis, Loops};

use super::envelope::Envelope;
use super::{Framing, weights};
use crate::engine::{Direction, Kind, Pass, Target, Transform};
use crate::execute::{Precision, with_input};
use crate::plan::complex_dtype;
use crate::{Istft, Norm};

/// The frames that are transformed together.
const GROUP: usize = 32;
/// A block is this many frames long, which makes the work repeated at its edges small.
const BLOCK_FRAMES: usize = 32;
const MIN_BLOCK: usize = 1 << 12;
const NANOS_PER_POINT: usize = 2;

pub(crate) fn istft(x: &View, options: &Istft, sink: Sink) -> Result<Outcome> {
    x.require_numeric()?;
    match complex_dtype(x.dtype()) {
        DType::ComplexF32 => run::<f32>(x, options, sink),
        _ => run::<f64>(x, options, sink),
    }
}

fn run<T: Precision>(x: &View, options: &Istft, sink: Sink) -> Result<Outcome> {
    let framing = Framing::new(&options.stft)?;
    let Framing { len, hop, lead } = framing;
    let &[ref batch @ .., bins, frames @ 1..=usize::MAX] = x.shape() else {
        return Err(error!(
            Shape,
            "shape {:?} is not [.., bins, frames] with a frame or more",
            x.shape()
        ));
    };
    let half = len / 2 + 1;
    let onesided = options.stft.onesided.unwrap_or(bins == half);
    ensure!(
        bins == if onesided { half } else { len },
        Shape,
        "shape {:?} has {bins} bins, but `n_fft` = {len} gives {half} one-sided or {len} two-sided",
        x.shape()
    );
    ensure!(
        hop <= len,
        Value,
        "`hop_length` = {hop} leaves gaps between frames of {len}, which cannot be recovered"
    );
    let covered = (frames - 1)
        .checked_mul(hop)
        .and_then(|start| start.checked_add(len))
        .filter(|&covered| covered <= isize::MAX as usize / 2)
        .ok_or_else(|| {
            error!(
                Overflow,
                "{frames} frames, {hop} apart, span more than an address can count"
            )
        })?;
    let samples = options.length.unwrap_or(covered - 2 * lead);

    let mut shape = Dims::from_slice(batch);
    shape.push(samples);
    let output = Output::new(
        &shape,
        if onesided {
            T::DTYPE
        } else {
            complex_dtype(T::DTYPE)
        },
    )?;
    let weights = weights::<T>(&options.stft)?;
    let kind = if onesided {
        Kind::HalfToReal
    } else {
        Kind::Complex
    };
    let synthesis = Synthesis {
        x,
        signals: Loops::new(batch, [x.strides()]),
        framing,
        frames,
        covered,
        samples,
        transform: Transform {
            kind,
            len,
            direction: Direction::Inverse,
        },
        norm: options.stft.norm,
        envelope: Envelope::new(&weights, framing, frames, lead..covered.min(lead + samples))?,
        weights: &weights,
    };
    sink.write(output, |out| {
        let block = (BLOCK_FRAMES * len).max(MIN_BLOCK);
        let nanos = out
            .size()
            .saturating_mul(len.div_ceil(hop) * NANOS_PER_POINT);
        let init = || Ok(Scratch::new(GROUP.min(frames) * len * synthesis.width())?);
        if onesided {
            out.fill_blocks(block, nanos, init, |group, first, values| {
                synthesis.fill(first, values, group)
            })
        } else {
            out.fill_blocks::<T::Complex, _>(block, nanos, init, |group, first, values| {
                synthesis.fill(first, cast_slice_mut(values), group)
            })
        }
    })
}

struct Synthesis<'a, T> {
    x: &'a View<'a>,
    signals: Loops<1>,
    framing: Framing,
    frames: usize,
    /// The positions that the frames of a signal span, its padding included.
    covered: usize,
    samples: usize,
    transform: Transform,
    norm: Norm,
    envelope: Envelope,
    weights: &'a [T],
}

impl<T: Precision> Synthesis<'_, T> {
    fn width(&self) -> usize {
        self.transform.output_width()
    }

    /// Fills `scalars` with the output from row-major position `first` on.
    fn fill(&self, mut first: usize, mut scalars: &mut [T], group: &mut [T]) -> Result<()> {
        scalars.fill(T::zero());
        while !scalars.is_empty() {
            let (signal, sample) = (first / self.samples, first % self.samples);
            let count = (self.samples - sample).min(scalars.len() / self.width());
            let piece;
            (piece, scalars) = scalars.split_at_mut(count * self.width());
            let start = sample + self.framing.lead;
            let reached = count.min(self.covered.saturating_sub(start));
            if reached > 0 {
                let sums = &mut piece[..reached * self.width()];
                self.overlap_add(signal, start, sums, group)?;
                self.normalise(start, sums);
            }
            first += count;
        }
        Ok(())
    }

    fn overlap_add(
        &self,
        signal: usize,
        start: usize,
        sums: &mut [T],
        group: &mut [T],
    ) -> Result<()> {
        let (Framing { len, hop, .. }, width) = (self.framing, self.width());
        let end = start + sums.len() / width;
        let frames =
            (start + 1).saturating_sub(len).div_ceil(hop)..end.div_ceil(hop).min(self.frames);
        for first in frames.clone().step_by(GROUP) {
            let count = GROUP.min(frames.end - first);
            self.transform_frames(signal, first, count, group)?;
            for (frame, values) in (first..first + count).zip(group.chunks(len * width)) {
                let offset = frame * hop;
                let (from, to) = (start.max(offset), end.min(offset + len));
                let sums = &mut sums[(from - start) * width..(to - start) * width];
                let (values, weights) = (
                    &values[(from - offset) * width..],
                    &self.weights[from - offset..],
                );
                dispatch!(_ => if width == 1 {
                    add_weighted::<T, 1>(sums, values, weights);
                } else {
                    add_weighted::<T, 2>(sums, values, weights);
                });
            }
        }
        Ok(())
    }

    fn transform_frames(
        &self,
        signal: usize,
        first: usize,
        count: usize,
        group: &mut [T],
    ) -> Result<()> {
        let (x, transform) = (self.x, self.transform);
        let [bin_step, frame_step] = *x.strides().last_chunk().expect("rank 2 or more");
        let offset = self.signals.offsets(signal)[0] + first as isize * frame_step;
        // SAFETY: there is one pass, whose lines follow one another.
        let target = unsafe { Target::new(group) };
        with_input(x, true, |input| {
            let pass = Pass {
                transform,
                input,
                target,
                origins: [x.origin().wrapping_add_signed(offset), 0],
                steps: [bin_step, 1],
                lines: &Loops::from_axes([Axis {
                    len: count,
                    strides: [frame_step, transform.len as isize],
                }]),
                available: transform.input_len(),
                scale: T::of(self.norm.factor(transform)),
            };
            Ok(pass.run(false)?)
        })
    }

    fn normalise(&self, mut position: usize, mut sums: &mut [T]) {
        let width = self.width();
        while !sums.is_empty() {
            let factors = self.envelope.reciprocals_from(position);
            let run;
            (run, sums) = sums.split_at_mut(sums.len().min(factors.len() * width));
            dispatch!(_ => if width == 1 {
                scale::<T, 1>(run, factors);
            } else {
                scale::<T, 2>(run, factors);
            });
            position += factors.len();
        }
    }
}

#[inline(always)]
fn add_weighted<T: Precision, const WIDTH: usize>(sums: &mut [T], values: &[T], weights: &[T]) {
    let (sums, values) = (
        sums.as_chunks_mut::<WIDTH>().0,
        values.as_chunks::<WIDTH>().0,
    );
    for ((sum, value), &weight) in sums.iter_mut().zip(values).zip(weights) {
        for part in 0..WIDTH {
            sum[part] += value[part] * weight;
        }
    }
}

#[inline(always)]
fn scale<T: Precision, const WIDTH: usize>(sums: &mut [T], factors: &[f64]) {
    for (sum, &factor) in sums.as_chunks_mut::<WIDTH>().0.iter_mut().zip(factors) {
        for part in sum {
            *part *= T::of(factor);
        }
    }
}
