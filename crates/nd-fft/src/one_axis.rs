//! Transforms along one axis.

use nd_core::Result;
use nd_core::internal::{Outcome, Sink, View};

use crate::engine::Direction::{Forward, Inverse};
use crate::engine::Kind::{Complex, HalfToReal, RealToHalf};
use crate::execute::execute;
use crate::plan::Plan;
use crate::{Dft, Fft};

pub(crate) fn fft(x: &View, options: &Fft, sink: Sink) -> Result<Outcome> {
    execute(x, &Plan::one_axis(x, options, Complex, Forward)?, sink)
}

pub(crate) fn ifft(x: &View, options: &Fft, sink: Sink) -> Result<Outcome> {
    execute(x, &Plan::one_axis(x, options, Complex, Inverse)?, sink)
}

pub(crate) fn rfft(x: &View, options: &Fft, sink: Sink) -> Result<Outcome> {
    execute(x, &Plan::one_axis(x, options, RealToHalf, Forward)?, sink)
}

pub(crate) fn irfft(x: &View, options: &Fft, sink: Sink) -> Result<Outcome> {
    execute(x, &Plan::one_axis(x, options, HalfToReal, Inverse)?, sink)
}

pub(crate) fn hfft(x: &View, options: &Fft, sink: Sink) -> Result<Outcome> {
    execute(x, &Plan::one_axis(x, options, HalfToReal, Forward)?, sink)
}

pub(crate) fn ihfft(x: &View, options: &Fft, sink: Sink) -> Result<Outcome> {
    execute(x, &Plan::one_axis(x, options, RealToHalf, Inverse)?, sink)
}

pub(crate) fn dft(x: &View, options: &Dft, sink: Sink) -> Result<Outcome> {
    let transform = match (options.onesided, options.inverse) {
        (false, false) => fft,
        (false, true) => ifft,
        (true, false) => rfft,
        (true, true) => irfft,
    };
    transform(x, &options.fft, sink)
}
