//! Tensors that hold one value throughout.

use nd_core::internal::{Outcome, Output, Sink, View, elementwise, error, with_dtype};
use nd_core::{DType, Element, Result, Scalar, Shape};

use crate::Create;

pub(crate) fn empty(shape: &Shape, options: &Create, sink: Sink<'_>) -> Result<Outcome> {
    unspecified(options.output(shape, DType::F64)?, sink)
}

pub(crate) fn zeros(shape: &Shape, options: &Create, sink: Sink<'_>) -> Result<Outcome> {
    zeroed(options.output(shape, DType::F64)?, sink)
}

pub(crate) fn ones(shape: &Shape, options: &Create, sink: Sink<'_>) -> Result<Outcome> {
    filled(options.output(shape, DType::F64)?, Scalar::Int(1), sink)
}

pub(crate) fn full(
    shape: &Shape,
    value: &Scalar,
    options: &Create,
    sink: Sink<'_>,
) -> Result<Outcome> {
    filled(options.output(shape, value.dtype())?, *value, sink)
}

pub(crate) fn empty_like(x: &View<'_>, options: &Create, sink: Sink<'_>) -> Result<Outcome> {
    unspecified(options.output_like(x)?, sink)
}

pub(crate) fn zeros_like(x: &View<'_>, options: &Create, sink: Sink<'_>) -> Result<Outcome> {
    zeroed(options.output_like(x)?, sink)
}

pub(crate) fn ones_like(x: &View<'_>, options: &Create, sink: Sink<'_>) -> Result<Outcome> {
    filled(options.output_like(x)?, Scalar::Int(1), sink)
}

pub(crate) fn full_like(
    x: &View<'_>,
    value: &Scalar,
    options: &Create,
    sink: Sink<'_>,
) -> Result<Outcome> {
    filled(options.output_like(x)?, *value, sink)
}

impl Create {
    fn output(&self, shape: &[usize], default: DType) -> Result<Output> {
        Output::ordered(
            shape,
            self.dtype.unwrap_or(default),
            self.order.unwrap_or_default(),
        )
    }

    fn output_like(&self, x: &View<'_>) -> Result<Output> {
        let output = match self.order {
            Some(_) => self.output(x.shape(), x.dtype())?,
            None => Output::like(x, self.dtype.unwrap_or(x.dtype())),
        };
        Ok(output.broadcasting())
    }
}

fn unspecified(output: Output, sink: Sink<'_>) -> Result<Outcome> {
    sink.write(output, |_| Ok(()))
}

/// Works for strings and times too, whose zero is all zero bytes.
fn zeroed(output: Output, sink: Sink<'_>) -> Result<Outcome> {
    if sink.allocates() {
        return sink.give(nd_core::internal::view_of(&output.zeros()?).clone());
    }
    let zero = Output::new(&[], output.dtype())?.zeros()?;
    sink.write(output, |out| {
        elementwise::copy(nd_core::internal::view_of(&zero), out)
    })
}

fn filled(output: Output, value: Scalar, sink: Sink<'_>) -> Result<Outcome> {
    with_dtype!(output.dtype(), T in numeric => repeated(output, value.to::<T>()?, sink), other => {
        Err(error!(DType, "{other} cannot be filled with the number {value}"))
    })
}

fn repeated<T: Element>(output: Output, value: T, sink: Sink<'_>) -> Result<Outcome> {
    write_all(output, &|_, out| out.typed().fill(value), sink)
}

fn write_all(output: Output, kernel: &elementwise::Kernel<'_>, sink: Sink<'_>) -> Result<Outcome> {
    sink.write(output, |out| elementwise::run(&[], out, 0.0, kernel))
}
