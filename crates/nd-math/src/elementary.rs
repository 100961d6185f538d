//! Exponentials, logarithms, and circular and hyperbolic functions, for every floating dtype.

use nd_core::Result;
use nd_core::internal::elementwise::Kernel;
use nd_core::internal::kernels::through_f32;
use nd_core::internal::{Number, Outcome, Sink, Values, ValuesMut, View, with_dtype};

use crate::complex::{self, C64};
use crate::formula::{self, Binary, Unary};
use crate::plan::{Plan, floating, real_floating};

/// About what a formula takes for an f32.
pub(crate) const FORMULA_NANOS: f32 = 0.4;
/// About what a scalar complex function takes.
pub(crate) const COMPLEX_NANOS: f32 = 15.0;

/// Defines each function by its formula for real numbers and its namesake for complex ones.
macro_rules! functions {
    ($($name:ident: $formula:ident),+ $(,)?) => {$(
        pub(crate) fn $name(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
            real_or_complex(x, &unary::<formula::$formula>, complex::$name, sink)
        }
    )+};
}

functions! {
    expm1: Expm1, log: Log, log1p: Log1p, log2: Log2, log10: Log10,
    sin: Sin, cos: Cos, tan: Tan, asin: Asin, acos: Acos, atan: Atan,
    sinh: Sinh, cosh: Cosh, tanh: Tanh, asinh: Asinh, acosh: Acosh, atanh: Atanh,
}

pub(crate) fn exp(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Plan::new([x], floating(&[x])?).costing(FORMULA_NANOS).run(sink, &|x, out| {
        with_dtype!(
            out.dtype(),
            Z in [ComplexF32, ComplexF64] => formula::complex_exp(x[0].typed::<Z>(), out.typed()),
            _ => unary::<formula::Exp>(x, out),
        );
    })
}

pub(crate) fn sigmoid(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Plan::new([x], real_floating(&[x])?)
        .costing(FORMULA_NANOS)
        .run(sink, &unary::<formula::Sigmoid>)
}

pub(crate) fn atan2(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    of_two_reals([x1, x2], &binary::<formula::Atan2>, sink)
}

pub(crate) fn hypot(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    of_two_reals([x1, x2], &binary::<formula::Hypot>, sink)
}

pub(crate) fn logaddexp(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    of_two_reals([x1, x2], &binary::<formula::LogAddExp>, sink)
}

pub(crate) fn real_or_complex(
    x: &View<'_>,
    real: &Kernel<'_>,
    complex: fn(C64) -> C64,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let plan = Plan::new([x], floating(&[x])?);
    if x.dtype().is_complex() {
        plan.costing(COMPLEX_NANOS)
            .run(sink, &|x, out| map_complex(x, out, complex))
    } else {
        plan.costing(FORMULA_NANOS).run(sink, real)
    }
}

fn of_two_reals(operands: [&View<'_>; 2], kernel: &Kernel<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Plan::new(operands, real_floating(&operands)?)
        .costing(FORMULA_NANOS)
        .run(sink, kernel)
}

fn unary<F: Unary>(x: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(
        out.dtype(),
        T in [F32, F64] => formula::unary::<F, T>(x[0].typed(), out.typed()),
        _ => through_f32(x, out, &unary::<F>),
    );
}

pub(crate) fn binary<F: Binary>(x: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(
        out.dtype(),
        T in [F32, F64] => formula::binary::<F, T>(x[0].typed(), x[1].typed(), out.typed()),
        _ => through_f32(x, out, &binary::<F>),
    );
}

pub(crate) fn map_complex(x: &[Values<'_>], out: ValuesMut<'_>, f: fn(C64) -> C64) {
    with_dtype!(out.dtype(), T in [ComplexF32, ComplexF64] => {
        for (slot, z) in out.typed::<T>().iter_mut().zip(x[0].typed::<T>()) {
            *slot = f(z.cast_to()).cast_to();
        }
    }, _ => {});
}
