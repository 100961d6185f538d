//! How Python values become the parameters and options of operations.

use ndkit::{Axes, DType, Integers, Scalar, Shape, Tensor};
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyList, PyString, PyTuple};
use smallvec::{SmallVec, smallvec};

use crate::error::{Result, raise, type_name};
use crate::exchange::{self, number::Number};
use crate::job::Job;

pub(crate) trait FromPython: Sized {
    /// Converts `value`, and tells `job` of any tensor or size in it.
    fn read(value: &Bound<'_, PyAny>, job: &Job<'_>) -> Result<Self>;
}

/// Implements [`FromPython`] for each `Type => |value, job| conversion`.
macro_rules! from_python {
    ($($type:ty => |$value:pat_param, $job:pat_param| $read:expr;)+) => {$(
        impl $crate::args::FromPython for $type {
            fn read(
                $value: &pyo3::Bound<'_, pyo3::PyAny>,
                $job: &$crate::job::Job<'_>,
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
    bool => |value, _| Ok(value.is_truthy()?);
    f64 => |value, _| Ok(value.extract()?);
    isize => |value, _| saturated(value);
    u64 => |value, _| Ok(value.extract()?);
    u8 => |value, _| Ok(value.extract()?);
    char => |value, _| Ok(value.extract()?);
    String => |value, _| Ok(value.extract()?);
    usize => |value, job| {
        let count = length(value.extract()?)?;
        job.grows_by(count);
        Ok(count)
    };
    DType => |value, _| crate::dtype::from_python(value);
    Device => |value, _| choice(value, &[("cpu", ())]).map(|()| Device);
    Scalar => |value, _| Ok(Number::of(value)?.scalar());
    Axes => |value, _| Ok(if value.is_none() { Axes::from(..) } else { integers(value)?[..].into() });
    Integers => |value, job| {
        let list = integers(value)?;
        list.iter().for_each(|item| job.grows_by(item.unsigned_abs()));
        Ok(list[..].into())
    };
    Shape => |value, job| {
        let lengths = integers(value)?.into_iter().map(length);
        let shape = lengths.collect::<Result<SmallVec<[usize; 6]>>>()?;
        shape.iter().for_each(|&len| job.grows_by(len));
        Ok(shape[..].into())
    };
    Tensor => |value, job| {
        let tensor = exchange::to_tensor(value)?.into_owned();
        job.reads(&tensor);
        Ok(tensor)
    };
}

/// For a parameter whose default is not `None`, but to which `None` means something.
impl<T: FromPython> FromPython for Option<T> {
    fn read(value: &Bound<'_, PyAny>, job: &Job<'_>) -> Result<Self> {
        (!value.is_none()).then(|| T::read(value, job)).transpose()
    }
}

/// A list or a tuple, or one item.
impl<T: FromPython> FromPython for Vec<T> {
    fn read(value: &Bound<'_, PyAny>, job: &Job<'_>) -> Result<Self> {
        if !is_list(value) {
            return Ok(vec![T::read(value, job)?]);
        }
        value.try_iter()?.map(|item| T::read(&item?, job)).collect()
    }
}

pub(crate) fn is_list(value: &Bound<'_, PyAny>) -> bool {
    value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>()
}

/// An integer that does not fit stays beyond every axis, index or diagonal.
pub(crate) fn saturated(value: &Bound<'_, PyAny>) -> Result<isize> {
    match value.extract::<isize>() {
        Err(error) if error.is_instance_of::<PyOverflowError>(value.py()) => Ok(if value.lt(0)? {
            -isize::MAX
        } else {
            isize::MAX
        }),
        index => Ok(index?),
    }
}

fn length(number: isize) -> Result<usize> {
    match number.try_into() {
        Ok(length) => Ok(length),
        Err(_) => raise!(PyValueError, "{number} is negative"),
    }
}

/// One integer, or any sequence of them.
fn integers(value: &Bound<'_, PyAny>) -> Result<SmallVec<[isize; 6]>> {
    if let Ok(tuple) = value.cast::<PyTuple>() {
        return tuple.iter().map(|item| Ok(item.extract()?)).collect();
    }
    if value.is_instance_of::<PyInt>() || value.len().is_err() {
        return Ok(smallvec![value.extract()?]);
    }
    value.try_iter()?.map(|item| Ok(item?.extract()?)).collect()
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
