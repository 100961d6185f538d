//! Sums, products and counts.

use std::convert::identity;
use std::marker::PhantomData;

use nd_core::internal::{Outcome, Sink, View};
use nd_core::{DType, Element, Result};
use nd_kernel::number::Inexact;
use nd_lanes::{Sum, Work, with_inexact};

use crate::Reduce;
use crate::dtypes::{is_inexact, total_dtype, truth_dtype, wide_integer, working_float};
use crate::kernels::float::{ShortSum, SkipNan};
use crate::kernels::integer::{CountNonzero, IntegerProduct, IntegerSum};
use crate::kernels::product::Product;
use crate::kernels::with_word;
use crate::kernels::word::Encoding;
use crate::plan::Plan;

pub(crate) fn sum(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?.without_widening();
    let (dtype, result) = (plan.dtype, total_dtype(x.dtype(), options.dtype));
    if is_inexact(dtype) {
        let reduction = plan
            .reduction(working_float(dtype), result)
            .or_if_empty(0.0);
        if ShortSum::suits(reduction.working, plan.count()) {
            return reduction.reduce(sink, ShortSum, DType::F32, identity);
        }
        return with_inexact!(reduction.working, T => reduction.reduce(sink, Sum::<T>::default(), T::DTYPE, T::narrow));
    }
    let (reduction, encoding) = (
        plan.reduction(dtype, result).or_if_empty(0.0),
        Encoding::of(dtype),
    );
    with_word!(dtype, W => reduction.reduce(sink, IntegerSum::<W>::new(encoding), wide_integer(result), identity))
}

pub(crate) fn nansum(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    if !is_inexact(plan.dtype) {
        return sum(x, options, sink);
    }
    let reduction = plan
        .reduction(working_float(plan.dtype), plan.dtype)
        .or_if_empty(0.0);
    with_inexact!(reduction.working, T => reduction.reduce(sink, SkipNan::<T>::SUM, T::DTYPE, T::narrow))
}

pub(crate) fn prod(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let result = total_dtype(x.dtype(), options.dtype);
    if is_inexact(plan.dtype) {
        let reduction = plan
            .reduction(working_float(plan.dtype), result)
            .with_work(Work::CostlyTotal)
            .or_if_empty(1.0);
        return with_inexact!(reduction.working, T => {
            reduction.reduce(sink, Product::<T>(PhantomData), T::DTYPE, |product| T::narrow(product.value()))
        });
    }
    let reduction = plan
        .reduction(wide_integer(plan.dtype), result)
        .or_if_empty(1.0);
    reduction.reduce(sink, IntegerProduct, wide_integer(result), identity)
}

pub(crate) fn count_nonzero(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let reduction = plan
        .reduction(truth_dtype(plan.dtype), DType::I64)
        .or_if_empty(0.0);
    let encoding = Encoding::of(reduction.working);
    with_word!(reduction.working, W => reduction.reduce(sink, CountNonzero::<W>::new(encoding), DType::I64, identity))
}
