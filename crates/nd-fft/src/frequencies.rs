//! The frequencies of bins, their order, and good numbers of them.

use nd_core::internal::{
    Context, Number, Outcome, Output, Sink, View, ViewMut, elementwise, ensure, error,
    resolve_axes, with_dtype,
};
use nd_core::{Axes, DType, Result};

use crate::engine::factor::next_smooth;
use crate::{FastLen, FftFreq};

pub(crate) fn fftfreq(n: usize, options: &FftFreq, sink: Sink) -> Result<Outcome> {
    let step = bin_width(n, options.d)?;
    let bin = |k: usize| {
        if k < n.div_ceil(2) {
            k as f64
        } else {
            -((n - k) as f64)
        }
    };
    tabulate(n, options.dtype, &|k| bin(k) * step, sink)
}

pub(crate) fn rfftfreq(n: usize, options: &FftFreq, sink: Sink) -> Result<Outcome> {
    let step = bin_width(n, options.d)?;
    tabulate(n / 2 + 1, options.dtype, &|k| k as f64 * step, sink)
}

fn bin_width(n: usize, d: f64) -> Result<f64> {
    ensure!(
        n > 0,
        Value,
        "a transform of length 0 has no frequencies; use 1 or more"
    );
    ensure!(
        d != 0.0,
        Value,
        "the spacing `d` is 0; give the time between two samples"
    );
    Ok((n as f64 * d).recip())
}

/// A vector of `value(0)`, `value(1)` and so on, rounded once to a floating-point dtype.
pub(crate) fn tabulate(
    len: usize,
    dtype: DType,
    value: &(dyn Fn(usize) -> f64 + Sync),
    sink: Sink,
) -> Result<Outcome> {
    const BLOCK: usize = 4096;
    const NANOS_EACH: usize = 4;
    let nanos = len.saturating_mul(NANOS_EACH);
    with_dtype!(dtype, T in [F16, BF16, F32, F64] => sink.write(Output::new(&[len], dtype)?, |out| {
        out.fill_blocks(BLOCK, nanos, || Ok(()), |(), first, block: &mut [T]| {
            (first..).zip(block).for_each(|(index, slot)| *slot = value(index).cast_to());
            Ok(())
        })
    }), _ => Err(error!(DType, "the result cannot be {dtype}; choose a real floating-point dtype")))
}

pub(crate) fn fftshift(x: &View, axes: &Axes, sink: Sink) -> Result<Outcome> {
    shift(x, axes, |len| len / 2, sink)
}

pub(crate) fn ifftshift(x: &View, axes: &Axes, sink: Sink) -> Result<Outcome> {
    shift(x, axes, |len| len.div_ceil(2), sink)
}

fn shift(x: &View, axes: &Axes, distance: fn(usize) -> usize, sink: Sink) -> Result<Outcome> {
    let mut axes = resolve_axes(axes, x.ndim())?;
    axes.retain(|axis| x.shape()[*axis] > 1);
    sink.write(Output::like(x, x.dtype()), |out| {
        roll(&x.borrowed(), &axes, distance, out)
    })
}

/// Each axis doubles the number of blocks that move whole.
fn roll(x: &View, axes: &[usize], distance: fn(usize) -> usize, out: ViewMut) -> Result<()> {
    let Some((&axis, others)) = axes.split_first() else {
        return elementwise::copy(x, out);
    };
    let len = x.shape()[axis];
    let (front, back) = out.split_at(axis, distance(len));
    let kept = len - distance(len);
    roll(&x.narrow(axis, kept..len), others, distance, front)?;
    roll(&x.narrow(axis, 0..kept), others, distance, back)
}

/// The smallest length from `target` on that has no prime factor above 11, as in SciPy.
///
/// Any length can be transformed, but padding to such a one can be several times faster.
///
/// ```
/// use nd_fft::{self as nd, prelude::*};
///
/// assert_eq!(nd::next_fast_len(1009, ())?, 1024);
/// assert_eq!(nd::next_fast_len(97, ())?, 98);
/// assert_eq!(nd::next_fast_len(97, FastLen::new().real())?, 100);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn next_fast_len(target: usize, options: impl Into<FastLen>) -> Result<usize> {
    if target == 0 {
        return Ok(0);
    }
    let odd_primes: &[usize] = if options.into().real {
        &[3, 5]
    } else {
        &[3, 5, 7, 11]
    };
    next_smooth(target, odd_primes)
        .ok_or_else(|| error!(Overflow, "no fast length from {target} on fits in a usize"))
        .during("next_fast_len")
}
