//! Tensors from and to nested lists of numbers or strings.

use nd_core::internal::{Dims, MAX_RANK, checked_size, view_of, with_dtype};
use ndkit::{DType, Element, Scalar, Tensor};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyComplex, PyFloat, PyList, PySequence, PyString, PyType};

use super::number::{self, PythonNumber};
use crate::args::{is_list, is_list_or_tuple};
use crate::error::{Result, raise, type_name};

pub(super) fn from_lists(value: &Bound<'_, PyAny>, dtype: Option<DType>) -> Result<Tensor> {
    nested(value, dtype, 0)
}

/// Whether `value` is a sequence with no dtype of its own, such as a list or a range.
pub(crate) fn is_sequence(value: &Bound<'_, PyAny>) -> bool {
    is_list_or_tuple(value)
        || !super::buffer::is_offered(value) && is_list(value) && value.cast::<PySequence>().is_ok()
}

/// The tensor of a [sequence](is_sequence) of indices or counts. It is `int64` where `asarray` would
/// give floats although there is none: if it is empty, or mixes `uint64` with signed integers.
pub(crate) fn to_integers(value: &Bound<'_, PyAny>) -> Result<Tensor> {
    fn has_float(value: &Bound<'_, PyAny>) -> Result<bool> {
        if !is_sequence(value) {
            return Ok(super::to_tensor(value)?.dtype().is_float());
        }
        let mut items = value.try_iter()?;
        items.try_fold(false, |found, item| Ok(found || has_float(&item?)?))
    }
    match from_lists(value, None)? {
        floats if floats.dtype().is_float() && !has_float(value)? => {
            // Unlike a cast of the integers, this cannot wrap a vast index round to a valid one.
            Ok(floats.astype(DType::I64)?)
        }
        tensor => Ok(tensor),
    }
}

fn nested(value: &Bound<'_, PyAny>, dtype: Option<DType>, depth: usize) -> Result<Tensor> {
    let py = value.py();
    let shape = leading_shape(value, depth)?;
    let mut numbers = reserve(checked_size(&shape)?)?;
    if gather(value, &shape, &mut numbers)? {
        return from_numbers(py, &numbers, &shape, dtype);
    }
    let tensor = if let Ok(text) = value.cast::<PyString>() {
        Tensor::from_strings([text.to_str()?])?.reshape(())?
    } else if let Ok(bytes) = value.cast::<PyBytes>() {
        Tensor::from_byte_strings([bytes.as_bytes()])?.reshape(())?
    } else if is_list_or_tuple(value) {
        let items = value
            .try_iter()?
            .map(|item| nested(&item?, dtype, depth + 1));
        stack(&items.collect::<Result<Vec<_>>>()?)?
    } else if let Some((tensor, _)) = super::import(value, dtype, None)? {
        tensor
    } else if let Some(builtin) = builtin_type(value, dtype)? {
        return nested(&builtin.call1((value,))?, dtype, depth);
    } else {
        raise!(
            PyTypeError,
            "an array cannot be made of {}",
            type_name(value)
        );
    };
    super::finish(py, tensor, dtype, None)
}

/// The built-in type that stands for `value`, which is no array, if there is one.
fn builtin_type<'py>(
    value: &Bound<'py, PyAny>,
    dtype: Option<DType>,
) -> Result<Option<Bound<'py, PyType>>> {
    let (py, class) = (value.py(), value.get_type());
    let wants_floats = dtype.is_some_and(|dtype| dtype.real().is_float());
    Ok(if is_list(value) && class.hasattr("__getitem__")? {
        Some(py.get_type::<PyList>())
    } else if value.is_instance_of::<PyComplex>() {
        Some(py.get_type::<PyComplex>())
    } else if value.is_instance_of::<PyFloat>() || wants_floats && class.hasattr("__float__")? {
        Some(py.get_type::<PyFloat>())
    } else {
        None
    })
}

fn stack(rows: &[Tensor]) -> Result<Tensor> {
    let Some(first) = rows.first() else {
        return Ok(Tensor::from(Vec::<f64>::new()));
    };
    if let Some(odd) = rows.iter().find(|row| row.shape() != first.shape()) {
        let (first, odd) = (first.shape(), odd.shape());
        raise!(
            PyValueError,
            "the list is ragged: it has items of shapes {first:?} and {odd:?}"
        );
    }
    Ok(crate::execution::independent(ndkit::stack(rows, 0)?)?)
}

fn reserve<T>(len: usize) -> Result<Vec<T>> {
    let mut list = Vec::new();
    list.try_reserve_exact(len)
        .map_err(|_| PyMemoryError::new_err(format!("cannot allocate {len} elements")))?;
    Ok(list)
}

