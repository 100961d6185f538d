//! The functions that make an array of another.

use ndkit::{self as nd, DType};

use crate::args::Device;
use crate::array::Array;
use crate::call::{Call, Entry, Object, entry};
use crate::dtype::completed;
use crate::error::Result;
use crate::exchange::{convert, dlpack, finish, resolved};

pub(crate) const ENTRIES: &[Entry] = &[
    ("asarray", asarray),
    ("array", asarray),
    ("copy", copy),
    ("astype", astype),
    ("from_dlpack", from_dlpack),
    entry! { "view_as_real", view[view_as_real], [], [x: nd::Tensor], [] },
    entry! { "view_as_complex", view[view_as_complex], [], [x: nd::Tensor], [] },
];

/// The argument `name` itself, if it is an array that needs neither a cast nor a copy.
fn unchanged(
    call: &Call<'_, '_>,
    name: &str,
    dtype: Option<DType>,
    copy: Option<bool>,
) -> Option<Object> {
    let array = call.get(name)?.cast::<Array>().ok()?;
    let own = array.get().0.dtype();
    let fits = dtype.is_none_or(|dtype| completed(dtype, own) == own);
    (fits && copy != Some(true)).then(|| array.clone().into_any().unbind())
}

fn asarray(call: &Call<'_, '_>) -> Result<Object> {
    call.optional::<Device>("device")?;
    let (dtype, copy) = (call.optional("dtype")?, call.required("copy")?);
    match unchanged(call, "obj", dtype, copy) {
        Some(array) => Ok(array),
        None => Array::object(call.py, convert(call.value("obj")?, dtype, copy)?),
    }
}

fn copy(call: &Call<'_, '_>) -> Result<Object> {
    Array::object(call.py, convert(call.value("x")?, None, Some(true))?)
}

fn astype(call: &Call<'_, '_>) -> Result<Object> {
    call.optional::<Device>("device")?;
    let (dtype, copy) = (call.required("dtype")?, call.required("copy")?);
    if let Some(array) =
        unchanged(call, "x", Some(dtype), copy).filter(|_| call.get("out").is_none())
    {
        return Ok(array);
    }
    let x = call.operand("x")?;
    let dtype = x.tensor().map_or(dtype, |x| completed(dtype, x.dtype()));
    entry!(@run call, compute[nd::astype, nd::astype_into], [x.any(), dtype,])
}

fn from_dlpack(call: &Call<'_, '_>) -> Result<Object> {
    call.optional::<Device>("device")?;
    let (py, copy) = (call.py, call.optional("copy")?);
    let x = resolved(call.value("x")?, copy != Some(false))?;
    let (tensor, shares) = dlpack::describe(&x, copy)?.import(py, copy)?;
    Array::object(py, finish(py, tensor, None, copy.filter(|_| shares))?)
}

fn view_as_real(x: nd::Tensor) -> nd::Result<nd::Tensor> {
    x.view_as_real()
}

fn view_as_complex(x: nd::Tensor) -> nd::Result<nd::Tensor> {
    x.view_as_complex()
}
