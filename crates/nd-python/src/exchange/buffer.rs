//! Python's buffer protocol. Arrays offer it for the numeric dtypes.

use std::ffi::{CStr, c_int, c_long};
use std::ptr::null_mut;
use std::sync::Arc;

use nd_core::internal::{Dims, Layout, aliased, view_of};
use ndkit::{DType, Order};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyMemoryView;

use super::memory::{ForeignArray, byte_strides, dense_strides, first_element};
use crate::array::Array;
use crate::dtype::{self, from_kind, is_foreign_order};
use crate::error::{Result, raise};

/// Whether the type of `value` has the buffer protocol.
pub(super) fn is_offered(value: &Bound<'_, PyAny>) -> bool {
    // SAFETY: the object is alive.
    unsafe { ffi::PyObject_CheckBuffer(value.as_ptr()) != 0 }
}

/// `None` unless `value` has a buffer of numbers or strings, with a shape and strides.
pub(super) fn describe(value: &Bound<'_, PyAny>) -> Option<ForeignArray> {
    let buffer = is_offered(value).then(|| PyUntypedBuffer::get(value).ok())??;
    let element = element(buffer.format().to_str().ok()?, buffer.item_size())?;
    memory(buffer, element)
}

/// For the buffers that PyO3 refuses: those of ctypes have no strides, and 0-d ones no shape.
pub(super) fn describe_by_view(value: &Bound<'_, PyAny>) -> Option<ForeignArray> {
    let view = is_offered(value).then(|| PyMemoryView::from(value).ok())??;
    if view.getattr("ndim").ok()?.is_truthy().ok()? {
        return describe(&view);
    }
    let format = view.getattr("format").ok()?.to_string();
    let bytes = PyUntypedBuffer::get(&view.call_method1("cast", ("B",)).ok()?).ok()?;
    let element = element(&format, bytes.len_bytes())?;
    Some(ForeignArray {
        shape: Dims::new(),
        strides: None,
        ..memory(bytes, element)?
    })
}

fn memory(buffer: PyUntypedBuffer, (dtype, swapped): (DType, bool)) -> Option<ForeignArray> {
    buffer.suboffsets().is_none().then(|| ForeignArray {
        first: buffer.buf_ptr().expose_provenance(),
        dtype,
        swapped,
        shape: buffer.shape().into(),
        strides: Some(buffer.strides().into()),
        writable: !buffer.readonly(),
        owner: Arc::new(buffer),
    })
}

/// The dtype of a format of the `struct` module, and whether its bytes must be swapped.
fn element(format: &str, itemsize: usize) -> Option<(DType, bool)> {
    let code = format.trim_start_matches(['@', '^', '=', '<', '>', '!']);
    let kind = match code.as_bytes() {
        b"?" => 'b',
        b"b" | b"h" | b"i" | b"l" | b"q" | b"n" => 'i',
        b"B" | b"H" | b"I" | b"L" | b"Q" | b"N" => 'u',
        b"e" | b"f" | b"d" => 'f',
        b"Zf" | b"Zd" | b"F" | b"D" => 'c',
        b"c" => 'S',
        [width @ .., b's'] if width.iter().all(u8::is_ascii_digit) => 'S',
        [width @ .., b'w'] if width.iter().all(u8::is_ascii_digit) => 'U',
        _ => return None,
    };
    let dtype = from_kind(kind, itemsize)?;
    let is_foreign =
        format.starts_with(|mark| is_foreign_order(if mark == '!' { '>' } else { mark }));
    Some((dtype, is_foreign && dtype.alignment() > 1))
}

/// An array over the bytes of `data`, or over a copy if they are not aligned or not this machine's.
#[pyfunction]
pub(crate) fn from_bytes(
    data: &Bound<'_, PyAny>,
    dtype: &Bound<'_, PyAny>,
    shape: Vec<usize>,
    fortran: bool,
    big_endian: bool,
) -> Result<Array> {
    let (dtype, buffer) = (dtype::from_python(dtype)?, PyUntypedBuffer::get(data)?);
    let order = if fortran { Order::F } else { Order::C };
    let layout = Layout::dense(&shape, order)?;
    let (len, item) = (buffer.len_bytes(), dtype.itemsize());
    if !buffer.is_c_contiguous() || layout.size().checked_mul(item) != Some(len) {
        raise!(
            PyValueError,
            "{len} bytes are not an array of shape {shape:?} and dtype {dtype}"
        );
    }
    let memory = ForeignArray {
        first: buffer.buf_ptr().expose_provenance(),
        dtype,
        swapped: big_endian != cfg!(target_endian = "big"),
        strides: Some(dense_strides(&shape, dtype, order)?),
        shape: shape.into(),
        writable: !buffer.readonly(),
        owner: Arc::new(buffer),
    };
    Ok(Array(memory.import(data.py(), None)?.0))
}

