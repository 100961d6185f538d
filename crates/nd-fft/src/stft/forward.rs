//! From a signal to spectra. Frames are cut, padded and weighted as the transform asks for them.

use nd_core::internal::{Dims, Outcome, Output, Sink, View, ViewMut, ensure, error};
use nd_core::{DType, Result};
use nd_kernel::dispatch;
use nd_kernel::strided::{Axis, Loops};

use super::{Framing, weights};
use crate::engine::{Direction, Kind, Pass, PassInput, Transform};
use crate::execute::{Precision, gather, target_of};
use crate::plan::{check_dtype, complex_dtype};
use crate::{Stft, StftPad};

pub(crate) fn stft(x: &View, options: &Stft, sink: Sink) -> Result<Outcome> {
    let is_real = !x.dtype().is_complex();
    let kind = match options.onesided.unwrap_or(is_real) {
        true => Kind::RealToHalf,
        false if is_real => Kind::RealToFull,
        false => Kind::Complex,
    };
    check_dtype(x, kind)?;
    let framing = Framing::new(options)?;
    let Some((&samples @ 1.., batch)) = x.shape().split_last() else {
        return Err(error!(
            Shape,
            "shape {:?} has no samples along a last axis",
            x.shape()
        ));
    };
    let padded = samples + 2 * framing.lead;
    ensure!(
        padded >= framing.len,
        Shape,
        "{samples} samples do not fill a frame of {}; use a smaller `n_fft`, or `center`",
        framing.len
    );
    let transform = Transform {
        kind,
        len: framing.len,
        direction: Direction::Forward,
    };
    let mut shape = Dims::from_slice(batch);
    shape.extend([
        transform.output_len(),
        1 + (padded - framing.len) / framing.hop,
    ]);
    sink.write(
        Output::new(&shape, complex_dtype(x.dtype()))?,
        |out| match out.dtype() {
            DType::ComplexF32 => run::<f32>(x, options, framing, transform, out),
            _ => run::<f64>(x, options, framing, transform, out),
        },
    )
}

fn run<T: Precision>(
    x: &View,
    options: &Stft,
    framing: Framing,
    transform: Transform,
    mut out: ViewMut,
) -> Result<()> {
    let last = x.ndim() - 1;
    let frames = Frames {
        x,
        signals: x.index_axis(last, 0).loops(),
        count: out.shape()[last + 1],
        framing,
        pad: options.pad_mode,
        weights: &weights::<T>(options)?,
    };
    // SAFETY: there is one pass, whose lines are the spectra.
    let (target, layout) = unsafe { target_of::<T>(&mut out) };
    // To the pass, the input is a dense array of frames.
    let spectra = layout.index_axis(last, 0);
    let mut distance = spectra.size() * framing.len;
    let axes = spectra.axes().map(|(len, stride)| {
        distance /= len;
        Axis {
            len,
            strides: [distance as isize, stride],
        }
    });
    let pass = Pass {
        transform,
        input: PassInput::Computed(&|first, _, scalars| frames.read(first, scalars)),
        target,
        origins: [0, layout.origin()],
        steps: [1, layout.strides()[last]],
        lines: &Loops::from_axes(axes),
        available: framing.len,
        scale: T::of(options.norm.factor(transform)),
    };
    Ok(pass.run(true)?)
}

struct Frames<'a, T> {
    x: &'a View<'a>,
    signals: Loops<1>,
    /// The frames of each signal.
    count: usize,
    framing: Framing,
    pad: StftPad,
    weights: &'a [T],
}

impl<T: Precision> Frames<'_, T> {
    /// Fills `scalars` from position `first` of all frames on.
    fn read(&self, mut first: usize, mut scalars: &mut [T]) {
        let (len, width) = (
            self.framing.len,
            1 + usize::from(self.x.dtype().is_complex()),
        );
        while !scalars.is_empty() {
            let (left, piece) = (len - first % len, std::mem::take(&mut scalars));
            let (piece, rest) = piece.split_at_mut(piece.len().min(left * width));
            self.read_within_frame(first, piece);
            (first, scalars) = (first + left, rest);
        }
    }

    fn read_within_frame(&self, first: usize, scalars: &mut [T]) {
        let (x, Framing { len, hop, lead }) = (self.x, self.framing);
        let (is_complex, (samples, step)) = (
            x.dtype().is_complex(),
            x.axes().next_back().expect("rank 1 or more"),
        );
        let width = 1 + usize::from(is_complex);
        let (frame, within) = (first / len, first % len);
        let origin = x
            .origin()
            .wrapping_add_signed(self.signals.offsets(frame / self.count)[0]);
        let copy = |sample: usize, scalars: &mut [T]| {
            gather(
                x,
                is_complex,
                origin.wrapping_add_signed(sample as isize * step),
                step,
                scalars,
            );
        };
        let pad = |sample: Option<usize>, element: &mut [T]| match sample {
            Some(sample) => copy(sample, element),
            None => element.fill(T::zero()),
        };

        // Counted from the start of the padding.
        let start = frame % self.count * hop + within;
        let end = start + scalars.len() / width;
        let inside = lead.clamp(start, end)..(lead + samples).clamp(start, end);
        let (before, rest) = scalars.split_at_mut((inside.start - start) * width);
        let (middle, after) = rest.split_at_mut(inside.len() * width);
        for (position, element) in (start..).zip(before.chunks_mut(width)) {
            pad(self.padding_index(lead - position, samples), element);
        }
        if !inside.is_empty() {
            copy(inside.start - lead, middle);
        }
        for (position, element) in (inside.end..).zip(after.chunks_mut(width)) {
            let from_end = self.padding_index(position + 1 - lead - samples, samples);
            pad(from_end.map(|index| samples - 1 - index), element);
        }

        let weights = &self.weights[within..];
        dispatch!(_ => if is_complex {
            for ([re, im], weight) in scalars.as_chunks_mut().0.iter_mut().zip(weights) {
                (*re, *im) = (*re * *weight, *im * *weight);
            }
        } else {
            for (sample, weight) in scalars.iter_mut().zip(weights) {
                *sample *= *weight;
            }
        });
    }

    /// The sample, counted from an end, that pads the place `distance` beyond that end.
    fn padding_index(&self, distance: usize, samples: usize) -> Option<usize> {
        match self.pad {
            StftPad::Zeros => None,
            StftPad::Reflect if samples > 1 => {
                let period = 2 * (samples - 1);
                let phase = distance % period;
                Some(phase.min(period - phase))
            }
            StftPad::Reflect | StftPad::Edge => Some(0),
        }
    }
}
