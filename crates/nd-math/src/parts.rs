//! The parts of a number: its sign and magnitude, or its real and imaginary part.

use nd_core::internal::kernels::{map, through_f32, zip};
use nd_core::internal::{Outcome, Sink, Values, ValuesMut, View, with_dtype};
use nd_core::{Complex, DType, Result};

use crate::complex;
use crate::elementary::{self, map_complex};
use crate::formula::{self, Atan2, Binary, FormulaFloat, Hypot};
use crate::plan::{Plan, constant, real_floating, unchanged};

/// The floats of real or complex values.
pub(crate) fn parts<T: FormulaFloat>(values: Values<'_>) -> &[T] {
    bytemuck::cast_slice(values.bytes())
}

pub(crate) fn parts_mut<T: FormulaFloat>(values: ValuesMut<'_>) -> &mut [T] {
    bytemuck::cast_slice_mut(values.bytes())
}

pub(crate) fn abs(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    let (dtype, plan) = (x.dtype(), Plan::new([x], x.dtype()));
    if dtype.is_complex() {
        plan.giving(dtype.real())
            .costing(0.3)
            .run(sink, &of_both_parts::<Hypot>)
    } else if dtype.is_float() || dtype.is_signed_integer() {
        plan.run(sink, &magnitudes)
    } else {
        unchanged(x, sink)
    }
}

fn magnitudes(x: &[Values<'_>], out: ValuesMut<'_>) {
    match out.dtype() {
        DType::F32 => map(x, out, f32::abs),
        DType::F64 => map(x, out, f64::abs),
        dtype => {
            with_dtype!(dtype, T in [I8, I16, I32, I64] => map(x, out, T::wrapping_abs), _ => through_f32(x, out, &magnitudes))
        }
    }
}

pub(crate) fn angle(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    if !x.dtype().is_complex() {
        return elementary::atan2(&View::scalar(0.into())?, x, sink);
    }
    Plan::new([x], x.dtype())
        .giving(x.dtype().real())
        .costing(0.6)
        .run(sink, &of_both_parts::<Atan2>)
}

/// `F` of the imaginary and the real part of complex numbers.
fn of_both_parts<F: Binary>(x: &[Values<'_>], out: ValuesMut<'_>) {
    const CHUNK: usize = 256;
    with_dtype!(out.dtype(), T in [F32, F64] => {
        let (mut re, mut im) = ([0.0; CHUNK], [0.0; CHUNK]);
        for (z, out) in x[0].typed::<Complex<T>>().chunks(CHUNK).zip(out.typed::<T>().chunks_mut(CHUNK)) {
            for ((re, im), z) in re.iter_mut().zip(&mut im).zip(z) {
                (*re, *im) = (z.re, z.im);
            }
            formula::binary::<F, T>(&im, &re, out);
        }
    }, _ => {});
}

pub(crate) fn sign(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    let plan = Plan::new([x], x.dtype());
    match x.dtype() {
        DType::Bool => unchanged(x, sink),
        dtype if dtype.is_complex() => plan
            .costing(5.0)
            .run(sink, &|x, out| map_complex(x, out, complex::sign)),
        _ => plan.run(sink, &signs),
    }
}

fn signs(x: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in [I8, I16, I32, I64] => map(x, out, T::signum), dtype => {
        with_dtype!(dtype, T in [U8, U16, U32, U64] => map(x, out, |x: T| x.min(1)), dtype => {
            with_dtype!(dtype, T in [F32, F64] => map(x, out, |x: T| if x == 0.0 { 0.0 } else { x.signum() }), _ => through_f32(x, out, &signs))
        })
    });
}

pub(crate) fn copysign(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    fn kernel(x: &[Values<'_>], out: ValuesMut<'_>) {
        with_dtype!(out.dtype(), T in [F16, BF16, F32, F64] => zip(x, out, T::copysign), _ => {});
    }
    Plan::new([x1, x2], real_floating(&[x1, x2])?).run(sink, &kernel)
}

pub(crate) fn conj(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    if !x.dtype().is_complex() {
        return unchanged(x, sink);
    }
    Plan::new([x], x.dtype()).run(sink, &|x, out| {
        with_dtype!(out.dtype(), T in [ComplexF32, ComplexF64] => map(x, out, |z: T| z.conj()), _ => {});
    })
}

pub(crate) fn real(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    share(
        if x.dtype().is_complex() {
            part(x, 0)
        } else {
            x.clone()
        },
        sink,
    )
}

pub(crate) fn imag(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    match x.dtype().is_complex() {
        true => share(part(x, 1), sink),
        false => constant(x, false.into(), x.dtype(), sink),
    }
}

fn part<'a>(z: &View<'a>, index: usize) -> View<'a> {
    z.reinterpret(z.dtype().real()).index_axis(z.ndim(), index)
}

/// A new result is the view itself. An `out` gets a copy, and may be larger.
fn share(result: View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    if sink.allocates() {
        sink.give(result)
    } else {
        unchanged(&result, sink)
    }
}
