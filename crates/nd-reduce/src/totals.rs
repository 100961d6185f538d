//! Sums, products and counts.

use std::convert::identity;
use std::marker::PhantomData;

use nd_core::internal::{Outcome, Sink, View};
use nd_core::{DType, Element, Result};
use nd_kernel::lanes::{Float, Sum, Work};

use crate::Reduce;
use crate::dtypes::{is_inexact, total_dtype, truth_dtype, wide_integer, working_float};
use crate::kernels::float::{ShortSum, SkipNan};
use crate::kernels::integer::{CountNonzero, IntegerProduct, IntegerSum};
use crate::kernels::product::Product;
use crate::kernels::word::Encoding;
use crate::kernels::{with_float, with_word};
use crate::plan::Plan;

pub(crate) fn sum(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?.without_widening();
    let (dtype, result) = (plan.dtype, total_dtype(x.dtype(), options.dtype));
    if is_inexact(dtype) {
        let job = plan.job(working_float(dtype), result).or_if_empty(0.0);
        if ShortSum::suits(job.working, plan.count()) {
            return job.reduce(sink, ShortSum, DType::F32, identity);
        }
        return with_float!(job.working, T => job.reduce(sink, Sum::<T>::default(), T::DTYPE, T::narrow));
    }
    let (job, encoding) = (
        plan.job(dtype, result).or_if_empty(0.0),
        Encoding::of(dtype),
    );
    with_word!(dtype, W => job.reduce(sink, IntegerSum::<W>::new(encoding), wide_integer(result), identity))
}

pub(crate) fn nansum(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    if !is_inexact(plan.dtype) {
        return sum(x, options, sink);
    }
    let job = plan
        .job(working_float(plan.dtype), plan.dtype)
        .or_if_empty(0.0);
    with_float!(job.working, T => job.reduce(sink, SkipNan::<T>::SUM, T::DTYPE, T::narrow))
}

pub(crate) fn prod(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let result = total_dtype(x.dtype(), options.dtype);
    if is_inexact(plan.dtype) {
        let job = plan
            .job(working_float(plan.dtype), result)
            .with_work(Work::CostlyTotal)
            .or_if_empty(1.0);
        return with_float!(job.working, T => {
            job.reduce(sink, Product::<T>(PhantomData), T::DTYPE, |product| T::narrow(product.value()))
        });
    }
    let job = plan.job(wide_integer(plan.dtype), result).or_if_empty(1.0);
    job.reduce(sink, IntegerProduct, wide_integer(result), identity)
}

pub(crate) fn count_nonzero(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let job = plan
        .job(truth_dtype(plan.dtype), DType::I64)
        .or_if_empty(0.0);
    let encoding = Encoding::of(job.working);
    with_word!(job.working, W => job.reduce(sink, CountNonzero::<W>::new(encoding), DType::I64, identity))
}
