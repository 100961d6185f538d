//! The array object. `ndkit/_array.py` adds the methods that need no speed.

mod index;
mod operators;

use nd_core::internal::aliased;
use ndkit::{Scalar, Tensor};
use pyo3::prelude::*;
use pyo3::types::{PyComplex, PyInt, PyTuple};

use crate::call::Object;
use crate::dtype::{self, PyDType};
use crate::error::{Result, guarded, raise};
use crate::exchange::{number, to_lists};

/// An n-dimensional array. Like NumPy's, it is a reference to memory that its views share.
#[pyclass(frozen, subclass, weakref, module = "ndkit")]
#[derive(Debug)]
pub(crate) struct Array(pub(crate) Tensor);

impl Array {
    #[inline]
    pub(crate) fn object(py: Python<'_>, tensor: Tensor) -> Result<Object> {
        Ok(Py::new(py, Self(tensor))?.into_any())
    }

    /// The number in a 0-d array, for a conversion to the Python type `target`.
    fn number(&self, target: &str) -> Result<Scalar> {
        if self.0.ndim() > 0 {
            raise!(
                PyTypeError,
                "only a 0-d array converts to {target}, not one of shape {:?}",
                self.0.shape()
            );
        }
        Ok(self.0.get(())?)
    }
}

#[pymethods]
impl Array {
    /// The length of each axis.
    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.0.shape())
    }

    /// The number of axes.
    #[getter]
    fn ndim(&self) -> usize {
        self.0.ndim()
    }

    /// The number of elements.
    #[getter]
    fn size(&self) -> usize {
        self.0.size()
    }

    /// The type of the elements.
    #[getter]
    fn dtype(&self, py: Python<'_>) -> PyResult<Py<PyDType>> {
        dtype::to_python(py, self.0.dtype())
    }

    /// False for a broadcast, and for an array over read-only memory.
    #[getter]
    fn writable(&self) -> bool {
        aliased::is_writable(&self.0)
    }

    /// The elements as nested lists of Python values.
    fn tolist(&self, py: Python<'_>) -> Result<Object> {
        guarded(|| to_lists(py, &self.0))
    }

    /// The only element, as a Python value.
    fn item(&self, py: Python<'_>) -> Result<Object> {
        if self.0.size() != 1 {
            raise!(
                PyValueError,
                "an array of shape {:?} is not one element",
                self.0.shape()
            );
        }
        to_lists(py, &self.0.reshape(())?)
    }

    fn __len__(&self) -> PyResult<usize> {
        match self.0.shape().first() {
            Some(&len) => Ok(len),
            None => raise!(PyTypeError, "a 0-d array has no length"),
        }
    }

    fn __bool__(&self, py: Python<'_>) -> Result<bool> {
        if self.0.size() != 1 {
            raise!(
                PyValueError,
                "the truth of an array of shape {:?} is ambiguous; use `any` or `all`",
                self.0.shape()
            );
        }
        Ok(self.item(py)?.is_truthy(py)?)
    }

    fn __int__<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyAny>> {
        Ok(py
            .get_type::<PyInt>()
            .call1((number::to_python(py, self.number("int")?)?,))?)
    }

    fn __index__<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyAny>> {
        if !self.0.dtype().is_integer() {
            raise!(
                PyTypeError,
                "an index must be an integer, not {}",
                self.0.dtype()
            );
        }
        self.__int__(py)
    }

    fn __float__(&self) -> Result<f64> {
        if self.0.dtype().is_complex() {
            raise!(
                PyTypeError,
                "{} does not convert to float; take its `real`",
                self.0.dtype()
            );
        }
        Ok(self.number("float")?.to()?)
    }

    fn __complex__<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyComplex>> {
        let value: ndkit::Complex<f64> = self.number("complex")?.to()?;
        Ok(PyComplex::from_doubles(py, value.re, value.im))
    }

    fn __str__(&self) -> Result<String> {
        guarded(|| Ok(self.0.to_string()))
    }

    fn __repr__(&self) -> Result<String> {
        guarded(|| Ok(format!("{:?}", self.0)))
    }
}