fn format(dtype: DType) -> Option<&'static CStr> {
    let long = size_of::<c_long>() == 8;
    Some(match dtype {
        DType::Bool => c"?",
        DType::I8 => c"b",
        DType::I16 => c"h",
        DType::I32 => c"i",
        DType::I64 if long => c"l",
        DType::I64 => c"q",
        DType::U8 => c"B",
        DType::U16 => c"H",
        DType::U32 => c"I",
        DType::U64 if long => c"L",
        DType::U64 => c"Q",
        DType::F16 => c"e",
        DType::F32 => c"f",
        DType::F64 => c"d",
        DType::ComplexF32 => c"Zf",
        DType::ComplexF64 => c"Zd",
        _ => return None,
    })
}

#[pymethods]
impl Array {
    /// # Safety
    ///
    /// Python passes a `view` to fill.
    unsafe fn __getbuffer__(
        slf: Bound<'_, Self>,
        view: *mut ffi::Py_buffer,
        flags: c_int,
    ) -> Result<()> {
        // SAFETY: the view is valid. A failure must leave it without an object.
        unsafe { (*view).obj = null_mut() };
        let (tensor, asks) = (&slf.get().0, |flag| flags & flag == flag);
        let (dtype, writable) = (tensor.dtype(), aliased::is_writable(tensor));
        let len = tensor
            .size()
            .checked_mul(dtype.itemsize())
            .and_then(|len| len.try_into().ok());
        let Some((format, len)) = format(dtype).zip(len) else {
            raise!(
                PyBufferError,
                "a buffer cannot describe shape {:?} of {dtype}",
                tensor.shape()
            );
        };
        if asks(ffi::PyBUF_WRITABLE) && !writable {
            raise!(PyBufferError, "the array is read-only");
        }
        let (c, f) = (
            tensor.is_contiguous(Order::C),
            tensor.is_contiguous(Order::F),
        );
        if !c && (asks(ffi::PyBUF_C_CONTIGUOUS) || !asks(ffi::PyBUF_STRIDES))
            || !f && asks(ffi::PyBUF_F_CONTIGUOUS)
            || !c && !f && asks(ffi::PyBUF_ANY_CONTIGUOUS)
        {
            raise!(
                PyBufferError,
                "the array is not contiguous in the order that is asked for"
            );
        }
        let shape = tensor.shape().iter().map(|&len| len as isize);
        let mut axes: Box<Vec<isize>> = Box::new(shape.chain(byte_strides(tensor)).collect());
        let (rank, start) = (tensor.ndim(), axes.as_mut_ptr());
        let if_asked = |flag, list| {
            if asks(flag) && rank > 0 {
                list
            } else {
                null_mut()
            }
        };
        let mut filled = ffi::Py_buffer::new();
        filled.buf = first_element(tensor).cast();
        filled.len = len;
        filled.itemsize = dtype.itemsize() as isize;
        filled.readonly = (!writable).into();
        filled.ndim = if asks(ffi::PyBUF_ND) {
            rank as c_int
        } else {
            1
        };
        if asks(ffi::PyBUF_FORMAT) {
            filled.format = format.as_ptr().cast_mut();
        }
        filled.shape = if_asked(ffi::PyBUF_ND, start);
        filled.strides = if_asked(ffi::PyBUF_STRIDES, start.wrapping_add(rank));
        filled.internal = Box::into_raw(axes).cast();
        filled.obj = slf.into_ptr();
        // SAFETY: the view is valid, and now keeps the array and its memory alive.
        unsafe { view.write(filled) };
        Ok(())
    }

    /// # Safety
    ///
    /// Python passes each view of `__getbuffer__` once.
    unsafe fn __releasebuffer__(&self, view: *mut ffi::Py_buffer) {
        // SAFETY: this is the box that was made for the view.
        drop(unsafe { Box::from_raw((*view).internal.cast::<Vec<isize>>()) });
    }

    /// The memory of the elements in row-major order, as a vector of `uint8`.
    fn _bytes(&self) -> Result<Self> {
        let flat = match self.0.dtype() {
            // A write to the bytes could make them something other than 0 and 1.
            DType::Bool => self.0.astype(DType::U8)?,
            _ => self.0.clone(),
        };
        let flat = flat.contiguous(Order::C)?.reshape(-1)?;
        Ok(Self(
            view_of(&flat)
                .reinterpret(DType::U8)
                .into_tensor()?
                .reshape(-1)?,
        ))
    }
}
