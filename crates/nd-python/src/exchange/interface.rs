//! NumPy's array interface, which unlike a buffer can describe times.

use std::ffi::{c_int, c_void};
use std::sync::Arc;

use nd_core::internal::{Layout, MAX_RANK, Strides, aliased};
use ndkit::{DType, Order};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict, PyTuple};

use super::memory::{ForeignArray, byte_strides, dense_strides, first_element};
use crate::array::Array;
use crate::dtype::{self, from_kind, from_typestr, typestr};
use crate::error::{Result, raise};

/// Reads `interface`, the `__array_interface__` of `value`.
pub(super) fn describe(
    value: &Bound<'_, PyAny>,
    interface: &Bound<'_, PyAny>,
) -> Result<ForeignArray> {
    let (py, interface) = (value.py(), interface.cast::<PyDict>()?);
    let optional = |key| PyResult::Ok(interface.get_item(key)?.filter(|item| !item.is_none()));
    let (Some(text), Some(shape)) = (
        optional(intern!(py, "typestr"))?,
        optional(intern!(py, "shape"))?,
    ) else {
        raise!(
            PyValueError,
            "the array interface lacks its \"typestr\" or its \"shape\""
        );
    };
    let (dtype, swapped) = element(value, &text.to_string())?;
    // Unlike that of `numpy.ma`, this mask is true where an element is valid.
    if let Some(mask) = optional(intern!(py, "mask"))?
        && ndkit::all(&*super::to_tensor(&mask)?, ())?.get(())? != true.into()
    {
        raise!(
            PyValueError,
            "the array interface masks some elements, and ndkit has no masks"
        );
    }
    let shape = shape.extract::<Vec<usize>>()?;
    // The one element of an empty string has no bytes to read, where ndkit stores one character.
    if matches!(dtype, DType::Unicode(0) | DType::Bytes(0)) {
        return Ok(empty_strings(dtype, shape));
    }
    let strides: Strides = match optional(intern!(py, "strides"))? {
        Some(strides) => strides.extract::<Vec<isize>>()?.into(),
        None => dense_strides(&shape, dtype, Order::C)?,
    };
    let (first, read_only, owner): (_, _, Arc<dyn Send + Sync>) =
        match optional(intern!(py, "data"))? {
            Some(pair) if pair.is_instance_of::<PyTuple>() => {
                let (first, read_only) = pair.extract::<(usize, Bound<'_, PyAny>)>()?;
                // The interface of a NumPy scalar holds the array that it describes.
                let owner = (value.clone().unbind(), interface.clone().unbind());
                (first, read_only.is_truthy()?, Arc::new(owner))
            }
            data => {
                let buffer = PyUntypedBuffer::get(data.as_ref().unwrap_or(value))?;
                let offset =
                    optional(intern!(py, "offset"))?.map_or(Ok(0), |offset| offset.extract())?;
                require_within(&buffer, offset, &shape, &strides, dtype)?;
                let first = buffer.buf_ptr().expose_provenance().wrapping_add(offset);
                (first, buffer.readonly(), Arc::new(buffer))
            }
        };
    Ok(ForeignArray {
        first,
        dtype,
        swapped,
        shape: shape.into(),
        strides: Some(strides),
        writable: !read_only,
        owner,
    })
}

/// The dtype of the type string of `value`, and whether its bytes must be swapped.
fn element(value: &Bound<'_, PyAny>, text: &str) -> Result<(DType, bool)> {
    if let Some(known) = from_typestr(text) {
        return Ok(known);
    }
    // To the interface, the bfloat16 that JAX gives NumPy is two opaque bytes.
    let named = value.getattr_opt("dtype")?.filter(|_| text.ends_with("V2"));
    if named.is_some_and(|named| matches!(dtype::from_python(&named), Ok(DType::BF16))) {
        return Ok((DType::BF16, text.starts_with(dtype::is_foreign_order)));
    }
    raise!(
        PyTypeError,
        "ndkit has no dtype {text:?}; give `asarray` a `dtype`, or take the fields of a structured array one by one"
    )
}

/// Fails unless every element lies in `buffer`, with the first at `offset`.
fn require_within(
    buffer: &PyUntypedBuffer,
    offset: usize,
    shape: &[usize],
    strides: &[isize],
    dtype: DType,
) -> Result<()> {
    // As the strides are in bytes, so is the span from the lowest element to the highest.
    let (layout, span) = Layout::strided(shape, strides)?;
    let lowest = offset.checked_sub(layout.origin());
    let end = lowest.and_then(|lowest| lowest.checked_add(span)?.checked_add(dtype.itemsize() - 1));
    let is_dense = buffer.is_c_contiguous() || buffer.is_fortran_contiguous();
    let len = buffer.len_bytes();
    if span > 0 && !(is_dense && end.is_some_and(|end| end <= len)) {
        raise!(
            PyValueError,
            "the array interface puts shape {shape:?} of {dtype} at offset {offset} with strides {strides:?}, \
             which is not within a contiguous buffer of {len} bytes"
        );
    }
    Ok(())
}

/// The start of NumPy's `PyArrayInterface`.
#[repr(C)]
struct ArrayStruct {
    two: c_int,
    ndim: c_int,
    kind: u8,
    itemsize: c_int,
    flags: c_int,
    shape: *const isize,
    strides: *const isize,
    data: *mut c_void,
}

/// Reads `capsule`, the `__array_struct__` of `value`.
pub(super) fn describe_struct(
    value: &Bound<'_, PyAny>,
    capsule: &Bound<'_, PyAny>,
) -> Result<ForeignArray> {
    const FORTRAN: c_int = 0x2;
    const NOT_SWAPPED: c_int = 0x200;
    const WRITABLE: c_int = 0x400;
    let pointer = capsule.cast::<PyCapsule>()?.pointer_checked(None)?;
    // SAFETY: by the protocol, the capsule points to this struct for as long as it lives.
    let array = unsafe { pointer.cast::<ArrayStruct>().as_ref() };
    if array.two != 2 || !(0..=MAX_RANK as c_int).contains(&array.ndim) {
        raise!(
            PyValueError,
            "`__array_struct__` describes no array of up to {MAX_RANK} axes"
        );
    }
    let (kind, itemsize) = (char::from(array.kind), array.itemsize);
    let Some(dtype) = from_kind(kind, itemsize as usize) else {
        raise!(
            PyTypeError,
            "ndkit has no dtype for the kind {kind:?} of {itemsize} bytes in `__array_struct__`"
        );
    };
    // SAFETY: the shape, and the strides if there are any, have one number for each axis.
    let axes =
        |list: *const isize| (0..array.ndim as usize).map(move |axis| unsafe { *list.add(axis) });
    let shape: Vec<_> = axes(array.shape).map(|len| len as usize).collect();
    let has = |flag| array.flags & flag != 0;
    let strides = match array.strides.is_null() {
        true => dense_strides(
            &shape,
            dtype,
            if has(FORTRAN) { Order::F } else { Order::C },
        )?,
        false => axes(array.strides).collect(),
    };
    Ok(ForeignArray {
        first: array.data.expose_provenance(),
        dtype,
        swapped: !has(NOT_SWAPPED) && dtype.alignment() > 1,
        shape: shape.into(),
        strides: Some(strides),
        writable: has(WRITABLE),
        owner: Arc::new((value.clone().unbind(), capsule.clone().unbind())),
    })
}

fn empty_strings(dtype: DType, shape: Vec<usize>) -> ForeignArray {
    static NUL: u32 = 0;
    ForeignArray {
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
