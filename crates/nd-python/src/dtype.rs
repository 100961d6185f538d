//! Dtypes as Python objects, and NumPy's spellings of them.

use std::ffi::c_long;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use nd_core::internal::{Output, View, result_type, view_of};
use ndkit::{DType, TimeUnit};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyComplex, PyDict, PyFloat, PyInt, PyString, PyType};

use crate::error::{Result, raise};
use crate::exchange::number::PythonNumber;

const NATIVE: char = if cfg!(target_endian = "big") {
    '>'
} else {
    '<'
};

/// NumPy's letters and names for the types of C, each with its kind and its size in bytes.
const C_TYPES: &[(&[&str], char, usize)] = &[
    (&["?", "bool_"], 'b', 1),
    (&["b", "byte"], 'i', 1),
    (&["B", "ubyte"], 'u', 1),
    (&["h", "short"], 'i', 2),
    (&["H", "ushort"], 'u', 2),
    (&["i", "intc"], 'i', 4),
    (&["I", "uintc"], 'u', 4),
    (&["l", "long"], 'i', size_of::<c_long>()),
    (&["L", "ulong"], 'u', size_of::<c_long>()),
    (&["q", "longlong"], 'i', 8),
    (&["Q", "ulonglong"], 'u', 8),
    (&["n", "p", "intp", "int_", "int"], 'i', size_of::<isize>()),
    (&["N", "P", "uintp", "uint"], 'u', size_of::<usize>()),
    (&["e", "half"], 'f', 2),
    (&["f", "single"], 'f', 4),
    (&["d", "double", "float"], 'f', 8),
    (&["F", "csingle"], 'c', 8),
    (&["D", "cdouble", "complex"], 'c', 16),
    (&["c"], 'S', 1),
];

/// The type of an array's elements. `DType(x)` takes what `numpy.dtype` takes.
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
    if let Ok(text) = value.cast::<PyString>()
        && let Some((dtype, _)) = from_typestr(text.to_str()?)
    {
        return Ok(dtype);
    }
    let builtins = [
        (py.get_type::<PyBool>(), DType::Bool),
        (py.get_type::<PyInt>(), DType::I64),
        (py.get_type::<PyFloat>(), DType::F64),
        (py.get_type::<PyComplex>(), DType::ComplexF64),
        (py.get_type::<PyString>(), DType::Unicode(0)),
        (py.get_type::<PyBytes>(), DType::Bytes(0)),
    ];
    if let Some((_, dtype)) = builtins.iter().find(|(builtin, _)| builtin.is(value)) {
        return Ok(*dtype);
    }
    match from_numpy(value) {
        Some(dtype) => Ok(dtype),
        None => raise!(
            PyTypeError,
            "{value:?} is not a dtype that ndkit has, such as \"float32\", \"U8\" or \"datetime64[s]\""
        ),
    }
}

/// What NumPy makes of `value`, if the program uses NumPy. To it, `None` would be `float64`.
fn from_numpy(value: &Bound<'_, PyAny>) -> Option<DType> {
    static MODULES: PyOnceLock<Py<PyDict>> = PyOnceLock::new();
    let py = value.py();
    let modules = MODULES.import(py, "sys", "modules").ok()?;
    let numpy = modules
        .get_item(intern!(py, "numpy"))
        .ok()?
        .filter(|_| !value.is_none())?;
    let dtype = numpy.call_method1(intern!(py, "dtype"), (value,)).ok()?;
    // Only its name tells the bfloat16 of JAX from two opaque bytes.
    let parse = |attribute| from_typestr(&dtype.getattr(attribute).ok()?.to_string());
    Some(parse("str").or_else(|| parse("name"))?.0)
}

/// `wanted`, with the width or the unit of `source` if it has none, as `str` and `"datetime64"`.
pub(crate) fn completed(wanted: DType, source: DType) -> DType {
    use DType::{Bytes, DateTime, TimeDelta, Unicode};
    match (wanted, source) {
        (Unicode(0), Unicode(width) | Bytes(width)) => Unicode(width),
        (Bytes(0), Bytes(_))
        | (DateTime(TimeUnit::GENERIC), DateTime(_))
        | (TimeDelta(TimeUnit::GENERIC), TimeDelta(_)) => source,
        _ => wanted,
    }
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

/// The dtype of numbers or strings that has one of NumPy's kinds and a size in bytes.
pub(crate) fn from_kind(letter: char, itemsize: usize) -> Option<DType> {
    let dtype = match letter {
        'S' => DType::Bytes(itemsize.try_into().ok()?),
        'U' => DType::Unicode((itemsize / 4).try_into().ok()?),
        _ => DType::numeric().find(|&dtype| {
            dtype.itemsize() == itemsize && kind(dtype) == letter && dtype != DType::BF16
        })?,
    };
    (dtype.itemsize() == itemsize).then_some(dtype)
}

/// Whether data in the byte order `mark` must be swapped.
pub(crate) fn is_foreign_order(mark: char) -> bool {
    matches!(mark, '<' | '>') && mark != NATIVE
}

/// The dtype of a spelling such as `"<f4"`, `"d"` or `"intp"`, and whether its bytes must be swapped.
pub(crate) fn from_typestr(text: &str) -> Option<(DType, bool)> {
    let code = text.strip_prefix(['<', '>', '|', '=']).unwrap_or(text);
    let sized = || {
        let (letter, size) = (code.chars().next()?, code.get(1..)?);
        let unit = || size.strip_prefix('8').or(size.is_empty().then_some(""));
        match letter {
            'M' => format!("datetime64{}", unit()?).parse().ok(),
            'm' => format!("timedelta64{}", unit()?).parse().ok(),
            'U' | 'S' => code.parse().ok(),
            _ => from_kind(letter, size.parse().ok()?),
        }
    };
    let named = || match code {
        "U" | "str" | "str_" | "unicode" => Some(DType::Unicode(0)),
        "S" | "bytes" | "bytes_" => Some(DType::Bytes(0)),
        _ => code.parse().ok().or_else(|| {
            let &(_, kind, itemsize) = C_TYPES.iter().find(|(names, ..)| names.contains(&code))?;
            from_kind(kind, itemsize)
        }),
    };
    let dtype = sized().or_else(named)?;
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
        .map(|value| Ok(View::scalar(PythonNumber::of(value)?.scalar())?));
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
