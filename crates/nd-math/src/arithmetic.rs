//! Arithmetic. What has an operator too is computed by `nd-core`.

use nd_core::internal::{Binary, Outcome, QUOTIENT, Sink, Unary, View, dtypes, floor_division};
use nd_core::{Result, Scalar};

use crate::plan::{Plan, unchanged};

pub(crate) fn add(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::ADD.apply(x1, x2, sink)
}

pub(crate) fn subtract(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::SUBTRACT.apply(x1, x2, sink)
}

pub(crate) fn multiply(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::MULTIPLY.apply(x1, x2, sink)
}

pub(crate) fn divide(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::DIVIDE.apply(x1, x2, sink)
}

pub(crate) fn floor_divide(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new([x1, x2], dtypes::divisible(&[x1, x2])?);
    plan.costing(0.4).run(sink, &floor_division::<QUOTIENT>)
}

pub(crate) fn remainder(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::REMAINDER.apply(x1, x2, sink)
}

pub(crate) fn negative(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Unary::NEGATIVE.apply(x, sink)
}

pub(crate) fn positive(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    unchanged(x, sink)
}

pub(crate) fn square(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::MULTIPLY.apply_in(dtypes::countable(&[x])?, x, x, sink)
}

pub(crate) fn reciprocal(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Binary::DIVIDE.apply(&View::scalar(Scalar::Int(1))?, x, sink)
}
