//! `x[key]` and `x[key] = values`.

use std::borrow::Cow;

use nd_core::internal::aliased;
use ndkit::{DType, SliceRange, Subscript, SubscriptItem, Tensor};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyEllipsis, PyInt, PySlice, PyTuple};

use super::Array;
use crate::args::saturated;
use crate::error::{Result, raise, type_name};
use crate::exchange::{self, is_sequence};
use crate::execution::{self, ArrayArgument, Execution, check_numbers};

#[pymethods]
impl Array {
    fn __getitem__(&self, key: &Bound<'_, PyAny>) -> Result<Self> {
        let (x, execution) = (&self.0, Execution::new(None));
        let items = items(key, &execution)?;
        let has_arrays = items
            .iter()
            .any(|item| matches!(item, SubscriptItem::Array(_)));
        // One element is a value, as in NumPy, so that `x[i], x[j] = x[j], x[i]` swaps.
        let is_element = items.len() == x.ndim()
            && items
                .iter()
                .all(|item| matches!(item, SubscriptItem::Integer(_)));
        if has_arrays {
            execution.reads(x);
        }
        execution
            .run(key.py(), || {
                match ndkit::index(x, Subscript::from(items))? {
                    part if has_arrays || is_element => execution::independent(part),
                    view => Ok(view),
                }
            })
            .map(Self)
    }

    fn __setitem__(&self, key: &Bound<'_, PyAny>, values: &Bound<'_, PyAny>) -> Result<()> {
        let (x, execution) = (&self.0, Execution::new(None));
        execution::require_writable(x)?;
        let mut items = items(key, &execution)?;
        let mut values = assigned(values, x, &execution)?;
        execution.reads(x);
        execution.run(key.py(), || {
            for item in &mut items {
                if let SubscriptItem::Array(indices) = item
                    && execution::overlap(indices, x)
                {
                    *indices = indices.copy()?;
                }
            }
            if let Some(tensor) = values.tensor()
                && execution::overlap(tensor, x)
            {
                values = tensor.copy()?.into();
            }
            // SAFETY: what overlapped `x` has been copied.
            let mut x = unsafe { aliased::tensor_mut(x) }.expect("`x` is writable");
            ndkit::index_put(&mut x, items, values.any())
        })
    }

    fn __delitem__(&self, _key: &Bound<'_, PyAny>) -> Result<()> {
        raise!(PyValueError, "elements of an array cannot be deleted")
    }
}

/// The values for elements of `x`. Integers in a list take the dtype of `x`, as a lone one does.
fn assigned<'a>(
    values: &'a Bound<'_, PyAny>,
    x: &Tensor,
    execution: &Execution<'_>,
) -> Result<ArrayArgument<'a>> {
    let operand = execution.operand(values)?;
    check_numbers(&[&ArrayArgument::Borrowed(x), &operand])?;
    match operand.tensor() {
        Some(list)
            if is_sequence(values)
                && (list.size() == 0 || list.dtype().is_integer() && x.dtype().is_integer()) =>
        {
            Ok(exchange::convert(values, Some(x.dtype()), None)?.into())
        }
        _ => Ok(operand),
    }
}

fn items(key: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<Vec<SubscriptItem>> {
    match key.cast::<PyTuple>() {
        Ok(tuple) => tuple.iter().map(|key| item(&key, execution)).collect(),
        Err(_) => Ok(vec![item(key, execution)?]),
    }
}

fn item(key: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<SubscriptItem> {
    let py = key.py();
    if key.is_instance_of::<PyInt>() && !key.is_instance_of::<PyBool>() {
        return Ok(SubscriptItem::Integer(saturated(key)?));
    }
    if key.is_instance_of::<PySlice>() {
        let part = |name| {
            let value = key.getattr(name)?;
            (!value.is_none()).then(|| saturated(&value)).transpose()
        };
        let range = SliceRange::new(part(intern!(py, "start"))?, part(intern!(py, "stop"))?);
        return Ok(range.step(part(intern!(py, "step"))?.unwrap_or(1)).into());
    }
    if key.is_none() {
        return Ok(SubscriptItem::NewAxis);
    }
    if key.is_instance_of::<PyEllipsis>() {
        return Ok(SubscriptItem::Ellipsis);
    }
    let array = match is_sequence(key) {
        true => exchange::to_integers(key).map(Cow::Owned),
        false => exchange::to_tensor(key),
    };
    match array {
        Err(error) if error.is::<PyValueError>(py) => Err(error),
        Ok(one) if one.ndim() == 0 && one.dtype().is_integer() => {
            Ok(SubscriptItem::Integer(saturated(key)?))
        }
        Ok(array) if array.dtype().is_integer() || array.dtype() == DType::Bool => {
            execution.reads(&array);
            Ok(array.into_owned().into())
        }
        other => raise!(
            PyIndexError,
            "an index is an integer, a slice, None, ... or an array of integers or bools, not {}",
            other.map_or_else(|_| type_name(key), |array| array.dtype().to_string())
        ),
    }
}
