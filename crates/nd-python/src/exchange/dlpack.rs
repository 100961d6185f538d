//! DLPack, in its versioned form and the one before it.

use std::ffi::{CStr, c_void};
use std::ptr::NonNull;
use std::sync::Arc;

use nd_core::internal::{MAX_RANK, aliased};
use ndkit::{DType, Tensor};
use pyo3::exceptions::PyTypeError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::memory::{ForeignArray, first_element};
use crate::array::Array;
use crate::error::{Result, raise};

const CPU: (i32, i32) = (1, 0);
const READ_ONLY: u64 = 1;
const COPIED: u64 = 2;

/// `DLTensor`, with the fields of its device and its dtype in line.
#[repr(C)]
struct Description {
    data: *mut c_void,
    device_type: i32,
    device_id: i32,
    ndim: i32,
    code: u8,
    bits: u8,
    lanes: u16,
    shape: *mut i64,
    strides: *mut i64,
    byte_offset: u64,
}

type Deleter<M> = Option<unsafe extern "C" fn(*mut M)>;

/// `DLManagedTensor`.
#[repr(C)]
struct Legacy {
    tensor: Description,
    context: *mut c_void,
    deleter: Deleter<Self>,
}

/// `DLManagedTensorVersioned`.
#[repr(C)]
struct Versioned {
    version: [u32; 2],
    context: *mut c_void,
    deleter: Deleter<Self>,
    flags: u64,
    tensor: Description,
}

trait Managed: Sized + 'static {
    /// The names of a capsule before and after a consumer takes its tensor.
    const NAMES: [&'static CStr; 2];

    fn new(tensor: Description, flags: u64) -> Self;
    fn deleter(&self) -> Deleter<Self>;
    /// The tensor and its flags, unless they are of a later major version.
    fn contents(&self) -> Option<(&Description, u64)>;
}

impl Managed for Legacy {
    const NAMES: [&'static CStr; 2] = [c"dltensor", c"used_dltensor"];

    fn new(tensor: Description, _: u64) -> Self {
        Self {
            tensor,
            context: std::ptr::null_mut(),
            deleter: Some(delete_export::<Self>),
        }
    }

    fn deleter(&self) -> Deleter<Self> {
        self.deleter
    }

    /// This form has no flags, so the memory is taken to be read-only.
    fn contents(&self) -> Option<(&Description, u64)> {
        Some((&self.tensor, READ_ONLY))
    }
}

impl Managed for Versioned {
    const NAMES: [&'static CStr; 2] = [c"dltensor_versioned", c"used_dltensor_versioned"];

    fn new(tensor: Description, flags: u64) -> Self {
        let (context, deleter) = (std::ptr::null_mut(), Some(delete_export::<Self> as _));
        Self {
            version: [1, 0],
            context,
            deleter,
            flags,
            tensor,
        }
    }

    fn deleter(&self) -> Deleter<Self> {
        self.deleter
    }

    fn contents(&self) -> Option<(&Description, u64)> {
        (self.version[0] == 1).then_some((&self.tensor, self.flags))
    }
}

/// DLPack's type code and number of bits.
fn code(dtype: DType) -> Option<(u8, u8)> {
    let code = match dtype {
        DType::Bool => 6,
        DType::BF16 => 4,
        _ if dtype.is_signed_integer() => 0,
        _ if dtype.is_unsigned_integer() => 1,
        _ if dtype.is_float() => 2,
        _ if dtype.is_complex() => 5,
        _ => return None,
    };
    Some((code, 8 * dtype.itemsize() as u8))
}

/// A managed tensor, followed by what it points to.
#[repr(C)]
struct Export<M> {
    managed: M,
    _axes: Vec<i64>,
    _tensor: Tensor,
}

unsafe extern "C" fn delete_export<M>(managed: *mut M) {
    // SAFETY: it is the first field of a box that `export` made, and is deleted once.
    drop(unsafe { Box::from_raw(managed.cast::<Export<M>>()) });
}

unsafe extern "C" fn drop_capsule<M: Managed>(capsule: *mut ffi::PyObject) {
    let name = M::NAMES[0].as_ptr();
    // SAFETY: a capsule that still has its first name was not consumed, so it owns the export.
    unsafe {
        if ffi::PyCapsule_IsValid(capsule, name) == 1 {
            delete_export::<M>(ffi::PyCapsule_GetPointer(capsule, name).cast());
        }
    }
}

fn export<M: Managed>(py: Python<'_>, tensor: Tensor, flags: u64) -> Result<Bound<'_, PyAny>> {
    let Some((code, bits)) = code(tensor.dtype()) else {
        raise!(PyBufferError, "DLPack has no type for {}", tensor.dtype());
    };
    let shape = tensor.shape().iter().map(|&len| len as i64);
    let mut axes: Vec<_> = shape
        .chain(tensor.strides().iter().map(|&step| step as i64))
        .collect();
    let shape = axes.as_mut_ptr();
    let description = Description {
        data: first_element(&tensor).cast(),
        device_type: CPU.0,
        device_id: CPU.1,
        ndim: tensor.ndim() as i32,
        code,
        bits,
        lanes: 1,
        shape,
        strides: shape.wrapping_add(tensor.ndim()),
        byte_offset: 0,
    };
    let managed = M::new(description, flags);
    let export = Box::into_raw(Box::new(Export {
        managed,
        _axes: axes,
        _tensor: tensor,
    }));
    // SAFETY: the name is static, and the capsule takes over the export unless it cannot be made.
    unsafe {
        let capsule =
            ffi::PyCapsule_New(export.cast(), M::NAMES[0].as_ptr(), Some(drop_capsule::<M>));
        Ok(Bound::from_owned_ptr_or_err(py, capsule)
            .inspect_err(|_| delete_export::<M>(export.cast()))?)
    }
}

#[pymethods]
impl Array {
    #[pyo3(signature = (*, stream=None, max_version=None, dl_device=None, copy=None))]
    fn __dlpack__<'py>(
        &self,
        py: Python<'py>,
        stream: Option<&Bound<'py, PyAny>>,
        max_version: Option<(u32, u32)>,
        dl_device: Option<(i32, i32)>,
        copy: Option<bool>,
    ) -> Result<Bound<'py, PyAny>> {
        if stream.is_some() {
            raise!(
                PyValueError,
                "the CPU has no streams, so `stream` must be None"
            );
        }
        if let Some(device) = dl_device.filter(|&device| device != CPU) {
            raise!(
                PyBufferError,
                "the array is on the CPU, and cannot go to device {device:?}"
            );
        }
        let versioned = max_version.is_some_and(|(major, _)| major >= 1);
        let read_only = !aliased::is_writable(&self.0);
        // The older form cannot say that memory is read-only.
        let copies = copy.unwrap_or(read_only && !versioned);
        if read_only && !versioned && !copies {
            raise!(PyBufferError, "a read-only array needs DLPack 1 or a copy");
        }
        let tensor = super::finish(py, self.0.clone(), None, Some(copies))?;
        match (versioned, copies) {
            (false, _) => export::<Legacy>(py, tensor, 0),
            (true, true) => export::<Versioned>(py, tensor, COPIED),
            (true, false) => export::<Versioned>(py, tensor, if read_only { READ_ONLY } else { 0 }),
        }
    }

