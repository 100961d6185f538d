//! Operations whose every result is one of their operands.

use std::hint::select_unpredictable;

use bytemuck::Pod;
use nd_core::internal::kernels::{levels_of, through_f32, zip};
use nd_core::internal::{
    Outcome, Sink, Values, ValuesMut, View, dtypes, promote, result_type, with_dtype,
};
use nd_core::{DType, Result, Scalar};
use nd_kernel::dispatch;

use crate::plan::{Plan, integer_range, weak_integer};

pub(crate) fn r#where(
    condition: &View<'_>,
    x1: &View<'_>,
    x2: &View<'_>,
    sink: Sink<'_>,
) -> Result<Outcome> {
    condition.require_numeric()?;
    let dtype = promote(&[x1, x2])?;
    Plan::new([condition, x1, x2], dtype)
        .taking([DType::Bool, dtype, dtype])
        .run(sink, &choose)
}

pub(crate) fn maximum(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    ordered([x1, x2])?.run(sink, &greatest)
}

pub(crate) fn minimum(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    ordered([x1, x2])?.run(sink, &least)
}

pub(crate) fn relu(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    // `false` is the zero that leaves every dtype as it is.
    maximum(x, &View::scalar(false.into())?, sink)
}

pub(crate) fn clip(
    x: &View<'_>,
    min: Option<&View<'_>>,
    max: Option<&View<'_>>,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let dtype = result_type(&[x, min.unwrap_or(x), max.unwrap_or(x)])?;
    if !dtype.is_integer() {
        return limit(x, min, max, sink);
    }
    // A plain bound beyond the dtype's range limits nothing, so it need not fit.
    let fitted = |bound: Option<&View<'_>>, fit: fn(i128, (i128, i128)) -> i128| {
        let plain = bound.and_then(weak_integer);
        plain
            .map(|plain| View::scalar(Scalar::Int(fit(plain, integer_range(dtype)))))
            .transpose()
    };
    let low = fitted(min, |min, (least, _)| min.max(least))?;
    let high = fitted(max, |max, (_, greatest)| max.min(greatest))?;
    limit(x, low.as_ref().or(min), high.as_ref().or(max), sink)
}

#[inline]
fn limit(
    x: &View<'_>,
    min: Option<&View<'_>>,
    max: Option<&View<'_>>,
    sink: Sink<'_>,
) -> Result<Outcome> {
    match (min, max) {
        (Some(min), Some(max)) => ordered([x, min, max])?.run(sink, &between),
        (None, Some(max)) => minimum(x, max, sink),
        (min, None) => maximum(x, min.unwrap_or(x), sink),
    }
}

fn ordered<'a, const N: usize>(operands: [&'a View<'a>; N]) -> Result<Plan<'a, N>> {
    Ok(Plan::new(
        operands,
        dtypes::require_real(dtypes::numeric(&operands)?)?,
    ))
}

#[inline(always)]
fn is_nan<T: PartialOrd>(x: T) -> bool {
    x.partial_cmp(&x).is_none()
}

#[inline(always)]
fn larger<T: Copy + PartialOrd>(a: T, b: T) -> T {
    if (a > b) | is_nan(a) { a } else { b }
}

#[inline(always)]
fn smaller<T: Copy + PartialOrd>(a: T, b: T) -> T {
    if (a < b) | is_nan(a) { a } else { b }
}

/// Evaluates an expression in each dtype that has an order, for the kernel `$name`.
macro_rules! ordered_kernel {
    ($name:ident, |$x:ident, $out:ident, $T:ident| $body:expr) => {
        fn $name($x: &[Values<'_>], $out: ValuesMut<'_>) {
            with_dtype!(
                $out.dtype(),
                $T in [Bool, I8, I16, I32, I64, U8, U16, U32, U64, F32, F64] => $body,
                _ => through_f32($x, $out, &$name),
            );
        }
    };
}

ordered_kernel!(greatest, |x, out, T| zip(x, out, larger::<T>));
ordered_kernel!(least, |x, out, T| zip(x, out, smaller::<T>));
ordered_kernel!(between, |x, out, T| zip_three(
    x[0].typed(),
    x[1].typed(),
    x[2].typed(),
    out.typed(),
    |x: T, min, max| { smaller(larger(x, min), max) }
));

fn choose(x: &[Values<'_>], out: ValuesMut<'_>) {
    let (condition, dtype) = (x[0].typed::<bool>(), out.dtype());
    if dtype == DType::Bool {
        return zip_three(
            condition,
            x[1].typed::<bool>(),
            x[2].typed(),
            out.typed(),
            select_unpredictable,
        );
    }
    let (a, b, out) = (x[1].bytes(), x[2].bytes(), out.bytes());
    match (dtype.itemsize(), dtype.alignment()) {
        (1, 1) => choose_words::<u8>(condition, a, b, out),
        (2, 2) => choose_words::<u16>(condition, a, b, out),
        (4, 4) => choose_words::<u32>(condition, a, b, out),
        (8, 8) => choose_words::<u64>(condition, a, b, out),
        (8, _) => choose_words::<[u8; 8]>(condition, a, b, out),
        (16, _) => choose_words::<[u8; 16]>(condition, a, b, out),
        (item, _) => {
            for (index, slot) in out.chunks_exact_mut(item).enumerate() {
                slot.copy_from_slice(
                    &select_unpredictable(condition[index], a, b)[index * item..][..item],
                );
            }
        }
    }
}

fn choose_words<W: Pod>(condition: &[bool], a: &[u8], b: &[u8], out: &mut [u8]) {
    let [a, b] = [a, b].map(bytemuck::cast_slice::<u8, W>);
    zip_three(
        condition,
        a,
        b,
        bytemuck::cast_slice_mut(out),
        select_unpredictable,
    );
}

fn zip_three<A: Copy, T: Copy>(a: &[A], b: &[T], c: &[T], out: &mut [T], f: impl Fn(A, T, T) -> T) {
    #[inline(always)]
    fn each<A: Copy, T: Copy>(a: &[A], b: &[T], c: &[T], out: &mut [T], f: impl Fn(A, T, T) -> T) {
        for ((slot, &a), (&b, &c)) in out.iter_mut().zip(a).zip(b.iter().zip(c)) {
            *slot = f(a, b, c);
        }
    }
    dispatch!(levels_of::<T>(); _ => each(a, b, c, out, f));
}
