//! Sums, products and counts.

use std::convert::identity;
use std::marker::PhantomData;

use nd_core::internal::{Outcome, Sink, View};
use nd_core::{Complex, DType, Element, Result};
use nd_kernel::lanes::{Float, Sum};

use crate::Reduce;
use crate::dtypes::{is_inexact, total_dtype, wide_integer, working_float};
use crate::kernels::float::SkipNan;
use crate::kernels::integer::{CountNonzero, IntegerProduct, IntegerSum};
use crate::kernels::product::{Product, Scaled};
use crate::kernels::word::Encoding;
use crate::kernels::{with_float, with_word};
use crate::plan::Plan;

pub(crate) fn sum(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?.without_widening();
    let (dtype, result) = (plan.dtype, total_dtype(x.dtype(), options.dtype));
    if is_inexact(dtype) {
        let working = working_float(dtype);
        return plan.write(sink, [working, result], 0.0, &|lanes, task| {
            with_float!(working, T => lanes.reduce(task, Sum::<T>::default(), T::DTYPE, T::narrow))
        });
    }
    plan.write(sink, [dtype, result], 0.0, &|lanes, task| {
        with_word!(dtype, W => {
            lanes.reduce(task, IntegerSum::<W>::new(Encoding::of(dtype)), wide_integer(result), identity)
        })
    })
}

pub(crate) fn nansum(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    if !is_inexact(plan.dtype) {
        return sum(x, options, sink);
    }
    let working = working_float(plan.dtype);
    plan.write(sink, [working, plan.dtype], 0.0, &|lanes, task| {
        with_float!(working, T => lanes.reduce(task, SkipNan::<T>::SUM, T::DTYPE, T::narrow))
    })
}

pub(crate) fn prod(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let result = total_dtype(x.dtype(), options.dtype);
    let working = match plan.dtype {
        dtype if dtype.is_complex() => DType::ComplexF64,
        dtype if dtype.is_float() => DType::F64,
        dtype => wide_integer(dtype),
    };
    plan.write(sink, [working, result], 1.0, &|lanes, task| match working {
        DType::F64 => lanes.reduce(task, Product::<f64>(PhantomData), working, Scaled::value),
        DType::ComplexF64 => lanes.reduce(
            task,
            Product::<Complex<f64>>(PhantomData),
            working,
            Scaled::value,
        ),
        _ => lanes.reduce(task, IntegerProduct, wide_integer(result), identity),
    })
}

pub(crate) fn count_nonzero(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let working = if plan.dtype.is_complex() {
        DType::Bool
    } else {
        plan.dtype
    };
    plan.write(sink, [working, DType::I64], 0.0, &|lanes, task| {
        with_word!(working, W => {
            lanes.reduce(task, CountNonzero::<W>::new(Encoding::of(working)), DType::I64, identity)
        })
    })
}
