//! Equality within a tolerance.

use nd_core::internal::kernels::{through_f32, zip};
use nd_core::internal::{
    Outcome, Output, Sink, Values, ValuesMut, View, dtypes, elementwise, ensure, view_of,
    with_dtype,
};
use nd_core::{Complex, DType, Result};
use nd_kernel::number::Inexact;

use crate::IsClose;
use crate::plan::Plan;

pub(crate) fn isclose(
    a: &View<'_>,
    b: &View<'_>,
    options: &IsClose,
    sink: Sink<'_>,
) -> Result<Outcome> {
    plan(a, b, options)?.run(sink, &|x, out| compare(x, out, options))
}

pub(crate) fn allclose(
    a: &View<'_>,
    b: &View<'_>,
    options: &IsClose,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let plan = plan(a, b, options)?;
    Output::elementwise(&[a, b], DType::Bool)?;
    sink.write(Output::new(&[], DType::Bool)?, |out| {
        let close = plan
            .run(Sink::Allocate, &|x, out| compare(x, out, options))?
            .into_tensor();
        // A new tensor has no gaps, and the order of its elements does not matter here.
        let all = view_of(&close)
            .data::<bool>()
            .iter()
            .fold(true, |all, &close| all & close);
        elementwise::copy(&View::scalar(all.into())?, out)
    })
}

fn plan<'a>(a: &'a View<'a>, b: &'a View<'a>, options: &IsClose) -> Result<Plan<'a, 2>> {
    for (name, tolerance) in [("rtol", options.rtol), ("atol", options.atol)] {
        ensure!(
            tolerance >= 0.0,
            Value,
            "`{name}` is {tolerance}, but must be 0 or more"
        );
    }
    let dtype = dtypes::fractional(&[a, b])?;
    Ok(Plan::new([a, b], dtype)
        .giving(DType::Bool)
        .costing(if dtype.is_complex() { 5.0 } else { 0.0 }))
}

fn compare(x: &[Values<'_>], out: ValuesMut<'_>, options: &IsClose) {
    let (dtype, equal_nan) = (x[0].dtype(), options.equal_nan);
    with_dtype!(dtype.real(), T in [F32, F64] => {
        let (rtol, atol) = (T::of(options.rtol), T::of(options.atol));
        let within = move |distance: T, size: T| (distance <= atol + rtol * size) & distance.is_finite();
        if dtype.is_complex() {
            zip(x, out, move |a: Complex<T>, b: Complex<T>| {
                a == b || within((a - b).norm(), b.norm()) || (equal_nan && a.is_nan() && b.is_nan())
            });
        } else {
            zip(x, out, move |a: T, b: T| (a == b) | within((a - b).abs(), b.abs()) | (equal_nan & a.is_nan() & b.is_nan()));
        }
    }, _ => through_f32(x, out, &|x, out| compare(x, out, options)));
}
