//! Arrays from and to other Python objects.

mod buffer;
pub(crate) mod dlpack;
mod interface;
mod lists;
mod memory;
pub(crate) mod number;

use std::borrow::Cow;

use ndkit::{DType, Tensor};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyRange, PyString};
use pyo3::{ffi, intern};

pub(crate) use buffer::from_bytes;
pub(crate) use lists::{is_sequence, to_integers, to_lists};
pub(crate) use memory::ForeignArray;

use crate::args::is_list_or_tuple;
use crate::array::Array;
use crate::dtype;
use crate::error::{Result, raise, type_name};
use crate::execution::{Execution, overlap};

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
    if let Some((tensor, shares)) = import(value, dtype, copy)? {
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

/// The tensor of an array of any library. Numbers, strings and sequences have none.
pub(crate) fn as_array(value: &Bound<'_, PyAny>) -> Result<Option<Tensor>> {
    Ok(import(value, None, None)?.map(|(tensor, _)| tensor))
}

/// The tensor of an array of any library, and whether it may share that array's memory.
fn import(
    value: &Bound<'_, PyAny>,
    dtype: Option<DType>,
    copy: Option<bool>,
) -> Result<Option<(Tensor, bool)>> {
    if let Ok(array) = value.cast::<Array>() {
        return Ok(Some((array.get().0.clone(), true)));
    }
    describe(value, dtype, copy != Some(false))?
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
    let from = tensor.dtype();
    let to = dtype.map_or(from, |to| dtype::completed(to, from));
    if from == to && copy != Some(true) {
        return Ok(tensor);
    }
    if copy == Some(false) {
        raise!(
            PyValueError,
            "{from} becomes {to} only by a copy, but `copy` is False"
        );
    }
    let execution = Execution::new(None);
    execution.reads(&tensor);
    execution.run(py, || match tensor.astype(to)? {
        same if overlap(&same, &tensor) || same.size() == 0 => same.copy(),
        converted => Ok(converted),
    })
}

/// Where the elements of an array of another library are.
///
/// If they can only be had as a copy, which `may_copy` allows, that library is asked for `dtype`.
pub(crate) fn describe(
    value: &Bound<'_, PyAny>,
    dtype: Option<DType>,
    may_copy: bool,
) -> Result<Option<ForeignArray>> {
    static CALL_ARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = value.py();
    let is_builtin = is_list_or_tuple(value)
        || value.is_instance_of::<PyString>()
        || value.is_instance_of::<PyBytes>()
        || value.is_exact_instance_of::<PyRange>()
        || number::PythonNumber::of_builtin(value)?.is_some();
    if is_builtin {
        return Ok(None);
    }
    let value = &resolved(value, may_copy)?;
    let exposed = exposed_memory(value);
    let needs_conversion = match &exposed {
        Ok(memory) => memory.is_none(),
        // Objects and long doubles, which the other library can cast.
        Err(error) => dtype.is_some() && may_copy && error.is::<PyTypeError>(py),
    };
    if !needs_conversion || !value.hasattr(intern!(py, "__array__"))? {
        return exposed;
    }
    let name = dtype
        .filter(|&dtype| dtype != DType::BF16)
        .map(|dtype| dtype.to_string());
    let call_array = CALL_ARRAY.import(py, "ndkit._foreign", "call_array")?;
    let array = call_array.call1((value, name, may_copy))?;
    match exposed_memory(&array)? {
        Some(memory) => Ok(Some(memory)),
        None => raise!(
            PyTypeError,
            "`__array__` gave {}, which is no array",
            type_name(&array)
        ),
    }
}

/// The memory that `value` offers by any protocol that converts nothing.
fn exposed_memory(value: &Bound<'_, PyAny>) -> Result<Option<ForeignArray>> {
    let py = value.py();
    // A buffer is the quickest, but NumPy's scalars of times offer theirs as eight plain bytes.
    let buffer = match buffer::describe(value) {
        Some(memory) if memory.dtype != DType::U8 || memory.shape[..] != [8] => {
            return Ok(Some(memory));
        }
        other => other,
    };
    if let Some(interface) = value.getattr_opt(intern!(py, "__array_interface__"))? {
        return interface::describe(value, &interface).map(Some);
    }
    if let Some(memory) = buffer.or_else(|| buffer::describe_by_view(value)) {
        return Ok(Some(memory));
    }
    if let Some(capsule) = value.getattr_opt(intern!(py, "__array_struct__"))? {
        return interface::describe_struct(value, &capsule).map(Some);
    }
    let has_dlpack = value.hasattr(intern!(py, "__dlpack__"))?;
    has_dlpack
        .then(|| dlpack::describe(value, None))
        .transpose()
}

/// Whether `value` is like NumPy's own arrays and scalars: a buffer, of a type that is defined in C.
/// Masks and pending signs are added by classes in Python, which are slower to ask.
fn is_plain(value: &Bound<'_, PyAny>) -> bool {
    // SAFETY: the object and its type are alive.
    let flags = unsafe { ffi::PyType_GetFlags(value.get_type_ptr()) };
    flags & ffi::Py_TPFLAGS_HEAPTYPE == 0 && buffer::is_offered(value)
        || value.is_instance_of::<Array>()
}

/// `value`, or an equal array whose memory holds just the values that it stands for.
pub(crate) fn resolved<'py>(
    value: &Bound<'py, PyAny>,
    may_copy: bool,
) -> Result<Bound<'py, PyAny>> {
    static RESOLVED: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if is_plain(value) {
        return Ok(value.clone());
    }
    let resolved = RESOLVED.import(value.py(), "ndkit._foreign", "resolved")?;
    Ok(resolved.call1((value, may_copy))?)
}

/// Fails if `value` is an array with a masked element.
pub(crate) fn refuse_masked(value: &Bound<'_, PyAny>) -> Result<()> {
    static REFUSE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if !is_plain(value) {
        let refuse = REFUSE.import(value.py(), "ndkit._foreign", "refuse_masked")?;
        refuse.call1((value,))?;
    }
    Ok(())
}
