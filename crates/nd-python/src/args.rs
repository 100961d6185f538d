//! How Python values become the parameters and options of operations.

use ndkit::{Axes, DType, Integers, Scalar, Shape, Tensor};
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{
    PyBool, PyBytes, PyFloat, PyFrozenSet, PyInt, PyIterator, PyList, PyMapping, PySet, PyString,
    PyTuple,
};
use smallvec::{SmallVec, smallvec};

use crate::array::Array;
use crate::error::{Result, raise, type_name};
use crate::exchange::{self, number};
use crate::execution::Execution;
use crate::tree::ContainerBase;

pub(crate) trait FromPython: Sized {
    /// Whether an array is one value of this type, rather than a list of them.
    const IS_ARRAY: bool = false;

    /// Converts `value`, and tells `execution` of any tensor or size in it.
    fn read(value: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<Self>;
}

/// Implements [`FromPython`] for each `Type => |value, execution| conversion`.
macro_rules! from_python {
    ($($type:ty => |$value:pat_param, $execution:pat_param| $read:expr;)+) => {$(
        impl $crate::args::FromPython for $type {
            fn read(
                $value: &pyo3::Bound<'_, pyo3::PyAny>,
                $execution: &$crate::execution::Execution<'_>,
            ) -> $crate::error::Result<Self> {
                $read
            }
        }
    )+};
}

pub(crate) use from_python;

/// The `device` of the Array API, of which there is one.
#[derive(Debug)]
pub(crate) struct Device;

from_python! {
    bool => |value, _| truth(value);
    f64 => |value, _| real(value);
    isize => |value, _| saturated(value);
    u64 => |value, _| integer(value);
    u8 => |value, _| integer(value);
    char => |value, _| Ok(value.extract()?);
    String => |value, _| Ok(value.extract()?);
    usize => |value, execution| {
        let count = length(integer(value)?)?;
        execution.grows_by(count);
        Ok(count)
    };
    DType => |value, _| crate::dtype::from_python(value);
    Device => |value, _| choice(value, &[("cpu", ())]).map(|()| Device);
    Scalar => |value, _| number::exact(value);
    Axes => |value, _| axes(value);
    Integers => |value, execution| {
        let list = integers(value)?;
        list.iter().for_each(|item| execution.grows_by(item.unsigned_abs()));
        Ok(list[..].into())
    };
    Shape => |value, execution| {
        let lengths = integers(value)?.into_iter().map(length);
        let shape = lengths.collect::<Result<SmallVec<[usize; 6]>>>()?;
        shape.iter().for_each(|&len| execution.grows_by(len));
        Ok(shape[..].into())
    };
}

impl FromPython for Tensor {
    const IS_ARRAY: bool = true;

