//! NumPy's `__array_interface__`, which unlike a buffer can describe strings and times.

use std::sync::Arc;

use nd_core::internal::aliased;
use ndkit::Order;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::memory::{Memory, byte_strides, first_element};
use crate::array::Array;
use crate::dtype::{from_typestr, typestr};
use crate::error::{Result, raise};

pub(super) fn describe(value: &Bound<'_, PyAny>, interface: &Bound<'_, PyAny>) -> Result<Memory> {
    let interface = interface.cast::<PyDict>()?;
    let item = |key| interface.as_any().get_item(key);
    let text = item("typestr")?.to_string();
    let Some((dtype, swapped)) = from_typestr(&text) else {
        raise!(
            PyTypeError,
            "ndkit has no dtype {text:?}; convert it, or take the fields of a structured array one by one"
        );
    };
    let Ok((first, read_only)) = item("data")?.extract::<(usize, bool)>() else {
        raise!(
            PyTypeError,
            "the array interface gives no address of its data"
        );
    };
    let strides = interface
        .get_item("strides")?
        .filter(|strides| !strides.is_none());
    let shape = item("shape")?.extract::<Vec<usize>>()?;
    // The one element of an empty string has no bytes to read, where ndkit stores one character.
    if matches!(dtype, ndkit::DType::Unicode(0) | ndkit::DType::Bytes(0)) {
        return Ok(empty_strings(dtype, shape));
    }
    Ok(Memory {
        first,
        dtype,
        swapped,
        shape: shape.into(),
        strides: strides
            .map(|strides| strides.extract::<Vec<isize>>())
            .transpose()?
            .map(Into::into),
        writable: !read_only,
        // The interface of a NumPy scalar holds the array that it describes.
        owner: Arc::new((value.clone().unbind(), interface.clone().unbind())),
    })
}

fn empty_strings(dtype: ndkit::DType, shape: Vec<usize>) -> Memory {
    static NUL: u32 = 0;
    Memory {
        first: std::ptr::from_ref(&NUL).expose_provenance(),
        dtype,
        swapped: false,
        strides: Some(shape.iter().map(|_| 0).collect()),
        shape: shape.into(),
        writable: false,
        owner: Arc::new(()),
    }
}

#[pymethods]
impl Array {
    #[getter(__array_interface__)]
    fn array_interface<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let (tensor, interface) = (&self.0, PyDict::new(py));
        let address = first_element(tensor).expose_provenance();
        interface.set_item("version", 3)?;
        interface.set_item("typestr", typestr(tensor.dtype())?)?;
        interface.set_item("shape", PyTuple::new(py, tensor.shape())?)?;
        interface.set_item("data", (address, !aliased::is_writable(tensor)))?;
        if !tensor.is_contiguous(Order::C) {
            interface.set_item("strides", self.strides(py)?)?;
        }
        Ok(interface)
    }

    /// The step of each axis in bytes.
    #[getter]
    fn strides<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, byte_strides(&self.0))
    }
}
