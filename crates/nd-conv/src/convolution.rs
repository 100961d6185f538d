//! The one-shot convolutions. `RANK` is the number of spatial axes.

use nd_core::Result;
use nd_core::internal::{Outcome, Sink, View};

use crate::call::{Kind, Layer};
use crate::options::{Conv, ConvTranspose};

pub(crate) fn forward<const RANK: usize>(
    x: &View,
    filters: &View,
    options: &Conv,
    sink: Sink,
) -> Result<Outcome> {
    Layer::new(Kind::Forward, RANK, filters, &options.0)?
        .call(x)?
        .write(None, sink)
}

pub(crate) fn transposed<const RANK: usize>(
    x: &View,
    filters: &View,
    options: &ConvTranspose,
    sink: Sink,
) -> Result<Outcome> {
    Layer::new(Kind::Transposed, RANK, filters, &options.0)?
        .call(x)?
        .write(None, sink)
}

pub(crate) fn depthwise(x: &View, filters: &View, options: &Conv, sink: Sink) -> Result<Outcome> {
    Layer::new(Kind::Depthwise, 2, filters, &options.0)?
        .call(x)?
        .write(None, sink)
}
