//! Results that are a grid of blocks of their input: `roll` and `pad`.

use std::ops::Range;

use nd_core::internal::elementwise::copy;
use nd_core::internal::{
    Dims, Outcome, Output, Sink, View, ViewMut, ensure, error, resolve_axis, view_of, with_dtype,
};
use nd_core::{DType, Integers, Result, Tensor};

use crate::blocks::{fill_bands, fill_values};
use crate::views::checked_len;
use crate::{Pad, PadMode, PadWidth, Roll};

/// A stretch of an axis of the result, and the part of the input's axis that fills it.
struct Piece {
    len: usize,
    /// As long as the piece, or one element that is repeated.
    source: Range<usize>,
    reversed: bool,
}

impl Piece {
    fn of(source: Range<usize>) -> Self {
        Self {
            len: source.len(),
            source,
            reversed: false,
        }
    }
}

/// Fills `out` with blocks of `x`, from `axis` on. `piece` gives the one that starts at a position
/// of an axis, and may reach past its end.
fn assemble(
    x: &View<'_>,
    axis: usize,
    piece: &dyn Fn(usize, usize) -> Piece,
    mut out: ViewMut<'_>,
) -> Result<()> {
    if axis == x.ndim() {
        return copy(x, out);
    }
    let (mut start, end) = (0, out.shape()[axis]);
    while start < end {
        let Piece {
            len,
            source,
            reversed,
        } = piece(axis, start);
        let len = len.min(end - start);
        let mut source = x.narrow(axis, source);
        if reversed {
            source = source.flip(axis);
        }
        let source = source.narrow(axis, 0..len.min(source.shape()[axis]));
        assemble(
            &source,
            axis + 1,
            piece,
            out.reborrow().narrow(axis, start..start + len),
        )?;
        start += len;
    }
    Ok(())
}

pub(crate) fn roll(
    x: &View<'_>,
    shift: &Integers,
    options: &Roll,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let (output, shift) = (Output::new(x.shape(), x.dtype())?, &shift[..]);
    let Some(axes) = options.axes.as_deref() else {
        let total = shift.iter().map(|&shift| shift as i128).sum();
        return sink.write(output, |out| roll_flat(x, total, out));
    };
    ensure!(
        shift.len() == 1 || axes.len() == 1 || shift.len() == axes.len(),
        Axis,
        "the shifts {shift:?} do not pair up with the axes {axes:?}"
    );
    let mut totals = vec![0; x.ndim()];
    let pairs = if shift.len() == 1 {
        axes.len()
    } else {
        shift.len()
    };
    for (&axis, &shift) in axes.iter().cycle().zip(shift.iter().cycle()).take(pairs) {
        totals[resolve_axis(axis, x.ndim())?] += shift as i128;
    }
    let piece = |axis: usize, start: usize| {
        let len = x.shape()[axis];
        Piece::of(wrapped(start as i128 - totals[axis], len)..len)
    };
    let first = totals.iter().position(|&total| total != 0).unwrap_or(0);
    sink.write(output, |out| {
        fill_bands(out, first, 2, &|band, out| {
            assemble(&band.of(x), first, &piece, out)
        })
    })
}

fn roll_flat(x: &View<'_>, shift: i128, out: ViewMut<'_>) -> Result<()> {
    let (reader, size) = (x.reader(), x.size());
    fill_values(
        out,
        size / 16 * x.dtype().itemsize(),
        &|position, mut block| {
            let (first, count) = (wrapped(position as i128 - shift, size), block.count());
            let before_the_end = count.min(size - first);
            reader.copy_to_values(first, block.slice(0..before_the_end));
            reader.copy_to_values(0, block.slice(before_the_end..count));
        },
    )
}

fn wrapped(position: i128, period: usize) -> usize {
    position.rem_euclid(period as i128) as usize
}

pub(crate) fn pad(
    x: &View<'_>,
    pad_width: &PadWidth,
    options: &Pad,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let widths = match pad_width.0[..] {
        [pair] => vec![pair; x.ndim()],
        ref pairs => pairs.to_vec(),
    };
    ensure!(
        widths.len() == x.ndim(),
        Shape,
        "there are {} pairs of widths for shape {:?}; give one, or one for each axis",
        widths.len(),
        x.shape()
    );
    let mut shape = Dims::new();
    for (axis, (&len, &(before, after))) in x.shape().iter().zip(&widths).enumerate() {
        let padded = len
            .checked_add(before)
            .and_then(|len| len.checked_add(after));
        shape.push(checked_len(padded, axis)?);
        ensure!(
            len > 0 || shape[axis] == 0 || options.mode == PadMode::Constant,
            Shape,
            "axis {axis} is empty, so it can only be padded with a constant"
        );
    }
    let output = Output::new(&shape, x.dtype())?;
    if options.mode == PadMode::Constant {
        let constant = constant(options, x.dtype())?;
        return sink.write(output, |out| surround(x, &widths, view_of(&constant), out));
    }
    ensure!(
        options.value.is_none(),
        Value,
        "a value is given, but the mode is {:?} and not Constant",
        options.mode
    );
    let piece = |axis: usize, start: usize| {
        extension(
            options.mode,
            start as i128 - widths[axis].0 as i128,
            x.shape()[axis],
        )
    };
    sink.write(output, |out| assemble(&x.borrowed(), 0, &piece, out))
}

fn constant(options: &Pad, dtype: DType) -> Result<Tensor> {
    let Some(value) = options.value else {
        return Output::new(&[], dtype)?.zeros();
    };
    with_dtype!(dtype, T in numeric => Ok(value.to::<T>()?.into()), other => {
        Err(error!(DType, "{other} cannot be padded with the number {value}"))
    })
}

fn surround(
    x: &View<'_>,
    widths: &[(usize, usize)],
    constant: &View<'_>,
    mut out: ViewMut<'_>,
) -> Result<()> {
    for (axis, &(before, _)) in widths.iter().enumerate() {
        let (front, rest) = out.split_at(axis, before);
        let (middle, back) = rest.split_at(axis, x.shape()[axis]);
        for margin in [front, back].into_iter().filter(|margin| margin.size() > 0) {
            copy(constant, margin)?;
        }
        out = middle;
    }
    if x.size() > 0 { copy(x, out) } else { Ok(()) }
}

/// The piece from `position` on of an axis of `len` that `mode` extends without end.
fn extension(mode: PadMode, position: i128, len: usize) -> Piece {
    let repeated = |index: usize, count: usize| Piece {
        len: count,
        ..Piece::of(index..index + 1)
    };
    // A mirrored axis repeats after going there and back.
    let mirrored = |period: usize, lowest: usize| match wrapped(position, period) {
        phase if phase < len => Piece::of(phase..len),
        phase => Piece {
            reversed: true,
            ..Piece::of(lowest..lowest + period - phase)
        },
    };
    match mode {
        _ if len == 1 => repeated(0, usize::MAX),
        PadMode::Wrap => Piece::of(wrapped(position, len)..len),
        PadMode::Reflect => mirrored(2 * len - 2, 1),
        PadMode::Symmetric => mirrored(2 * len, 0),
        _ if position < 0 => repeated(0, position.unsigned_abs() as usize),
        _ if position == 0 => Piece::of(0..len),
        _ => repeated(len - 1, usize::MAX),
    }
}
