//! An element-wise kernel as a whole operation.

use smallvec::SmallVec;

use super::sink::{Outcome, Sink};
use crate::DType;
use crate::engine::elementwise::{Input, Kernel, MAX_INPUTS, run, small};
use crate::engine::output::Output;
use crate::error::Result;

/// [`run`] as a whole operation, whose result has `dtype` and the shape that the inputs broadcast to.
#[inline]
pub fn apply(
    inputs: &[Input<'_>],
    dtype: DType,
    nanos_each: f32,
    kernel: &Kernel<'_>,
    sink: Sink<'_>,
) -> Result<Outcome> {
    match sink.allocates().then(|| small::model(inputs)).flatten() {
        Some(model) => small::compute(inputs, &model, dtype, kernel).map(Outcome::new),
        None => apply_planned(inputs, dtype, nanos_each, kernel, sink),
    }
}

fn apply_planned(
    inputs: &[Input<'_>],
    dtype: DType,
    nanos_each: f32,
    kernel: &Kernel<'_>,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let views: SmallVec<[_; MAX_INPUTS]> = inputs
        .iter()
        .filter_map(|input| Some(input.view()?.0))
        .collect();
    sink.write(Output::elementwise(&views, dtype)?, |out| {
        run(inputs, out, nanos_each, kernel)
    })
}
