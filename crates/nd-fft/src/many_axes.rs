//! Transforms along several axes.

use nd_core::Result;
use nd_core::internal::{Outcome, Sink, View};

use crate::Fftn;
use crate::engine::Direction::{Forward, Inverse};
use crate::engine::Kind::{Complex, HalfToReal, RealToHalf};
use crate::execute::execute;
use crate::plan::Plan;

pub(crate) fn fft2(x: &View, options: &Fftn, sink: Sink) -> Result<Outcome> {
    execute(
        x,
        &Plan::many_axes(x, options, Some(2), Complex, Forward)?,
        sink,
    )
}

pub(crate) fn ifft2(x: &View, options: &Fftn, sink: Sink) -> Result<Outcome> {
    execute(
        x,
        &Plan::many_axes(x, options, Some(2), Complex, Inverse)?,
        sink,
    )
}

pub(crate) fn rfft2(x: &View, options: &Fftn, sink: Sink) -> Result<Outcome> {
    execute(
        x,
        &Plan::many_axes(x, options, Some(2), RealToHalf, Forward)?,
        sink,
    )
}

pub(crate) fn irfft2(x: &View, options: &Fftn, sink: Sink) -> Result<Outcome> {
    execute(
        x,
        &Plan::many_axes(x, options, Some(2), HalfToReal, Inverse)?,
        sink,
    )
}

pub(crate) fn fftn(x: &View, options: &Fftn, sink: Sink) -> Result<Outcome> {
    execute(
        x,
        &Plan::many_axes(x, options, None, Complex, Forward)?,
        sink,
    )
}

pub(crate) fn ifftn(x: &View, options: &Fftn, sink: Sink) -> Result<Outcome> {
    execute(
        x,
        &Plan::many_axes(x, options, None, Complex, Inverse)?,
        sink,
    )
}

pub(crate) fn rfftn(x: &View, options: &Fftn, sink: Sink) -> Result<Outcome> {
    execute(
        x,
        &Plan::many_axes(x, options, None, RealToHalf, Forward)?,
        sink,
    )
}

pub(crate) fn irfftn(x: &View, options: &Fftn, sink: Sink) -> Result<Outcome> {
    execute(
        x,
        &Plan::many_axes(x, options, None, HalfToReal, Inverse)?,
        sink,
    )
}
