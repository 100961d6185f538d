//! Arrays from and to other Python objects.

mod buffer;
pub(crate) mod dlpack;
mod interface;
mod lists;
mod memory;
pub(crate) mod number;

use std::borrow::Cow;

use ndkit::{DType, Tensor};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

pub(crate) use buffer::from_bytes;
pub(crate) use lists::to_lists;
pub(crate) use memory::Memory;

use crate::array::Array;
use crate::error::{Result, raise};
use crate::job::{Job, overlap};

/// The tensor of anything that `asarray` takes, with a copy only if need be.
pub(crate) fn to_tensor<'a>(value: &'a Bound<'_, PyAny>) -> Result<Cow<'a, Tensor>> {
    match value.cast::<Array>() {
        Ok(array) => Ok(Cow::Borrowed(&array.get().0)),
        Err(_) => convert(value, None, None).map(Cow::Owned),
    }
}

/// The standard's `asarray`.
pub(crate) fn convert(
    value: &Bound<'_, PyAny>,
    dtype: Option<DType>,
    copy: Option<bool>,
) -> Result<Tensor> {
    if let Some((tensor, shares)) = import(value, copy)? {
        return finish(value.py(), tensor, dtype, copy.filter(|_| shares));
    }
    if copy == Some(false) {
        raise!(
            PyValueError,
            "numbers and lists can only be copied, but `copy` is False"
        );
    }
    lists::from_lists(value, dtype)
}

/// The tensor of an object that holds an array, and whether the two share memory.
fn import(value: &Bound<'_, PyAny>, copy: Option<bool>) -> Result<Option<(Tensor, bool)>> {
    if let Ok(array) = value.cast::<Array>() {
        return Ok(Some((array.get().0.clone(), true)));
    }
    describe(value)?
        .map(|memory| memory.import(value.py(), copy))
        .transpose()
}

/// Casts or copies `tensor`, as `dtype` and `copy` ask.
pub(crate) fn finish(
    py: Python<'_>,
    tensor: Tensor,
    dtype: Option<DType>,
    copy: Option<bool>,
) -> Result<Tensor> {
    let (from, to) = (tensor.dtype(), dtype.unwrap_or(tensor.dtype()));
    if from == to && copy != Some(true) {
        return Ok(tensor);
    }
    if copy == Some(false) {
        raise!(
            PyValueError,
            "{from} becomes {to} only by a copy, but `copy` is False"
        );
    }
    let job = Job::new(None);
    job.reads(&tensor);
    job.run(py, || match tensor.astype(to)? {
        same if overlap(&same, &tensor) || same.size() == 0 => same.copy(),
        converted => Ok(converted),
    })
}

/// Where the elements of an array of another library are.
pub(crate) fn describe(value: &Bound<'_, PyAny>) -> Result<Option<Memory>> {
    let py = value.py();
    let is_builtin = crate::args::is_list(value)
        || value.is_instance_of::<PyString>()
        || value.is_instance_of::<PyBytes>()
        || number::Number::of_builtin(value)?.is_some();
    if is_builtin {
        return Ok(None);
    }
    // A buffer is the quickest, but NumPy's scalars of times offer theirs as plain bytes.
    let buffer = match buffer::describe(value) {
        Some(memory) if memory.dtype != DType::U8 || memory.shape[..] != [8] => {
            return Ok(Some(memory));
        }
        other => other,
    };
    if let Some(interface) = value.getattr_opt(intern!(py, "__array_interface__"))? {
        return interface::describe(value, &interface).map(Some);
    }
    if buffer.is_some() {
        return Ok(buffer);
    }
    if value.hasattr(intern!(py, "__dlpack__"))? {
        return dlpack::describe(value, None).map(Some);
    }
    let Some(method) = value.getattr_opt(intern!(py, "__array__"))? else {
        return Ok(None);
    };
    let array = method.call0()?;
    interface::describe(&array, &array.getattr("__array_interface__")?).map(Some)
}
