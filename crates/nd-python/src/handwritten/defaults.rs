//! The functions in which an argument that Python lets out chooses another Rust function.

use ndkit::{self as nd, Create, Integers, Scalar};
use pyo3::IntoPyObjectExt;

use crate::args::Device;
use crate::call::{Call, Entry, Object, entry};
use crate::error::Result;
use crate::job::check_numbers;

pub(crate) const ENTRIES: &[Entry] = &[
    ("arange", arange),
    ("clip", clip),
    ("round", round),
    ("transpose", transpose),
    ("next_fast_len", next_fast_len),
];

fn arange(call: &Call<'_, '_>) -> Result<Object> {
    call.optional::<Device>("device")?;
    let (first, step): (Scalar, Scalar) = (call.required("start")?, call.required("step")?);
    let (start, stop) = call
        .optional("stop")?
        .map_or((Scalar::Int(0), first), |stop| (first, stop));
    let options = call.set(Create::new(), "dtype", Create::dtype)?;
    let real = |number: Scalar| number.to::<f64>().unwrap_or(f64::NAN);
    call.job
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
