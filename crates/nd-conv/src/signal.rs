//! NumPy's `convolve` and `correlate`, as convolutions of one channel.

use nd_core::internal::{Outcome, Output, Sink, View, elementwise, ensure, view_of, with_dtype};
use nd_core::{Complex, Result, Tensor};

use crate::algorithms::plain::Margin;
use crate::call::{Kind, Layer};
use crate::options::{Convolve, Mode, Settings};
use crate::planner::Algorithm;

pub(crate) fn convolve(a: &View, v: &View, options: &Convolve, sink: Sink) -> Result<Outcome> {
    let (a, v) = (sequence(a, "a")?, sequence(v, "v")?);
    let (long, short) = if a.size() < v.size() { (v, a) } else { (a, v) };
    let sides = sides(options.mode.unwrap_or(Mode::Full), short.size());
    slide(&long, &short.flip(0), sides, options, sink)
}

pub(crate) fn correlate(a: &View, v: &View, options: &Convolve, sink: Sink) -> Result<Outcome> {
    let (a, v) = (sequence(a, "a")?, sequence(v, "v")?);
    let conjugate = conjugate(&v)?;
    let v = conjugate
        .as_ref()
        .map_or(&v, |conjugate| view_of(conjugate));
    let (before, after) = sides(options.mode.unwrap_or(Mode::Valid), a.size().min(v.size()));
    if a.size() < v.size() {
        // NumPy exchanges the two and reverses the result.
        slide(&v.flip(0), &a.flip(0), (after, before), options, sink)
    } else {
        slide(&a, v, (before, after), options, sink)
    }
}

fn sequence<'a>(x: &'a View, name: &str) -> Result<View<'a>> {
    x.require_numeric()?;
    ensure!(
        x.ndim() <= 1,
        Shape,
        "{name} must have one axis but has shape {:?}; conv2d and conv3d take more",
        x.shape()
    );
    ensure!(x.size() > 0, Shape, "{name} is empty");
    x.borrowed().reshape(&[x.size()])
}

/// The padding of the longer sequence.
fn sides(mode: Mode, short: usize) -> (isize, isize) {
    let short = short as isize;
    match mode {
        Mode::Full => (short - 1, short - 1),
        Mode::Same => (short / 2, (short - 1) / 2),
        Mode::Valid => (0, 0),
    }
}

/// The complex conjugate, unless `v` is real.
fn conjugate(v: &View) -> Result<Option<Tensor>> {
    with_dtype!(v.dtype(), T in [ComplexF32, ComplexF64] => {
        let kernel = |values: &[T], out: &mut [T]| {
            out.iter_mut().zip(values).for_each(|(slot, value)| *slot = value.conj());
        };
        Output::like(v, v.dtype()).allocate(|out| elementwise::unary(v, out, 0.0, kernel)).map(Some)
    }, _ => Ok(None))
}

fn slide(
    long: &View,
    short: &View,
    sides: (isize, isize),
    options: &Convolve,
    sink: Sink,
) -> Result<Outcome> {
    let settings = Settings {
        is_direct: options.is_direct,
        ..Settings::new([sides].into())
    };
    let (x, filters) = (
        long.insert_axis(0).insert_axis(2),
        short.insert_axis(1).insert_axis(2),
    );
    let call = Layer::new(Kind::Forward, 1, &filters, &settings)?.call(&x)?;
    sink.write(Output::new(&call.shape()[1..2], call.dtype())?, |out| {
        // Both sequences are data here, so a NaN in the shorter must not meet the padding.
        let must_skip_padding = sides != (0, 0) && !is_finite(short);
        let wanted = |algorithm| match must_skip_padding {
            true => algorithm == Algorithm::Plain(Margin::Absent),
            false => settings.allows(algorithm),
        };
        call.execute(out.insert_axis(0).insert_axis(2), None, &wanted)
            .map(drop)
    })
}

fn is_finite(x: &View) -> bool {
    let dtype = x.dtype();
    let (reader, mut buffer) = (x.reader(), [Complex::<f64>::default(); 32]);
    let mut block_is_finite = |start: usize| {
        let len = buffer.len().min(x.size() - start);
        reader
            .read(start, &mut buffer[..len])
            .iter()
            .all(|value| value.is_finite())
    };
    !(dtype.is_float() || dtype.is_complex()) || (0..x.size()).step_by(32).all(&mut block_is_finite)
}
