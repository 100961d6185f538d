//! Finding infinities, NaN and signs, and replacing the first two.

use nd_core::internal::kernels::{map, map_slices, through_f32};
use nd_core::internal::{Outcome, Sink, Values, ValuesMut, View, with_dtype};
use nd_core::{Complex, DType, Result, bf16, f16};
use nd_kernel::number::Inexact;

use crate::formula::FormulaFloat;
use crate::parts::{parts, parts_mut};
use crate::plan::{Plan, constant, real_floating, unchanged};
use crate::{IsInf, NanToNum};

/// A question about a float. A complex number has the property if either part has.
trait Property: Copy + Sync {
    fn holds<T: FormulaFloat>(self, x: T) -> bool;
}

#[derive(Clone, Copy)]
struct Nan;

impl Property for Nan {
    #[inline(always)]
    fn holds<T: FormulaFloat>(self, x: T) -> bool {
        x.is_nan()
    }
}

#[derive(Clone, Copy)]
struct NotFinite;

impl Property for NotFinite {
    #[inline(always)]
    fn holds<T: FormulaFloat>(self, x: T) -> bool {
        !x.is_finite()
    }
}

/// Being an infinity of the given sign, or of either.
#[derive(Clone, Copy)]
struct Infinite {
    negative: Option<bool>,
}

impl Property for Infinite {
    #[inline(always)]
    fn holds<T: FormulaFloat>(self, x: T) -> bool {
        let ignored = if self.negative.is_some() {
            T::zero()
        } else {
            T::neg_zero()
        };
        let wanted = if self.negative == Some(true) {
            T::neg_infinity()
        } else {
            T::infinity()
        };
        x.bits() & !ignored.bits() == wanted.bits()
    }
}

pub(crate) fn isnan(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    test::<_, true>(x, Nan, sink)
}

pub(crate) fn isfinite(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    test::<_, false>(x, NotFinite, sink)
}

pub(crate) fn isinf(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    isinf_with(x, &IsInf::new(), sink)
}

pub(crate) fn isinf_with(x: &View<'_>, options: &IsInf, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    let negative = match (options.detect_positive, options.detect_negative) {
        (false, false) => return constant(x, false.into(), DType::Bool, sink),
        (true, true) => None,
        (_, negative) => Some(negative),
    };
    test::<_, true>(x, Infinite { negative }, sink)
}

/// Whether having `property`, which no integer has, is `WANTED`.
fn test<P: Property, const WANTED: bool>(
    x: &View<'_>,
    property: P,
    sink: Sink<'_>,
) -> Result<Outcome> {
    x.require_numeric()?;
    if !x.dtype().real().is_float() {
        return constant(x, (!WANTED).into(), DType::Bool, sink);
    }
    Plan::new([x], x.dtype())
        .giving(DType::Bool)
        .run(sink, &|x, out| test_values::<P, WANTED>(x, out, property))
}

fn test_values<P: Property, const WANTED: bool>(x: &[Values<'_>], out: ValuesMut<'_>, property: P) {
    let dtype = x[0].dtype();
    with_dtype!(dtype.real(), T in [F32, F64] => match dtype.is_complex() {
        true => map(x, out, move |z: Complex<T>| (property.holds(z.re) | property.holds(z.im)) == WANTED),
        false => map(x, out, move |x: T| property.holds(x) == WANTED),
    }, _ => through_f32(x, out, &|x, out| test_values::<P, WANTED>(x, out, property)));
}

pub(crate) fn signbit(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    fn kernel(x: &[Values<'_>], out: ValuesMut<'_>) {
        with_dtype!(x[0].dtype(), T in [F32, F64] => map(x, out, T::is_sign_negative), _ => through_f32(x, out, &kernel));
    }
    Plan::new([x], real_floating(&[x])?)
        .giving(DType::Bool)
        .run(sink, &kernel)
}

pub(crate) fn nan_to_num(x: &View<'_>, options: &NanToNum, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    let largest = match x.dtype().real() {
        DType::F16 => f16::MAX.into(),
        DType::BF16 => bf16::MAX.into(),
        DType::F32 => f32::MAX.into(),
        DType::F64 => f64::MAX,
        _ => return unchanged(x, sink),
    };
    let substitutes = [
        options.nan,
        options.posinf.unwrap_or(largest),
        options.neginf.unwrap_or(-largest),
    ];
    Plan::new([x], x.dtype()).run(sink, &|x, out| substitute(x, out, substitutes))
}

fn substitute(x: &[Values<'_>], out: ValuesMut<'_>, substitutes: [f64; 3]) {
    with_dtype!(out.dtype().real(), T in [F32, F64] => {
        let [nan, posinf, neginf] = substitutes.map(T::of);
        map_slices(parts(x[0]), parts_mut(out), move |x: T| match x {
            T::INFINITY => posinf,
            T::NEG_INFINITY => neginf,
            _ if x.is_nan() => nan,
            _ => x,
        });
    }, _ => through_f32(x, out, &|x, out| substitute(x, out, substitutes)));
}
