//! Sums, products and counts.

use std::convert::identity;
use std::marker::PhantomData;

use nd_core::internal::{Outcome, Sink, View};
use nd_core::{Complex, DType, Element, Result};
use nd_kernel::number::Inexact;
use nd_lanes::vector::{KernelOf, Sum};
use nd_lanes::with_inexact;

use crate::Reduce;
use crate::dtypes::{is_inexact, total_dtype, truth_dtype, wide_integer, working_float};
use crate::kernels::complex_product::{ComplexProduct, Scaled};
use crate::kernels::float::{ShortSum, SkipNan};
use crate::kernels::integer::{CountNonzero, IntegerProduct, IntegerSum};
use crate::kernels::product::with_product;
use crate::kernels::with_word;
use crate::kernels::word::Encoding;
use crate::plan::Plan;
use crate::reduction::Reduction;

pub(crate) fn sum(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?.without_widening();
    let (dtype, result) = (plan.dtype, total_dtype(x.dtype(), options.dtype));
    if is_inexact(dtype) {
        let reduction = plan
            .reduction(working_float(dtype), result)
            .or_if_empty(0.0);
        return add_up(reduction, 1.0, sink);
    }
    let (reduction, encoding) = (
        plan.reduction(dtype, result).or_if_empty(0.0),
        Encoding::of(dtype),
    );
    with_word!(dtype, W => reduction.reduce(sink, IntegerSum::<W>::new(encoding), wide_integer(result), identity))
}

/// The sum of floats, over `divisor`.
pub(crate) fn add_up(reduction: Reduction<'_>, divisor: f64, sink: Sink<'_>) -> Result<Outcome> {
    let working = reduction.working;
    if ShortSum::suits(working, reduction.plan.count()) {
        return reduction.reduce_vectors(sink, &KernelOf(ShortSum(divisor as f32)), working);
    }
    reduction.reduce_vectors(sink, Sum::divided(working, divisor).kernel(), working)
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
            .with_cost(2)
            .or_if_empty(1.0);
        return match reduction.working {
            DType::ComplexF32 => complex_product::<Complex<f32>>(&reduction, sink),
            DType::ComplexF64 => complex_product::<Complex<f64>>(&reduction, sink),
            real => with_product(real, |kernel| reduction.reduce_vectors(sink, kernel, real)),
        };
    }
    let reduction = plan
        .reduction(wide_integer(plan.dtype), result)
        .or_if_empty(1.0);
    reduction.reduce(sink, IntegerProduct, wide_integer(result), identity)
}

fn complex_product<T: Inexact + Element>(
    reduction: &Reduction<'_>,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let finish = |product: Scaled<_>| T::narrow(product.value());
    reduction.reduce(sink, ComplexProduct::<T>(PhantomData), T::DTYPE, finish)
}

pub(crate) fn count_nonzero(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let reduction = plan
        .reduction(truth_dtype(plan.dtype), DType::I64)
        .or_if_empty(0.0);
    let encoding = Encoding::of(reduction.working);
    with_word!(reduction.working, W => reduction.reduce(sink, CountNonzero::<W>::new(encoding), DType::I64, identity))
}
