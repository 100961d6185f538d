//! Tensors over the memory of other libraries' arrays.

use std::ptr::NonNull;
use std::sync::Arc;

use nd_core::internal::{
    Dims, Foreign, Layout, Output, Strides, ViewMut, aliased, elementwise, view_of,
};
use ndkit::{DType, ErrorKind, Order, Tensor};
use pyo3::prelude::*;

use crate::error::{Result, raise};
use crate::execution::Execution;

/// What a buffer, an array interface or a DLPack tensor says of its elements.
///
/// Whoever makes one vouches that the elements stay valid for as long as the owner lives.
pub(crate) struct ForeignArray {
    /// The address of the element whose indices are all 0.
    pub(super) first: usize,
    pub(crate) dtype: DType,
    pub(super) swapped: bool,
    pub(super) shape: Dims,
    /// In bytes. `None` is row-major.
    pub(super) strides: Option<Strides>,
    pub(super) writable: bool,
    pub(super) owner: Arc<dyn Send + Sync>,
}

impl ForeignArray {
    /// A tensor, copied only if it must and may be, and whether it shares the memory.
    pub(crate) fn import(self, py: Python<'_>, copy: Option<bool>) -> Result<(Tensor, bool)> {
        if copy == Some(false) {
            return Ok((self.share()?, true));
        }
        match self.in_place() {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let execution = Execution::new(None);
                self.shape.iter().for_each(|&len| execution.grows_by(len));
                Ok((execution.run(py, || self.copy())?, false))
            }
            shared => Ok((shared?, true)),
        }
    }

    /// A tensor over the same memory.
    pub(crate) fn share(&self) -> Result<Tensor> {
        match self.in_place() {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                raise!(
                    PyValueError,
                    "the array cannot be used without a copy: {error}"
                )
            }
            shared => Ok(shared?),
        }
    }

    /// The bytes of bools that cannot be shared as such, since some are neither 0 nor 1.
    pub(crate) fn bytes_of_bools(&self) -> ndkit::Result<Tensor> {
        self.wrap(DType::U8, &self.shape, &self.byte_strides()?)
    }

    fn byte_strides(&self) -> ndkit::Result<Strides> {
        let dense = || dense_strides(&self.shape, self.dtype, Order::C);
        self.strides.clone().map_or_else(dense, Ok)
    }

    fn in_place(&self) -> ndkit::Result<Tensor> {
        let unsupported = |why: &str| Err(ndkit::Error::new(ErrorKind::Unsupported, why));
        if self.swapped {
            return unsupported("its byte order is not this machine's");
        }
        let (item, mut strides) = (self.dtype.itemsize() as isize, self.byte_strides()?);
        for (stride, &len) in strides.iter_mut().zip(&self.shape) {
            if len > 1 && *stride % item != 0 {
                return unsupported("its strides are not whole elements");
            }
            *stride /= item;
        }
        self.wrap(self.dtype, &self.shape, &strides)
    }

    /// The memory as elements of `dtype`, in which `strides` count.
    fn wrap(&self, dtype: DType, shape: &[usize], strides: &[isize]) -> ndkit::Result<Tensor> {
        let (layout, span) = Layout::strided(shape, strides)?;
        if span == 0 {
            return Output::new(shape, dtype)?.zeros();
        }
        let item = dtype.itemsize();
        let lowest = self.first.wrapping_sub(layout.origin().wrapping_mul(item));
        let start = NonNull::new(std::ptr::with_exposed_provenance_mut(lowest));
        let Some((start, len)) = start.zip(span.checked_mul(item)) else {
            return Err(ndkit::Error::new(
                ErrorKind::Value,
                "the array has no valid address",
            ));
        };
        let memory = NonNull::slice_from_raw_parts(start, len);
        // SAFETY: the exporter keeps the memory valid for the owner. A execution writes to it only while
        // it reads nothing there, and as with NumPy the user keeps other threads from using it.
        unsafe { Foreign::new(memory, self.writable, Arc::clone(&self.owner)) }
            .into_tensor(dtype, shape, strides)
    }

    /// A row-major copy, made byte by byte so that neither alignment nor byte order matters.
    fn copy(&self) -> ndkit::Result<Tensor> {
        if self.dtype == DType::Bool {
            return self.bytes_of_bools()?.astype(DType::Bool);
        }
        let strides = self.byte_strides()?;
        // The bytes of an element become a last axis. Dropping axes of length 1 keeps the rank in bounds.
        let axes = self
            .shape
            .iter()
            .copied()
            .zip(strides)
            .filter(|&(len, _)| len != 1);
        let (shape, strides): (Dims, Strides) = axes.chain([(self.dtype.itemsize(), 1)]).unzip();
        Output::new(&self.shape, self.dtype)?.allocate(|mut out| {
            let bytes = out.as_values().expect("a new tensor is contiguous").bytes();
            let source = self.wrap(DType::U8, &shape, &strides)?;
            elementwise::copy(view_of(&source), ViewMut::from_slice(bytes, &shape))?;
            if self.swapped {
                bytes
                    .chunks_exact_mut(self.dtype.alignment())
                    .for_each(<[u8]>::reverse);
            }
            Ok(())
        })
    }
}

/// The strides in bytes of an array without gaps.
pub(super) fn dense_strides(shape: &[usize], dtype: DType, order: Order) -> ndkit::Result<Strides> {
    let (layout, item) = (Layout::dense(shape, order)?, dtype.itemsize() as isize);
    let in_bytes = |stride: &isize| stride.saturating_mul(item);
    Ok(layout.strides().iter().map(in_bytes).collect())
}

/// The address of the element of `tensor` whose indices are all 0.
pub(super) fn first_element(tensor: &Tensor) -> *mut u8 {
    let origin = if tensor.size() == 0 {
        0
    } else {
        view_of(tensor).origin()
    };
    let start = aliased::memory(tensor).cast::<u8>().as_ptr();
    start.wrapping_add(origin * tensor.dtype().itemsize())
}

/// The strides of `tensor` in bytes.
pub(super) fn byte_strides(tensor: &Tensor) -> impl ExactSizeIterator<Item = isize> {
    let item = tensor.dtype().itemsize() as isize;
    tensor
        .strides()
        .iter()
        .map(move |stride| stride.wrapping_mul(item))
}
