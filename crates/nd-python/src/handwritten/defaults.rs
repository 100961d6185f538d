//! The functions in which an omitted argument means more than a default of the Rust function.

use ndkit::{self as nd, Create, DType, Integers, Order, Scalar, Shape};
use pyo3::IntoPyObjectExt;

use crate::args::Device;
use crate::call::{Call, Entry, Object, entry};
use crate::error::Result;
use crate::exchange::as_array;
use crate::execution::check_numbers;

pub(crate) const ENTRIES: &[Entry] = &[
    ("arange", arange),
    ("clip", clip),
    ("round", round),
    ("transpose", transpose),
    ("next_fast_len", next_fast_len),
];

/// Entries that take the place of generated ones, and keep their stubs.
pub(crate) const REPLACEMENTS: &[Entry] = &[("full", full)];

/// The argument `dtype`, or else `float64` if one of `numbers` is an integer of more than 64 bits.
fn dtype_for(call: &Call<'_, '_>, numbers: &[Scalar]) -> Result<Option<DType>> {
    let fitting = i64::MIN.into()..=u64::MAX.into();
    let is_huge = |number: &Scalar| matches!(number, Scalar::Int(n) if !fitting.contains(n));
    let floats = numbers.iter().any(is_huge).then_some(DType::F64);
    Ok(call.keyword("dtype")?.or(floats))
}

/// A NumPy scalar or a 0-d array as `fill_value` gives its dtype, which a `Scalar` does not have.
fn full(call: &Call<'_, '_>) -> Result<Object> {
    call.optional::<Device>("device")?;
    let (shape, value): (Shape, Scalar) = (call.required("shape")?, call.required("fill_value")?);
    let own = as_array(call.value("fill_value")?)?.map(|array| array.dtype());
    let dtype = dtype_for(call, &[value])?.or(own).unwrap_or(value.dtype());
    let options = call.set::<_, Order>(Create::new().dtype(dtype), "order", Create::order)?;
    entry!(@run call, compute[nd::full, nd::full_into], [shape, value, options,])
}

fn arange(call: &Call<'_, '_>) -> Result<Object> {
    call.optional::<Device>("device")?;
    let (first, step): (Scalar, Scalar) = (call.required("start")?, call.required("step")?);
    let (start, stop) = call
        .optional("stop")?
        .map_or((Scalar::Int(0), first), |stop| (first, stop));
    let options = dtype_for(call, &[start, stop, step])?.map_or_else(Create::new, Create::from);
    let real = |number: Scalar| number.to::<f64>().unwrap_or(f64::NAN);
    call.execution
        .grows_by(((real(stop) - real(start)) / real(step)) as usize);
    entry!(@run call, compute[nd::arange, nd::arange_into], [start, stop, step, options,])
}

fn clip(call: &Call<'_, '_>) -> Result<Object> {
    let x = call.operand("x")?;
    let bound = |name| call.get(name).map(|_| call.operand(name)).transpose();
    let (min, max) = (bound("min")?, bound("max")?);
    check_numbers(&[&x].into_iter().chain(&min).chain(&max).collect::<Vec<_>>())?;
    macro_rules! clip {
        ($min:expr, $max:expr) => {
            entry!(@run call, compute[nd::clip, nd::clip_into], [x.any(), $min, $max,])
        };
    }
    match (&min, &max) {
        (None, None) => clip!((), ()),
        (Some(min), None) => clip!(min.any(), ()),
        (None, Some(max)) => clip!((), max.any()),
        (Some(min), Some(max)) => clip!(min.any(), max.any()),
    }
}

fn round(call: &Call<'_, '_>) -> Result<Object> {
    let x = call.operand("x")?;
    match call.required("decimals")? {
        0 => entry!(@run call, compute[nd::round, nd::round_into], [x.any(),]),
        decimals => entry!(@run call, compute[nd::around, nd::around_into], [x.any(), decimals,]),
    }
}

fn transpose(call: &Call<'_, '_>) -> Result<Object> {
    let (x, axes) = (call.operand("x")?, call.optional::<Integers>("axes")?);
    call.view(|| match axes {
        Some(axes) => nd::permute_dims(x.any(), axes),
        None => nd::transpose(x.any()),
    })
}

fn next_fast_len(call: &Call<'_, '_>) -> Result<Object> {
    let options = call.flag(nd::FastLen::new(), "real", nd::FastLen::real)?;
    Ok(nd::next_fast_len(call.required("target")?, options)?.into_py_any(call.py)?)
}