    fn read(value: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<Self> {
        let tensor = exchange::to_tensor(value)?.into_owned();
        execution.reads(&tensor);
        Ok(tensor)
    }
}

/// For a parameter whose default is not `None`, but to which `None` means something.
impl<T: FromPython> FromPython for Option<T> {
    fn read(value: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<Self> {
        (!value.is_none())
            .then(|| T::read(value, execution))
            .transpose()
    }
}

/// A [list](is_list), or one item.
impl<T: FromPython> FromPython for Vec<T> {
    fn read(value: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<Self> {
        if !is_list_or_tuple(value) && (T::IS_ARRAY || !is_list(value)) {
            return Ok(vec![T::read(value, execution)?]);
        }
        items(value)?
            .map(|item| T::read(&item?, execution))
            .collect()
    }
}

pub(crate) fn is_list_or_tuple(value: &Bound<'_, PyAny>) -> bool {
    value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>()
}

/// Whether `value` is items in an order: a list, a tuple, a range, an array with an axis and so on.
pub(crate) fn is_list(value: &Bound<'_, PyAny>) -> bool {
    is_list_or_tuple(value)
        || !value.is_instance_of::<PyInt>()
            && value.len().is_ok()
            && !value.is_instance_of::<PyBytes>()
            && !is_wrong_iterable(value)
}

/// Whether iterating would misread `value`, by giving letters, keys, or items in no order.
pub(crate) fn is_wrong_iterable(value: &Bound<'_, PyAny>) -> bool {
    value.is_instance_of::<PyString>()
        || value.is_instance_of::<ContainerBase>()
        || is_set(value)
        || value.cast::<PyMapping>().is_ok()
}

fn is_set(value: &Bound<'_, PyAny>) -> bool {
    value.is_instance_of::<PySet>() || value.is_instance_of::<PyFrozenSet>()
}

/// The items of an iterable. Those of an array are its rows, whatever its own iterator would give.
pub(crate) fn items<'py>(value: &Bound<'py, PyAny>) -> Result<Bound<'py, PyIterator>> {
    let py = value.py();
    Ok(match exchange::as_array(value) {
        Ok(Some(tensor)) => Bound::new(py, Array(tensor))?.try_iter()?,
        // An array of objects is refused for its dtype, but may still hold what is wanted.
        Err(error) if !error.is::<PyTypeError>(py) => return Err(error),
        _ => value.try_iter()?,
    })
}

/// A bool, or the integer 0 or 1, of Python or in a 0-d array. Any object has a truth value, so
/// asking for that would take a misplaced argument for a flag.
#[inline]
fn truth(value: &Bound<'_, PyAny>) -> Result<bool> {
    if let Ok(truth) = value.cast_exact::<PyBool>() {
        return Ok(truth.is_true());
    }
    match number::exact(value) {
        Ok(Scalar::Bool(truth)) => Ok(truth),
        Ok(Scalar::Int(bit @ (0 | 1))) => Ok(bit == 1),
        Ok(number) => raise!(PyTypeError, "a flag is True or False, not {number}"),
        Err(error) if !error.is::<PyTypeError>(value.py()) => Err(error),
        Err(_) => raise!(
            PyTypeError,
            "a flag is True or False, not {}",
            type_name(value)
        ),
    }
}

/// Reads a flag for code in Python. An error starts with `place`.
#[pyfunction]
pub(crate) fn flag(value: &Bound<'_, PyAny>, place: &str) -> Result<bool> {
    truth(value).map_err(|error| error.about(value.py(), place))
}

/// Anything with `__float__`, except complex arrays, for which NumPy's drops the imaginary part.
pub(crate) fn real(value: &Bound<'_, PyAny>) -> Result<f64> {
    if !value.is_instance_of::<PyFloat>() && !value.is_instance_of::<PyInt>() {
        exchange::refuse_masked(value)?;
        if let Ok(Some(array)) = exchange::as_array(value)
            && array.dtype().is_complex()
        {
            raise!(
                PyTypeError,
                "a real number is needed, not {}",
                array.dtype()
            );
        }
    }
    Ok(value.extract()?)
}

/// Anything with `__index__`.
#[inline]
fn integer<'a, 'py, T>(value: &'a Bound<'py, PyAny>) -> Result<T>
where
    T: FromPyObject<'a, 'py, Error = PyErr>,
{
    if !value.is_instance_of::<PyInt>() {
        exchange::refuse_masked(value)?;
    }
    Ok(value.extract()?)
}

/// An integer, clamped to `isize`: one that does not fit is still beyond every axis or diagonal.
pub(crate) fn saturated(value: &Bound<'_, PyAny>) -> Result<isize> {
    match integer(value) {
        Err(error) if error.is::<PyOverflowError>(value.py()) => Ok(if value.lt(0)? {
            -isize::MAX
        } else {
            isize::MAX
        }),
        index => index,
    }
}

fn length(number: isize) -> Result<usize> {
    match number.try_into() {
        Ok(length) => Ok(length),
        Err(_) => raise!(PyValueError, "{number} is negative"),
    }
}

/// One integer, or a [list](is_list) of them.
fn integers(value: &Bound<'_, PyAny>) -> Result<SmallVec<[isize; 6]>> {
    if let Ok(tuple) = value.cast::<PyTuple>() {
        return tuple.iter().map(|item| integer(&item)).collect();
    }
    if !is_list(value) && !value.is_instance_of::<PyBytes>() {
        return Ok(smallvec![integer(value)?]);
    }
    items(value)?.map(|item| integer(&item?)).collect()
}

fn axes(value: &Bound<'_, PyAny>) -> Result<Axes> {
    if value.is_none() {
        return Ok(Axes::from(..));
    }
    if value.is_exact_instance_of::<PyBool>() {
        raise!(PyTypeError, "an axis is an integer, not {value}");
    }
    // The order of the axes rarely matters, so a set will do.
    if !value.is_instance_of::<PyInt>() && !is_list_or_tuple(value) && is_set(value) {
        return axes(&value.py().get_type::<PyTuple>().call1((value,))?);
    }
    Ok(integers(value)?[..].into())
}

/// The meaning of one of a few words, in either case.
pub(crate) fn choice<T: Clone>(value: &Bound<'_, PyAny>, choices: &[(&str, T)]) -> Result<T> {
    let words = || choices.iter().map(|(word, _)| word).collect::<Vec<_>>();
    let Ok(text) = value.cast::<PyString>() else {
        raise!(
            PyTypeError,
            "it is one of {:?}, not {}",
            words(),
            type_name(value)
        );
    };
    let text = text.to_str()?;
    match choices
        .iter()
        .find(|(word, _)| word.eq_ignore_ascii_case(text))
    {
        Some((_, meaning)) => Ok(meaning.clone()),
        None => raise!(PyValueError, "{text:?} is not one of {:?}", words()),
    }
}
