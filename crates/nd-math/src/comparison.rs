//! Comparisons. Integers of any two types compare exactly.

use nd_core::internal::kernels::{map_slices, through_f32, through_others, zip, zip_slices};
use nd_core::internal::{Outcome, Sink, Values, ValuesMut, View, dtypes, result_type, with_dtype};
use nd_core::{DType, Element, Result};

use crate::plan::{Plan, integer_range, weak_integer};

/// The count that stands for "not a time", which equals nothing.
const NAT: i64 = i64::MIN;

pub(crate) fn equal(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    plan([x1, x2])?.run(sink, &|x, out| equality(x, out, true))
}

pub(crate) fn not_equal(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    plan([x1, x2])?.run(sink, &|x, out| equality(x, out, false))
}

pub(crate) fn less(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    ordered([x1, x2])?.run(sink, &below)
}

pub(crate) fn less_equal(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    ordered([x1, x2])?.run(sink, &at_most)
}

pub(crate) fn greater(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    ordered([x1, x2])?.run(sink, &|x, out| below(&[x[1], x[0]], out))
}

pub(crate) fn greater_equal(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    ordered([x1, x2])?.run(sink, &|x, out| at_most(&[x[1], x[0]], out))
}

fn ordered<'a>(operands: [&'a View<'a>; 2]) -> Result<Plan<'a, 2>> {
    for x in operands {
        x.require_numeric()?;
        dtypes::require_real(x.dtype())?;
    }
    Ok(plan(operands)?.taking_a_single_float())
}

/// Both operands get their common dtype, unless they are integers that it cannot hold. Then each
/// becomes i64 or u64.
fn plan<'a>(operands: [&'a View<'a>; 2]) -> Result<Plan<'a, 2>> {
    let common = result_type(&operands)?;
    let plan = Plan::new(operands, common).giving(DType::Bool);
    let overflows = |x: &&View<'_>| {
        let (least, greatest) = integer_range(common);
        weak_integer(x).is_some_and(|value| value < least || value > greatest)
    };
    let inexact = match common.is_integer() {
        true => operands.iter().any(overflows),
        false => operands.iter().all(|x| x.dtype().is_integer()),
    };
    let widest = |x: &View<'_>| {
        if x.dtype() == DType::U64 {
            DType::U64
        } else {
            DType::I64
        }
    };
    Ok(if inexact {
        plan.taking(operands.map(widest))
    } else {
        plan
    })
}

/// Compares i64 with u64, in either order.
fn mixed_signs(x: &[Values<'_>], out: ValuesMut<'_>, holds: impl Fn(i128, i128) -> bool) {
    match x[0].dtype() {
        DType::I64 => zip(x, out, |a: i64, b: u64| holds(a.into(), b.into())),
        _ => zip(x, out, |a: u64, b: i64| holds(a.into(), b.into())),
    }
}

/// Whether being equal is `wanted`.
fn equality(x: &[Values<'_>], out: ValuesMut<'_>, wanted: bool) {
    match x[0].dtype() {
        dtype if dtype != x[1].dtype() => mixed_signs(x, out, move |a, b| (a == b) == wanted),
        DType::DateTime(_) | DType::TimeDelta(_) => {
            let [a, b] = [x[0], x[1]].map(|times| bytemuck::cast_slice::<u8, i64>(times.bytes()));
            zip_slices(a, b, out.typed(), move |a, b| {
                ((a == b) & (a != NAT)) == wanted
            });
        }
        dtype @ (DType::Unicode(_) | DType::Bytes(_)) => {
            let [a, b] = [x[0], x[1]].map(|strings| strings.bytes().chunks_exact(dtype.itemsize()));
            for (slot, (a, b)) in out.typed::<bool>().iter_mut().zip(a.zip(b)) {
                *slot = (a == b) == wanted;
            }
        }
        dtype => with_dtype!(
            dtype,
            T in [Bool, I8, I16, I32, I64, F32, F64, ComplexF32, ComplexF64] => zip(x, out, move |a: T, b: T| (a == b) == wanted),
            _ => through_others(x, out, &|x, out| equality(x, out, wanted)),
        ),
    }
}

/// [`zip`] for operands of which one may be a single element.
#[inline]
fn zip_or_map<T: Element>(x: &[Values<'_>], out: ValuesMut<'_>, holds: impl Fn(T, T) -> bool) {
    match (x[0].typed(), x[1].typed()) {
        (a, &[b]) => map_slices(a, out.typed(), move |a| holds(a, b)),
        (&[a], b) => map_slices(b, out.typed(), move |b| holds(a, b)),
        (a, b) => zip_slices(a, b, out.typed(), holds),
    }
}

macro_rules! ordering_kernel {
    ($name:ident, $method:ident) => {
        fn $name(x: &[Values<'_>], out: ValuesMut<'_>) {
            if x[0].dtype() != x[1].dtype() {
                return mixed_signs(x, out, |a, b| a.$method(&b));
            }
            match x[0].dtype() {
                DType::F32 => zip_or_map(x, out, |a: f32, b| a.$method(&b)),
                DType::F64 => zip_or_map(x, out, |a: f64, b| a.$method(&b)),
                dtype => with_dtype!(
                    dtype,
                    T in [Bool, I8, I16, I32, I64, U8, U16, U32, U64] => zip(x, out, |a: T, b: T| a.$method(&b)),
                    _ => through_f32(x, out, &$name),
                ),
            }
        }
    };
}

ordering_kernel!(below, lt);
ordering_kernel!(at_most, le);
