//! Arrays whose writes go to a file.

use std::sync::{Arc, Mutex, PoisonError};

use nd_core::internal::aliased;
use ndkit::{MappedTensor, Tensor};
use pyo3::prelude::*;

use crate::array::Array;
use crate::call::Object;
use crate::error::{Error, Result, guarded};

/// A writable map, which lives for as long as any array or view over it.
#[derive(Debug)]
pub(super) struct Map {
    tensor: Tensor,
    file: Mutex<MappedTensor>,
}

impl Map {
    pub(super) fn new(mapped: MappedTensor) -> Arc<Self> {
        Arc::new(Self {
            tensor: Tensor::clone(&mapped),
            file: Mutex::new(mapped),
        })
    }

    pub(super) fn array(self: Arc<Self>, py: Python<'_>) -> Result<Object> {
        // SAFETY: arrays are written only by jobs, which copy whatever overlaps the destination.
        let tensor = unsafe { aliased::keeping(&self.tensor, Arc::clone(&self)) };
        let array = PyClassInitializer::from(Array(tensor));
        Ok(Py::new(py, array.add_subclass(MappedArray(self)))?.into_any())
    }

    pub(super) fn flush(&self, py: Python<'_>) -> Result<()> {
        let flush = || {
            self.file
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .flush()
        };
        guarded(|| {
            py.detach(flush)
                .map_err(|error| Error::from(error).during("flush"))
        })
    }
}

/// An array whose writes go to a file.
#[pyclass(frozen, extends = Array, module = "ndkit")]
#[derive(Debug)]
pub(super) struct MappedArray(Arc<Map>);

#[pymethods]
impl MappedArray {
    /// Waits until every change is on the disk.
    fn flush(&self, py: Python<'_>) -> Result<()> {
        self.0.flush(py)
    }
}