    fn __dlpack_device__(&self) -> (i32, i32) {
        CPU
    }
}

/// A tensor that was taken from a capsule.
struct Import<M: Managed>(NonNull<M>);

// SAFETY: it is only read, and DLPack lets any thread call the deleter.
unsafe impl<M: Managed> Send for Import<M> {}
// SAFETY: as above.
unsafe impl<M: Managed> Sync for Import<M> {}

impl<M: Managed> Drop for Import<M> {
    fn drop(&mut self) {
        // SAFETY: the tensor is valid until its deleter is called, which is here alone.
        unsafe {
            if let Some(delete) = self.0.as_ref().deleter() {
                delete(self.0.as_ptr());
            }
        }
    }
}

impl<M: Managed> Import<M> {
    fn take(capsule: &Bound<'_, PyAny>) -> Option<Self> {
        let (capsule, [fresh, used]) = (capsule.as_ptr(), M::NAMES.map(CStr::as_ptr));
        // SAFETY: the object is checked to be a capsule of this name, and the new name is static.
        unsafe {
            (ffi::PyCapsule_IsValid(capsule, fresh) == 1).then_some(())?;
            let managed = NonNull::new(ffi::PyCapsule_GetPointer(capsule, fresh))?;
            ffi::PyCapsule_SetName(capsule, used);
            Some(Self(managed.cast()))
        }
    }

    fn describe(self) -> Result<ForeignArray> {
        // SAFETY: the tensor is valid while `self` lives.
        let Some((tensor, flags)) = unsafe { self.0.as_ref() }.contents() else {
            raise!(PyBufferError, "the array is of a DLPack version after 1");
        };
        let Description {
            device_type,
            ndim,
            bits,
            lanes,
            ..
        } = *tensor;
        if device_type != CPU.0 || !(0..=MAX_RANK as i32).contains(&ndim) {
            raise!(
                PyBufferError,
                "ndkit takes up to {MAX_RANK} axes on the CPU, not {ndim} on device type {device_type}"
            );
        }
        let dtype =
            DType::numeric().find(|&dtype| lanes == 1 && code(dtype) == Some((tensor.code, bits)));
        let Some(dtype) = dtype else {
            raise!(
                PyBufferError,
                "ndkit has no dtype for DLPack's code {} with {lanes} x {bits} bits",
                tensor.code
            );
        };
        // SAFETY: the shape, and the strides if there are any, have one number for each axis.
        let axes = |list: *mut i64| (0..ndim as usize).map(move |axis| unsafe { *list.add(axis) });
        let in_bytes = |stride: i64| (stride as isize).saturating_mul(dtype.itemsize() as isize);
        Ok(ForeignArray {
            first: tensor
                .data
                .expose_provenance()
                .wrapping_add(tensor.byte_offset as usize),
            dtype,
            swapped: false,
            shape: axes(tensor.shape).map(|len| len as usize).collect(),
            strides: (!tensor.strides.is_null())
                .then(|| axes(tensor.strides).map(in_bytes).collect()),
            writable: flags & READ_ONLY == 0,
            owner: Arc::new(self),
        })
    }
}

/// Asks `value` for its elements on the CPU. Only `copy=False` is passed on.
pub(crate) fn describe(value: &Bound<'_, PyAny>, copy: Option<bool>) -> Result<ForeignArray> {
    let py = value.py();
    let (method, request) = (value.getattr("__dlpack__")?, PyDict::new(py));
    request.set_item("max_version", (1, 0))?;
    request.set_item("dl_device", CPU)?;
    request.set_item("copy", copy.filter(|copy| !copy))?;
    let capsule = match method.call((), Some(&request)) {
        Err(error) if error.is_instance_of::<PyTypeError>(py) => method.call0(),
        capsule => capsule,
    }?;
    if let Some(import) = Import::<Versioned>::take(&capsule) {
        return import.describe();
    }
    match Import::<Legacy>::take(&capsule) {
        Some(import) => import.describe(),
        None => raise!(PyBufferError, "`__dlpack__` gave no unused DLPack capsule"),
    }
}
