//! Failures, and the Python exceptions that they become.

use std::error::Error as _;
use std::panic::{AssertUnwindSafe, catch_unwind};

use nd_core::internal::Context;
use ndkit::ErrorKind;
use pyo3::exceptions::{
    PyIndexError, PyKeyError, PyMemoryError, PyOSError, PyOverflowError, PyRuntimeError,
    PyTypeError, PyValueError,
};
use pyo3::prelude::*;

use crate::wording::in_python_terms;

pyo3::import_exception!(ndkit._errors, AxisError);

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A failure on its way to Python. The orphan rule keeps `?` from making a `PyErr` of ndkit's error.
#[derive(Debug)]
pub(crate) struct Error(Box<Origin>);

#[derive(Debug)]
enum Origin {
    Python(PyErr),
    /// Not yet worded, so that it can still be given the name of the Python function.
    Rust(ndkit::Error),
}

/// Returns an exception from the function: `raise!(PyTypeError, "{dtype} has no sign")`.
macro_rules! raise {
    ($exception:ident, $($format:tt)+) => {
        return Err(pyo3::exceptions::$exception::new_err(format!($($format)+)).into())
    };
}

pub(crate) use raise;

impl Error {
    pub(crate) fn is<E: pyo3::PyTypeInfo>(&self, py: Python<'_>) -> bool {
        match &*self.0 {
            Origin::Python(error) => error.is_instance_of::<E>(py),
            Origin::Rust(error) => exception(error).is_instance_of::<E>(py),
        }
    }

    /// Names `function` as what failed, in place of the Rust function behind it.
    #[cold]
    pub(crate) fn during(self, function: &'static str) -> Self {
        match *self.0 {
            Origin::Python(error) => error.into(),
            Origin::Rust(error) => error.during(function).into(),
        }
    }

    /// Puts `place` before the message, if this is the plain kind of exception that has no more.
    pub(crate) fn about(self, py: Python<'_>, place: &str) -> Self {
        let error = PyErr::from(self.during(""));
        let kind = error.get_type(py);
        let plain = [
            py.get_type::<PyTypeError>(),
            py.get_type::<PyValueError>(),
            py.get_type::<PyOverflowError>(),
        ];
        if !plain.iter().any(|plain| plain.is(&kind)) {
            return error.into();
        }
        PyErr::from_type(kind, format!("{place}: {}", error.value(py))).into()
    }
}

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Self(Box::new(Origin::Python(error)))
    }
}

impl From<pyo3::CastError<'_, '_>> for Error {
    fn from(error: pyo3::CastError<'_, '_>) -> Self {
        PyErr::from(error).into()
    }
}

impl From<ndkit::Error> for Error {
    fn from(error: ndkit::Error) -> Self {
        Self(Box::new(Origin::Rust(error)))
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match *error.0 {
            Origin::Python(error) => error,
            Origin::Rust(error) => exception(&error),
        }
    }
}

fn exception(error: &ndkit::Error) -> PyErr {
    let message = in_python_terms(&error.to_string());
    match error.kind() {
        ErrorKind::Axis => AxisError::new_err(message),
        ErrorKind::DType => PyTypeError::new_err(message),
        ErrorKind::Index => PyIndexError::new_err(message),
        ErrorKind::Overflow => PyOverflowError::new_err(message),
        ErrorKind::Key => PyKeyError::new_err(message),
        ErrorKind::Allocation => PyMemoryError::new_err(message),
        ErrorKind::Io => io_error(error.source().and_then(|e| e.downcast_ref()), message),
        _ => PyValueError::new_err(message),
    }
}

fn io_error(cause: Option<&std::io::Error>, message: String) -> PyErr {
    let Some(cause) = cause else {
        return PyOSError::new_err(message);
    };
    if let Some(raised) = cause.get_ref().and_then(|e| e.downcast_ref::<PyErr>()) {
        return Python::attach(|py| raised.clone_ref(py));
    }
    match cause.raw_os_error() {
        // `OSError` picks its subclass by the number.
        Some(number) if cfg!(unix) => PyOSError::new_err((number, message)),
        _ => std::io::Error::new(cause.kind(), message).into(),
    }
}

/// Wraps every call of the Rust crates. A panic becomes a `RuntimeError`, because `except Exception`
/// does not catch the exception that PyO3 would raise.
#[inline]
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
        let message = format!("a bug in ndkit: {}", text.unwrap_or("a panic"));
        Err(PyRuntimeError::new_err(message).into())
    })
}

/// The name of the type of `value`, for messages.
pub(crate) fn type_name(value: &Bound<'_, PyAny>) -> String {
    let name = value.get_type().name();
    name.map_or_else(|_| "object".into(), |name| name.to_string())
}
