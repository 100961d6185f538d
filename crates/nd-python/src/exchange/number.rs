//! Python's numbers.

use ndkit::{Complex, Scalar};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyComplex, PyFloat, PyInt};

use crate::error::{Result, raise, type_name};

#[derive(Clone, Copy, Debug)]
pub(crate) enum PythonNumber {
    Plain(Scalar),
    /// An integer of more than 64 bits, rounded. It can only become a float.
    Huge(f64),
}

impl PythonNumber {
    /// A `bool`, `int`, `float` or `complex`. NumPy's scalars subclass the last two, but are arrays.
    #[inline]
    pub(crate) fn of_builtin(value: &Bound<'_, PyAny>) -> Result<Option<Self>> {
        let scalar = if let Ok(real) = value.cast_exact::<PyFloat>() {
            Scalar::Float(real.value())
        } else if let Ok(truth) = value.cast_exact::<PyBool>() {
            Scalar::Bool(truth.is_true())
        } else if value.is_instance_of::<PyInt>() {
            let signed = value.extract::<i64>().map(Scalar::from);
            match signed.or_else(|_| value.extract::<u64>().map(Scalar::from)) {
                Ok(whole) => whole,
                Err(_) => return Ok(Some(Self::Huge(value.extract()?))),
            }
        } else if let Ok(complex) = value.cast_exact::<PyComplex>() {
            Scalar::Complex(Complex::new(complex.real(), complex.imag()))
        } else {
            return Ok(None);
        };
        Ok(Some(Self::Plain(scalar)))
    }

    /// Also the number in a 0-d array.
    pub(crate) fn of(value: &Bound<'_, PyAny>) -> Result<Self> {
        if let Some(number) = Self::of_builtin(value)? {
            return Ok(number);
        }
        match super::as_array(value)? {
            Some(tensor) if tensor.ndim() == 0 => Ok(Self::Plain(tensor.get(())?)),
            _ => raise!(
                PyTypeError,
                "one number is needed, not {}",
                type_name(value)
            ),
        }
    }

    #[inline]
    pub(crate) fn scalar(self) -> Scalar {
        match self {
            Self::Plain(scalar) => scalar,
            Self::Huge(value) => Scalar::Float(value),
        }
    }
}

/// The number in `value`, with an integer of up to 128 bits unrounded: 2⁶⁴ ends a range of `uint64`.
pub(crate) fn exact(value: &Bound<'_, PyAny>) -> Result<Scalar> {
    Ok(match PythonNumber::of(value)? {
        PythonNumber::Plain(scalar) => scalar,
        PythonNumber::Huge(rounded) => value.extract().map_or(Scalar::Float(rounded), Scalar::Int),
    })
}

pub(crate) fn to_python(py: Python<'_>, scalar: Scalar) -> Result<Py<PyAny>> {
    Ok(match scalar {
        Scalar::Bool(value) => value.into_py_any(py),
        Scalar::Int(value) if value < 0 => (value as i64).into_py_any(py),
        Scalar::Int(value) => (value as u64).into_py_any(py),
        Scalar::Float(value) => value.into_py_any(py),
        Scalar::Complex(value) => PyComplex::from_doubles(py, value.re, value.im).into_py_any(py),
        other => raise!(PyTypeError, "Python has no type for {other}"),
    }?)
}
