//! Bitwise operations, and logical ones, which are the same on operands cast to bool.

use nd_core::internal::{Binary, Outcome, Sink, Unary, View};
use nd_core::{DType, Result};

pub(crate) fn bitwise_and(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::AND.apply(x1, x2, sink)
}

pub(crate) fn bitwise_or(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::OR.apply(x1, x2, sink)
}

pub(crate) fn bitwise_xor(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::XOR.apply(x1, x2, sink)
}

pub(crate) fn bitwise_left_shift(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::SHIFT_LEFT.apply(x1, x2, sink)
}

pub(crate) fn bitwise_right_shift(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::SHIFT_RIGHT.apply(x1, x2, sink)
}

pub(crate) fn bitwise_invert(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Unary::INVERT.apply(x, sink)
}

pub(crate) fn logical_and(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    logical(&Binary::AND, x1, x2, sink)
}

pub(crate) fn logical_or(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    logical(&Binary::OR, x1, x2, sink)
}

pub(crate) fn logical_xor(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    logical(&Binary::XOR, x1, x2, sink)
}

pub(crate) fn logical_not(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    logical(&Binary::XOR, x, &View::scalar(true.into())?, sink)
}

fn logical(operation: &Binary, x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    x1.require_numeric()?;
    x2.require_numeric()?;
    operation.apply_in(DType::Bool, x1, x2, sink)
}