/// The lengths of the first list at each depth.
fn leading_shape(value: &Bound<'_, PyAny>, depth: usize) -> Result<Dims> {
    let (mut shape, mut first) = (Dims::new(), value.clone());
    loop {
        if depth + shape.len() > MAX_RANK {
            raise!(
                PyValueError,
                "the lists are nested deeper than the limit of {MAX_RANK}"
            );
        }
        if !is_list_or_tuple(&first) {
            return Ok(shape);
        }
        shape.push(first.len()?);
        match first.get_item(0) {
            Ok(item) => first = item,
            Err(_) => return Ok(shape),
        }
    }
}

/// Collects the leaves, and tells whether they are all plain numbers that fill `shape`.
fn gather(
    value: &Bound<'_, PyAny>,
    shape: &[usize],
    numbers: &mut Vec<PythonNumber>,
) -> Result<bool> {
    let Some((&len, inner)) = shape.split_first() else {
        return Ok(PythonNumber::of_builtin(value)?
            .map(|number| numbers.push(number))
            .is_some());
    };
    if !is_list_or_tuple(value) || value.len()? != len {
        return Ok(false);
    }
    for item in value.try_iter()? {
        if !gather(&item?, inner, numbers)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn from_numbers(
    py: Python<'_>,
    numbers: &[PythonNumber],
    shape: &[usize],
    wanted: Option<DType>,
) -> Result<Tensor> {
    fn typed<T: Element>(numbers: &[PythonNumber], shape: &[usize]) -> Result<Tensor> {
        let mut values = reserve(numbers.len())?;
        for number in numbers {
            values.push(number.scalar().to::<T>()?);
        }
        Ok(Tensor::from_vec(values, shape)?)
    }
    let dtype = wanted.unwrap_or_else(|| default_dtype(numbers));
    if !dtype.real().is_float() && dtype != DType::Bool {
        let huge = numbers
            .iter()
            .find(|number| matches!(number, PythonNumber::Huge(_)));
        if let Some(PythonNumber::Huge(value)) = huge {
            raise!(
                PyOverflowError,
                "the integer {value:e} does not fit {dtype}"
            );
        }
    }
    with_dtype!(dtype, T in numeric => typed::<T>(numbers, shape), _ => match numbers {
        [] => Ok(ndkit::zeros(shape, dtype)?),
        _ if default_dtype(numbers).real().is_float() => {
            raise!(PyTypeError, "{} does not convert to {dtype}", default_dtype(numbers))
        }
        _ => super::finish(py, typed::<i64>(numbers, shape)?, wanted, None),
    })
}

/// The default dtype of the highest kind. Integers past i64 make it u64.
fn default_dtype(numbers: &[PythonNumber]) -> DType {
    use DType::{Bool, ComplexF64, F64, I64, U64};
    const ORDER: [DType; 5] = [Bool, I64, U64, F64, ComplexF64];
    let rank = |number: &PythonNumber| match number {
        PythonNumber::Plain(scalar) => ORDER.iter().position(|&dtype| dtype == scalar.dtype()),
        PythonNumber::Huge(_) => Some(1),
    };
    numbers
        .iter()
        .filter_map(rank)
        .max()
        .map_or(F64, |rank| ORDER[rank])
}

/// The elements as nested lists, or the one element of a 0-d tensor. Times are counts of their unit.
pub(crate) fn to_lists(py: Python<'_>, tensor: &Tensor) -> Result<Py<PyAny>> {
    let objects = match tensor.dtype() {
        DType::Unicode(_) => tensor.to_strings()?.into_bound_py_any(py)?,
        DType::Bytes(_) => tensor.to_byte_strings()?.into_bound_py_any(py)?,
        DType::DateTime(_) | DType::TimeDelta(_) => {
            return to_lists(py, &tensor.astype(DType::I64)?);
        }
        _ => {
            // A huge broadcast fails here at once, rather than after its lists have used up all memory.
            drop(reserve::<Scalar>(tensor.size())?);
            let view = view_of(tensor);
            return nest_elements(py, view.axes(), view.origin(), &|position| {
                number::to_python(py, view.scalar_at(position).expect("the dtype is numeric"))
            });
        }
    };
    let dense = nd_core::internal::Layout::dense(tensor.shape(), ndkit::Order::C)?;
    nest_elements(py, dense.axes(), 0, &|position| {
        Ok(objects.get_item(position)?.unbind())
    })
}

fn nest_elements(
    py: Python<'_>,
    mut axes: impl Iterator<Item = (usize, isize)> + Clone,
    position: usize,
    element: &dyn Fn(usize) -> Result<Py<PyAny>>,
) -> Result<Py<PyAny>> {
    let Some((len, stride)) = axes.next() else {
        return element(position);
    };
    let mut items = reserve(len)?;
    for index in 0..len {
        let position = position.wrapping_add_signed(stride.wrapping_mul(index as isize));
        items.push(nest_elements(py, axes.clone(), position, element)?);
    }
    Ok(PyList::new(py, items)?.into_any().unbind())
}
