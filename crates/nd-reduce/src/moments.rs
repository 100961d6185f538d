//! Means and variances.

use std::marker::PhantomData;

use nd_core::internal::lanes::Task;
use nd_core::internal::{Outcome, Sink, View, ensure};
use nd_core::{DType, Element, Result};
use nd_kernel::lanes::{Float, Staging, Sum, no_centers};

use crate::dtypes::{average_dtype, is_inexact, working_float};
use crate::kernels::float::{SkipNan, SquaredDeviations};
use crate::kernels::integer::IntegerSum;
use crate::kernels::word::Encoding;
use crate::kernels::{with_float, with_word};
use crate::lanes::{Lanes, States, map};
use crate::plan::Plan;
use crate::{Reduce, Variance};

pub(crate) fn mean(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let (dtype, count) = (plan.dtype, plan.count() as f64);
    let result = options.dtype.unwrap_or(average_dtype(dtype));
    ensure!(
        count > 0.0 || is_inexact(result),
        DType,
        "the mean of no elements is NaN, which {result} cannot hold; use a floating-point `dtype`"
    );
    // Narrow integers add up exactly, and faster than they convert, unless the total could wrap.
    if !is_inexact(dtype) && dtype.itemsize() <= 4 && count <= f64::from(i32::MAX) {
        let divide = |total: i64| total as f64 / count;
        return plan.write(sink, [dtype, result], f64::NAN, &|lanes, task| {
            with_word!(dtype, W => {
                lanes.reduce(task, IntegerSum::<W>::new(Encoding::of(dtype)), DType::F64, divide)
            })
        });
    }
    let working = working_float(average_dtype(dtype));
    plan.write(sink, [working, result], f64::NAN, &|lanes, task| {
        with_float!(working, T => {
            lanes.reduce(task, Sum::<T>::default(), T::DTYPE, |total| T::narrow(divide(total, count)))
        })
    })
}

pub(crate) fn nanmean(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    if !is_inexact(x.dtype()) {
        return mean(x, options, sink);
    }
    let dtype = plan.dtype;
    ensure!(
        is_inexact(dtype),
        DType,
        "`dtype` is {dtype}, in which NaN cannot be told from a number; use a floating-point dtype"
    );
    let working = working_float(dtype);
    plan.write(sink, [working, dtype], f64::NAN, &|lanes, task| {
        with_float!(working, T => mean_of_numbers::<T>(lanes, task));
        Ok(())
    })
}

fn mean_of_numbers<T: Float + Element>(lanes: &Lanes<'_>, task: &mut Task<'_>) {
    let (mut staging, mut totals, mut counts) = (Staging::default(), States::new(), States::new());
    for tile in task.tiles() {
        let centers = no_centers(tile.lanes.len());
        lanes.fold(&tile, SkipNan::<T>::SUM, centers, &mut staging, &mut totals);
        lanes.fold(
            &tile,
            SkipNan::<T>::COUNT,
            centers,
            &mut staging,
            &mut counts,
        );
        task.write_results(&tile, T::DTYPE, |out: &mut [T]| {
            for (slot, (&total, count)) in out.iter_mut().zip(totals.iter().zip(counts.iter())) {
                *slot = T::narrow(divide(total, count.parts()[0]));
            }
        });
    }
}

pub(crate) fn var(x: &View<'_>, options: &Variance, sink: Sink<'_>) -> Result<Outcome> {
    spread(x, options, false, sink)
}

pub(crate) fn std(x: &View<'_>, options: &Variance, sink: Sink<'_>) -> Result<Outcome> {
    spread(x, options, true, sink)
}

fn spread(x: &View<'_>, options: &Variance, root: bool, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, &options.reduce)?;
    let correction = options.correction;
    ensure!(
        correction.is_finite(),
        Value,
        "`correction` is {correction}; use 0 for a population or 1 for a sample"
    );
    let freedom = Some(plan.count() as f64 - correction).filter(|&freedom| freedom > 0.0);
    let (working, freedom) = (working_float(plan.dtype), freedom.unwrap_or(f64::NAN));
    let finish = |squares: f64| {
        if root {
            (squares / freedom).sqrt()
        } else {
            squares / freedom
        }
    };
    plan.write(
        sink,
        [working, average_dtype(plan.dtype).real()],
        f64::NAN,
        &|lanes, task| {
            with_float!(working, T => deviations::<T>(lanes, task, &finish));
            Ok(())
        },
    )
}

/// Takes two passes over each tile, since squares about any point but the mean cancel.
fn deviations<T: Float>(lanes: &Lanes<'_>, task: &mut Task<'_>, finish: &impl Fn(f64) -> f64) {
    let (mut staging, mut means, mut squares) = (Staging::default(), States::new(), States::new());
    let count = lanes.count() as f64;
    for tile in task.tiles() {
        lanes.fold(
            &tile,
            Sum::<T>::default(),
            no_centers(tile.lanes.len()),
            &mut staging,
            &mut means,
        );
        means
            .iter_mut()
            .for_each(|total| *total = divide(*total, count));
        lanes.fold(
            &tile,
            SquaredDeviations::<T>(PhantomData),
            &means,
            &mut staging,
            &mut squares,
        );
        task.write_results(&tile, DType::F64, |out| map(&squares, out, finish));
    }
}

#[inline(always)]
fn divide<T: Float>(total: T, count: f64) -> T {
    total.map_parts(|part| part / count)
}
