//! Dtypes as Python objects, and NumPy's type strings.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use nd_core::internal::{Output, View, result_type, view_of};
use ndkit::DType;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyComplex, PyFloat, PyInt, PyString, PyType};

use crate::error::{Result, raise};
use crate::exchange::number::Number;

const NATIVE: char = if cfg!(target_endian = "big") {
    '>'
} else {
    '<'
};

/// The type of an array's elements. `DType(x)` takes a name, a Python type or a NumPy dtype.
#[pyclass(frozen, name = "DType", module = "ndkit")]
#[derive(Debug)]
pub(crate) struct PyDType(DType);

#[pymethods]
impl PyDType {
    #[new]
    fn new(dtype: &Bound<'_, PyAny>) -> Result<Py<Self>> {
        Ok(to_python(dtype.py(), from_python(dtype)?)?)
    }

    /// The name, such as `"float32"`.
    #[getter]
    fn name(&self) -> String {
        self.0.to_string()
    }

    /// The size of one element in bytes.
    #[getter]
    fn itemsize(&self) -> usize {
        self.0.itemsize()
    }

    /// NumPy's letter for the kind: one of `biufcUSMm`.
    #[getter]
    fn kind(&self) -> char {
        kind(self.0)
    }

    fn __eq__(&self, other: &Bound<'_, PyAny>) -> bool {
        from_python(other).is_ok_and(|other| other == self.0)
    }

    fn __hash__(&self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(self.0)
    }

    fn __str__(&self) -> String {
        self.name()
    }

    fn __repr__(&self) -> String {
        match self.0.is_numeric() {
            true => format!("ndkit.{}", self.0),
            false => format!("ndkit.DType('{}')", self.0),
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (String,)) {
        (py.get_type::<Self>(), (self.name(),))
    }
}

/// Each numeric dtype is one object, so that `is` compares them too.
pub(crate) fn to_python(py: Python<'_>, dtype: DType) -> PyResult<Py<PyDType>> {
    static NUMERIC: PyOnceLock<Vec<Py<PyDType>>> = PyOnceLock::new();
    let new = |dtype| Py::new(py, PyDType(dtype));
    let known = NUMERIC.get_or_try_init(py, || DType::numeric().map(new).collect())?;
    match known.iter().find(|known| known.get().0 == dtype) {
        Some(known) => Ok(known.clone_ref(py)),
        None => new(dtype),
    }
}

pub(crate) fn from_python(value: &Bound<'_, PyAny>) -> Result<DType> {
    let py = value.py();
    if let Ok(dtype) = value.cast::<PyDType>() {
        return Ok(dtype.get().0);
    }
    if let Ok(text) = value.cast::<PyString>() {
        let text = text.to_str()?;
        return Ok(from_typestr(text).map_or_else(|| text.parse(), |(dtype, _)| Ok(dtype))?);
    }
    let builtins = [
        (py.get_type::<PyBool>(), DType::Bool),
        (py.get_type::<PyInt>(), DType::I64),
        (py.get_type::<PyFloat>(), DType::F64),
        (py.get_type::<PyComplex>(), DType::ComplexF64),
    ];
    if let Some((_, dtype)) = builtins.iter().find(|(builtin, _)| builtin.is(value)) {
        return Ok(*dtype);
    }
    let class = value.cast().map_or_else(|_| value.get_type(), Bound::clone);
    if class.module()?.to_str()?.split('.').next() == Some("numpy")
        && let Ok(dtype) = py.import("numpy")?.call_method1("dtype", (value,))
        && let Some((dtype, _)) = from_typestr(&dtype.getattr("str")?.to_string())
    {
        return Ok(dtype);
    }
    raise!(PyTypeError, "{value:?} is not a dtype that ndkit has")
}

fn kind(dtype: DType) -> char {
    match dtype {
        DType::Bool => 'b',
        DType::Unicode(_) => 'U',
        DType::Bytes(_) => 'S',
        DType::DateTime(_) => 'M',
        DType::TimeDelta(_) => 'm',
        _ if dtype.is_signed_integer() => 'i',
        _ if dtype.is_unsigned_integer() => 'u',
        _ if dtype.is_complex() => 'c',
        _ => 'f',
    }
}

/// The numeric dtype of one of NumPy's kinds and a size in bytes.
pub(crate) fn from_kind(letter: char, itemsize: usize) -> Option<DType> {
    DType::numeric().find(|&dtype| {
        dtype.itemsize() == itemsize && kind(dtype) == letter && dtype != DType::BF16
    })
}

/// Whether data in the byte order `mark` must be swapped.
pub(crate) fn is_foreign_order(mark: char) -> bool {
    matches!(mark, '<' | '>') && mark != NATIVE
}

/// The dtype of a type string such as `"<f4"`, and whether its bytes must be swapped.
pub(crate) fn from_typestr(text: &str) -> Option<(DType, bool)> {
    let code = text.strip_prefix(['<', '>', '|', '=']).unwrap_or(text);
    let (letter, size) = (code.chars().next()?, code.get(1..)?);
    let dtype = match letter {
        'U' | 'S' => code.parse().ok()?,
        'M' => format!("datetime64{}", size.strip_prefix('8')?)
            .parse()
            .ok()?,
        'm' => format!("timedelta64{}", size.strip_prefix('8')?)
            .parse()
            .ok()?,
        _ => from_kind(letter, size.parse().ok()?)?,
    };
    Some((
        dtype,
        text.starts_with(is_foreign_order) && dtype.alignment() > 1,
    ))
}

pub(crate) fn typestr(dtype: DType) -> Result<String> {
    let name = dtype.to_string();
    let size = match dtype {
        DType::BF16 => raise!(
            PyTypeError,
            "NumPy has no bfloat16; convert with `astype(float32)`, or use DLPack"
        ),
        DType::Unicode(width) | DType::Bytes(width) => width.max(1).to_string(),
        DType::DateTime(_) | DType::TimeDelta(_) => {
            format!("8{}", name.find('[').map_or("", |unit| &name[unit..]))
        }
        _ => dtype.itemsize().to_string(),
    };
    let order = if dtype.alignment() == 1 { '|' } else { NATIVE };
    Ok(format!("{order}{}{size}", kind(dtype)))
}

/// The dtype in which arrays of `dtypes` and Python's `numbers` are combined.
#[pyfunction]
fn promote(
    py: Python<'_>,
    dtypes: Vec<Bound<'_, PyAny>>,
    numbers: Vec<Bound<'_, PyAny>>,
) -> Result<Py<PyDType>> {
    let empty = |dtype: DType| Ok(view_of(&Output::new(&[0], dtype)?.zeros()?).clone());
    let arrays = dtypes.iter().map(|dtype| empty(from_python(dtype)?));
    let weak = numbers
        .iter()
        .map(|value| Ok(View::scalar(Number::of(value)?.scalar())?));
    let views = arrays.chain(weak).collect::<Result<Vec<_>>>()?;
    if views.is_empty() {
        raise!(PyValueError, "result_type needs an array or a dtype");
    }
    Ok(to_python(
        py,
        result_type(&views.iter().collect::<Vec<_>>())?,
    )?)
}

/// Adds the class, `promote`, and the numeric dtypes under their names.
pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyDType>()?;
    module.add_function(wrap_pyfunction!(promote, module)?)?;
    DType::numeric()
        .try_for_each(|dtype| module.add(dtype.to_string(), to_python(module.py(), dtype)?))
}
