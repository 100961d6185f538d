//! Means and variances.

use std::marker::PhantomData;

use bytemuck::cast_slice_mut;
use nd_core::internal::{Outcome, Sink, View, ensure};
use nd_core::{DType, Element, Result};
use nd_kernel::dispatch;
use nd_kernel::number::{Inexact, Real};
use nd_lanes::vector::{Destination, Kernel, KernelOf, Sum};
use nd_lanes::{Staging, Task, Work, no_centers, with_inexact};

use crate::dtypes::{average_dtype, is_inexact, working_float};
use crate::elements::{Elements, States};
use crate::kernels::float::{Deviations, SkipNan, Squares};
use crate::kernels::integer::IntegerSum;
use crate::kernels::with_word;
use crate::kernels::word::Encoding;
use crate::plan::Plan;
use crate::small::{FEW_LANES, Small};
use crate::totals::add_up;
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
        let (reduction, encoding) = (plan.reduction(dtype, result), Encoding::of(dtype));
        let divide = move |total: i64| total as f64 / count;
        return with_word!(dtype, W => reduction.reduce(sink, IntegerSum::<W>::new(encoding), DType::F64, divide));
    }
    let reduction = plan.reduction(working_float(average_dtype(dtype)), result);
    add_up(reduction, count, sink)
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
    plan.reduction(working, dtype).write(
        sink,
        &|lanes, task| with_inexact!(working, T => mean_of_numbers::<T>(lanes, task)),
    )
}

fn mean_of_numbers<T: Inexact + Element>(lanes: &Elements<'_>, task: &mut Task<'_>) -> Result<()> {
    let (mut staging, mut totals, mut counts) = (Staging::default(), States::new(), States::new());
    for tile in task.tiles() {
        let centers = no_centers(tile.lanes.len());
        lanes.fold(&tile, SkipNan::<T>::SUM, centers, &mut staging, &mut totals)?;
        lanes.fold(
            &tile,
            SkipNan::<T>::COUNT,
            centers,
            &mut staging,
            &mut counts,
        )?;
        task.write_results(&tile, T::DTYPE, |out: &mut [T]| {
            for (slot, (&total, count)) in out.iter_mut().zip(totals.iter().zip(counts.iter())) {
                *slot = T::narrow(divide(total, count.parts()[0]));
            }
        })?;
    }
    Ok(())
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
    let result = average_dtype(plan.dtype).real();
    let (single, double) = (
        KernelOf(Squares::<f32>(PhantomData)),
        KernelOf(Squares::<f64>(PhantomData)),
    );
    let sum = Sum::of(working);
    let kernels = [
        sum.kernel(),
        if working.real() == DType::F32 {
            &single
        } else {
            &double
        },
    ];
    if let Some(small) = Small::of(&plan, working) {
        let finish = |square| ratio(square, freedom, root);
        if working == DType::F32
            && let Some(squares) = small_squares::<f32>(&small, kernels)?
        {
            return small.give(sink, &squares, working, |square| finish(square) as f32);
        } else if working == DType::F64
            && let Some(squares) = small_squares::<f64>(&small, kernels)?
        {
            return small.give(sink, &squares, working, finish);
        }
    }
    let reduction = plan.reduction(working, result).with_work(Work::VectorTotal);
    reduction.with_cost(3).write(
        sink,
        &|lanes, task| with_inexact!(working, T => deviations::<T>(lanes, task, kernels, freedom, root)),
    )
}

/// The kernels that add up the elements, and their squared distances from a centre.
type Kernels<'a> = [&'a dyn Kernel; 2];

/// The squared deviations of each lane, unless one needs a better mean.
fn small_squares<T: Real>(
    small: &Small<'_>,
    [sum, squared]: Kernels<'_>,
) -> Result<Option<[f64; FEW_LANES]>> {
    let (count, mut means, mut squares) = (small.steps as f64, [0.0; FEW_LANES], [0.0; FEW_LANES]);
    small.reduce(sum, &[], Destination::States(cast_slice_mut(&mut means)))?;
    let means = means.map(|total| total / count);
    small.reduce(
        squared,
        &means,
        Destination::States(cast_slice_mut(&mut squares)),
    )?;
    let is_rough = |lane: usize| is_mean_too_rough::<T>(means[lane], squares[lane], count);
    Ok((!(0..small.lanes).any(is_rough)).then_some(squares))
}

/// Takes two passes over each tile, since squares about any point but the mean cancel.
fn deviations<T: Inexact>(
    lanes: &Elements<'_>,
    task: &mut Task<'_>,
    [sum, squared]: Kernels<'_>,
    freedom: f64,
    root: bool,
) -> Result<()> {
    let (mut staging, mut means, mut squares) = (Staging::default(), States::new(), States::new());
    let count = lanes.count() as f64;
    // The two parts of a complex number have a sum of squares each.
    let both = |squares: T::Wide| match squares.parts() {
        [re, im] if T::IS_COMPLEX => re + im,
        [re, _] => re,
    };
    for tile in task.tiles() {
        lanes.fold_vectors::<T::Wide>(&tile, sum, &[], &mut staging, &mut means)?;
        divide_each(cast_slice_mut(&mut means), count, false);
        lanes.fold_vectors(&tile, squared, &means, &mut staging, &mut squares)?;

        let is_rough = |mean, square| is_mean_too_rough::<T>(mean, both(square), count);
        let pairs = means.iter().zip(&squares);
        if pairs.fold(false, |any, (&mean, &square)| any | is_rough(mean, square)) {
            // Distances from the first element are exact or nearly so, and give a better mean.
            let firsts = lanes.first_elements(&tile, &mut staging, T::widen)?;
            let (distances, mut totals) = (Deviations::<T>(PhantomData), States::new());
            lanes.fold(&tile, distances, &firsts, &mut staging, &mut totals)?;
            for (lane, mean) in means.iter_mut().enumerate() {
                if is_rough(*mean, squares[lane]) {
                    *mean = firsts[lane] + divide(totals[lane], count);
                }
            }
            lanes.fold_vectors(&tile, squared, &means, &mut staging, &mut squares)?;
        }
        task.write_results(&tile, DType::F64, |out: &mut [f64]| {
            for (slot, &square) in out.iter_mut().zip(&squares) {
                *slot = both(square);
            }
            divide_each(out, freedom, root);
        })?;
    }
    Ok(())
}

/// Whether the rounding or the overflow of a `mean` may show in the sum of `squares` about it. Its
/// error counts as spread, which matters where the elements are nearly equal.
#[inline(always)]
fn is_mean_too_rough<T: Inexact>(mean: T::Wide, squares: f64, count: f64) -> bool {
    (squares < T::Part::EPSILON * count * mean.norm_sqr()) | (squares == f64::INFINITY)
}

/// Divides `values`, and takes their square roots if `root`.
#[inline(never)]
fn divide_each(values: &mut [f64], divisor: f64, root: bool) {
    dispatch!(_ => for value in values {
        *value = ratio(*value, divisor, root);
    });
}

#[inline(always)]
fn ratio(value: f64, divisor: f64, root: bool) -> f64 {
    if root {
        (value / divisor).sqrt()
    } else {
        value / divisor
    }
}

#[inline(always)]
fn divide<T: Inexact>(total: T, count: f64) -> T {
    total.map_parts(|part| part / count)
}
